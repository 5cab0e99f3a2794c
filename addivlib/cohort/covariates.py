"""Reading covariates, telling labels from numbers, and building their design matrix."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from addivlib.cohort.categories import flag_odd_categories
from addivlib.cohort.checks.sex import sex_labels
from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import Sheet, report_absent, with_id_name
from addivlib.cohort.store import GenotypeStore, oriented, standardised
from addivlib.config.inputs import CovariateInput, Inputs
from addivlib.core.data import Floats, Ints
from addivlib.core.errors import InputError
from addivlib.core.interactions import Interaction
from addivlib.io.notes import listed, note
from addivlib.io.options import SampleTableOptions
from addivlib.io.tables.ids import Known
from addivlib.io.tables.names import SEX, name_key
from addivlib.io.tables.numbers import is_missing, is_number, is_text
from addivlib.io.traits.sample_table import SampleTable, Variable, read_sample_table
from addivlib.io.traits.sheet import SHEET_ROLES

_LABEL_NAME = re.compile(
    r".*(batch|plate|flowcell|cage|cohort|cent(er|re))(id|no|number)?"
    r"|(run|lane|site|chip|slide|litter|group|family|platform)(id|no|number)?"
)
_FEW_LEVELS = 10
_PC_SNPS = 20_000
_COLLINEAR = 1e-7


@dataclass(frozen=True)
class Covariate:
    """A value for each sample, NaN where missing. If `categorical`, it numbers the `levels`."""

    name: str
    values: Floats
    levels: list[str] | None = None


@dataclass(frozen=True)
class CovariateMatrix:
    """`values` is (samples, len(names)), of full rank beside an intercept."""

    names: list[str]
    values: Floats
    strata: Ints


def covariate_path(inputs: Inputs) -> Path:
    default = inputs.phenotypes.path if inputs.phenotypes else inputs.genotypes.paths()[0]
    return (inputs.covariates and inputs.covariates.path) or default


def open_covariates(inputs: Inputs, sheet: Sheet, known: Known) -> tuple[SampleTable, str] | None:
    """Return the table of covariates, and the sheet's column that spells its IDs."""
    given, path = inputs.covariates, covariate_path(inputs)
    if given is None or given.columns == () or (given.columns is None and given.path is None):
        return None
    options: SampleTableOptions = given
    roles = ["covariates"] if "covariates" in sheet.columns else ["sample", *SHEET_ROLES[2::-1]]
    if inputs.phenotypes and path == inputs.phenotypes.path:
        if given.columns is None and given.sheet == inputs.phenotypes.sheet:
            cause = "it holds the traits too, so not every column can be a covariate"
            raise InputError(path, cause, "Name the covariates in `covariates.columns`.")
        if given.sheet in (None, inputs.phenotypes.sheet):
            shared = {
                key: getattr(inputs.phenotypes, key) for key in SampleTableOptions.model_fields
            }
            own = {key: getattr(given, key) for key in shared if getattr(given, key) is not None}
            options, roles = SampleTableOptions(**shared | own), ["phenotypes"]
    in_sheet = inputs.samples and (path, given.sheet) == (inputs.samples.path, inputs.samples.sheet)
    if in_sheet and given.id_column is None:
        options, roles = options.model_copy(update={"id_column": "sample"}), ["sample"]
    # A file of its own may follow the spelling of any of the others.
    known = with_id_name(inputs, sheet, known)
    spellings = [sheet.known(role, known) for role in roles]
    ids = list(dict.fromkeys(name for spelling in spellings for name in spelling.ids))
    table = read_sample_table(path, options, spellings[0]._replace(ids=ids))
    return table, _spelling(table, sheet, roles) if sheet.path else roles[0]


def _spelling(table: SampleTable, sheet: Sheet, roles: list[str]) -> str:
    """Return the sheet's column that a table follows. Two may give one ID to different samples."""
    present, samples = set(table.samples), sheet.columns["sample"]
    owners = {}
    for role in roles:
        pairs = zip(sheet.spell(role, samples), samples, strict=True)
        owners[role] = {name: sample for name, sample in pairs if name in present}
    best = max(roles, key=lambda role: len(owners[role]))
    for role, other in owners.items():
        differs = any(other.get(name, sample) != sample for name, sample in owners[best].items())
        if differs and 2 * len(other) > len(owners[best]):
            named = role if role in sheet.columns else "sample"
            cause = f"its IDs could follow the sample sheet's column {best!r} or {named!r}"
            remedy = "Add a `covariates` column to the sheet."
            if best != "sample" and len(other) == len(owners[best]):
                raise InputError(table.path, cause, remedy)
            note(table.path, "other_id_column", f"{best!r} was used, but {cause}. {remedy}")
    return best


