"""Each gene's independent eQTL, found one at a time on its normal scores.

A step scans the gene given its eQTL so far, and takes its best local or its best distant marker,
whichever is the more significant after Bonferroni's correction for the markers of its kind.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.core.threads import one_thread
from addivlib.model.association.blocks import lod_of, share_of, unit
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Best, Columns, scan, within
from addivlib.model.association.scores import normal_scores
from addivlib.model.association.whitening import Whitening
from addivlib.model.genes import TissuePart, by_tissue, expression_of, gene_blocks
from addivlib.model.scans.inflation import inflations
from addivlib.model.scans.local import local_reach, local_windows
from addivlib.model.scans.settings import LOD_DROP, ScanSettings
from addivlib.model.tables import typed_table
from addivlib.model.thresholds import MIN_SAMPLES

# Each further eQTL takes another pass over the genome.
MOST_EQTL = 8
# A support interval is sought among so many SNPs on either side of its lead.
_SUPPORT_SNPS = 2_000

_EQTL = {
    **dict.fromkeys(("gene", "step", "snp", "first_snp", "last_snp"), "int64"),
    "local": "bool",
    **dict.fromkeys(("p_value", "lod", "variance_explained"), "float64"),
}


@dataclass(frozen=True)
class GeneScans:
    """What the steps took, before any correction for the number of genes.

    Attributes
    ----------
    eqtl
        `p_value` is the step's. `lod` is that of the lead SNP alone, on expression as given.
    tested : (g, 2)
        Whether each gene of the run had any local marker, and any other.
    reach
        The base pairs within which a marker is local. NaN under cis windows, which say it.
    """

    eqtl: pd.DataFrame
    tested: Bools
    reach: float

    @classmethod
    def concatenate(cls, parts: Sequence["GeneScans"]) -> "GeneScans":
        """Join shards, given in the order of their genes."""
        eqtl = pd.concat([part.eqtl for part in parts], ignore_index=True)
        return cls(eqtl, np.vstack([part.tested for part in parts]), parts[0].reach)


def scan_genes(
    data: Data, positions: Positions, settings: ScanSettings, genes: range | None = None
) -> GeneScans:
    """Scan a run of whole gene blocks, each gene in the samples that have it, and in any window."""
    numbers = np.arange(data.n_genes) if genes is None else np.array(genes, np.int64)
    rows, tested = list[dict[str, Any]](), np.zeros((data.n_genes, 2), bool)
    with one_thread():
        reach, local = np.nan, data.windows
        if local is None:
            reach = settings.local_window or local_reach(data, positions)
            local = local_windows(positions, reach)
        for tissue in by_tissue(data, numbers):
            own, found = data.genomes(tissue.samples), list[_Step]()
            searches = _first_searches(data, tissue, own, positions.snp_chromosome, settings.terms)
            # Each eQTL takes as many degrees of freedom as a marker has terms.
            width = len(settings.terms.read(own, np.zeros(1, np.int64)))
            for dof in range(own.adjustment.dof, MIN_SAMPLES // 2, -width)[:MOST_EQTL]:
                bests, steps = _best_markers(own, searches, local, settings.terms, dof), []
                for search, (near, far) in zip(searches, bests, strict=True):
                    tested[search.genes] |= np.column_stack([near.tried, far.tried]) > 0
                    steps += _significant(search, near, far, settings.eqtl_fdr)
                found += steps
                searches = [step.next_search(own, settings.terms) for step in steps]
            rows += _describe(own, found, positions.snp_chromosome, settings.terms)
    table = typed_table(rows, _EQTL).sort_values(["gene", "step"], ignore_index=True)
    return GeneScans(table, tested[numbers], reach)


@dataclass(frozen=True)
class _Search:
    """Genes of one block, their (g, n) values, and their scores given the fit of each eQTL."""

    genes: Ints
    values: Floats
    scores: Columns
    inflation: Floats

    def take(self, rows: Ints) -> "_Search":
        scores = self.scores.take(rows)
        return _Search(self.genes[rows], self.values[rows], scores, self.inflation[rows])


@dataclass(frozen=True)
class _Step:
    """A search, and the eQTL that it found for each of its genes."""

    search: _Search
    lead: Ints
    local: Bools
    p_value: Floats
    share: Floats

    def next_search(self, data: Data, terms: Terms) -> _Search:
        scores = self.search.scores
        assert scores.given is not None
        known = np.concatenate([scores.given, terms.read(data, self.lead)])
        blocks, _ = Whitening.at(data.adjustment.independent(), 0.0).blocks(known)
        own = blocks[len(scores.given) :]
        fit = np.einsum("kg,kgn->gn", np.sum(own * scores.values, axis=2), own)
        given = np.concatenate([scores.given, unit(fit)[None]])
        return replace(self.search, scores=replace(scores, given=given))


def _first_searches(
    data: Data, tissue: TissuePart, genomes: Data, chromosomes: Ints, terms: Terms
) -> list[_Search]:
    blocks, groups = gene_blocks(tissue.genes), list[Columns]()
    values = [expression_of(data, block).T[:, tissue.samples] for block in blocks]
    for block, each in zip(blocks, values, strict=True):
        scores = normal_scores(each, genomes.adjustment.basis)
        windows = None if data.windows is None else data.windows[block]
        groups.append(Columns(scores, windows, np.zeros((0, *scores.shape))))
    return list(
        map(_Search, blocks, values, groups, inflations(genomes, groups, chromosomes, terms))
    )


def _best_markers(
    data: Data, searches: list[_Search], local: Ints, terms: Terms, dof: int
) -> list[tuple[Best, Best]]:
    """Return each search's best local markers and its best others, from one pass."""
    bests = [(Best(len(each.genes), dof), Best(len(each.genes), dof)) for each in searches]
    for tests in scan(data, [search.scores for search in searches], terms):
        search, (near, far) = searches[tests.group], bests[tests.group]
        places = np.arange(len(search.genes))
        if data.adjustment.kinship:
            tests = replace(tests, shares=tests.shares / search.inflation[tests.rows, None])
        is_local = within(local[search.genes[tests.rows]], tests.snps)
        near.update(places, tests, is_local)
        if search.scores.windows is None:
            far.update(places, tests, ~is_local)
    return bests


