"""The second question of a gene with several probes, tissues or layers: which of them acts."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from addivlib.core.data import Floats, Ints
from addivlib.model.association.blocks import squares, unit
from addivlib.model.finemap import priors
from addivlib.model.finemap.markers import TINY, log
from addivlib.model.finemap.null import NormalMixture
from addivlib.model.finemap.signals import Signal


def on_path(signal: Signal, row: int) -> tuple[Ints, Floats]:
    """Return the measurements of one gene, and the chance that each is on its path to the trait.

    One is there if it is the last step, or if it carries the variant's effect to the one that is,
    as a transcript does to its protein. So the chances can add up to more than 1.
    """
    genetic, cause = signal.genetic, signal.posterior.cause
    numbers = signal.locus.known.positions.gene_number[genetic.genes]
    rows = np.flatnonzero((numbers == numbers[row]) & (genetic.near == genetic.near[row]))
    last = (cause[rows] + 1e-300) / (cause[rows] + 1e-300).sum()
    chances = last.copy()
    for place in np.flatnonzero(last > 0.01) if len(rows) > 1 else ():
        chances += last[place] * (rows != rows[place]) * _carries(signal, rows, int(place))
    order = np.argsort(-last, kind="stable")
    return genetic.genes[rows[order]], chances[order].clip(0, 1)


def _carries(signal: Signal, rows: Ints, place: int) -> Floats:
    """Put one measurement in the trait's place, and weigh each other as its cause, at even odds."""
    if not (fit := signal.nongenetic[0].fit):
        return np.full(len(rows), 0.5)
    genes = signal.genetic.values[rows] @ fit.confounding.rotation
    fit = replace(fit, values=genes[place])
    rest, on_x, on_y = fit.split(genes, len(signal.states), len(signal.held.rows))
    slope, size = on_x @ on_y / (squares(on_x) + TINY), squares(rest) + TINY
    score = np.sign(slope) * (unit(rest) @ unit(fit.trait)) * np.sqrt(fit.dof)
    full = np.abs(slope) * np.sqrt(size / (squares(fit.trait) + TINY) * fit.dof)
    null = NormalMixture.fit(fit.scores(fit.confounding.sample))
    table = null.at_reliabilities(score, full, np.sqrt(size / (squares(on_x) + TINY)))
    carrying = np.sum(table * priors.reliabilities(signal.genetic.share[rows]), axis=1)
    return expit(log(carrying) - log(table[:, 0]))
