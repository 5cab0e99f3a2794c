"""Each gene's independent eQTL, found one at a time on its normal scores.

A step scans the gene given its eQTL so far, and takes its best local or its best distant marker,
whichever is the more significant after Bonferroni's correction for the markers of its kind.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.data import Bools, Data, Floats, Ints
from addivlib.core.positions import Positions
from addivlib.core.threads import one_thread
from addivlib.model.association.blocks import lod_of, orthonormalise, share_of, squares, unit
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Best, Columns, scan, within
from addivlib.model.association.scores import normal_scores
from addivlib.model.genes import by_tissue, expression_of, gene_blocks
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
    rows, tested = list[dict[str, Any]](), np.zeros((len(numbers), 2), bool)
    with one_thread():
        reach, local = np.nan, data.windows
        if local is None:
            reach = settings.local_window or local_reach(data, positions)
            local = local_windows(positions, reach)
        for tissue in by_tissue(data, numbers):
            own = data.genomes(tissue.samples)
            searches = []
            for block in gene_blocks(tissue.genes):
                values = expression_of(data, block).T[:, tissue.samples]
                scores = normal_scores(values, own.adjustment.basis)
                searches.append(_Search(own, block, values, scores, local[block]))
            for step in range(MOST_EQTL + 1):
                searches = [search for search in searches if len(search.genes)]
                rows += _step(own, searches, positions, settings, step, data.windows is not None)
                for search in searches if not step else ():
                    tested[numbers.searchsorted(search.all_genes)] = search.tested
    table = typed_table(rows, _EQTL).sort_values(["gene", "step"], ignore_index=True)
    return GeneScans(table, tested, reach)


class _Search:
    """The genes of a block whose latest step found an eQTL, which has yet to be described."""

    def __init__(self, data: Data, genes: Ints, values: Floats, scores: Floats, local: Ints):
        self.data, self.all_genes, self.genes = data, genes, genes
        self.values, self.scores, self.local = values, scores, local
        self.given = np.zeros((0, *scores.shape))  # The fit of each eQTL so far.

    def groups(self, positions: Positions, only_local: bool) -> list[Columns]:
        """Return the next step's columns; then, for the latest, its support's and its lead's."""
        self.best = [
            Best(len(self.genes), self.data.adjustment.dof - len(self.given)) for _ in "ld"
        ]
        seeking = Columns(self.scores, self.local if only_local else None, self.given)
        if not len(self.given):
            return [seeking]
        self.first, self.last, self.alone = self.lead.copy(), self.lead.copy(), 0.0 * self.lead
        near = self.lead[:, None] + [-_SUPPORT_SNPS, _SUPPORT_SNPS]
        near = near.clip(*self.local.T[:, :, None]) if only_local else near
        near = near.clip(0, len(positions.snp_chromosome))
        at_lead = Columns(self.values, self.lead[:, None] + [0, 1])
        return [seeking, Columns(self.scores, near, self.given[:-1]), at_lead]

    def advance(self, terms: Terms, level: float) -> None:
        """Keep the genes whose best marker is significant at this level, and note its fit."""
        near, far = self.best
        self.tested = np.column_stack([near.tried, far.tried]) > 0
        is_local = near.corrected <= far.corrected
        # Both p-values can underflow to 0.
        is_local &= (far.corrected > 0) | (near.share >= far.share)
        p_value = np.minimum(near.corrected, far.corrected)
        kept = p_value <= level
        self.lead, self.is_local = np.where(is_local, near.snp, far.snp)[kept], is_local[kept]
        n, share = self.data.n_samples, np.where(is_local, near.share, far.share)[kept]
        self.p_value, self.cut = p_value[kept], share_of(lod_of(share, n) - LOD_DROP, n)
        self.genes, self.local, self.given = self.genes[kept], self.local[kept], self.given[:, kept]
        self.values, self.scores = self.values[kept], self.scores[kept]
        if kept.any():
            coded = terms.read(self.data, self.lead)
            known = np.concatenate([self.given, coded])
            blocks = self.data.adjustment.remove(known.reshape(-1, n).T).T.reshape(known.shape)
            orthonormalise(blocks, squares(known))
            own = blocks[len(self.given) :]
            fit = np.einsum("kg,kgn->gn", np.sum(own * self.scores, axis=2), own)
            self.given = np.concatenate([self.given, unit(fit)[None]])


def _step(
    data: Data,
    searches: list[_Search],
    positions: Positions,
    settings: ScanSettings,
    step: int,
    only_local: bool,
) -> list[dict[str, Any]]:
    """Describe the latest eQTL, and seek the next ones, in one pass over the genome."""
    groups = [group for search in searches for group in search.groups(positions, only_local)]
    for tests in scan(data, groups, settings.terms) if groups else ():
        number, job = divmod(tests.group, 3 if step else 1)
        search, rows = searches[number], tests.rows
        if job == 0:
            local, every = within(search.local[rows], tests.snps), np.arange(len(search.genes))
            search.best[0].update(every, tests, local)
            if not only_local:
                search.best[1].update(every, tests, ~local)
        elif job == 1:
            home = positions.snp_chromosome[search.lead[rows], None]
            high = (tests.shares > search.cut[rows, None].clip(0)) & (
                positions.snp_chromosome[tests.snps] == home
            )
            row, column = np.nonzero(high)
            np.minimum.at(search.first, rows[row], tests.snps[column])
            np.maximum.at(search.last, rows[row], tests.snps[column])
        else:
            search.alone[rows] += tests.shares.max(axis=1)
    found = [
        {"gene": s.genes, "step": step, "snp": s.lead, "first_snp": s.first, "last_snp": s.last}
        | {"local": s.is_local, "p_value": s.p_value, "variance_explained": s.alone}
        | {"lod": lod_of(s.alone, data.n_samples)}
        for s in (searches if step else ())
    ]
    room = step < MOST_EQTL and data.adjustment.dof - step >= MIN_SAMPLES // 2
    for search in searches:
        search.advance(settings.terms, settings.eqtl_fdr if room else -1.0)
    return found
