"""What users stored with a release, and programs that they wrote against it, keep working.

The files in stored/ were written by the release that they are named for: format 1 by the first, and
`second` by the second, which has the same format. Never edit them. For their size, the result
folders are kept without their reports, figures and logs. Their paths are set to start at /study.
"""

import json
import runpy
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import addivlib
from addivlib.config import Config
from addivlib.config.load import read_config, validate_config
from addivlib.model.methods import Method
from addivlib.workflow.cache.lock import release_locks
from addivlib.workflow.session import Session

STORED = Path(__file__).with_name("stored")
FINE_MAPPED = ["pip", "explained_by_direct", "n_signals", "n_named"]


def test_a_config_of_format_1_still_opens():
    config = read_config(STORED / "format-1.yaml", Config)
    assert config.phenotypes.traits == ("weight_g", "007")
    assert config.method("crossfit").false_selections is None
    assert config.method("crossfit").basis_sizes == (3, 5)
    assert config.method("linear") == Method.preset("linear")
    assert (config.shards, config.cis_window, config.confidence) == (4, 1_000_000, 0.9)


def test_a_result_folder_of_format_1_is_brought_up_to_date_with_its_numbers(run_jobs, tmp_path):
    shutil.unpack_archive(STORED / "format-1.zip", tmp_path)
    out = tmp_path / "results"
    tables = {path.name: pd.read_csv(path, sep="\t") for path in out.glob("*.tsv")}
    record = json.loads((out / "run.json").read_text())
    assert len(tables) == 7 and (tables["effects.tsv"]["q_value"] < 0.1).any()
    assert validate_config(record["config"], Config, out / "run.json").seed == 1

    session = Session(read_config(tmp_path / "config.yaml", Config), out)
    session.check()
    session.begin()
    run_jobs(session, "publish")
    release_locks()
    assert session.is_finished
    for name, old in tables.items():
        new = pd.read_csv(out / name, sep="\t")
        pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, rtol=1e-6, obj=name)
    assert json.loads((out / "run.json").read_text()).keys() >= record.keys()
    assert not (out / "work" / "cohort").exists()


@pytest.mark.parametrize("hidden_factors", ["auto", 0])
def test_a_program_for_format_1_gives_its_numbers(monkeypatch, hidden_factors):
    """As it stands, all but crossfit's. Those are given by a first stage with no factors."""
    if not hidden_factors:
        monkeypatch.setattr(addivlib, "AdditiveIV", partial(addivlib.AdditiveIV, hidden_factors=0))
    found = runpy.run_path(str(STORED / "format_1_program.py"))["RESULTS"]
    expected = json.loads((STORED / "format_1_program.json").read_text())
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        if not (hidden_factors and name.startswith("crossfit")):
            np.testing.assert_allclose(found[name], values, rtol=1e-5, atol=1e-9, err_msg=name)


def test_a_config_of_the_second_release_still_opens():
    config = read_config(STORED / "second.yaml", Config)
    assert config.phenotypes.traits == ("007", "sick", "days")
    assert [tissue.transform for tissue in config.expression] == ["log", "rank_normal"]
    assert (config.finemap.max_signals, config.finemap.coverage) == (4, 0.9)
    assert (config.hidden_factors, config.curves, config.figures) == (3, False, "all")
    assert config.kinship.sample_list == STORED / "ids.txt"
    assert config.method("crossfit").false_selections is None


def test_a_result_folder_of_the_second_release_is_brought_up_to_date(run_jobs, tmp_path):
    """The methods keep their numbers, and fine-mapping its columns and its answer."""
    shutil.unpack_archive(STORED / "second.zip", tmp_path)
    out = tmp_path / "results"
    tables = {path.name: pd.read_csv(path, sep="\t") for path in out.glob("*.tsv")}
    record = json.loads((out / "run.json").read_text())
    assert len(tables) == 10
    assert validate_config(record["config"], Config, out / "run.json").seed == 1

    config = read_config(tmp_path / "config.yaml", Config)
    session = Session(config.model_copy(update={"figures": 0}), out)
    session.check()
    session.begin()
    run_jobs(session, "publish")
    release_locks()
    assert session.is_finished
    for name, old in tables.items():
        new = pd.read_csv(out / name, sep="\t")
        assert list(new)[: old.shape[1]] == list(old), name
        # Among relatives, `strength` is on the scale of the whitening, which is crossfit's own.
        for method, free in {"paper": [], "crossfit": [*FINE_MAPPED, "strength"]}.items():
            if "method" in old:
                kept = old.columns.drop(free, errors="ignore")
                rows = (table.loc[table["method"] == method, kept] for table in (new, old))
                pd.testing.assert_frame_equal(*rows, rtol=1e-6, check_dtype=False, obj=name)
    named = pd.read_csv(out / "signals.tsv", sep="\t").query("verdict == 'gene'")
    assert named[["trait", "lead_gene"]].equals(tables["signals.tsv"][["trait", "lead_gene"]])
    assert json.loads((out / "run.json").read_text()).keys() >= record.keys()


def test_a_program_for_the_second_release_gives_its_results():
    found = runpy.run_path(str(STORED / "second_program.py"))
    expected = json.loads((STORED / "second_program.json").read_text())
    for name, values in expected["NUMBERS"].items():
        numbers = np.asarray(found["NUMBERS"][name], float)
        np.testing.assert_allclose(numbers, values, rtol=1e-5, atol=1e-9, err_msg=name)
    for name, columns in expected["COLUMNS"].items():
        assert set(columns) <= set(found["COLUMNS"][name]), name
    assert found["FOUND"] == expected["FOUND"]
