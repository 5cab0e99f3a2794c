"""Reading the traits of a prepared cohort's samples."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort.checks.by_tissue import by_tissue
from addivlib.cohort.checks.outliers import describe_outliers, outliers
from addivlib.cohort.checks.sex import sex_mismatches
from addivlib.cohort.join import left_out, recorded_sex
from addivlib.cohort.losses import check_losses
from addivlib.cohort.prepared import Cohort
from addivlib.cohort.qc.genes import rank_normal
from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import Sheet, open_traits, report_absent, require_enough
from addivlib.config.inputs import Inputs, PhenotypeInput, TraitInput, TraitKind
from addivlib.core.data import Bools, Floats
from addivlib.core.errors import InputError
from addivlib.core.projection import covariate_basis, residualise
from addivlib.io.notes import collect_notes
from addivlib.io.traits.sample_table import SampleTable, Variable
from addivlib.io.traits.status import level_of, levels_in_file, read_status

# With fewer cases, controls or events, a normal approximation to the likelihood is poor.
_FEW_OUTCOMES = 10


@dataclass(frozen=True)
class TraitColumn:
    """One trait of the cohort's samples, after any transform, and NaN where it is missing.

    Attributes
    ----------
    values
        1 for a case and 0 for a control if it is binary, and the time if it is survival.
    event
        For survival, 1 where the time ended in the event and 0 where it was censored.
    case
        The file's code for a case or an event. It is empty for a linear trait.
    """

    name: str
    kind: TraitKind
    values: Floats
    event: Floats | None = None
    case: str = ""

    def digest(self) -> str:
        """Return a hash of what the model sees, which leaves out the name and the codes."""
        columns = [self.values] if self.event is None else [self.values, self.event]
        numbers = np.where(np.isnan(columns), np.nan, columns)  # One bit pattern for all NaN.
        kind = b"" if self.kind == "linear" else self.kind.encode()
        return hashlib.sha256(kind + numbers.tobytes()).hexdigest()[:16]

    def describe(self) -> str:
        """Return its size and, unless it is linear, its type and how its codes were read."""
        n = int(np.isfinite(self.values).sum())
        if self.kind == "linear":
            return f"{n:,} samples"
        ones = int(np.nansum(self.values if self.event is None else self.event))
        one, rest = ("cases", "controls") if self.event is None else ("events", "censored")
        counts = f"{ones:,} {one} coded {self.case!r}, {n - ones:,} {rest}"
        return f"{self.kind}, {n:,} samples: {counts}"


@dataclass(frozen=True)
class Traits:
    """`values` and `events` are (the cohort's samples, traits). `column` gives one trait whole."""

    names: tuple[str, ...]
    values: Floats
    qc: pd.DataFrame
    n_listed: int
    kinds: tuple[TraitKind, ...]
    events: Floats
    cases: tuple[str, ...]

    def column(self, name: str) -> TraitColumn:
        i = self.names.index(name)
        event = self.events[:, i].copy() if self.kinds[i] == "survival" else None
        return TraitColumn(name, self.kinds[i], self.values[:, i].copy(), event, self.cases[i])


def read_traits(inputs: Inputs, cohort: Cohort) -> Traits:
    """Return the configured traits. Each may be missing for samples of its own."""
    options, log, samples = inputs.phenotypes, Log(), list(cohort.samples)
    if options is None:
        nothing = np.zeros((len(samples), 0))
        return Traits((), nothing, log.frame(), 0, (), nothing, ())
    with collect_notes() as notes:
        sheet = Sheet.read(inputs)
        table = open_traits(inputs, sheet, samples)
    earlier = cohort.qc[cohort.qc["kind"].isin(["file", "sample"])]
    told = set(earlier[["id", "reason"]].itertuples(index=False, name=None))
    log.add_notes(note for note in notes if note[:2] not in told)

    names = sheet.spell("phenotypes", samples)
    has_expression = cohort.has_expression
    traits = trait_columns(table, options.entries, sheet, samples, has_expression, earlier, log)
    values = np.column_stack([trait.values for trait in traits])
    if inputs.qc.sample_checks and (labels := recorded_sex(table, names)):
        details = " ".join(earlier["detail"][earlier["reason"] == "sex_mismatch"])
        for i, detail in _wrong_sex(cohort, labels, options.path.name).items():
            if (samples[i], "sex_mismatch") not in told or detail not in details:
                log.add("sample", [samples[i]], "flagged", "sex_mismatch", detail)
            if "sex_mismatch" in inputs.qc.drop_flagged:
                log.add("sample", [samples[i]], "dropped", "sex_mismatch", "as `drop_flagged` asks")
                values[i] = np.nan
    events = np.full(values.shape, np.nan)
    for i, (entry, trait) in enumerate(zip(options.entries, traits, strict=True)):
        if trait.event is not None:
            events[:, i] = np.where(np.isnan(values[:, i]), np.nan, trait.event)
            trait = replace(trait, event=events[:, i])
        trait = replace(trait, values=values[:, i].copy())
        values[:, i] = _transform(options, entry, trait, cohort, log)
        _check_trait(options.path, entry, replace(trait, values=values[:, i]), cohort, log)
    kinds, cases = zip(*((trait.kind, trait.case) for trait in traits), strict=True)
    return Traits(options.traits, values, log.frame(), len(table.samples), kinds, events, cases)


def _wrong_sex(cohort: Cohort, labels: list[str], source: str) -> dict[int, str]:
    """The samples with expression are judged among themselves, as in `check_samples`."""
    own, has = cohort.measured_only, cohort.has_expression
    tissues = by_tissue(own.tissue_names, own.expression.T, own.tissues, own.measured)
    among = sex_mismatches(list(compress(labels, has)), source, own.genotypes("x_markers"), tissues)
    found = dict(zip(np.flatnonzero(has)[list(among)].tolist(), among.values(), strict=True))
    if own is not cohort:
        others = sex_mismatches(labels, source, cohort.genotypes("x_markers"), [])
        found |= {i: detail for i, detail in others.items() if not has[i]}
    return found


def trait_columns(
    table: SampleTable,
    entries: Sequence[TraitInput],
    sheet: Sheet,
    samples: list[str],
    has_expression: Bools,
    earlier: pd.DataFrame,
    log: Log,
) -> list[TraitColumn]:
    """`earlier` are the rows of the quality-control table so far."""
    names = sheet.spell("phenotypes", samples)
    present = _report_join(table, sheet, samples, names, set(earlier["id"]), log)
    traits = [_read_widely(table, entry, names, has_expression, log) for entry in entries]
    dropped = earlier[(earlier["kind"] == "sample") & (earlier["action"] == "dropped")]
    for entry, trait in zip(entries, traits, strict=True):
        if entry.kind != "linear":
            analysed = dict(zip(samples, ~np.isnan(trait.values), strict=True))
            check_losses(table, entry, sheet, analysed, dropped, log)
        lost = (samples[i] for i in np.flatnonzero(present & np.isnan(trait.values)))
        what = trait.name if trait.event is None else f"{trait.name} or its event"
        log.add("sample", lost, "dropped", "missing_trait", f"{what} is missing")
    return traits


def _read_widely(
    table: SampleTable, entry: TraitInput, names: list[str], has_expression: Bools, log: Log
) -> TraitColumn:
    """A fault that only the samples without expression have costs them, and not the trait."""
    try:
        trait = _read_trait(table, entry, names, own := Log())
    except InputError as error:
        fewer = [name if has else "" for name, has in zip(names, has_expression, strict=True)]
        trait = _read_trait(table, entry, fewer, own := Log())
        own.add("trait", [entry.name], "flagged", "unmeasured_left_out", left_out(error))
    log.extend(own)
    return trait


def _read_trait(table: SampleTable, entry: TraitInput, names: list[str], log: Log) -> TraitColumn:
    variable = replace(table.variable(entry.name), name=entry.name)
    if entry.kind == "linear":
        return TraitColumn(entry.name, "linear", _linear(variable, names, log))
    source = table.variable(entry.event) if entry.event else variable
    status = read_status(source, names, entry.case, is_event=entry.kind == "survival")
    for reason, detail in status.remarks.items():
        log.add("trait", [entry.name], "flagged", reason, detail)
    if entry.kind == "binary":
        return TraitColumn(entry.name, "binary", status.values, None, status.case)
    times = _times(variable, names, log)
    times[np.isnan(status.values)] = np.nan
    event = np.where(np.isnan(times), np.nan, status.values)
    return TraitColumn(entry.name, "survival", times, event, status.case)


def _report_join(
    table: SampleTable, sheet: Sheet, samples: list[str], names: list[str], told: set[str], log: Log
) -> np.ndarray:
    """Record who is on one side only, and return which of the samples the table has."""
    listed, source = set(table.samples), table.path.name
    present = np.array([name in listed for name in names])
    unused = sheet.unlisted("phenotypes", listed) if sheet.path else sorted(listed - set(names))
    absent = np.flatnonzero(~present)
    lost, spelt = [samples[i] for i in absent], [names[i] for i in absent]
    report_absent(log, "no_phenotypes", lost, spelt, source, unused)
    reason = "not_in_sheet" if sheet.path else "no_genotypes"
    detail = f"it is in {source} " + ("but not in the sample sheet" if sheet.path else "only")
    log.add("sample", (name for name in unused if name not in told), "dropped", reason, detail)
    return present


def _numbers(variable: Variable, names: list[str], log: Log) -> Floats:
    values = variable.numbers(names)
    if warning := variable.code_warning(values):
        log.add("trait", [variable.name], "flagged", "missing_code", warning)
    return values


def _times(variable: Variable, names: list[str], log: Log) -> Floats:
    times = _numbers(variable, names, log)
    if len(negative := np.flatnonzero(times < 0)):
        first = negative[0]
        cause = f"the survival time {times[first]:g} is negative"
        cause += f", as are {len(negative) - 1:,} more" * (len(negative) > 1)
        remedy = "Give times from the start of follow-up. List a code for missing under `missing`."
        place = f"column {variable.name!r}, sample {names[first]!r}"
        raise InputError(str(variable.table.file), cause, remedy, place)
    return times


def _linear(variable: Variable, names: list[str], log: Log) -> Floats:
    try:
        values = _numbers(variable, names, log)
    except InputError as error:
        if len(set(map(level_of, variable.text(names))) - {""}) != 2:
            raise
        remedy = f"It has two values, so list it as {{name: {variable.name}, type: binary}}."
        raise InputError(error.path, error.cause, remedy, error.place) from None
    follows_plink = variable.from_plink and variable.table.options.missing is None
    coded = set(values[~np.isnan(values)]) == {0, 1, 2}
    coded |= 0 in values and levels_in_file(variable) - {"-9"} == {"0", "1", "2"}
    if follows_plink and coded:
        detail = "0 counts as missing, as in PLINK's case/control coding. If it is a value, "
        detail += "set `missing: []`."
        log.add("trait", [variable.name], "flagged", "zero_is_missing", detail)
        values[values == 0] = np.nan
    return values


def _transform(
    options: PhenotypeInput, entry: TraitInput, trait: TraitColumn, cohort: Cohort, log: Log
) -> Floats:
    """Return the values that are analysed, and flag their outliers by the file's own values."""
    require_variation(options.path, trait, log)
    values, how = trait.values, options.transform_of(entry)
    if how == "log":
        if len(low := np.flatnonzero(values <= 0)):
            cause = f"the log of {values[low[0]]:g} is undefined"
            cause += f", as is that of {len(low) - 1:,} more" * (len(low) > 1)
            place = f"column {entry.name!r}, sample {cohort.samples[low[0]]!r}"
            remedy = "Use `transform: rank_normal`. List a code for missing under `missing`."
            raise InputError(options.path, cause, remedy, place)
        values = np.log(values)
    elif how == "rank_normal":
        return rank_normal(values[None])[0]
    seen = ~np.isnan(values)
    if trait.kind == "linear" and len(np.unique(values[seen])) > 2:
        (distances,) = outliers(values[None, seen], covariate_basis(cohort.covariates[seen]))
        if distances.any():
            samples = list(compress(cohort.samples, seen))
            detail = describe_outliers(samples, trait.values[seen], distances)
            detail += ". So few samples can make or hide a result. Check the file, or set "
            log.add(
                "trait", [entry.name], "flagged", "outlier", detail + "`transform: rank_normal`."
            )
    return values


def require_variation(path: Path, trait: TraitColumn, log: Log) -> None:
    name, seen = trait.name, ~np.isnan(trait.values)
    values = trait.values[seen]
    require_enough(path, len(values), f"have a value of {name!r}", log)
    remedy = "Check its codes and `case`, or remove it from `phenotypes.traits`."
    if trait.event is not None and not trait.event[seen].any():
        cause = f"the trait {name!r} has no events: all {len(values):,} times are censored"
        raise InputError(path, cause, remedy)
    if trait.kind == "binary" and not np.ptp(values):
        absent, present = ("controls", "cases") if values[0] else ("cases", "controls")
        cause = f"the trait {name!r} has no {absent}: all {len(values):,} samples are {present}"
        raise InputError(path, cause, remedy)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        cause = f"the trait {name!r} is constant: every sample has {values[0]:g}"
        raise InputError(path, cause, "Remove it from `phenotypes.traits`.")


def _check_trait(
    path: Path, entry: TraitInput, trait: TraitColumn, cohort: Cohort, log: Log
) -> None:
    name, seen = trait.name, ~np.isnan(trait.values)
    values, basis = trait.values[seen], covariate_basis(cohort.covariates[seen])
    centred = (values - values.mean()) / np.ptp(values)
    if np.linalg.norm(residualise(centred, basis)) < 1e-7 * np.linalg.norm(centred):
        cause = f"the covariates explain the trait {name!r} entirely"
        raise InputError(path, cause, "Remove the covariate that repeats it.")
    if entry.type is None and len(np.unique(values)) == 2:
        detail = (
            "It is binary, and the model is linear: effects are differences, not log odds. "
            f"For log odds, list it as {{name: {name}, type: binary}}."
        )
        log.add("trait", [name], "flagged", "binary_trait", detail)
    counts = {} if trait.event is None else {"events": trait.event[seen].sum()}
    if trait.kind == "binary":
        counts = {"cases": values.sum(), "controls": (1 - values).sum()}
    for what, count in counts.items():
        if count < _FEW_OUTCOMES:
            detail = f"Its {what} number only {count:.0f}, so estimates and intervals are rough."
            log.add("trait", [name], "flagged", "few_outcomes", detail)
