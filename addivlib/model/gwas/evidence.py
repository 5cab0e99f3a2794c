"""One signal of a GWAS, as fine-mapping's hypotheses take it: all is genetic evidence."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import priors
from addivlib.model.finemap.eqtl import genes_at
from addivlib.model.finemap.frame import Blocks
from addivlib.model.finemap.genetic import density, weigh_genetic
from addivlib.model.finemap.hypotheses import LocusEvidence
from addivlib.model.finemap.markers import TINY, log_sum, remove, span
from addivlib.model.finemap.nongenetic import NonGeneticEvidence
from addivlib.model.finemap.region import Linkage, Surroundings, extent
from addivlib.model.finemap.signals import Signal
from addivlib.model.finemap.view import Grouping, Held
from addivlib.model.gwas.leads import MOST_MISMATCH, Site
from addivlib.model.gwas.scan import CLUMP_DISTANCE
from addivlib.model.gwas.scores import Scores, Tags

# In a large GWAS a weak eQTL can carry any signal, so a gene's effect may be this much larger.
_LARGEST_EFFECTS = 4.0
# A further eQTL is tested if the GWAS's SNPs hold this share of it. It speaks for its gene only if
# the trait's own score there is so many SDs from zero: no gene is named by an absence of evidence.
_TAGGED, _FOLLOWED = 0.5, 2.5
# The cohort's expression cannot respond to the trait of other people.
_NEVER = 1e3


@dataclass(frozen=True)
class _Signal(Signal):
    site: Site

    @cached_property
    def snp(self) -> int:
        """Where the cohort is not trusted, the GWAS's best SNP leads."""
        return super().snp if self.site.trusted else self.site.snp


