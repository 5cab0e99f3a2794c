"""`addiv compile`: solve tiny problems that reach every kernel of a run, so that all are cached."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.methods import Method
from addivlib.solvers.clime.rows import clime
from addivlib.solvers.lars import lars
from addivlib.workflow.launch.machine import available_cores


def compile_kernels() -> None:
    """Compile in two processes, if there are the cores. Each loads what the other has done."""
    with ProcessPoolExecutor(min(available_cores(), 2), get_context("spawn")) as pool:
        for part in [pool.submit(_solve, name) for name in ("crossfit", "paper")]:
            part.result()


def _solve(name: str) -> None:
    genotypes = np.random.default_rng(0).integers(0, 3, (50, 5)).astype(float)
    if name == "paper":  # Begin with what the other process does not need at once.
        lars(genotypes, genotypes[:, 0].copy(), 3, 0.0)
        clime(np.corrcoef(genotypes.T), 0.01)
    data = Data(GenotypeMatrix(genotypes), genotypes, Adjustment.of(genotypes[:, :0]))
    fit_first_stage(data, Method.preset(name), 0)
