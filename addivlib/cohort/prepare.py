"""From a config's input files to a prepared cohort."""

import os
import shutil
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from addivlib.cohort.checks.flags import check_samples
from addivlib.cohort.checks.outliers import flag_gene_outliers
from addivlib.cohort.cleaned import Cleaned
from addivlib.cohort.covariates import build_design, covariate_path, genotype_pcs, interactions
from addivlib.cohort.extras import write_extras
from addivlib.cohort.join import Joined, read_and_join
from addivlib.cohort.prepared import MANIFEST, MEASURED, Cohort, load_cohort
from addivlib.cohort.qc.genes import clean_genes, sample_missing
from addivlib.cohort.qc.log import Log
from addivlib.cohort.qc.positions import check_positions
from addivlib.cohort.qc.snps import choose_snps
from addivlib.cohort.samples import require_enough
from addivlib.cohort.tissues import require_measured
from addivlib.config.inputs import Inputs
from addivlib.core.data import Bools
from addivlib.io.notes import collect_notes


def prepare_cohort(inputs: Inputs, folder: str | Path) -> Cohort:
    """Read, join and clean the inputs, and write the cohort to `folder`.

    Equal content gives equal bytes. If the input is refused, `folder` is left as it was.
    """
    folder = Path(folder).absolute()
    existed = folder.exists()
    staging = folder / ".partial"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        # One thread, as the last bits of a matrix product can depend on their number.
        with threadpool_limits(1):
            _build(inputs, staging)
        # Without its manifest, a folder that was being replaced is never taken for a cohort.
        (folder / MANIFEST).unlink(missing_ok=True)
        for name in ("sites.npy", "spans.npy", "tissues.npy", "measured.npy"):
            (folder / name).unlink(missing_ok=True)
        shutil.rmtree(folder / MEASURED, ignore_errors=True)
        for path in filter(Path.is_file, staging.rglob("*")):
            with open(path, "rb") as file:
                os.fsync(file.fileno())
        for path in sorted(staging.iterdir(), key=lambda path: path.name == MANIFEST):
            os.replace(path, folder / path.name)
        existed = True
    finally:
        shutil.rmtree(staging if existed else folder, ignore_errors=True)
    return load_cohort(folder)


def _build(inputs: Inputs, folder: Path) -> None:
    log, spool = Log(), folder / "spool.bin"
    with collect_notes() as notes:
        joined = _drop_sparse_samples(inputs, read_and_join(inputs, spool, log), log)
        measured, everyone = _clean_both(inputs, joined)
        if inputs.qc.sample_checks:
            lost, gone = check_samples(inputs, measured, everyone, joined.sexes, log)
            if lost.any() or gone.any():
                joined = _drop_flagged(joined, lost, gone, log)
                measured, everyone = _clean_both(inputs, joined)
        flag_gene_outliers(measured, log)
    log.add_notes(notes)
    log.extend(everyone.log)
    everyone.write(folder, _still_true(log.frame(), joined), joined.found, inputs.cis_window)
    write_extras(joined, folder)
    if measured is not everyone:
        (folder / MEASURED).mkdir()
        measured.write(folder / MEASURED, measured.log.frame(), joined.found, inputs.cis_window)
    spool.unlink()


def _drop_sparse_samples(inputs: Inputs, joined: Joined, log: Log) -> Joined:
    """Samples go first, so that a failed array does not count against every SNP or gene."""
    missing, limit = joined.survey.sample_missing.copy(), inputs.qc.max_sample_missing
    missing[joined.has_expression] = joined.measured_only.survey.sample_missing
    samples, untyped = np.array(joined.samples, object), missing > limit
    details = (f"{share:.0%} of its genotypes missing" for share in missing[untyped])
    log.add("sample", samples[untyped], "dropped", "high_missing", details)
    source = inputs.genotypes.paths()[0]
    require_enough(source, (~untyped).sum(), "have enough of their genotypes", log)

    shares = np.full((len(samples), len(joined.tissues)), np.nan)
    for column, tissue in zip(shares.T, joined.tissues, strict=True):
        column[tissue.measured] = sample_missing(tissue.values, inputs.qc.max_gene_missing)
    sparse = (shares > limit) & ~untyped[:, None]
    for i, number in np.argwhere(sparse).tolist():
        name = joined.tissues[number].options.name
        detail = f"{name}: " * bool(name) + f"{shares[i, number]:.0%} of its expression missing"
        if (shares[i] <= limit).any():
            log.add("sample", [samples[i]], "flagged", "not_in_tissue", detail)
        elif samples[i] in joined.phenotyped:
            log.add("sample", [samples[i]], "flagged", "no_expression", detail)
        else:
            log.add("sample", [samples[i]], "dropped", "high_missing", detail)
    return _without(joined, sparse, untyped, "have enough of their expression", log)


def _drop_flagged(joined: Joined, lost: Bools, gone: Bools, log: Log) -> Joined:
    """Only an outlier loses its last tissue without being `gone`."""
    left = _without(joined, lost, gone, "pass the checks", log)
    has = np.column_stack([tissue.measured for tissue in joined.tissues])
    detail = "its expression is an outlier, and is left out as `drop_flagged` asks"
    for name in compress(joined.samples, ~gone & lost.any(axis=1) & ~(has & ~lost).any(axis=1)):
        if name in joined.phenotyped:
            log.add("sample", [name], "flagged", "no_expression", detail)
        else:
            log.add("sample", [name], "dropped", "expression_outlier", detail)
    return left


def _still_true(qc: pd.DataFrame, joined: Joined) -> pd.DataFrame:
    """Leave out the flags which say that a sample serves what, in the end, it does not."""
    flags = qc[(qc["kind"] == "sample").to_numpy()].query("action == 'flagged'")
    measured = list(compress(joined.samples, joined.has_expression))
    untrue = (flags["reason"] == "not_in_tissue") & ~flags["id"].isin(measured)
    untrue |= (flags["reason"] == "no_expression") & ~flags["id"].isin(joined.samples)
    return qc.drop(flags.index[untrue]) if untrue.any() else qc


def _without(joined: Joined, lost: Bools, gone: Bools, what: str, log: Log) -> Joined:
    joined = joined.without(lost, gone)
    for tissue in joined.tissues:
        require_measured(tissue.options, tissue.measured, what, log)
    return joined


def _clean_both(inputs: Inputs, joined: Joined) -> tuple[Cleaned, Cleaned]:
    """Return the cohort of the samples with expression, and that of all, which has its SNPs too."""
    measured = _clean(inputs, joined.measured_only)
    if joined.has_expression.all():
        return measured, measured
    return measured, _clean(inputs, joined, measured.instruments.passed)


def _clean(inputs: Inputs, joined: Joined, vouched: Bools | None = None) -> Cleaned:
    log, source = Log(), inputs.genotypes.paths()[0]
    covariates = joined.covariates
    instruments = choose_snps(inputs, joined.snps, joined.genotypes, joined.survey, log, vouched)
    genes = clean_genes(joined.tissues, joined.samples, inputs.qc.max_gene_missing, log)
    if inputs.covariates and (count := inputs.covariates.genotype_pcs):
        autosomes = instruments.store.select(instruments.autosomal)
        covariates = covariates + genotype_pcs(autosomes, count, source)
    design = build_design(covariates, len(joined.samples), covariate_path(inputs), log)
    ids, by = joined.sheet.spell("genotypes", joined.samples), interactions(inputs, covariates)
    cleaned = Cleaned(joined.samples, ids, joined.founders, instruments, genes, design, by, log)
    check_positions(inputs, cleaned, inputs.cis_window)
    return cleaned
