"""A change reruns what depends on it, and nothing else."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest

from addivlib.workflow.cache import keys
from addivlib.workflow.cache.publishing import prune

BOTH = {"first_stage", "second_stage", "stability", "controls", "inference"}
FINEMAP, EQTL = {"finemap", "finemap_controls"}, {"scan_genes", "eqtl_map"}
CROSSFIT, PAPER, RUN = BOTH | {"curves"}, BOTH | {"precision"}, FINEMAP | EQTL | {"scan_traits"}
EVERYTHING = {"": RUN, "crossfit": CROSSFIT, "paper": PAPER}


def rerun(project):
    """Return the stages with work to do, by method. The tables follow any change."""
    stages = {}
    for task in project.pending():
        stages.setdefault(task.method, set()).add(task.stage)
    stages[""].remove("write_tables")
    return {method: names for method, names in stages.items() if names}


def edit_phenotypes(project, change):
    path = project.folder / "phenotypes.tsv"
    change(pd.read_csv(path, sep="\t")).to_csv(path, sep="\t", index=False)


def add_trait(project, name):
    noise = np.random.default_rng(0).standard_normal(160)
    edit_phenotypes(project, lambda t: t.assign(**{name: (t["trait"] + noise).mask(noise > 1.5)}))
    project.configure(phenotypes={"path": "phenotypes.tsv", "traits": [name, "trait"]})


def test_an_identical_run_has_nothing_to_do_and_reads_no_cohort(fitted):
    for path in fitted.folder.glob("*.*"):
        path.touch()
    assert fitted.session().is_preprocessed
    assert fitted.pending() == []


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"shards": 3}, {}),
        ({"methods": ["paper"]}, {}),
        (
            {"confidence": 0.9},
            {"": {"finemap"}, "crossfit": {"inference", "curves"}, "paper": {"inference"}},
        ),
        (
            {"permutations": 3},
            {"": {"finemap_controls"}, "crossfit": {"controls"}, "paper": {"controls"}},
        ),
        ({"finemap": {"coverage": 0.9}}, {"": FINEMAP, "crossfit": {"curves"}}),
        ({"scan": {"dominance": False}}, {"": RUN, "crossfit": {"curves"}}),
        ({"interactions": ["sex"]}, {"": RUN - EQTL, "crossfit": {"curves"}}),
        ({"calibration": 7}, {"": {"calibrate"}}),
        ({"finemap": False}, {"crossfit": {"curves"}}),
        ({"curves": False}, {}),
        ({"kinship": "none"}, {}),
        ({"kinship": "genotypes"}, {"": RUN, "crossfit": CROSSFIT}),
        ({"hidden_factors": 0}, {"crossfit": BOTH | {"curves"}}),
        ({"paper": {"subsamples": 6}}, {"paper": {"stability", "controls", "inference"}}),
        (
            {"crossfit": {"subsamples": 4, "min_f": 12}},
            {"crossfit": BOTH - {"first_stage"} | {"curves"}},
        ),
        ({"paper": {"subsamples": 4, "tuning": "bic"}}, {"paper": PAPER}),
        ({"seed": 2}, EVERYTHING),
        ({"covariates": None}, EVERYTHING),
        ({"cis_window": 10**7}, EVERYTHING),
    ],
)
def test_a_changed_setting(fitted, settings, expected):
    assert rerun(fitted.configure(**settings)) == expected


def test_changed_content_of_the_same_size_with_an_older_time_stamp(fitted):
    path = fitted.folder / "expression.tsv"
    head, first, second, *rest = path.read_text().splitlines(keepends=True)
    (one, values), (other, more) = first.split("\t", 1), second.split("\t", 1)
    path.write_text("".join([head, f"{one}\t{more}", f"{other}\t{values}", *rest]))
    os.utime(path, (0, 0))
    assert rerun(fitted) == EVERYTHING


def test_a_large_file_is_known_by_a_state_that_cannot_be_set_back(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "_LARGE_BYTES", 0)
    path = tmp_path / "large"
    path.write_text("one")
    first, before = keys.file_key(path), path.stat()
    assert keys.file_key(path) == first != keys.checksum(path)
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_text("two")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert keys.file_key(path) != first


def test_changed_trait_values_keep_the_first_stage(fitted):
    edit_phenotypes(fitted, lambda table: table.assign(trait=2 * table["trait"]))
    later = {"crossfit": CROSSFIT - {"first_stage"}, "paper": PAPER - {"first_stage"}}
    assert rerun(fitted) == {"": RUN - EQTL, **later}


def test_new_symbols_refit_nothing(fitted):
    path = fitted.folder / "genes.tsv"
    path.write_text(path.read_text().replace("Sim", "New"))
    assert rerun(fitted) == {}
    assert pd.read_parquet(fitted.fit() / "effects.parquet")["symbol"].str.startswith("New").all()


def test_moved_genes_are_fine_mapped_again_and_refit_nothing(fitted):
    path = fitted.folder / "genes.tsv"
    genes = pd.read_csv(path, sep="\t")
    genes.assign(start=genes["start"] + 1).to_csv(path, sep="\t", index=False)
    assert rerun(fitted) == {"": RUN, "crossfit": {"curves"}}


def test_a_new_trait_beside_the_covariates_runs_only_its_own_jobs(fitted, tmp_path):
    name = "=fat $(mass) {g/kg} '%'"
    old = {trait for task in fitted.plan().tasks for trait in task.traits}
    add_trait(fitted, name)
    pending = [task for task in fitted.pending() if task.stage != "write_tables"]
    assert {task.stage for task in pending} == (CROSSFIT | PAPER | RUN) - EQTL - {"first_stage"}
    assert not any(old & set(task.traits) for task in pending)
    assert not any("fat" in task.output + task.label for task in pending)

    afresh = fitted.copy(tmp_path / "afresh")
    shutil.rmtree(afresh.out)
    tables = fitted.fit()
    assert fitted.tables(tables) == afresh.tables(afresh.fit())
    assert pd.read_parquet(tables / "effects.parquet")["trait"].unique().tolist() == [name, "trait"]

    afresh.configure(phenotypes={"path": "phenotypes.tsv", "traits": [name]})
    assert rerun(afresh) == {}


def test_a_new_package_version_reruns_everything(fitted, monkeypatch):
    monkeypatch.setattr(keys, "__version__", "99.0")
    assert rerun(fitted) == EVERYTHING


@pytest.mark.parametrize(
    ("library", "expected"),
    [("matplotlib", {}), ("scikit-learn", {}), ("numba", EVERYTHING)],
)
def test_a_new_library_version(fitted, monkeypatch, library, expected):
    version = keys.metadata.version
    monkeypatch.setattr(
        keys.metadata, "version", lambda name: "99.0" if name == library else version(name)
    )
    assert rerun(fitted) == expected


@pytest.fixture
def edit(monkeypatch, tmp_path):
    """Return a function that changes a file of the package, as the keys see it."""
    package = tmp_path / "package"
    shutil.copytree(keys.PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(keys, "PACKAGE", package)
    keys._read_source.cache_clear()

    def change(name):
        (package / name).write_bytes((package / name).read_bytes() + b"\n")
        keys._read_source.cache_clear()

    yield change
    keys._read_source.cache_clear()


def test_an_edited_report_refits_nothing(fitted, edit):
    report = fitted.plan().only("write_report")
    edit("report/templates/page.css")
    assert fitted.pending() == []
    assert fitted.plan().only("write_report").name != report.name


@pytest.mark.parametrize(
    "name", ["solvers/jit.py", "cohort/windows.py", "cohort/prepared.py", "cohort/store.py"]
)
def test_edited_code_refits(fitted, edit, name):
    edit(name)
    assert rerun(fitted) == EVERYTHING


def test_a_batch_that_was_rerun_with_fewer_traits_is_not_taken_for_whole(project, tmp_path):
    add_trait(project.lean(), "fat")
    both = project.copy(tmp_path / "both")
    project.fit()
    project.configure(phenotypes={"path": "phenotypes.tsv", "traits": ["fat"]})
    session = project.session()
    session.preprocess()
    session.plan.path_of("inference").unlink()
    session.preprocess = lambda: None  # As under --forcerun, the jobs were laid out before.
    project.run_jobs(session)
    shutil.copy(both.config, project.config)
    assert project.tables(project.fit()) == both.tables(both.fit())


def test_pruning_keeps_just_what_the_plan_needs(fitted):
    fitted.configure(methods=["paper"]).fit()
    (fitted.out / "work" / "stability" / ".partial-0.npz").touch()
    (fitted.out / "work" / "notes.txt").touch()
    prune(fitted.plan())
    left = [path.name for path in (fitted.out / "work").glob("*/*")]
    assert not [name for name in left if name.startswith(("crossfit", ".partial"))]
    assert len(list((fitted.out / "work" / "write_tables").iterdir())) == 1
    assert (fitted.out / "work" / "notes.txt").exists()
    assert fitted.pending() == []
