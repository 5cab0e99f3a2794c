"""What preprocessing tells the planner: the facts of a cohort, or why it was refused."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from addivlib.core.data import Data
from addivlib.core.errors import InputError
from addivlib.workflow.cache import store

FACTS, REFUSAL = "facts.npz", "refusal.json"


@dataclass(frozen=True)
class Size:
    """`window` is the mean number of SNPs near a gene, or None if every gene has every SNP."""

    samples: int
    genes: int
    snps: int
    window: float | None
    continuous: bool
    related: bool = False
    founders: int = 0

    @classmethod
    def of(cls, data: Data) -> "Size":
        window = None if data.windows is None else float(np.diff(data.windows).mean())
        continuous, related = data.coding == "continuous", bool(data.adjustment.kinship)
        counts = data.n_samples, data.n_genes, data.genotypes.n_snps
        return cls(*counts, window, continuous, related, data.founders)


@dataclass(frozen=True)
class Facts:
    """Hashes of the numbers that the model sees, which outlast any change that leaves them alone.

    Attributes
    ----------
    kinship
        Empty if the samples are taken as independent.
    traits
        The hash of each trait's values, by its name.
    samples
        The hash of the samples that have a trait, by the hash of its values.
    """

    cohort: str
    positions: str
    kinship: str
    size: Size
    traits: dict[str, str]
    samples: dict[str, str]


def unknown_facts() -> Facts:
    """Return a stand-in from which a preview can outline the jobs of a cohort not yet read."""
    return Facts("", "", "", Size(10, 1, 1, None, False), {"": ""}, {"": ""})


def take_refusal(folder: Path) -> InputError | None:
    """Return the mistake that a job left in place of its result, and let it be tried afresh."""
    if not (folder / REFUSAL).is_file():
        return None
    error = InputError(*store.load_json(folder / REFUSAL))
    store.remove(folder)
    return error
