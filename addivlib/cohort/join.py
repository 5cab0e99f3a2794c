"""Reading a cohort's files and lining them up by sample."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort.checks.sex import sex_labels
from addivlib.cohort.covariates import Covariate, covariate_path, open_covariates, read_covariates
from addivlib.cohort.qc.genes import annotate
from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import Sheet, join_samples, require_enough
from addivlib.cohort.spool import open_files, spool_genotypes
from addivlib.cohort.store import GenotypeStore
from addivlib.config.inputs import Inputs
from addivlib.core.data import Bools, Floats
from addivlib.core.errors import InputError
from addivlib.io.expression.reader import open_expression
from addivlib.io.expression.source import ExpressionSamples
from addivlib.io.genotypes.source import GenotypeFile
from addivlib.io.options import SampleTableOptions, TableOptions
from addivlib.io.tables.ids import Known, no_shared_samples
from addivlib.io.tables.names import SEX, name_key
from addivlib.io.traits.sample_table import SampleTable, read_sample_table


@dataclass(frozen=True)
class Joined:
    """Every SNP and gene, for samples that are in all the files. `expression` is (genes, samples).

    `sexes` gives each sample's label, for each file that records sex.
    """

    samples: list[str]
    snps: pd.DataFrame
    genotypes: GenotypeStore
    genes: pd.DataFrame
    expression: Floats
    covariates: list[Covariate]
    sexes: dict[str, dict[str, str]]
    found: dict[str, int]

    def keep(self, kept: Bools) -> "Joined":
        if kept.all():
            return self
        rows = self.genotypes.samples
        return replace(
            self,
            samples=[sample for sample, keep in zip(self.samples, kept, strict=True) if keep],
            genotypes=replace(
                self.genotypes, samples=np.flatnonzero(kept) if rows is None else rows[kept]
            ),
            expression=self.expression.compress(kept, axis=1),
            covariates=[replace(c, values=c.values[kept]) for c in self.covariates],
        )


@dataclass(frozen=True)
class Matched:
    """The samples with genotypes and expression, as told without reading either matrix.

    `complete` marks those that have every covariate.
    """

    sheet: Sheet
    genotype_files: list[GenotypeFile]
    expression: ExpressionSamples
    samples: list[str]
    covariates: list[Covariate]
    complete: Bools
    sexes: dict[str, dict[str, str]]
    found: dict[str, int]


def match_samples(inputs: Inputs, log: Log) -> Matched:
    sheet, expression_path = Sheet.read(inputs), inputs.expression.path
    expression_file = open_expression(expression_path, inputs.expression)

    def expected(nearby: Collection[str] = ()) -> Known:
        if sheet.path:
            return sheet.known("genotypes", Known("", []))
        return Known(expression_path.name, expression_file.possible_ids(nearby))

    files = open_files(inputs.genotypes, expected)
    genotyped = Known(
        files[0].file.name, list(dict.fromkeys(name for file in files for name in file.samples))
    )
    if set(genotyped.ids).isdisjoint(sheet.known("genotypes", genotyped).ids):
        raise no_shared_samples(files[0].file, {"the file": list(genotyped.ids)}, expected())
    expression = expression_file.locate(sheet.known("expression", genotyped))
    measured = Known(expression_path.name, expression.ids)
    samples = join_samples(sheet, {"genotypes": genotyped, "expression": measured}, log)
    require_enough(expression_path, len(samples), "have both genotypes and expression", log)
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
    covariates: list[Covariate] = []
    complete = np.ones(len(samples), bool)
    if inputs.covariates and (opened := open_covariates(inputs, sheet, genotyped)):
        table, names = opened[0], sheet.spell(opened[1], samples)
        covariates, complete = read_covariates(inputs.covariates, table, samples, names, log)
        require_enough(table.path, complete.sum(), "have every covariate", log)
        sexes[table.path.name] = recorded_sex(table, names)
    if inputs.qc.include_x and not any(name_key(c.name) in SEX for c in covariates):
        cause = "`include_x` needs a covariate named sex, as X genotypes are confounded with it"
        raise InputError(covariate_path(inputs), cause, "Add it to `covariates.columns`.")
    labels = {source: dict(zip(samples, x, strict=True)) for source, x in sexes.items() if x}
    found = {"genotyped": len(genotyped.ids), "measured": len(measured.ids)}
    return Matched(sheet, files, expression, samples, covariates, complete, labels, found)


def read_and_join(inputs: Inputs, spool_path: Path, log: Log) -> Joined:
    """The genotypes, which are the slowest to read, come last, so that mistakes show early."""
    matched = match_samples(inputs, log)
    sheet, samples, expression = matched.sheet, matched.samples, matched.expression.read()
    genes = annotate(expression.genes, inputs.expression, log)
    genotyped = sheet.spell("genotypes", samples)
    spool = spool_genotypes(inputs, matched.genotype_files, genotyped, spool_path, log)
    genes["chromosome"] = genes["chromosome"].replace(spool.renamed)
    columns = {name: i for i, name in enumerate(expression.samples)}
    return Joined(
        samples,
        spool.snps,
        spool.store,
        genes,
        expression.values.take([columns[n] for n in sheet.spell("expression", samples)], axis=1),
        matched.covariates,
        matched.sexes,
        matched.found | {"snps": len(spool.snps)},
    ).keep(matched.complete)


def recorded_sex(table: SampleTable, names: list[str]) -> list[str] | None:
    """Return the labels in a table's column of sex, if it has one."""
    variable = next((v for v in table.variables if name_key(v.name) in SEX), None)
    return None if variable is None else sex_labels(variable.text(names), variable.from_plink)


def _sheet_table(inputs: Inputs, samples: list[str]) -> SampleTable:
    assert inputs.samples is not None
    given = {key: getattr(inputs.samples, key) for key in TableOptions.model_fields}
    options = SampleTableOptions(**given, orientation="samples_in_rows", id_column="sample")
    return read_sample_table(inputs.samples.path, options, Known("the cohort", samples))
