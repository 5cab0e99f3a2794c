"""Reading the traits of a prepared cohort's samples."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort.checks.sex import sex_mismatches
from addivlib.cohort.join import recorded_sex
from addivlib.cohort.prepared import Cohort
from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import Sheet, report_absent, require_enough, with_id_name
from addivlib.config.inputs import Inputs
from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.core.projection import covariate_basis, residualise
from addivlib.io.notes import collect_notes
from addivlib.io.tables.ids import Known
from addivlib.io.traits.sample_table import SampleTable, Variable, read_sample_table


@dataclass(frozen=True)
class Traits:
    """`values` is (the cohort's samples, traits), unadjusted, and NaN where missing."""

    names: tuple[str, ...]
    values: Floats
    qc: pd.DataFrame
    n_listed: int


def read_traits(inputs: Inputs, cohort: Cohort) -> Traits:
    """Return the configured traits. Each may be missing for samples of its own."""
    options, log, samples = inputs.phenotypes, Log(), list(cohort.samples)
    with collect_notes() as notes:
        sheet = Sheet.read(inputs)
        table, variables = open_traits(inputs, sheet, samples)
    earlier = cohort.qc[cohort.qc["kind"].isin(["file", "sample"])]
    told = set(earlier[["id", "reason"]].itertuples(index=False, name=None))
    log.add_notes(note for note in notes if note[:2] not in told)

    names = sheet.spell("phenotypes", samples)
    values = trait_values(table, variables, sheet, samples, set(earlier["id"]), log)
    if inputs.qc.sample_checks and (labels := recorded_sex(table, names)):
        x_markers, expression = cohort.genotypes("x_markers"), cohort.expression.T
        details = " ".join(earlier["detail"][earlier["reason"] == "sex_mismatch"])
        for i, detail in sex_mismatches(labels, options.path.name, x_markers, expression).items():
            if (samples[i], "sex_mismatch") not in told or detail not in details:
                log.add("sample", [samples[i]], "flagged", "sex_mismatch", detail)
            if "sex_mismatch" in inputs.qc.drop_flagged:
                log.add("sample", [samples[i]], "dropped", "sex_mismatch", "as `drop_flagged` asks")
                values[i] = np.nan
    for name, column in zip(options.traits, values.T, strict=True):
        _check_trait(inputs, name, column, cohort.covariates, log)
    return Traits(options.traits, values, log.frame(), len(table.samples))


def open_traits(
    inputs: Inputs, sheet: Sheet, samples: list[str]
) -> tuple[SampleTable, list[Variable]]:
    """Return the table of phenotypes, and the configured traits in it."""
    cohort = with_id_name(inputs, sheet, Known("the genotypes and expression", samples))
    known = sheet.known("phenotypes", cohort)
    table = read_sample_table(inputs.phenotypes.path, inputs.phenotypes, known)
    return table, [replace(table.variable(name), name=name) for name in inputs.phenotypes.traits]


def trait_values(
    table: SampleTable,
    variables: list[Variable],
    sheet: Sheet,
    samples: list[str],
    told: set[str],
    log: Log,
) -> Floats:
    """Return (samples, traits). `told` are the samples whose absence is already on record."""
    names = sheet.spell("phenotypes", samples)
    present = _report_join(table, sheet, samples, names, told, log)
    values = np.column_stack([_numbers(variable, names, log) for variable in variables])
    for variable, column in zip(variables, values.T, strict=True):
        lost = (samples[i] for i in np.flatnonzero(present & np.isnan(column)))
        log.add("sample", lost, "dropped", "missing_trait", f"{variable.name} is missing")
    return values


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
    follows_plink = variable.from_plink and variable.table.options.missing is None
    if follows_plink and set(values[~np.isnan(values)]) == {0, 1, 2}:
        detail = "0 counts as missing, as in PLINK's case/control coding. If it is a value, "
        detail += "set `missing: []`."
        log.add("trait", [variable.name], "flagged", "zero_is_missing", detail)
        values[values == 0] = np.nan
    return values


def require_variation(path: Path, name: str, column: Floats, log: Log) -> None:
    values = column[~np.isnan(column)]
    require_enough(path, len(values), f"have a value of {name!r}", log)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        cause = f"the trait {name!r} is constant: every sample has {values[0]:g}"
        raise InputError(path, cause, "Remove it from `phenotypes.traits`.")


def _check_trait(inputs: Inputs, name: str, column: Floats, covariates: Floats, log: Log) -> None:
    path, seen = inputs.phenotypes.path, ~np.isnan(column)
    require_variation(path, name, column, log)
    values, basis = column[seen], covariate_basis(covariates[seen])
    centred = (values - values.mean()) / np.ptp(values)
    if np.linalg.norm(residualise(centred, basis)) < 1e-7 * np.linalg.norm(centred):
        cause = f"the covariates explain the trait {name!r} entirely"
        raise InputError(path, cause, "Remove the covariate that repeats it.")
    if len(np.unique(values)) == 2:
        detail = "It is binary, and the model is linear: effects are differences, not log odds."
        log.add("trait", [name], "flagged", "binary_trait", detail)
