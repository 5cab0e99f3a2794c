"""A gene's effect by two-stage least squares, and LOD scores that a regression reproduces."""

from dataclasses import replace
from functools import partial

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import lod_of, squares, unit
from addivlib.model.finemap import markers
from addivlib.model.finemap.frame import Frame
from addivlib.model.finemap.transcriptome import Transcriptome
from addivlib.model.finemap.view import Held, View
from addivlib.model.scans.lod import lod_curves
from addivlib.model.thresholds import LINKED


def effects(view: View, genes: Ints, states: Floats, held: Held) -> tuple[Floats, Floats, int]:
    """Return the genes' estimates, their errors, and the degrees of freedom.

    Each is instrumented by its marker's `states`, given the other signals' markers and genes. For
    a binary or survival trait the estimates are the log ratios of two-stage residual inclusion.
    """
    frame, outcome = view.samples.whole, view.outcome
    basis = frame.span(np.vstack([held.rows, held.offset]))
    values, unseen = _expression(view.samples.genes, genes, states, frame)
    given, units = frame(values), frame.blocks(states, basis).units
    x = markers.remove(given, basis)
    predicted = np.einsum("gk,gkm->gm", np.einsum("gkm,gm->gk", units, x), units)
    traits = np.tile(view.trait, (len(genes), 1))

    def columns(*rows: Floats) -> tuple[Floats, Floats]:
        z, x = (frame.whitening.colour(np.vstack([row, basis]).T) for row in rows)
        return z, x

    for row in np.flatnonzero(predicted.any(axis=1)):
        if working := outcome.linearise(partial(columns, predicted[row], x[row]), True):
            traits[row] = frame.whitening.whiten(working.predictor + working.noise)
    size, dof = squares(predicted), max(frame.dof - len(basis) - 1, 1)
    size[size <= 1e-12 * squares(given)] = np.nan
    estimate = np.sum(predicted * traits, axis=1) / size
    left = traits - np.nan_to_num(estimate)[:, None] * given
    variance = squares(markers.remove(left, basis)) / dof + estimate**2 * unseen
    variance += _background(view, left, unit(predicted), frame.span(held.offset[None]))
    return estimate, np.sqrt(variance / size), dof


def _expression(
    known: Transcriptome, genes: Ints, states: Floats, frame: Frame
) -> tuple[Floats, Floats]:
    """Return (g, n) expression in its own units, with its marker's prediction where unmeasured.

    The error of that prediction is not in the trait's residuals, so its variance is returned too.
    """
    data = known.data
    values, unseen = np.array(data.expression[:, genes].T, float), np.zeros(len(genes))
    for tissue in (each for each in known.tissues if len(each.frame.samples) < data.n_samples):
        seen = tissue.frame.samples
        lacking = len(np.setdiff1d(frame.samples, seen))
        for row in np.flatnonzero(np.isin(genes, tissue.genes)):
            design, x = np.hstack([data.adjustment.basis, states[row].T]), values[row, seen]
            values[row] = design @ np.linalg.lstsq(design[seen], x, rcond=1e-6)[0]
            unseen[row] = np.var(x - values[row, seen]) * lacking / len(seen)
            values[row, seen] = x
    return values, unseen


def _background(view: View, left: Floats, instruments: Floats, basis: Floats) -> Floats:
    """Return the variance that linked variants add to each gene's instrument.

    It is what the markers elsewhere show, beyond chance, of the trait less the gene's effect.
    """
    panel = view.samples.panel.units
    panel = panel.reshape(-1, panel.shape[2]) if view.samples.genes.founders else panel[:, 0]
    panel = panel[:: 1 + len(panel) // 500]
    left, kept = markers.remove(left, basis), squares(panel) - squares(panel @ basis.T)
    apart = np.abs(instruments @ panel.T) < LINKED
    shown = np.sum((left @ panel.T) ** 2 * apart, axis=1) / np.maximum(apart @ kept, 1)
    return np.maximum(shown - squares(left) / max(view.samples.whole.dof - len(basis), 1), 0)


def lod(view: View, snps: Ints, held: Floats, by: Floats | None) -> Floats:
    """Return the scan's LOD scores at some SNPs, with (v, n) rows among the covariates."""
    known, samples = view.samples.genes, view.samples.whole.samples
    data = known.data.genomes(samples)
    if len(held):
        data = replace(data, adjustment=data.adjustment.extended(held[:, samples].T))
    outcome = view.outcome.within(view.outcome.samples, data.adjustment)
    if not outcome:
        return np.zeros(len(snps))
    (curves,) = lod_curves(data, [outcome], known.terms, [] if by is None else [by], wanted=snps)
    return curves.full[-1].lod[snps]


def lod_given(view: View, gene: int, columns: Floats, held: Floats) -> float:
    """Return the LOD score of a marker's (k, n) columns given a gene, by least squares."""
    frame = view.samples.measured or view.samples.whole
    basis = frame.span(np.vstack([held, view.samples.genes.values[gene]]))
    trait = unit(markers.remove(frame(view.values), basis))
    share = squares(frame.blocks(columns[None], basis).scores(trait)[0])
    return float(lod_of(share, len(frame.samples)))
