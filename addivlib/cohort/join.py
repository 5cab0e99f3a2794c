"""Reading a cohort's files and lining them up by sample."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort.checks.sex import sex_labels
from addivlib.cohort.covariates import (
    Covariate,
    covariate_path,
    interactions,
    open_covariates,
    read_covariates,
)
from addivlib.cohort.naming import name_as_snps
from addivlib.cohort.qc.genes import annotate
from addivlib.cohort.qc.log import Log
from addivlib.cohort.qc.survey import Survey, survey
from addivlib.cohort.samples import Sheet, join_samples, open_traits, require_enough
from addivlib.cohort.spool import open_files, spool_genotypes
from addivlib.cohort.store import GenotypeStore
from addivlib.cohort.tissues import Tissue, report_unmeasured, require_measured
from addivlib.config.inputs import ExpressionInput, Inputs
from addivlib.core.data import Bools
from addivlib.core.errors import InputError
from addivlib.io.expression.reader import open_expression
from addivlib.io.expression.source import ExpressionSamples
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import note
from addivlib.io.options import SampleTableOptions, TableOptions
from addivlib.io.tables.ids import Known, no_shared_samples
from addivlib.io.tables.names import SEX, name_key
from addivlib.io.traits.sample_table import SampleTable, read_sample_table


@dataclass(frozen=True)
class Joined:
    """Every SNP and gene, for the samples with genotypes, covariates, and a tissue or traits.

    Attributes
    ----------
    covariates, measured_covariates
        As all the samples show them, and as those with expression do. Whether numbers are taken
        as labels can depend on the samples.
    phenotyped
        The samples that stay even without expression.
    sexes
        Each sample's label, for each file that records sex.
    """

    sheet: Sheet
    samples: list[str]
    snps: pd.DataFrame
    genotypes: GenotypeStore
    founders: tuple[str, ...]
    tissues: list[Tissue]
    covariates: list[Covariate]
    measured_covariates: list[Covariate]
    phenotyped: set[str]
    sexes: dict[str, dict[str, str]]
    found: dict[str, int]
    max_snp_missing: float

    @property
    def has_expression(self) -> Bools:
        return np.any([tissue.measured for tissue in self.tissues], axis=0)

    @cached_property
    def measured_only(self) -> "Joined":
        if self.has_expression.all() and self.covariates is self.measured_covariates:
            return self
        return replace(self, covariates=self.measured_covariates).keep(self.has_expression)

    @cached_property
    def survey(self) -> Survey:
        return survey(self.snps, self.genotypes, self.max_snp_missing)

    def keep(self, kept: Bools) -> "Joined":
        if kept.all():
            return self
        every, own = (
            [replace(c, values=c.values[kept]) for c in covariates]
            for covariates in (self.covariates, self.measured_covariates)
        )
        return replace(
            self,
            samples=list(compress(self.samples, kept)),
            genotypes=self.genotypes.of_samples(kept),
            tissues=[tissue.keep(kept) for tissue in self.tissues],
            covariates=every,
            measured_covariates=every if self.covariates is self.measured_covariates else own,
        )

    def without(self, lost: Bools, gone: Bools) -> "Joined":
        """Return it less these (samples, tissues), the samples `gone`, and any of no more use."""
        if not lost.any():
            return self.keep(~gone)
        tissues = [tissue.without(rows) for tissue, rows in zip(self.tissues, lost.T, strict=True)]
        left = replace(self, tissues=tissues)
        return left.keep(~gone & (left.has_expression | np.isin(self.samples, [*self.phenotyped])))


@dataclass(frozen=True)
class Matched:
    """The samples of `Joined`, as told without reading the genotypes or the expression.

    `complete` marks those that have every covariate, and `measured` is (samples, tissues).
    """

    sheet: Sheet
    genotype_files: list[GenotypeFile]
    expression: list[ExpressionSamples]
    samples: list[str]
    measured: Bools
    covariates: list[Covariate]
    measured_covariates: list[Covariate]
    phenotyped: set[str]
    complete: Bools
    sexes: dict[str, dict[str, str]]
    found: dict[str, int]


def match_samples(inputs: Inputs, log: Log) -> Matched:
    """A fault that only the samples without expression have costs them, and not the cohort."""
    if inputs.qc.require_expression:
        return _match(inputs, log, need_expression=True)
    try:
        matched = _match(inputs, own := Log(), need_expression=False)
    except InputError as error:
        matched = _match(inputs, own := Log(), need_expression=True)
        note(Path(error.path), "unmeasured_left_out", left_out(error))
    log.extend(own)
    return matched


def left_out(error: InputError) -> str:
    fault = ": ".join(filter(None, [error.place, error.cause]))
    return f"The samples without expression are left out, for a fault that only they have: {fault}."


def _match(inputs: Inputs, log: Log, need_expression: bool) -> Matched:
    sheet, tissues = Sheet.read(inputs), inputs.tissues
    opened_tissues = [open_expression(tissue.path, tissue) for tissue in tissues]

    def expected(nearby: Collection[str] = ()) -> Known:
        if sheet.path:
            return sheet.known("genotypes", Known("", []))
        ids = dict.fromkeys(name for file in opened_tissues for name in file.possible_ids(nearby))
        return Known(" or ".join(tissue.path.name for tissue in tissues), list(ids))

    files = open_files(inputs.genotypes, expected)
    genotyped = Known(
        files[0].file.name, list(dict.fromkeys(name for file in files for name in file.samples))
    )
    if set(genotyped.ids).isdisjoint(sheet.known("genotypes", genotyped).ids):
        raise no_shared_samples(files[0].file, {"the file": list(genotyped.ids)}, expected())
    expression, held = [], {}
    for tissue, opened_tissue in zip(tissues, opened_tissues, strict=True):
        expression.append(opened_tissue.locate(sheet.known(tissue.role, genotyped)))
        held[tissue.role] = Known(tissue.path.name, expression[-1].ids)

    def with_traits(samples: list[str]) -> set[str]:
        if need_expression or not inputs.phenotypes:
            return set()
        table = Known("", open_traits(inputs, sheet, samples).samples)
        return set(compress(samples, sheet.has("phenotypes", samples, table)))

    samples, phenotyped = join_samples(sheet, genotyped, held, with_traits, log)
    measured = np.column_stack([sheet.has(role, samples, file) for role, file in held.items()])
    has_expression = np.any(measured, axis=1)
    with_expression = list(compress(samples, has_expression))
    for tissue, rows in zip(tissues, measured.T, strict=True):
        report_unmeasured(sheet, tissue, held[tissue.role], with_expression, log)
        require_measured(tissue, rows, "have both genotypes and expression", log)
    _require_distinct(sheet, tissues, samples)
    genotyped_names = sheet.spell("genotypes", samples)
    for file in files:
        if set(file.samples).isdisjoint(genotyped_names):
            known = Known("the other genotype files and the expression", genotyped_names)
            raise no_shared_samples(file.file, {"the file": file.samples}, known)

    sexes = {}
    if files[0].sex is not None:
        recorded = dict(zip(files[0].samples, files[0].sex, strict=True))
        cells = [recorded.get(name, "") for name in genotyped_names]
        sexes[genotyped.source] = sex_labels(cells, from_plink=True)
    if inputs.samples:
        sexes[inputs.samples.path.name] = recorded_sex(_sheet_table(inputs, samples), samples)
    covariates = own = list[Covariate]()
    complete = np.ones(len(samples), bool)
    if inputs.covariates and (opened := open_covariates(inputs, sheet, genotyped)):
        table, names = opened[0], sheet.spell(opened[1], samples)
        covariates, complete = read_covariates(inputs, table, samples, names, log)
        own = covariates
        if not has_expression.all():
            spelt = list(compress(names, has_expression))
            own, whole = read_covariates(inputs, table, with_expression, spelt, Log())
            own = [replace(c, values=c.values[has_expression.cumsum() - 1]) for c in own]
            complete[has_expression] &= whole
        require_enough(table.path, complete.sum(), "have every covariate", log)
        for tissue, rows in zip(tissues, measured.T, strict=True):
            require_measured(tissue, rows & complete, "have every covariate", log)
        sexes[table.path.name] = recorded_sex(table, names)
    if inputs.qc.include_x and not any(name_key(c.name) in SEX for c in covariates):
        cause = "`include_x` needs a covariate named sex, as X genotypes are confounded with it"
        raise InputError(covariate_path(inputs), cause, "Add it to `covariates.columns`.")
    for interaction in interactions(inputs, covariates):
        if not np.ptp(interaction.values[complete]):
            cause = f"the interaction {interaction.name!r} is the same in every sample"
            raise InputError(covariate_path(inputs), cause, "Remove it from `interactions`.")
    labels = {source: dict(zip(samples, x, strict=True)) for source, x in sexes.items() if x}
    unlisted = {name for role, file in held.items() for name in sheet.unlisted(role, file.ids)}
    listed = sheet.columns.get("sample") or list({i for file in held.values() for i in file.ids})
    in_any = np.any([sheet.has(role, listed, file) for role, file in held.items()], axis=0)
    found = {"genotyped": len(genotyped.ids), "measured": int(in_any.sum()) + len(unlisted)}
    return Matched(
        sheet,
        files,
        expression,
        samples,
        measured,
        covariates,
        own,
        phenotyped,
        complete,
        labels,
        found,
    )


def _require_distinct(sheet: Sheet, tissues: Sequence[ExpressionInput], samples: list[str]) -> None:
    """One matrix can hold several tissues, if the sample sheet gives each its own columns."""
    sources: dict[tuple[object, ...], str | None] = {}
    for tissue in tissues:
        source = (tissue.path, tissue.sheet, tissue.layer, *sheet.spell(tissue.role, samples))
        if (other := sources.setdefault(source, tissue.name)) != tissue.name:
            cause = f"the tissues {other!r} and {tissue.name!r} would have the same values"
            remedy = f"Give each its own file, or add the column {tissue.role} to a sample sheet."
            raise InputError(tissue.path, cause, remedy)


def read_and_join(inputs: Inputs, spool_path: Path, log: Log) -> Joined:
    """The genotypes, which are the slowest to read, come last, so that mistakes show early."""
    matched = match_samples(inputs, log)
    samples = matched.samples
    tissues = [_read_tissue(matched, i, options, log) for i, options in enumerate(inputs.tissues)]
    if not matched.measured.any(axis=1).all():
        _require_room(inputs, len(samples), sum(len(tissue.genes) for tissue in tissues))
    genotyped = matched.sheet.spell("genotypes", samples)
    sexes = [[labels[sample] for sample in samples] for labels in matched.sexes.values()]
    spool = spool_genotypes(inputs, matched.genotype_files, genotyped, sexes, spool_path, log)
    for tissue in tissues:
        name_as_snps(tissue.genes, tissue.options, spool, inputs.cis_window is not None)
    return Joined(
        matched.sheet,
        samples,
        spool.snps,
        spool.store,
        matched.genotype_files[0].founders,
        tissues,
        matched.covariates,
        matched.measured_covariates,
        matched.phenotyped,
        matched.sexes,
        matched.found | {"snps": len(spool.snps)},
        inputs.qc.max_snp_missing,
    ).keep(matched.complete)


def _require_room(inputs: Inputs, n_samples: int, n_genes: int) -> None:
    """The matrix of expression has a row for each sample, even a biobank's that has none."""
    try:
        check_matrix_size(inputs.tissues[0].path, n_samples, n_genes)
    except InputError as error:
        cause = f"with the samples that have no expression, {error.cause}"
        remedy = "Set `qc.require_expression: true`, or list fewer in a sample sheet."
        raise InputError(error.path, cause, remedy) from None


def _read_tissue(matched: Matched, number: int, options: ExpressionInput, log: Log) -> Tissue:
    expression, measured = matched.expression[number].read(), matched.measured[:, number]
    own = Log()
    genes = annotate(expression.genes, options, own)
    log.extend(own, options.name)
    columns = {name: i for i, name in enumerate(expression.samples)}
    names = compress(matched.sheet.spell(options.role, matched.samples), measured)
    values = expression.values.take([columns[name] for name in names], axis=1)
    return Tissue(options, genes, values, measured)


def recorded_sex(table: SampleTable, names: list[str]) -> list[str] | None:
    """Return the labels in a table's column of sex, if it has one."""
    variable = next((v for v in table.variables if name_key(v.name) in SEX), None)
    return None if variable is None else sex_labels(variable.text(names), variable.from_plink)


def _sheet_table(inputs: Inputs, samples: list[str]) -> SampleTable:
    assert inputs.samples is not None
    given = {key: getattr(inputs.samples, key) for key in TableOptions.model_fields}
    options = SampleTableOptions(**given, orientation="samples_in_rows", id_column="sample")
    return read_sample_table(inputs.samples.path, options, Known("the cohort", samples))
