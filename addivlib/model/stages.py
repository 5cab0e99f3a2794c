"""The stages after the first, as the workflow's jobs and the estimator call them."""

from addivlib.core.data import Data, Floats
from addivlib.model.debiased import PrecisionRows, solve_precision
from addivlib.model.exposures import build_exposures
from addivlib.model.first_stage import FirstStage
from addivlib.model.inference import TraitResults, summarise
from addivlib.model.permutations import run_control
from addivlib.model.selection.second_stage import SecondStage, estimate_effects
from addivlib.model.selection.stability import Selections, select_in_subsamples
from addivlib.model.settings import Method

__all__ = [
    "PrecisionRows",
    "SecondStage",
    "Selections",
    "TraitResults",
    "fit_second_stage",
    "precision_rows",
    "run_control",
    "select_in_subsamples",
    "summarise",
]


def fit_second_stage(
    data: Data, first: FirstStage, trait: Floats, method: Method, seed: int
) -> SecondStage:
    """Estimate the genes' effects on a trait, which is NaN where it is missing."""
    return estimate_effects(build_exposures(data, first, trait, method), method, seed)


def precision_rows(
    data: Data, first: FirstStage, trait: Floats, method: Method, shard: int = 0, n_shards: int = 1
) -> PrecisionRows:
    """Solve one shard of the precision matrix that the in-sample methods' intervals need."""
    return solve_precision(build_exposures(data, first, trait, method), shard, n_shards)
