"""docs/outputs.md against the files of a real run."""

import re
from pathlib import Path

import pandas as pd
import pytest

from addivlib.report.figures import OF_TRAIT
from addivlib.results.schema import COLUMNS, RESULT_FILES, RESULT_FOLDERS
from addivlib.workflow.usage import record_jobs, usage_line

MANUAL = (Path(__file__).resolve().parents[2] / "docs" / "outputs.md").read_text("utf-8")


def documented(section, heading=None):
    """Return the names that head a section's bullets, or the rows of its table of that heading."""
    text = re.search(rf"^#+ {re.escape(section)}\n(.*?)(?=^#|\Z)", MANUAL, re.M | re.S)[1]
    if heading:
        table = text[text.index(f"| {heading} |") :].split("\n\n")[0]
        cells = [row.split("|")[1] for row in table.splitlines()]
    else:
        cells = re.findall(r"^- (.+?): \S", text, re.M)
    return [name for cell in cells for name in re.findall("`(.+?)`", cell)]


def test_every_file_is_listed():
    folders = (f"{name}/" for name in (*RESULT_FOLDERS, "logs", "work"))
    assert set(documented("Outputs", "File")) == {*RESULT_FILES, *folders}


@pytest.mark.parametrize("name", [n for n in RESULT_FILES if n.endswith((".tsv", ".parquet"))])
def test_every_column_is_declared_and_described_in_order(full, name):
    path = full.folder / name
    table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, sep="\t")
    assert documented(name.replace("effects.parquet", "effects.tsv")) == list(table)
    assert list(COLUMNS[name]) == list(table)


def test_the_keys_of_run_json(full):
    assert documented("run.json") == list(full.run.record)


def test_the_columns_of_the_jobs_table(full):
    log = full.plan.out / full.plan.tasks[0].log
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text(usage_line(1.0))
    record_jobs(full.plan)
    table = pd.read_csv(full.plan.out / "logs" / "jobs.tsv", sep="\t")
    assert set(documented("logs/jobs.tsv")) == set(table)


def test_the_figures():
    assert documented("figures/") == [
        "locus-TRAIT-N",
        *(f"{kind}-TRAIT" for kind in OF_TRAIT),
        "overview",
        "eqtl_map",
        "samples",
    ]


def test_the_statuses(troubled):
    status = pd.read_parquet(troubled.folder / "effects.parquet").set_index("gene")["status"]
    assert set(documented("effects.tsv", "Status")) == set(status)
    expected = ["indistinguishable", "weak_instrument", "no_instrument", "failed_qc"]
    assert status[["g12", "g13", "g20", "g23"]].tolist() == expected
