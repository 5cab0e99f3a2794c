"""The genes that a locus may move, and where their eQTL lie, in all samples with expression."""

from dataclasses import dataclass

import numpy as np

from addivlib.core.data import Bools, Floats, Ints
from addivlib.model.association.blocks import squares
from addivlib.model.finemap import markers, priors
from addivlib.model.finemap.markers import TINY, log, log_bayes_factor, log_sum, mixed
from addivlib.model.finemap.region import Surroundings
from addivlib.model.finemap.thresholds import MOST_TARGETS, REGION_SNPS, WEIGHED
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.thresholds import LINKED


@dataclass(frozen=True)
class LocusGenes:
    """g genes, at a region's q linked markers. Weights are the logs of priors times Bayes factors.

    Attributes
    ----------
    share_moved
        Of all distant genes.
    near : (g,)
        Whether the gene's own eQTL could lie here. The others are the locus's distant targets.
    values : (g, n)
        Its expression, less those of the transcriptome's eQTL that lie `away` from the locus.
    own, target : (g, q)
        The weight of its having an eQTL of its own at each marker; and of its being moved from
        afar, if that marker is the trait's variant.
    apart, moved : (g,)
        The weight of all that owes nothing to the trait's variant; and the Bayes factor for an
        eQTL at that variant.
    slopes, error : (g, q, k), (g, q)
        On each marker's columns; and the variance that each one's error adds to a sample's fit.
    unseen_genes, unseen : (u,)
        All genes nearby, and the weight of each one's acting without showing an eQTL.
    """

    share_moved: float
    away: Bools
    unseen_genes: Ints
    unseen: Floats
    genes: Ints
    near: Bools
    values: Floats
    own: Floats
    target: Floats
    apart: Floats
    moved: Floats
    slopes: Floats
    error: Floats


def genes_at(region: Surroundings, held: Floats) -> LocusGenes:
    """Weigh the genes' eQTL given (v, n) rows."""
    known, linked, lead = region.known, region.linked, region.lead_states
    count, shared = known.n_markers, squares(known.directions @ markers.span(lead).T)
    away, nearby = shared < LINKED**2 + len(lead) / lead.shape[1], _nearby(region)
    targets, moved = _targets(known, lead, np.flatnonzero(known.varies & ~nearby))
    genes = np.union1d(np.flatnonzero(nearby), targets)
    near = nearby[genes] | ~known.placed[genes]
    places = np.zeros((len(genes), len(region.snps)))
    places[near] = known.places(genes[near], region.snps)
    unseen = places[near][:, linked] @ np.exp(region.place) * count * known.unseen / known.n_typed
    unseen_genes, values = genes[near], known.less(genes, away)

    parts = []
    for tissue in known.tissues:
        rows, frame = np.flatnonzero(np.isin(genes, tissue.genes, kind="table")), tissue.frame
        basis = frame.span(held)
        x, blocks = markers.remove(frame(values[rows]), basis), frame.blocks(region.states, basis)
        scores, whole, dof = blocks.scores(x), squares(x)[:, None] + TINY, frame.dof - len(basis)
        # No Bayes factor of an eQTL is more than a third of its likelihood ratio.
        best = np.exp(np.minimum(squares(scores[:, linked]) / whole * dof / 2, 100)) / 3
        prior = priors.OWN_EQTL * places[rows][:, linked] + moved.sum() * np.exp(region.place)
        some = np.sum(best * prior, axis=1) > WEIGHED
        rows, scores, whole = rows[some], scores[some], whole[some]
        factors = _factors(scores**2 / whole[..., None], blocks.kept, dof, known.founders)
        slopes = blocks.slopes()[linked] @ scores[:, linked].transpose(1, 2, 0)
        error = (whole - squares(scores[:, linked])).clip(0) / dof**2
        parts.append((rows, factors.swapaxes(0, 1), slopes.transpose(2, 0, 1), error))
    rows, factors, slopes, error = map(np.concatenate, zip(*parts, strict=True))

    factors, own = factors.swapaxes(0, 1), priors.OWN_EQTL * places[rows]
    eqtl, other = (
        mixed(factors, priors.OWN_EFFECTS),
        own + priors.DISTANT_EQTL / count * ~near[rows, None],
    )
    apart = np.logaddexp(np.log1p(-other.sum(axis=1)), log_sum(log(other) + eqtl, axis=1))
    own, target = (log(own) + eqtl)[:, linked], mixed(factors[..., linked], moved)
    keep = log_sum(np.logaddexp(own, target + region.place), axis=1) - apart > np.log(WEIGHED)
    genes, near, values = (each[rows[keep]] for each in (genes, near, values))
    each = own, target, apart, log_sum(eqtl[:, linked] + region.place, axis=1), slopes, error
    return LocusGenes(
        moved.sum(), away, unseen_genes, log(unseen), genes, near, values, *(x[keep] for x in each)
    )


def _factors(shares: Floats, kept: Floats, dof: int, founders: bool) -> Floats:
    """Return the log Bayes factors of eQTL whose columns (the last axis) explain these shares.

    There is one for each of `EQTL_EFFECTS`, along a new first axis.
    """
    g = dof * kept * priors.term_shares(kept.shape[-1], founders)[-1]
    return np.array([log_bayes_factor(shares, size * g, dof) for size in priors.EQTL_EFFECTS])


def _targets(known: Transcriptome, states: Floats, distant: Ints) -> tuple[Ints, Floats]:
    """Return the distant genes that a marker likely moves, and the share moved by each size."""
    factors = np.zeros((len(priors.EQTL_EFFECTS) + 1, len(known.values)))
    for tissue in known.tissues:
        blocks, dof = tissue.frame.blocks(states[None]), tissue.frame.dof
        shares = (tissue.units @ blocks.units[0].T.astype(np.float32)).astype(float) ** 2
        factors[:-1, tissue.genes] = _factors(shares, blocks.kept, dof, known.founders)
    ratios = np.exp(factors - factors.max(axis=0))[:, distant]
    moved = priors.IMAGINED_TARGETS / priors.IMAGINED_TARGETS.sum()
    for _ in range(10):  # EM
        moved = moved * (ratios @ (1 / (moved @ ratios))) + priors.IMAGINED_TARGETS
        moved /= moved.sum()
    chance = moved[:-1] @ ratios[:-1] / (moved @ ratios)
    likely = np.flatnonzero(chance > WEIGHED)
    return distant[likely[np.argsort(ratios[-1, likely], kind="stable")[:MOST_TARGETS]]], moved[:-1]


def _nearby(region: Surroundings) -> Bools:
    """Mark the genes that are known to lie where their own eQTL could be this signal."""
    known, lead = region.known, region.snps[region.linked[region.lead]]
    positions, windows = known.positions, known.data.windows
    if windows is not None:
        return (windows[:, 0] <= lead) & (lead < windows[:, 1]) & known.varies
    near = positions.gene_chromosome == positions.snp_chromosome[lead]
    if len(region.snps) >= REGION_SNPS:
        at = positions.snp_position[region.snps]
        near &= ~((positions.gene_end < at.min()) | (positions.gene_start > at.max()))
    return near & known.placed & known.varies