@dataclass(frozen=True)
class Evidence:
    """A `site`, with the SNPs of its neighbours `held` fixed. The other signals lie `apart`."""

    scores: Scores
    site: Site
    held: Ints
    apart: Ints

    @cached_property
    def others(self) -> Tags:
        return self.scores.at(self.held)

    @cached_property
    def locus(self) -> Tags:
        return self.scores.at(np.append(self.held, self.site.snp))

    @cached_property
    def noise(self) -> float:
        """A score's variance. Where the cohort is not trusted, no SNP stands out from the next."""
        doubt = 0 if self.site.trusted else max(self.site.mismatch, MOST_MISMATCH)
        return self.scores.noise(self.locus.explained) + doubt * self.locus.explained

    def _own(self) -> Ints | None:
        """Return the SNPs that are more like this signal than like one that is not held fixed."""
        scores, places = self.scores, self.scores.known.positions
        snps, at = extent(scores.known, self.site.snp), places.snp_position
        rivals = self.apart[places.snp_chromosome[self.apart] == places.snp_chromosome[snps[0]]]
        beyond = np.maximum(at[snps[0]] - at[rivals], at[rivals] - at[snps[-1]]) > CLUMP_DISTANCE
        if beyond.all():
            return None
        leads = scores.at(np.append(self.site.snp, rivals[~beyond]))
        return snps[np.abs(scores.genotypes(snps) @ leads.units.T).argmax(axis=1) == 0]

    def signal(self, n_others: int) -> Signal:
        known, site = self.scores.known, self.site
        rows = known.states(self.held)[:, 0] if len(self.held) else self.others.units
        region = Surroundings.of(
            known, site.snp, lambda snps, _: [self._linkage(snps, self.noise)], self._own()
        )
        genetic = weigh_genetic([self._other_eqtl], region, genes_at(region, rows))
        none, prior = NonGeneticEvidence.none(len(genetic.genes)), np.log(1 + n_others)
        if not site.trusted:
            # That there is a signal does not rest on the cohort.
            alone = self._linkage(np.array([site.snp]), 1.0).variant(False)[0]
            prior += alone - np.log(known.n_markers) - log_sum(region.variant)
        return _Signal(
            Grouping(-1, None, [0], [], []),
            Held(rows, np.zeros(len(rows), bool), np.zeros(known.data.n_samples)),
            n_others,
            LocusEvidence(known, region, genetic, none.given_trait + _NEVER, none.likelihood[0]),
            [none],
            float(prior),
            site,
        )

    def tested(self, signal: Signal, row: int) -> bool:
        """Return whether the GWAS can see any further eQTL of one of the signal's genes."""
        known, genetic = self.scores.known, signal.genetic
        snps = known.snps[genetic.away & (known.owners == genetic.genes[row])]
        return bool(len(snps) and self._tagged(snps, self.scores.at(snps)).any())

    def lod(self, signal: Signal) -> Floats:
        """Return the region's LOD scores given the neighbours: the GWAS's own, and the lead's."""
        region, n = signal.region.snps, self.scores.n
        shown = ~np.isnan(self.scores.z[region]) | (region == signal.snp)
        z = np.full(len(region), np.nan)
        z[shown] = self.scores.at(region[shown]).given(self.others).z
        shares = z**2 / max(n - 1 - self.others.explained, 1)
        return np.asarray(-n / 2 * np.log10(np.maximum(1 - shares, 1e-12)))

    def _linkage(self, snps: Ints, noise: float) -> Linkage:
        """Return the GWAS as a trait of the cohort's size, whose noise has variance 1."""
        scores = self.scores
        tags, genotypes = scores.at(snps).given(self.others), scores.genotypes(snps)
        # The second column is dominance, of which a GWAS says nothing.
        z, kept, triangle = *np.zeros((2, len(snps), 2)), np.zeros((len(snps), 2, 2))
        z[:, 0], triangle[:, 0, 0] = tags.z / np.sqrt(noise), np.sum(tags.units * genotypes, axis=1)
        kept[:, 0] = triangle[:, 0, 0] ** 2 / (squares(genotypes) + TINY)
        dof = max(int(min(scores.cohort_dof, scores.n)) - len(self.held), 3)
        total, blocks = dof + float(np.max(z**2)), Blocks(tags.units[:, None], triangle, kept)
        usual = float(np.clip(scores.n / scores.cohort_dof, 1, _LARGEST_EFFECTS))
        return Linkage(blocks, z, total, total, dof, usual)

    def _tagged(self, snps: Ints, tags: Tags) -> Bools:
        return np.asarray(
            np.sum(tags.units * unit(self.scores.genotypes(snps)), axis=1) ** 2 > _TAGGED
        )

    def _other_eqtl(self, region: Surroundings, rows: Ints, slope: Floats, se: Floats) -> Floats:
        """The `OtherEqtl` of a GWAS. The eQTL's errors are the cohort's, and add to the trait's."""
        scores, known = self.scores, region.known
        if not (len(rows) and self.site.trusted):
            return np.zeros(len(rows))
        snps, lead = known.snps[rows], scores.at(region.snps[region.linked[[region.lead]]])
        tags = scores.at(snps)
        given, here = tags.given(lead), np.isin(snps, region.snps)
        z = np.where(here, given.z, tags.z) / np.sqrt(self.noise)
        x = known.values[known.owners[rows]]
        moved = np.sum(given.units * x, axis=1)
        error = (squares(remove(x, span(lead.units))) - moved**2).clip(0) / scores.cohort_dof
        at_lead = squares(x @ lead.units.T) + error + TINY
        # Many small effects, or confounding, inflate all the scores of a region.
        null = max(scores.inflation(self.site.snp, self.locus, CLUMP_DISTANCE) / self.noise, 1)
        variance = null + (se * moved) ** 2 + slope**2 * error * (1 + moved**2 / at_lead)
        (trait,) = region.groups
        # Another QTL may lie there by chance, small or as large as these. The gene gets the worse.
        sizes = np.array([[priors.TYPICAL_QTL * trait.total], [self.locus.explained / self.noise]])
        ratios = np.min(density(z - slope * moved, variance, sizes) - density(z, null, sizes), 0)
        follows = z * np.sign(slope * moved) > _FOLLOWED * np.sqrt(null)
        return np.where(follows, ratios, np.minimum(ratios, 0)) * self._tagged(snps, tags)
