"""Random streams that depend on what a task is, not on where or when it runs."""

import hashlib

import numpy as np

from addivlib.core.relatives import Relatives


def generator(seed: int, *identity: str | int) -> np.random.Generator:
    """Return the stream of one task, such as `generator(seed, "subsample", 17)`."""
    name = "\0".join(str(part) for part in (seed, *identity))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()))


def assign_folds(
    n: int, folds: int, rng: np.random.Generator, relatives: Relatives | None = None
) -> np.ndarray:
    """Return a fold number for each of `n` samples.

    Relatives share a fold. Without any, the folds' sizes differ by one at most.
    """
    return relatives.split(folds, rng) if relatives else rng.permutation(n) % folds