def read_covariates(
    inputs: Inputs, table: SampleTable, samples: list[str], names: list[str], log: Log
) -> tuple[list[Covariate], np.ndarray]:
    """Return the covariates of `samples`, which the file calls `names`, and who has them all."""
    given = inputs.covariates or CovariateInput()
    if given.columns is None:
        ids = {"sample", *SHEET_ROLES, *(name_key(tissue.role) for tissue in inputs.tissues)}
        variables = [table.variable(v.name) for v in table.variables if v.name]
        variables = [v for v in variables if name_key(v.name) not in ids]
    else:
        variables = [table.variable(name) for name in given.columns]
    declared = {table.variable(name).name: True for name in given.categorical}
    declared |= {table.variable(name).name: False for name in given.numeric}
    if unused := set(declared).difference(variable.name for variable in variables):
        cause = f"{listed(sorted(unused))} is given a type but is not among the covariates"
        raise InputError(table.path, cause, "Add it to `covariates.columns`.")
    covariates = [_interpret(v, names, declared.get(v.name), table.path, log) for v in variables]

    listed_ids = set(table.samples)
    complete = np.array([name in listed_ids for name in names])
    lacking = np.flatnonzero(~complete)
    spare, source = listed_ids.difference(names), table.path.name
    lost, spelt = [samples[i] for i in lacking], [names[i] for i in lacking]
    report_absent(log, "no_covariates", lost, spelt, source, spare)
    for covariate in covariates:
        gaps = complete & np.isnan(covariate.values)
        if np.isnan(covariate.values).all():
            cause = f"the covariate {covariate.name!r} is missing for every sample"
            raise InputError(table.path, cause, "Remove it from `covariates.columns`.")
        lost = [samples[i] for i in np.flatnonzero(gaps)]
        log.add("sample", lost, "dropped", "missing_covariate", f"{covariate.name} is missing")
        complete &= ~gaps
    return covariates, complete


def _interpret(
    variable: Variable, samples: list[str], categorical: bool | None, path: Path, log: Log
) -> Covariate:
    name, cells = variable.name, variable.text(samples)
    is_sex = categorical is not False and name_key(name) in SEX
    if is_sex and (sexes := sex_labels(cells, variable.from_plink)):
        return _as_labels(name, sexes)
    n_numbers, n_text = sum(map(is_number, cells)), sum(map(is_text, cells))
    named_as_label = bool(_LABEL_NAME.fullmatch(name_key(name)))
    if categorical or (categorical is None and n_text > (0 if named_as_label else n_numbers)):
        # "none" is an ordinary dose or diet, and "-" the opposite of "+".
        meant = {"none", "-"} if "+" in cells else {"none"}
        labels = ["" if is_missing(c) and c.lower() not in meant else c.casefold() for c in cells]
        if "none" in labels:
            detail = "'none' is a category. If it means missing, list it under `missing`."
            log.add("covariate", [name], "flagged", "none_is_a_level", detail)
        counts = Counter(filter(None, labels))
        if 2 * len(counts) > max(counts.total(), 4):
            cause = (
                f"the covariate {name!r} has {len(counts)} categories, such as {listed(counts, 3)}"
            )
            remedy = (
                f"That is too many for {counts.total()} samples. Leave it out, or give numbers."
            )
            raise InputError(path, cause, remedy)
        flag_odd_categories(name, labels, log)
        return _as_labels(name, labels)
    try:
        values = variable.numbers(samples)
        warning = variable.code_warning(values)
    except InputError as error:
        remedy = f"{error.remedy} If {name!r} holds labels, list it under `categorical`."
        raise InputError(error.path, error.cause, remedy, error.place) from None
    if warning:
        log.add("covariate", [name], "flagged", "missing_code", warning)
    levels = np.unique(values[~np.isnan(values)])
    could_be_labels = categorical is None and len(levels) > 2 and not (levels % 1).any()
    as_labels = could_be_labels and named_as_label and 2 * len(levels) <= len(samples)
    if as_labels:
        detail = f"Its {len(levels)} numbers are taken as labels. If not, list it under `numeric`."
        log.add("covariate", [name], "flagged", "numbers_as_labels", detail)
    elif could_be_labels and (named_as_label or len(levels) <= min(_FEW_LEVELS, len(samples) / 4)):
        detail = f"Its {len(levels)} values are taken as a quantity. If they are labels, "
        log.add(
            "covariate", [name], "flagged", "may_be_labels", detail + "list it under `categorical`."
        )
    if as_labels or (categorical is None and len(levels) == 2):
        labels = ["" if np.isnan(v) else f"{v:.15g}" for v in values]
        flag_odd_categories(name, labels, log)
        return _as_labels(name, labels)
    return Covariate(name, values)


