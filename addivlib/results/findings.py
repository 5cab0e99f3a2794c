"""The stages' results for a whole run, from which everything that a user sees is made."""

from dataclasses import dataclass
from typing import Any

from addivlib.cohort import Cohort, Traits
from addivlib.model.calibration.marks import Calibration
from addivlib.model.curves.found import Curves
from addivlib.model.finemap.stage import FineMap
from addivlib.model.first_stage import FirstStage
from addivlib.model.inference import TraitResults
from addivlib.model.kinship.auto import KinshipFinding
from addivlib.model.kinship.heritability import Heritability
from addivlib.model.permutations import ControlCounts
from addivlib.model.scans.eqtl_map import EqtlMap
from addivlib.model.scans.traits import TraitScan
from addivlib.results.gwas import GwasFindings


@dataclass(frozen=True)
class Findings:
    """What one method found for one trait, with the real genotypes and with shuffled ones."""

    real: TraitResults
    shuffled: ControlCounts
    curves: Curves


@dataclass(frozen=True)
class TraitFindings:
    """What belongs to no method. `mapped` is None in a run without fine-mapping."""

    scan: TraitScan
    heritability: Heritability
    mapped: FineMap | None
    mapped_shuffled: ControlCounts


@dataclass(frozen=True)
class RunFindings:
    """`first` is by method, and `analyses` by trait and method, in the resolved config's order."""

    config: dict[str, Any]
    cohort: Cohort
    traits: Traits
    first: dict[str, FirstStage]
    analyses: dict[tuple[str, str], Findings]
    kinship: KinshipFinding
    by_trait: dict[str, TraitFindings]
    eqtl: EqtlMap
    gwas: dict[str, GwasFindings]
    calibration: Calibration | None = None
