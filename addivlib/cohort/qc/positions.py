"""Whether the positions of SNPs and genes agree, and can make any cis windows."""

from typing import NoReturn

import numpy as np

from addivlib.cohort.cleaned import Cleaned
from addivlib.cohort.windows import cis_windows
from addivlib.config.inputs import ExpressionInput, Inputs
from addivlib.core.data import Ints
from addivlib.core.errors import InputError
from addivlib.io.notes import listed, note

_OTHER_UNIT = 100  # a ratio of extents; the nearest two units differ by a thousand


def check_positions(inputs: Inputs, cleaned: Cleaned, distance: int | None) -> None:
    sites, spans = cleaned.coordinates()
    if distance and not len(sites):
        cause = "`cis_window` needs the SNPs' positions in base pairs, and it gives none"
        raise InputError(inputs.genotypes.paths()[0], cause, "Give them in `genotypes.map`.")
    for number, tissue in enumerate(inputs.tissues):
        own = spans[(cleaned.genes.tissues == number) & (spans[:, 0] >= 0)]
        if len(own):
            _check_units(inputs, tissue, sites, own, distance)
        elif distance:
            _refuse_unplaced(tissue, cleaned)


def _refuse_unplaced(tissue: ExpressionInput, cleaned: Cleaned) -> NoReturn:
    genes, path = cleaned.genes.table, tissue.annotation or tissue.path
    genes = genes[genes["tissue"] == (tissue.name or "")]
    if genes["start"].isna().all():
        cause = "`cis_window` needs the genes' chromosomes and positions, and it gives none"
        raise InputError(path, cause, "Give them in `expression.annotation`.")
    ours, theirs = (listed(t["chromosome"].unique()) for t in (genes, cleaned.instruments.snps))
    cause = f"no gene lies on a chromosome with SNPs: genes are on {ours}, and SNPs on {theirs}"
    raise InputError(path, cause, "Name the chromosomes alike.")


def _check_units(
    inputs: Inputs, tissue: ExpressionInput, sites: Ints, spans: Ints, distance: int | None
) -> None:
    """Positions in two units leave the windows empty, or put a whole chromosome in each."""
    last_snp, last_gene = sites[np.isin(sites[:, 0], spans[:, 0]), 1].max(), spans[:, 2].max()
    is_lopsided = max(last_snp, last_gene) > _OTHER_UNIT * min(last_snp, last_gene)
    path = inputs.genotypes.map or inputs.genotypes.paths()[0]
    genes = (tissue.annotation or tissue.path).name
    extents = f"its SNPs reach position {last_snp:,}, and the genes of {genes} {last_gene:,}"
    remedy = (
        "Check that both are in base pairs, and not in kb, Mb or cM. "
        "In a table of SNPs, a column headed Mb holds megabases."
    )
    if distance and not np.diff(cis_windows(sites, spans, distance)).any():
        cause = f"no gene has a SNP within {distance:,} base pairs: {extents}"
        raise InputError(path, cause, remedy + " If they are, widen `cis_window`.")
    if is_lopsided:
        note(path, "position_unit", f"The units may differ, as {extents}. {remedy}")
