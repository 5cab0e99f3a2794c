"""The cost model's arithmetic. benchmarks/speed/whole_run.py sets it beside measurements."""

import pytest

from addivlib.model.methods import Method
from addivlib.workflow import costs
from addivlib.workflow.facts import Size
from addivlib.workflow.plan import Task


@pytest.mark.parametrize("seconds", [0.1, 45, 400, 7_000, 50_000])
@pytest.mark.parametrize("cores", [None, 2, 64])
def test_auto_shards_last_minutes_and_fill_the_cores(seconds, cores):
    shards = costs.auto_shards(seconds, cores)
    assert seconds / shards <= 180
    assert shards == 1 or seconds / shards >= (90 if cores is None else 4)
    if cores and seconds >= 4 * cores:
        assert shards % cores == 0


def test_the_predicted_memory_holds_a_gram_matrix_for_each_fold():
    size = Size(samples=400, genes=250, snps=1000, window=None, continuous=False)
    few, many = (
        costs.stage_cost("first_stage", size, Method.preset("paper", folds=n), costs.Load(1, 1, 0))
        for n in (3, 5)
    )
    # Two columns to a SNP, and eight bytes to an entry.
    assert many.megabytes - few.megabytes == pytest.approx(2 * 8 * 2000**2 / 2**20)


def test_a_retry_asks_for_more_and_shards_cover_all_items():
    tasks = [Task("first_stage", "", "", 100, 900, shard=i, n_shards=3) for i in range(3)]
    assert [item for task in tasks for item in task.share(10)] == list(range(10))
    assert 900 < tasks[0].mem_mb(1) < tasks[0].mem_mb(2) < tasks[0].mem_mb(3)
    assert 100 / 60 < tasks[0].minutes(1) < tasks[0].minutes(2) < tasks[0].minutes(3)
