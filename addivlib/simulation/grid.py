"""Which cases the simulation study runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from addivlib.model.methods import METHOD_NAMES
from addivlib.simulation.worlds import MOST_CAUSAL, WORLDS

# Replicates of most tables, and of design f2.
GRIDS = {"quick": (3, 5), "validation": (100, 200), "full": (100, 200)}
TABLES = ("estimation", "shipped", "coverage", "genes", "loci", "finemap")

_SAMPLE_SIZES = {p: (100, *range(200, 1401, 200)) for p in (100, 200, 400)}
_SAMPLE_SIZES[600] = (100, *range(300, 2101, 300))
_COVERAGE_ROWS = ((250, 200), (400, 300), (500, 400), (600, 500))
_IN_SAMPLE: tuple[str, ...] = ("paper", "linear", "naive")


@dataclass(frozen=True)
class Case:
    """One method on one design and size: a row of one of the study's tables."""

    table: str
    design: str
    p: int
    n: int
    n_causal: int
    method: str

    @property
    def needs_inference(self) -> bool:
        return self.table not in ("estimation", "shipped")


def cases(grid: str) -> dict[Case, int]:
    """Return a grid's cases, each with its number of replicates."""
    paper, f2 = GRIDS[grid]
    found = (*_estimation(grid), *_shipped(grid), *_coverage(grid), *_f2(grid), *_worlds(grid))
    return {case: f2 if case.design == "f2" else paper for case in found}


def _estimation(grid: str) -> Iterator[Case]:
    for design, (p, sizes) in product(("linear", "nonlinear"), _SAMPLE_SIZES.items()):
        if grid == "quick" and p > 100:
            continue
        for n in {"quick": sizes[1:4], "validation": sizes[1:5], "full": sizes}[grid]:
            for method in _IN_SAMPLE if n < 400 and grid != "full" else METHOD_NAMES:
                yield Case("estimation", design, p, n, 5, method)


def _shipped(grid: str) -> Iterator[Case]:
    """Some cells of `estimation` again, tuned by cross-validation as `paper` is by default."""
    if grid != "quick":
        for design, p, n in product(("linear", "nonlinear"), (100, 200), (200, 400)):
            yield Case("shipped", design, p, n, 5, "paper")


def _coverage(grid: str) -> Iterator[Case]:
    for p, n in _COVERAGE_ROWS[: 1 if grid == "quick" else None]:
        yield Case("coverage", "hard", p, n, 5, "paper")
        yield Case("coverage", "hard", p, n, 5, "linear")
        if grid == "full":
            yield Case("coverage", "hard", p, n, 5, "crossfit")


def _f2(grid: str) -> Iterator[Case]:
    for n, n_causal in product((253, 1000), (5, 0)):
        yield Case("genes", "f2", 300, n, n_causal, "crossfit")
        if grid == "full":
            yield Case("genes", "f2", 300, n, n_causal, "paper")
    yield Case("loci", "f2", 3000, 253, 5, "crossfit")


def _worlds(grid: str) -> Iterator[Case]:
    for world in WORLDS:
        yield Case("finemap", world, 300, 253, MOST_CAUSAL.get(world, 5), "crossfit")
    if grid != "quick":
        for world in ("clean", "direct"):
            yield Case("finemap", world, 3000, 253, 5, "crossfit")
