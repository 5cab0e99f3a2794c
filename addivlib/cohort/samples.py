"""Joining files by sample ID, through the sample sheet if there is one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from addivlib.cohort.qc.log import Log
from addivlib.config.inputs import Inputs
from addivlib.core.data import Bools
from addivlib.core.errors import InputError
from addivlib.io.genotypes.reader import cross_id_name
from addivlib.io.tables.ids import USE_SHEET, Known, near_matches
from addivlib.io.traits.sample_table import SampleTable, read_sample_table
from addivlib.io.traits.sheet import read_sample_sheet

MIN_SAMPLES = 10


@dataclass(frozen=True)
class Sheet:
    """How each file spells the samples. Without a sheet, all spell them alike."""

    path: Path | None
    columns: dict[str, list[str]]

    @classmethod
    def read(cls, inputs: Inputs) -> "Sheet":
        if inputs.samples is None:
            return cls(None, {})
        roles = [tissue.role for tissue in inputs.tissues if tissue.name]
        path = inputs.samples.path
        return cls(path, read_sample_sheet(path, inputs.samples, roles, inputs.samples.replicates))

    def spell(self, role: str, samples: Sequence[str]) -> list[str]:
        """Return the samples' IDs in one kind of file, empty where they have none."""
        if role not in self.columns:
            return list(samples)
        spelling = dict(zip(self.columns["sample"], self.columns[role], strict=True))
        return [spelling[sample] for sample in samples]

    def has(self, role: str, samples: Sequence[str], file: Known) -> Bools:
        """Return which of the samples a file holds."""
        present = set(file.ids)
        return np.array([name in present for name in self.spell(role, samples)], bool)

    def known(self, role: str, fallback: Known) -> Known:
        """Return the IDs to expect in one kind of file."""
        if self.path is None:
            return fallback
        column = role if role in self.columns else "sample"
        ids = list(filter(None, self.columns[column]))
        spelt_alike = self.columns.get("genotypes") == self.columns.get(role)
        return Known(f"column {column!r} of {self.path.name}", ids, fallback.column * spelt_alike)

    def unlisted(self, role: str, ids: Iterable[str]) -> list[str]:
        listed = set(self.columns.get(role, self.columns.get("sample", ())))
        if role.startswith("expression_"):  # One matrix may hold other tissues too.
            listed.update(*(c for key, c in self.columns.items() if key.startswith("expression_")))
        return sorted(set(ids) - listed) if self.path else []


def with_id_name(inputs: Inputs, sheet: Sheet, known: Known) -> Known:
    """Add the name that R/qtl genotypes give their ID column, for finding it in other tables."""
    path, genotyped = inputs.genotypes.paths()[0], sheet.known("genotypes", known)
    return known._replace(column=cross_id_name(path, inputs.genotypes, lambda _: genotyped))


def open_traits(inputs: Inputs, sheet: Sheet, samples: list[str]) -> SampleTable:
    assert inputs.phenotypes is not None
    cohort = with_id_name(inputs, sheet, Known("the genotypes and expression", samples))
    known = sheet.known("phenotypes", cohort)
    return read_sample_table(inputs.phenotypes.path, inputs.phenotypes, known)


def join_samples(
    sheet: Sheet,
    genotyped: Known,
    tissues: dict[str, Known],
    with_traits: Callable[[list[str]], set[str]],
    log: Log,
) -> tuple[list[str], set[str]]:
    """Return the sorted samples that can serve, and those of them that can without expression.

    `tissues` are by their role in the sheet. The log says why the others are left out.
    """
    files = {"genotypes": genotyped, **tissues}
    everyone = sorted(sheet.columns.get("sample") or {i for f in files.values() for i in f.ids})
    held = {role: set(compress(everyone, sheet.has(role, everyone, files[role]))) for role in files}
    measured = set().union(*(held[role] for role in tissues))
    phenotyped = with_traits(sorted(held["genotypes"]))

    def report(role: str, reason: str, samples: set[str], partners: set[str]) -> None:
        file, unlisted = files[role], sheet.unlisted(role, files[role].ids)
        spare = set(everyone).intersection(file.ids).difference(partners).union(unlisted)
        serving = samples & phenotyped
        for action, some in (("dropped", sorted(samples - serving)), ("flagged", sorted(serving))):
            report_absent(log, reason, some, sheet.spell(role, some), file.source, spare, action)
        detail = f"it is in {file.source} but not in the sample sheet"
        log.add("sample", unlisted, "dropped", "not_in_sheet", detail)

    report("genotypes", "no_genotypes", set(everyone) - held["genotypes"], measured)
    for role in tissues:
        report(role, "no_expression", held["genotypes"] - measured, held["genotypes"])
    return sorted(held["genotypes"] & measured | phenotyped), phenotyped


def report_absent(
    log: Log,
    reason: str,
    samples: list[str],
    names: list[str],
    source: str,
    spare: Iterable[str],
    action: Any = "dropped",
) -> None:
    """Record samples that a file lacks, and any of its unused IDs that nearly are theirs."""
    details = [
        f"{source} has no {name!r}" if name else f"the sample sheet gives no ID for {source}"
        for name in names
    ]
    log.add("sample", samples, action, reason, details)
    flag_similar(log, samples, names, source, spare)


def flag_similar(
    log: Log, samples: list[str], names: list[str], source: str, spare: Iterable[str]
) -> None:
    near = near_matches(filter(None, names), sorted(spare))
    for sample, name in zip(samples, names, strict=True):
        if name in near:
            other, difference = near[name]
            detail = f"{name!r} and {other!r} in {source} differ only by {difference}. {USE_SHEET}"
            log.add("sample", [sample], "flagged", "similar_id", detail)


def require_enough(path: Path, count: int, what: str, log: Log) -> None:
    if count >= MIN_SAMPLES:
        return
    rows = log.frame().query("kind == 'sample'")
    reasons = rows.query("action == 'dropped'")["reason"].value_counts()
    cause = f"only {count} samples {what}, and at least {MIN_SAMPLES} are needed"
    if len(reasons):
        cause += f" (left out: {', '.join(f'{n} for {why}' for why, n in reasons.items())})"
    similar = rows.query("reason == 'similar_id'")["detail"].tolist()
    raise InputError(path, cause, similar[0] if similar else "Check the IDs and missing values.")
