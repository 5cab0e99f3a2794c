"""Compare the group lasso with adelie on a cohort's genes, in CPU time on one thread.

    python -m venv .venv-adelie && .venv-adelie/bin/pip install adelie==1.1.52
    python -m benchmarks.speed.first_stage CONFIG --peer .venv-adelie/bin/python

adelie needs numpy 1, hence its own environment. It solves each gene apart, so it is timed on an
evenly spaced sample. We are timed on all genes, with the Gram matrix included.
"""

import argparse
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from addivlib.core.data import Data, Floats, Ints
from addivlib.core.projection import covariate_basis
from addivlib.model.association.coding import Markers
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.first_stage.design import Panel
from addivlib.model.first_stage.samples import Training
from addivlib.model.methods import Method
from addivlib.solvers import group_lasso_path
from benchmarks.common import read_cohort, timed

SHORT, LONG = np.geomspace(1, 0.3, 20), np.geomspace(1, 0.05, 50)
ROUNDS = 5  # Each side in turn, as a shared machine changes its speed.


@dataclass(frozen=True)
class Problem:
    """The first stage's own design, written out."""

    design: Floats
    sizes: Ints
    responses: Floats  # (genes, n)

    @classmethod
    def of(cls, data: Data) -> "Problem":
        everyone = Training.everyone(covariate_basis(data.covariates[:, :0]), 0)
        panel = Panel(Markers(data.read_genotypes(slice(None)), linear=False), 2, everyone)
        whole, n = panel.whole, data.n_samples
        used = (np.diagonal(whole.whitening) != 0) & whole.kept(panel)[:, None]
        blocks = whole.blocks(everyone.inside).reshape(n, 2, -1).transpose(0, 2, 1)
        sizes = used.sum(axis=1)
        return cls(blocks[:, used], sizes[sizes > 0], everyone.adjust(data.expression).T.copy())

    def lengths(self, values: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(values**2, np.cumsum(self.sizes) - self.sizes, axis=-1))

    def penalties(self, gene: int, ratios: Floats) -> Floats:
        return ratios * self.lengths(self.responses[gene] @ self.design).max() / len(self.design)

    def violation(self, gene: int, ratios: Floats, path: Floats) -> float:
        """Return the worst breach of the optimality conditions, as a fraction of the penalty."""
        penalty, norms = self.penalties(gene, ratios)[:, None], self.lengths(path)
        gradient = (self.responses[gene] - path @ self.design.T) @ self.design / len(self.design)
        direction = path / np.repeat(np.where(norms > 0, norms, 1), self.sizes, axis=1)
        distance = self.lengths(gradient - penalty * direction)
        return float((distance / penalty - (norms == 0)).max())

    def best_by_bic(self, gene: int, path: Floats) -> tuple[float, int]:
        """Return the ratio and the number of SNPs that BIC picks from the whole long path."""
        n, norms, penalty = len(self.design), self.lengths(path), self.penalties(gene, LONG)
        df = ((norms > 0) + (self.sizes - 1) * norms / (norms + penalty[:, None])).sum(axis=1)
        error = ((self.responses[gene] - path @ self.design.T) ** 2).mean(axis=1)
        best = np.where(df <= (n - 1) / 2, n * np.log(error) + df * np.log(n), np.inf).argmin()
        return LONG[best], int((norms[best] > 0).sum())


def run_peer(
    python: Path, problem: Problem, genes: Ints, ratios: Floats, folder: Path
) -> tuple[Floats, float]:
    given, solved = folder / "problem.npz", folder / "solved.npz"
    np.savez(
        given,
        design=problem.design,
        sizes=problem.sizes,
        responses=problem.responses[genes],
        penalties=[problem.penalties(gene, ratios) for gene in genes],
    )
    subprocess.run([python, Path(__file__).with_name("adelie_peer.py"), given, solved], check=True)
    with np.load(solved) as result:
        return result["paths"], float(result["seconds"])


def compare_paths(problem: Problem, genes: Ints, peer: Path, folder: Path) -> None:
    """Time the short path at addiv's own accuracy, and with adelie's median as its worst."""
    seconds: dict[str, list[float]] = defaultdict(list)
    violations: dict[str, list[float]] = {}

    def note(name: str, paths: Sequence[Floats] | Floats, each: float) -> None:
        seconds[name].append(each)
        violations[name] = list(map(problem.violation, genes, repeat(SHORT), paths))

    solve = partial(group_lasso_path, problem.design, problem.responses.T, problem.sizes, SHORT)
    for _ in range(ROUNDS):
        note("adelie", *run_peer(peer, problem, genes, SHORT, folder))
        matched = {"tolerance": np.median(violations["adelie"])}
        for name, options in (("addiv", {}), ("addiv at adelie's accuracy", matched)):
            paths, total = timed(partial(solve, **options))
            note(name, [paths[gene].toarray() for gene in genes], total / len(paths))
    print(f"20 penalties to 0.3, the best of {ROUNDS} rounds:")
    for name, worst in violations.items():
        each = min(seconds[name])
        print(
            f"  {name}: {1e3 * each:.2f} ms a gene, {min(seconds['adelie']) / each:.1f} times "
            f"adelie's speed; violation median {np.median(worst):.1e}, worst {max(worst):.1e}"
        )


def compare(data: Data, peer: Path, n_sampled: int, n_checked: int, folder: Path) -> None:
    problem, p = Problem.of(data), data.n_genes
    U, X, sizes = problem.design, problem.responses.T, problem.sizes
    print(f"{len(U)} samples, {len(sizes)} SNPs, {U.shape[1]} columns, {p} genes")
    bic = Method.preset("paper", tuning="bic")
    group_lasso_path(U, X[:, :1], sizes, SHORT)  # Compile or load the kernels.
    fit_first_stage(data, bic, 0, range(1))

    genes = np.unique(np.linspace(0, p - 1, n_sampled).astype(int))
    compare_paths(problem, genes, peer, folder)

    _, peer_seconds = run_peer(peer, problem, genes[::2], LONG, folder)
    first, seconds = timed(lambda: fit_first_stage(data, bic, 0))
    print(f"BIC among 50 penalties: {peer_seconds * p / seconds:.0f} times adelie's speed")
    print(f"  addiv: {1e3 * seconds / p:.2f} ms a gene; adelie: {1e3 * peer_seconds:.0f} ms")
    genes = np.unique(np.linspace(0, p - 1, n_checked).astype(int))
    same = 0
    for gene, path in zip(genes, group_lasso_path(U, X[:, genes], sizes, LONG), strict=True):
        ratio, count = problem.best_by_bic(gene, path.toarray())
        same += np.isclose(ratio, first.penalty[gene]) and count == first.n_instruments[gene]
    print(f"  the full path's penalty and number of SNPs: {same} of {len(genes)} genes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", type=Path)
    parser.add_argument("--peer", type=Path, required=True, help="a Python that has adelie")
    parser.add_argument("--sampled", type=int, default=120, help="genes that adelie solves")
    parser.add_argument("--checked", type=int, default=600, help="genes given their full path")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        data = read_cohort(options.config, Path(scratch) / "cohort")
        compare(data, options.peer, options.sampled, options.checked, Path(scratch))


if __name__ == "__main__":
    main()
