"""What preprocessing tells the planner: the facts of a cohort, or why it was refused."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from addivlib.core.data import Data
from addivlib.core.errors import InputError
from addivlib.workflow.cache import store

if TYPE_CHECKING:
    from addivlib.config import Config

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
    measured, measured_size
        Of the cohort that the samples with expression make alone.
    unserved
        The names of the traits that too few of those samples have.
    kinship
        Empty if the samples are taken as independent.
    traits
        The hash of each trait's values, by its name.
    samples
        The hash of the samples that have a trait, by the hash of its values.
    gwas
        The hash of each GWAS's numbers, by its name.
    """

    cohort: str
    positions: str
    kinship: str
    size: Size
    traits: dict[str, str]
    samples: dict[str, str]
    interactions: str
    measured: str
    measured_size: Size
    unserved: tuple[str, ...]
    gwas: dict[str, str]

    def analyses(self, config: "Config") -> list[tuple[str, str]]:
        """Return each trait with each method that can model it in this cohort."""
        return [
            (trait, method)
            for trait, method in config.analyses()
            if trait not in self.unserved or config.method(method).recipe.uses_unmeasured
        ]

    def remarks(self, config: "Config") -> list[str]:
        served = set(self.analyses(config))
        return config.remarks() + [
            f"{trait} is skipped by {method}: too few samples have both it and expression."
            for trait, method in config.analyses()
            if (trait, method) not in served
        ]


def unknown_facts() -> Facts:
    """Return a stand-in from which a preview can outline the jobs of a cohort not yet read."""
    size = Size(10, 1, 1, None, False)
    return Facts("", "", "", size, {"": ""}, {"": ""}, "", "", size, (), {})


def refusal(folder: Path) -> InputError | None:
    """Return the mistake that a job left in place of its result."""
    return InputError(*store.load_json(folder / REFUSAL)) if (folder / REFUSAL).is_file() else None


def take_refusal(folder: Path) -> InputError | None:
    """Return a job's refusal, and let the job be tried afresh."""
    if error := refusal(folder):
        store.remove(folder)
    return error