def _significant(search: _Search, near: Best, far: Best, level: float) -> list[_Step]:
    """Return the step of the genes whose best marker is significant, if there are any."""
    # Both p-values can underflow to 0.
    local = (near.corrected <= far.corrected) & ((far.corrected > 0) | (near.share >= far.share))
    p_value = np.minimum(near.corrected, far.corrected)
    lead = np.where(local, near.snp, far.snp)
    share = np.where(local, near.share, far.share) * search.inflation
    if not len(rows := np.flatnonzero(p_value <= level)):
        return []
    return [_Step(search.take(rows), lead[rows], local[rows], p_value[rows], share[rows])]


def _describe(
    data: Data, steps: list[_Step], chromosomes: Ints, terms: Terms
) -> Iterator[dict[str, Any]]:
    """Yield the steps' rows, with support intervals and the leads' own shares, from one pass."""
    n, groups = data.n_samples, list[Columns]()
    for step in steps:
        scores, lead = step.search.scores, step.lead[:, None]
        limits = (0, len(chromosomes)) if scores.windows is None else scores.windows.T[:, :, None]
        around = (lead + np.array([-_SUPPORT_SNPS, _SUPPORT_SNPS])).clip(*limits)
        groups += [
            replace(scores, windows=around),
            Columns(step.search.values, lead + np.arange(2)),
        ]
    firsts, lasts = ([step.lead.copy() for step in steps] for _ in range(2))
    alone = [np.zeros(len(step.lead)) for step in steps]
    for tests in scan(data, groups, terms):
        (number, at_lead), rows = divmod(tests.group, 2), tests.rows
        if at_lead:
            alone[number][rows] += tests.shares.max(axis=1)
            continue
        cut = share_of(lod_of(steps[number].share[rows], n) - LOD_DROP, n).clip(0)
        row, column = np.nonzero(tests.shares > cut[:, None])
        genes, snps = rows[row], tests.snps[column]
        home = chromosomes[snps] == chromosomes[steps[number].lead[genes]]
        np.minimum.at(firsts[number], genes[home], snps[home])
        np.maximum.at(lasts[number], genes[home], snps[home])
    for step, first, last, share in zip(steps, firsts, lasts, alone, strict=True):
        assert step.search.scores.given is not None
        yield (
            {"gene": step.search.genes, "step": 1 + len(step.search.scores.given)}
            | {"snp": step.lead, "first_snp": first, "last_snp": last, "local": step.local}
            | {"p_value": step.p_value, "lod": lod_of(share, n), "variance_explained": share}
        )
