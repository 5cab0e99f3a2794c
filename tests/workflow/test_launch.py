"""How the command's options, a profile and the machine combine."""

import os
import signal
import threading
from types import SimpleNamespace
from unittest.mock import MagicMock

import psutil
import pytest
import yaml

from addivlib.core.errors import InputError
from addivlib.workflow.engine import Engine
from addivlib.workflow.launch import hooks
from addivlib.workflow.launch.execution import Execution
from addivlib.workflow.launch.machine import available_cores, available_megabytes


@pytest.fixture
def profile(tmp_path):
    def write(**settings):
        named = {key.replace("_", "-"): value for key, value in settings.items()}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(named))
        return str(tmp_path)

    return write


def defaults(execution):
    return dict(word.split("=", 1) for word in execution.options.default_resources.args)


def test_an_account_joins_the_default_resources(profile):
    own = profile(executor="slurm", default_resources={"qos": "long", "slurm_partition": "old"})
    found = defaults(Execution(profile=own, account="007", partition="long-mem"))
    expected = {"qos": "long", "slurm_account": "'007'", "slurm_partition": "'long-mem'"}
    assert expected.items() <= found.items()
    found = defaults(Execution(None, "slurm", "lab", extra=("--default-resources", "gpu=1")))
    assert (found["slurm_account"], found["gpu"]) == ("'lab'", "1")


def test_a_profile_from_the_environment_is_a_cluster_s_if_it_says_so(profile, monkeypatch):
    monkeypatch.setenv("SNAKEMAKE_PROFILE", profile(executor="slurm", jobs=7, local_cores=3))
    execution = Execution(account="lab")
    assert (execution.is_remote, execution.local_cores) == (True, None)
    assert (execution.options.jobs, execution.options.local_cores) == (7, 3)
    assert Execution(cores=1).options.local_cores == 1


def test_a_local_profile_keeps_its_cores_and_memory(profile):
    own = profile(cores=13, resources={"mem_mb": 1234})
    execution = Execution(profile=own)
    assert (execution.is_remote, execution.local_cores) == (False, 13)
    assert [resource.value for resource in execution.options.resources.values()] == [1234]
    assert Execution(cores=3, profile=own).local_cores == 3
    assert Execution(extra=("--jobs", "5")).local_cores == 5
    with pytest.raises(InputError, match="only to a cluster"):
        Execution(profile=own, account="lab")


def test_any_cluster_gets_retries_unless_they_are_set(profile):
    options = Execution(extra=("--executor", "slurm")).options
    assert (options.retries, options.local_cores, options.jobs) == (2, 2, 100)
    assert Execution(profile=profile(executor="slurm", retries=0)).options.retries == 0
    assert Execution(extra=("--executor", "slurm", "--retries", "0")).options.retries == 0
    assert Execution().options.retries == 0


@pytest.fixture
def handlers():
    before = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize(
    ("answer", "command"),
    [("echo 12 COMPLETED", "sacct"), ("echo Slurm accounting storage is disabled >&2", "squeue")],
)
def test_squeue_is_asked_only_without_accounting(answer, command, handlers, tmp_path, monkeypatch):
    (tmp_path / "sacct").write_text(f"#!/bin/sh\n{answer}\n")
    (tmp_path / "sacct").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    settings = SimpleNamespace(status_command="sacct")
    hooks.on_start(SimpleNamespace(executor_settings=settings))
    assert settings.status_command == command


def test_a_stopped_run_does_not_wait_for_the_next_look_at_the_queue(handlers, monkeypatch):
    monkeypatch.setattr(psutil.Process, "children", lambda *_, **__: [])
    wake = threading.Event()
    poller = threading.Thread(target=wake.wait, args=[60])
    poller.start()
    scheduler = SimpleNamespace(_executor=SimpleNamespace(wait_thread=poller))
    workflow = SimpleNamespace(executor_settings=None, scheduler=scheduler, modifier=MagicMock())
    workflow.modifier.pathvars.apply = workflow.modifier.path_modifier.replace_prefix = str
    hooks.on_start(Engine(workflow))
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGTERM)
    poller.join()
    assert poller.is_alive()
    wake.set()


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (
            "0::/job/step",
            {"job/memory.max": 2**28, "job/step/memory.max": "max", "job/cpu.max": "50000 100000"},
            1,
        ),
        (
            "4:memory:/job\n3:cpu,cpuacct:/",
            {"memory/job/memory.limit_in_bytes": 2**28, "memory/memory.limit_in_bytes": 2**63},
            None,
        ),
        (
            "4:memory:/docker/a\n3:cpuacct,cpu:/docker/a",
            {"memory/memory.limit_in_bytes": 2**28}
            | {"cpu/cpu.cfs_quota_us": 250_000, "cpu/cpu.cfs_period_us": 100_000},
            3,
        ),
        (
            "4:memory:/\n3:cpu,cpuacct:/job",
            {"memory/memory.limit_in_bytes": 2**28}
            | {"cpu,cpuacct/job/cpu.cfs_quota_us": -1, "cpu,cpuacct/job/cpu.cfs_period_us": 1000}
            | {"cpu,cpuacct/cpu.cfs_quota_us": 100_000, "cpu,cpuacct/cpu.cfs_period_us": 50_000},
            2,
        ),
    ],
)
def test_the_limits_are_those_of_the_control_group(tmp_path, groups, files, cores, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    paths = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (paths | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert available_megabytes(tmp_path) == 256
    assert available_cores(tmp_path) == (cores or 64)
    assert available_megabytes(tmp_path / "none") == psutil.virtual_memory().total // 2**20
