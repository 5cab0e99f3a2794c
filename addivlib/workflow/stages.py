"""What each of the model's rules is given, and how its work is divided."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from addivlib.config import Config
from addivlib.model.calibration.marks import per_round
from addivlib.model.genes import GENE_BLOCK
from addivlib.model.methods import Method
from addivlib.model.settings import FIRST_STAGE_KEYS, SECOND_STAGE_KEYS, STABILITY_KEYS
from addivlib.workflow.facts import Size


@dataclass(frozen=True)
class Stage:
    """A rule of the model.

    Attributes
    ----------
    method_keys, config_keys
        The settings of the method, and of the run, that bear on the result. A stage with none of
        the first belongs to no method, and runs once.
    parts
        How many indivisible parts the work has. With none, the stage is skipped.
    divided_by
        "genes" knows no trait, and "cohort" has one result for them all. "parts" takes the traits
        together, as they share each part's work. "traits" gives each job some of them.
    """

    title: str
    method_keys: tuple[str, ...]
    config_keys: tuple[str, ...]
    divided_by: Literal["genes", "cohort", "parts", "traits"]
    parts: Callable[[Config, Any, Size], int] = lambda *_: 1
    uses_positions: bool = False
    takes_gwas: bool = False

    def methods(self, config: Config) -> list[Method | None]:
        return [*map(config.method, config.methods)] if self.method_keys else [None]

    def settings(self, config: Config, method: Method | None) -> dict[str, Any]:
        found = config.model_dump(mode="json", include={"cis_window", "seed", *self.config_keys})
        if method:
            found["method"] = method.model_dump(mode="json", include={*self.method_keys})
        return found


def _gene_blocks(_: Config, __: Method | None, size: Size) -> int:
    return math.ceil(size.genes / GENE_BLOCK)


_TO_PREDICTION = (*FIRST_STAGE_KEYS, "hidden_factors")
_TO_SELECTION = _TO_PREDICTION + SECOND_STAGE_KEYS
_EVERY = _TO_SELECTION + STABILITY_KEYS
_FINE_MAPPING = ("finemap", "scan", "interactions")

# A stage comes after those whose results it reads.
STAGES = {
    "first_stage": Stage("first stage", _TO_PREDICTION, (), "genes", _gene_blocks),
    "second_stage": Stage("second stage", _TO_SELECTION, (), "traits"),
    "precision": Stage(
        "precision rows",
        _TO_SELECTION,
        (),
        "parts",
        lambda _, method, size: size.genes * (method.recipe.inference == "debiased"),
    ),
    "stability": Stage(
        "stability selection", _EVERY, (), "parts", lambda _, method, __: method.subsamples
    ),
    "controls": Stage(
        "negative controls",
        _EVERY,
        ("permutations", "fdr"),
        "parts",
        lambda config, *_: config.permutations,
    ),
    "inference": Stage("inference", _EVERY, ("confidence", "fdr"), "traits"),
    "scan_traits": Stage(
        "scans of traits", (), ("scan", "interactions"), "traits", uses_positions=True
    ),
    "scan_genes": Stage("scans of genes", (), ("scan",), "genes", _gene_blocks, True),
    "eqtl_map": Stage("eQTL and hotspots", (), ("scan",), "genes", uses_positions=True),
    "finemap": Stage(
        "fine-mapping",
        (),
        (*_FINE_MAPPING, "confidence"),
        "traits",
        lambda config, *_: config.maps_finely,
        uses_positions=True,
        takes_gwas=True,
    ),
    "finemap_controls": Stage(
        "fine-mapping's controls",
        (),
        (*_FINE_MAPPING, "permutations"),
        "parts",
        lambda config, *_: config.permutations * config.maps_finely,
        uses_positions=True,
    ),
    "calibrate": Stage(
        "planted causes",
        (),
        (*_FINE_MAPPING, "calibration"),
        "cohort",
        lambda config, _, size: (
            math.ceil(config.calibration / per_round(size.genes)) * config.maps_finely
        ),
        uses_positions=True,
    ),
    "curves": Stage(
        "curves",
        _EVERY,
        (*_FINE_MAPPING, "confidence", "fdr"),
        "traits",
        lambda config, method, _: config.curves and method.recipe.is_causal,
        uses_positions=True,
    ),
}
