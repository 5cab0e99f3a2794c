"""Made-up traits with a known cause, on a cohort's real genotypes and expression.

Each is its cause plus one of the cohort's real traits, so it is confounded with expression as that
trait is. The cause lies where the real trait has no sign of a QTL.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from addivlib.core.data import Data, Floats, Ints
from addivlib.model.association.blocks import lod_of, share_of, squares, unit
from addivlib.model.association.scores import normal_scores
from addivlib.model.finemap import markers
from addivlib.model.finemap.region import extent, linkage
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.outcomes import Outcome
from addivlib.model.thresholds import LINKED

# What the trait follows in each kind of question. The first three have a gene for an answer.
KINDS = {
    "planted": "a gene with a local eQTL",
    "noisy": "such a gene, measured with more error",
    "distant": "a gene that the locus moves from afar",
    "orphan": "a gene with a local eQTL, which is then not measured",
    "hidden": "a gene that is moved from afar, and is then not measured",
    "variant": "a variant alone",
    "reactive": "a variant, beside a gene that responds to the trait",
}
MEDIATED = tuple(KINDS)[:3]
# A noisy gene keeps this share of its variance, as arrays and shallow sequencing do.
RELIABILITY = 0.7
# The QTL's expected LOD score, over the significant one: most real peaks are in this range.
_STRENGTHS = (1.2, 2.5)
# No gene explains more of a trait, and a real trait with a lower LOD score has no QTL to speak of.
_MOST_SHARE, _QUIET_LOD = 0.8, 2.0
# A responding gene's slope on the trait, in standard units; and the loci tried for each question.
_RESPONSES, _TRIES = (0.5, 1.5), 20


@dataclass(frozen=True)
class Question:
    """`gene` is the one that was used, or -1. `snps` are those linked to the variant."""

    kind: str
    gene: int
    snps: Ints
    outcome: Outcome


class Planter:
    """Draws questions on one real trait, and changes a copy of the expression as they need."""

    def __init__(self, known: Transcriptome, real: Outcome, rng: np.random.Generator) -> None:
        self.known, self.real, self.rng = known, real, rng
        self.expression, self.used = np.array(known.data.expression, float), list[int]()
        self.background = self._standard(
            normal_scores(real.adjusted[None], real.adjustment.basis)[0]
        )
        # Each gene's local eQTL, and its distant one, come before any weaker of the same kind.
        self.shares = squares(known.fits) / known.data.n_samples

    @property
    def data(self) -> Data:
        return replace(self.known.data, expression=self.expression)

    def ask(self, kind: str) -> Question | None:
        """Return a question of a kind, unless the cohort has no gene or locus that will do."""
        known, rows, rng = self.known, self.real.samples, self.rng
        # About the significant LOD score: one in twenty scans reaches it, if all markers count.
        lod = rng.uniform(*_STRENGTHS) * np.log10(known.n_markers / 0.05 / 3)
        share = float(share_of(lod, len(rows)))
        for gene, snp, heritability in self._loci(kind, share):
            snps = extent(known, snp)
            states = known.states(snps)
            near = linkage(states, states[snps.searchsorted(snp)], known) > LINKED
            alleles = unit(markers.remove(states[near, 0][:, rows], self.real.adjustment.basis.T))
            variant = self._standard(states[snps.searchsorted(snp), 0, rows])
            shown = np.asarray(np.max((alleles @ unit(self.background)) ** 2, initial=0))
            # The best of many markers stands higher by chance.
            if not variant.any() or lod_of(shown, len(rows)) > max(
                _QUIET_LOD, np.log10(len(alleles)) + 0.5
            ):
                continue
            cause = variant if kind in ("variant", "reactive") else self._true_expression(gene)
            weight, values = share / heritability, np.full(known.data.n_samples, np.nan)
            values[rows] = (
                rng.choice([-1, 1]) * np.sqrt(weight) * cause
                + np.sqrt(1 - weight) * self.background
            )
            self._change(kind, gene, np.nan_to_num(values))
            return Question(kind, gene, snps[near], Outcome.of(values, known.data.adjustment))
        return None

    def _loci(self, kind: str, share: float) -> Iterator[tuple[int, int, float]]:
        """Yield some genes with a SNP each, and the share of the cause that the SNP explains."""
        known, rng, positions = self.known, self.rng, self.known.positions
        if kind == "variant":
            yield from (
                (-1, snp, 1.0) for snp in rng.integers(len(positions.snp_chromosome), size=_TRIES)
            )
        elif kind == "reactive":
            genes = np.setdiff1d(
                np.flatnonzero(known.varies), [*known.owners[known.local], *self.used]
            )
            for gene in rng.permutation(genes)[:_TRIES]:
                snps = np.flatnonzero(positions.snp_chromosome == positions.gene_chromosome[gene])
                if len(snps):
                    distances = np.abs(positions.snp_position[snps] - positions.gene_start[gene])
                    yield gene, snps[np.nan_to_num(distances, nan=np.inf).argmin()], 1.0
        else:
            homes = positions.gene_chromosome[known.owners]
            far = (homes >= 0) & (homes != positions.snp_chromosome[known.snps]) & ~known.local
            fit = far if kind in ("distant", "hidden") else known.local
            rows = np.flatnonzero(
                fit & (self.shares * _MOST_SHARE > share) & ~np.isin(known.owners, self.used)
            )
            for row in rng.permutation(rows)[:_TRIES]:
                yield int(known.owners[row]), int(known.snps[row]), float(self.shares[row])

    def _true_expression(self, gene: int) -> Floats:
        """A sample without the gene's tissue gets its eQTL's part, and the rest at random."""
        known, values = self.known, self.known.values[gene].copy()
        (tissue,) = (each for each in known.tissues if gene in each.genes)
        unseen = np.setdiff1d(np.arange(len(values)), tissue.frame.samples)
        rest = max(1 - self.shares[known.owners == gene].sum(), 0)
        values[unseen] += self.rng.normal(0, np.sqrt(rest), len(unseen))
        return self._standard(values[self.real.samples])

    def _change(self, kind: str, gene: int, trait: Floats) -> None:
        if gene < 0:
            return
        self.used.append(gene)
        x = self.expression[:, gene]
        spread = x @ self.known.values[gene] / squares(self.known.values[gene])
        if kind == "noisy":
            x += self.rng.normal(0, abs(spread) * np.sqrt(1 / RELIABILITY - 1), len(x))
        elif kind == "reactive":
            x += spread * self.rng.uniform(*_RESPONSES) * trait
        elif kind in ("orphan", "hidden"):
            x[:] = 0

    def _standard(self, values: Floats) -> Floats:
        return unit(self.real.adjustment.remove(values)) * np.sqrt(len(values))
