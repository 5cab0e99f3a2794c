"""What each of the model's rules is given, and how its work is divided."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from addivlib.config import Config
from addivlib.model.first_stage import GENE_BLOCK
from addivlib.model.methods import Method
from addivlib.model.settings import FIRST_STAGE_KEYS, SECOND_STAGE_KEYS, STABILITY_KEYS
from addivlib.workflow.facts import Size


@dataclass(frozen=True)
class Stage:
    """A rule of the model.

    Attributes
    ----------
    method_keys, config_keys
        The settings of the method, and of the run, that bear on the result.
    parts
        How many indivisible parts the work has. With none, the method skips the stage.
    divided_by
        "genes" knows no trait. "parts" takes the traits together, as they share each part's
        work. "traits" gives each job some of them.
    """

    title: str
    method_keys: tuple[str, ...]
    config_keys: tuple[str, ...]
    divided_by: Literal["genes", "parts", "traits"]
    parts: Callable[[Config, Method, Size], int] = lambda *_: 1
    uses_positions: bool = False

    def settings(self, config: Config, method: Method) -> dict[str, Any]:
        shared = config.model_dump(mode="json", include={"cis_window", "seed", *self.config_keys})
        return shared | {"method": method.model_dump(mode="json", include={*self.method_keys})}


_TO_PREDICTION = (*FIRST_STAGE_KEYS, "hidden_factors")
_TO_SELECTION = _TO_PREDICTION + SECOND_STAGE_KEYS
_EVERY = _TO_SELECTION + STABILITY_KEYS

# A stage comes after those whose results it reads.
STAGES = {
    "first_stage": Stage(
        "first stage",
        _TO_PREDICTION,
        (),
        "genes",
        lambda _, __, size: math.ceil(size.genes / GENE_BLOCK),
    ),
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
    "finemap": Stage(
        "fine-mapping",
        (),
        ("finemap", "confidence"),
        "traits",
        lambda config, method, _: config.fine_maps(method),
        uses_positions=True,
    ),
    "finemap_controls": Stage(
        "fine-mapping's controls",
        (),
        ("finemap", "permutations"),
        "parts",
        lambda config, method, _: config.permutations * config.fine_maps(method),
        uses_positions=True,
    ),
    "curves": Stage(
        "curves",
        _EVERY,
        ("finemap", "confidence", "fdr"),
        "traits",
        lambda config, method, _: config.curves and method.recipe.is_causal,
        uses_positions=True,
    ),
}
