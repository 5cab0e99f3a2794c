"""What users stored with a release, and programs that they wrote against it, keep working.

The files in stored/ were written by the release that they are named for. Never edit them.
For its size, the result folder is kept without its report, figures and logs.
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
