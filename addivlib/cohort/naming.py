"""Giving the genes' chromosomes the names that the SNPs' have."""

from collections.abc import Iterator

import pandas as pd

from addivlib.cohort.spool import Spool
from addivlib.config.inputs import ExpressionInput
from addivlib.io.notes import listed, note
from addivlib.io.tables.gff import accessions, is_gff
from addivlib.io.tables.positions import roman_numbers


def name_as_snps(
    genes: pd.DataFrame, options: ExpressionInput, spool: Spool, needs_places: bool
) -> None:
    """Rename them in place, or else take their positions, lest all seem far from every SNP."""
    genes["chromosome"] = genes["chromosome"].replace(spool.renamed)
    ours, theirs = (_shares(table["chromosome"]) for table in (genes, spool.snps))
    if not ours or not theirs:
        return
    for names in _translations(set(ours), set(theirs), options):
        shared = {old: new for old in ours if (new := names.get(old, old)) in theirs}
        # Either file may cover just a part of the genome.
        if max(sum(ours[old] for old in shared), sum(theirs[new] for new in shared.values())) > 0.5:
            genes["chromosome"] = genes["chromosome"].replace(names)
            return
    detail = (
        f"Its genes lie on {listed(ours)}, and the SNPs on {listed(theirs)}. Genes on a chromosome "
        "without SNPs are taken to have no position. Name the chromosomes alike."
    )
    note(options.annotation or options.path, "chromosome_names", detail)
    if not needs_places:  # A cis window is refused, with these names.
        genes.loc[~genes["chromosome"].isin(theirs), ["chromosome", "start", "end"]] = (
            "",
            None,
            None,
        )


def _shares(chromosomes: pd.Series) -> dict[str, float]:
    counts = chromosomes.value_counts(sort=False).drop("", errors="ignore")
    return {str(name): count / counts.sum() for name, count in counts.items() if count}


def _translations(
    ours: set[str], theirs: set[str], options: ExpressionInput
) -> Iterator[dict[str, str]]:
    yield {}
    yield {name: str(number) for name, number in roman_numbers(ours).items()}
    yield {str(number): name for name, number in roman_numbers(theirs).items()}
    if options.annotation and is_gff(options.annotation, options.encoding):
        yield accessions(options.annotation, options.encoding)