def _as_labels(name: str, labels: list[str]) -> Covariate:
    numbers = {level: float(i) for i, level in enumerate(dict.fromkeys(filter(None, labels)))}
    return Covariate(name, np.array([numbers.get(x, np.nan) for x in labels]), list(numbers))


def interactions(inputs: Inputs, covariates: list[Covariate]) -> list[Interaction]:
    """Return the covariates that `interactions` names, each once."""
    found: dict[str, Interaction] = {}
    remedy = "Add it to `covariates.columns`, or remove it from `interactions`."
    for name in inputs.interactions:
        alike = [c for c in covariates if name_key(c.name) == name_key(name)]
        if not (covariate := next((c for c in alike if c.name == name), next(iter(alike), None))):
            known = listed((c.name for c in covariates), 12) or "none"
            cause = f"the interaction {name!r} is not among the covariates, which are {known}"
            raise InputError(covariate_path(inputs), cause, remedy)
        levels = tuple(covariate.levels or ())
        found.setdefault(covariate.name, Interaction(name, covariate.values, levels))
    return list(found.values())


def genotype_pcs(store: GenotypeStore, count: int, source: Path) -> list[Covariate]:
    """Return the leading principal components of an even spread of standardised SNPs."""
    from scipy.linalg import eigh

    n, panel = store.n_samples, store.thinned(_PC_SNPS)
    if count >= min(n / 2, panel.n_snps):
        cause = f"{count} principal components are too many for {n} samples and {panel.n_snps} SNPs"
        raise InputError(source, cause, "Lower `covariates.genotype_pcs`.")
    relationship = np.zeros((n, n))
    for _, values in panel.blocks():
        scaled = standardised(oriented(values, store.encoding))
        relationship += scaled.T @ scaled
    vectors = eigh(relationship, subset_by_index=(n - count, n - 1), overwrite_a=True)[1].T[::-1]
    return [
        Covariate(f"genotype_pc{i}", vector * np.sign(vector[np.abs(vector).argmax()]) * n**0.5)
        for i, vector in enumerate(vectors, 1)
    ]


def build_design(covariates: list[Covariate], n: int, path: Path, log: Log) -> CovariateMatrix:
    """Categories are numbered in order of appearance, so that their spelling changes nothing."""
    basis = np.full((1, n), n**-0.5)
    names, columns, strata = [], [], np.zeros(n, np.int64)
    for covariate in covariates:
        own = {covariate.name: covariate.values}
        if covariate.levels is not None:
            present = list(dict.fromkeys(covariate.values.astype(int).tolist()))
            own = {
                f"{covariate.name}={covariate.levels[level]}": 1.0 * (covariate.values == level)
                for level in present[1:]
            }
            numbers: dict[tuple[int, float], int] = {}
            pairs = zip(strata.tolist(), covariate.values.tolist(), strict=True)
            strata = np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs])
        if np.ptp(covariate.values) <= 1e-12 * np.abs(covariate.values).max():
            log.add("covariate", [covariate.name], "dropped", "constant", "it does not vary")
            continue
        for name, column in own.items():
            rest = column - column.mean()
            rest /= np.linalg.norm(rest)
            for _ in range(2):  # twice is enough for Gram-Schmidt to be accurate
                rest -= basis.T @ (basis @ rest)
            if (size := np.linalg.norm(rest)) < _COLLINEAR:
                detail = "the covariates before it already account for it"
                log.add("covariate", [name], "dropped", "collinear", detail)
                continue
            basis = np.vstack([basis, rest / size])
            names.append(name)
            columns.append(column)
    if 2 * len(columns) > n:
        cause = f"the covariates make {len(columns)} columns, over half the number of samples ({n})"
        raise InputError(path, cause, "Name fewer in `covariates.columns`.")
    return CovariateMatrix(names, np.column_stack(columns) if columns else np.empty((n, 0)), strata)
