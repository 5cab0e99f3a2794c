"""The search for a trait's signals, by a sum of single effects over SNPs and genes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.association.coding import Terms
from addivlib.model.association.scan import Columns, scan
from addivlib.model.finemap import factors, markers, priors
from addivlib.model.finemap.null import NormalMixture
from addivlib.model.finemap.single_effects import fit_single_effects
from addivlib.model.finemap.thresholds import HINT_SCORE, PANEL_SNPS
from addivlib.model.finemap.view import TraitView
from addivlib.model.thresholds import MIN_SAMPLES

# Coarse, as the search has only to find the signals and take them out of one another.
_RELIABILITIES = np.array([0.2, 0.45, 0.7, 1.0])
_EFFECT_SHARE = 0.1
_TOLERANCE, _SWEEPS = 0.2, 12


@dataclass(frozen=True)
class Found:
    """Tentative signals: a SNP and (signals, m) fitted values each, given (k, m) `safe` factors."""

    leads: Ints
    fitted: Floats
    safe: Floats


def search(view: TraitView, count: int, null_genes: Ints) -> Found:
    """Return at most `count` signals. The `null_genes` show how far confounding goes."""
    n_snps = view.split.n_snps
    # Each signal may take two degrees of freedom from the others' tests.
    count = max(min(count, (view.dof - len(view.factors) - MIN_SAMPLES) // 2), 1)
    panel = _screen(view, np.array([view.trait, markers.remove(view.trait, view.factors)]))
    states = view.states(panel)
    alleles = view.alleles(states)
    snps, tried = alleles.reshape(-1, len(view.trait)), n_snps * view.n_additive
    chosen = _forward(alleles, view.trait, view.dof, n_snps, count)
    leads = markers.toward(alleles[chosen], view.trait)
    safe = factors.safe_factors(view.factors, view.trait, leads, snps, view.dof, tried)
    found = _fit(view, panel, states, safe, count, null_genes)
    if len(found.leads) and (len(safe) < len(view.factors) or len(panel) < n_snps):
        # The signals found so far show better which factors respond, and uncover weaker SNPs.
        leads = view.directions(found.leads)
        safe = factors.safe_factors(view.factors, view.trait, leads, snps, view.dof, tried)
        left = markers.remove(view.trait - found.fitted.sum(axis=0), found.safe)
        panel = np.union1d(panel, _screen(view, left[None]))
        found = _fit(view, panel, view.states(panel), safe, count, null_genes)
    return found


def _screen(view: TraitView, traits: Floats) -> Ints:
    """Return all SNPs, or if they are many, those most correlated with any of (t, m) traits."""
    n_snps = view.split.n_snps
    if n_snps <= PANEL_SNPS:
        return np.flatnonzero(view.split.varying)
    # For ranking, it is enough to whiten the traits twice.
    strength, group = np.zeros(len(view.split.varying)), Columns(view.whitened(traits))
    for tests in scan(view.genomes, [group], Terms(linear=True)):
        strength[tests.snps] = tests.shares.max(axis=0)
    return np.sort(np.argsort(-strength, kind="stable")[:PANEL_SNPS])


def _forward(alleles: Floats, trait: Floats, dof: int, n_snps: int, count: int) -> list[int]:
    """Pick markers one at a time, while fewer than one so strong is expected by chance."""
    chosen: list[int] = []
    left, terms = trait, alleles.shape[1]
    while len(chosen) < min(count, dof // terms - 2):
        shares = squares(markers.scores(alleles, unit(left)[None])[0])
        free = dof - terms * (len(chosen) + 1)
        if betaincc(terms / 2, free / 2, min(shares.max(), 1)) * n_snps >= 1:
            break
        chosen.append(int(shares.argmax()))
        taken = alleles[chosen].reshape(-1, len(trait))
        left = markers.remove(trait, markers.extend(taken[:0], taken))
    return chosen


def _direct(
    view: TraitView, states: Floats, basis: Floats, trait: Floats
) -> tuple[Floats, Floats, Ints]:
    """Return the unit columns of direct effects, their prior weights, and their markers' rows."""
    rows = np.arange(len(states))
    if view.data.founders:
        # The founders' effects are fitted to the trait, and each beyond the first has its price.
        blocks, kept = markers.blocks(states, basis)
        extra = np.maximum(np.count_nonzero(kept, axis=1) - 1, 0)
        price = (1 + _EFFECT_SHARE * view.dof / view.n_additive) ** (-extra / 2)
        return markers.toward(blocks, trait), price, rows
    # A SNP is additive, dominant or recessive.
    three = np.flatnonzero(states[:, 1].any(axis=1))
    additive, dominance = states[three, 0], states[three, 1]
    columns = np.vstack([states[:, 0], additive + dominance, additive - dominance])
    weights = np.concatenate([np.ones(len(rows)), np.full(2 * len(three), 0.5)])
    weights[three] = priors.ADDITIVE
    weights[len(rows) :] *= 1 - priors.ADDITIVE
    owners = np.concatenate([rows, three, three])
    return unit(markers.adjusted(columns, basis)), weights, owners


def _fit(
    view: TraitView, panel: Ints, states: Floats, safe: Floats, count: int, null_genes: Ints
) -> Found:
    basis, n_snps = np.vstack([view.basis, safe]), view.split.n_snps
    trait, genes = unit(markers.remove(view.trait, safe)), np.flatnonzero(view.split.local)
    size = np.linalg.norm(markers.remove(view.trait, safe))
    direct, weights, rows = _direct(view, states, basis, trait)
    # Each gene is G + rho E for each reliability.
    rest = markers.remove(view.rest[genes], safe)
    genetic = markers.remove(view.expression[genes], safe) - rest
    columns = np.vstack(
        [direct] + [unit(genetic + reliability * rest) for reliability in _RELIABILITIES],
        dtype=np.float32,
    )
    each_gene = np.ones(len(genes) * len(_RELIABILITIES))
    prior = np.concatenate(
        [
            (1 - priors.GENE_SHARE) * weights / n_snps,
            priors.GENE_SHARE * each_gene / each_gene.sum(),
        ]
    )
    owners = np.concatenate([panel[rows], np.tile(view.split.lead[genes], len(_RELIABILITIES))])
    genetic, rest = unit(genetic), unit(rest)
    controls = unit(markers.remove(view.rest[null_genes], safe))

    def discount(residual: Floats) -> Floats:
        # A gene gets no credit for what its non-genetic part would explain by confounding alone.
        by_gene = NormalMixture.fit(controls @ residual).log_bayes_factor(rest @ residual)
        by_gene = np.where(np.abs(genetic @ residual) > HINT_SCORE, np.maximum(by_gene, 0), np.inf)
        return np.concatenate([np.zeros(len(direct)), np.tile(by_gene, len(_RELIABILITIES))])

    effects = fit_single_effects(
        columns,
        trait,
        np.log(prior),
        count,
        _EFFECT_SHARE,
        dof=view.dof - len(safe),
        discount=discount if len(genes) else None,
        tolerance=_TOLERANCE,
        sweeps=_SWEEPS,
    )
    leads = [np.bincount(owners, row).argmax() for row in effects.probabilities]
    return Found(np.array(leads, np.int64), effects.fitted * size, safe)
