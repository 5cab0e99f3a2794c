"""Joining files by sample ID, through the sample sheet if there is one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from addivlib.cohort.qc.log import Log
from addivlib.config.inputs import Inputs
from addivlib.core.errors import InputError
from addivlib.io.genotypes.reader import cross_id_name
from addivlib.io.tables.ids import USE_SHEET, Known, near_matches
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
        return cls(inputs.samples.path, read_sample_sheet(inputs.samples.path, inputs.samples))

    def spell(self, role: str, samples: Sequence[str]) -> list[str]:
        """Return the samples' IDs in one kind of file, empty where they have none."""
        if role not in self.columns:
            return list(samples)
        spelling = dict(zip(self.columns["sample"], self.columns[role], strict=True))
        return [spelling[sample] for sample in samples]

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
        return sorted(set(ids) - listed) if self.path else []


def with_id_name(inputs: Inputs, sheet: Sheet, known: Known) -> Known:
    """Add the name that R/qtl genotypes give their ID column, for finding it in other tables."""
    path, genotyped = inputs.genotypes.paths()[0], sheet.known("genotypes", known)
    return known._replace(column=cross_id_name(path, inputs.genotypes, lambda _: genotyped))


def join_samples(sheet: Sheet, files: dict[str, Known], log: Log) -> list[str]:
    """Return the sorted samples that all the files hold, and record why the others are left out."""
    everyone = sorted(sheet.columns.get("sample") or {i for f in files.values() for i in f.ids})
    absent: dict[str, list[str]] = {}
    for role, file in files.items():
        present = set(file.ids)
        spelt = zip(everyone, sheet.spell(role, everyone), strict=True)
        absent[role] = [sample for sample, name in spelt if name not in present]
    left_out: set[str] = set()
    for role, file in files.items():
        samples = [sample for sample in absent[role] if sample not in left_out]
        left_out.update(samples)
        others = {sample for other in files if other != role for sample in absent[other]}
        spare = others.intersection(file.ids).union(sheet.unlisted(role, file.ids))
        report_absent(log, f"no_{role}", samples, sheet.spell(role, samples), file.source, spare)
        detail = f"it is in {file.source} but not in the sample sheet"
        log.add("sample", sheet.unlisted(role, file.ids), "dropped", "not_in_sheet", detail)
    return [sample for sample in everyone if sample not in left_out]


def report_absent(
    log: Log, reason: str, samples: list[str], names: list[str], source: str, spare: Iterable[str]
) -> None:
    """Record samples that a file lacks, and any of its unused IDs that nearly are theirs."""
    near = near_matches(filter(None, names), sorted(spare))
    details = [
        f"{source} has no {name!r}" if name else f"the sample sheet gives no ID for {source}"
        for name in names
    ]
    log.add("sample", samples, "dropped", reason, details)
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
