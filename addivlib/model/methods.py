"""The methods. Each is a recipe that names a variant of every stage; a new one is added here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import model_validator

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data
from addivlib.core.kinship import Kinship
from addivlib.model.settings import FIRST_STAGE_KEYS, FactorCount, MethodSettings

_CV_FOLDS = 5


@dataclass(frozen=True)
class Recipe:
    """What a method's name fixes.

    Attributes
    ----------
    basis
        The first stage's functions of a SNP. With "none", expression is its own prediction.
    prediction
        Whether a sample's expression is predicted by fits that have seen it.
    adjusts
        Whether covariates are taken out of everything, or of the trait alone. Only the first
        allows for kinship.
    selection
        The lasso's genes, or those that remain after an instrumental-variables refit.
    inference
        Instrumental-variables tests, or the debiased lasso with its precision matrix.
    controls
        What shuffled genotypes are asked: whether any test is significant, or only what is
        selected, which spares the costly intervals.
    defaults
        The settings that differ from those of `MethodSettings`.
    """

    description: str
    basis: Literal["additive", "linear", "none"] = "additive"
    prediction: Literal["out_of_fold", "in_sample"] = "in_sample"
    adjusts: Literal["everything", "trait"] = "trait"
    selection: Literal["iv_refit", "lasso"] = "lasso"
    inference: Literal["iv", "debiased"] = "debiased"
    controls: Literal["tests", "selection"] = "selection"
    defaults: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_causal(self) -> bool:
        """Whether its tests hold under confounding, so that its findings may be called effects."""
        return (self.prediction, self.inference) == ("out_of_fold", "iv")

    @property
    def uses_kinship(self) -> bool:
        return self.adjusts == "everything"

    @property
    def uses_factors(self) -> bool:
        return self.adjusts == "everything"

    @property
    def uses_unmeasured(self) -> bool:
        """Whether samples without expression can serve it."""
        return self.prediction == "out_of_fold"

    @property
    def unused(self) -> tuple[str, ...]:
        """The settings that no stage of this method reads."""
        if self.basis == "none":
            return (*(key for key in FIRST_STAGE_KEYS if key != "folds"), "refit_subsamples")
        splines = ("basis_sizes",) if self.basis == "linear" else ()
        return (*splines, *(("repeats",) if self.prediction == "in_sample" else ()))


# In the order in which they deserve belief.
RECIPES = {
    "crossfit": Recipe(
        "holds under confounding",
        prediction="out_of_fold",
        adjusts="everything",
        selection="iv_refit",
        inference="iv",
        controls="tests",
        defaults={
            "tuning": "bic",
            "min_f": 10.0,
            "instrument_fdr": 0.05,
            "second_stage_rule": "1se",
            "refit_subsamples": True,
            "stability_threshold": 0.75,
            "false_selections": 1.0,
            "hidden_factors": "auto",
        },
    ),
    "paper": Recipe("the published recipe"),
    "linear": Recipe("the published recipe with a linear first stage", basis="linear"),
    "naive": Recipe("no instruments", basis="none"),
}
METHOD_NAMES = tuple(RECIPES)


class Method(MethodSettings):
    """A recipe's name, with the settings in force.

    Attributes
    ----------
    hidden_factors
        How many to look for in each tissue. The config sets it outside the methods' sections.
    """

    name: str
    hidden_factors: FactorCount = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.name not in RECIPES:
            raise ValueError(f"there is no method {self.name!r}; choose from {', '.join(RECIPES)}")
        if self.hidden_factors and not self.recipe.uses_factors:
            raise ValueError(f"{self.name} does not adjust expression, so it has no hidden factors")
        if self.false_selections is not None and self.stability_threshold <= 0.5:
            raise ValueError("false_selections needs a stability_threshold above 0.5")
        return self

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Method":
        """Return the named method, with any of its settings changed."""
        defaults = RECIPES[name].defaults if name in RECIPES else {}
        return cls(name=name, **{**defaults, **changes})

    @property
    def recipe(self) -> Recipe:
        return RECIPES[self.name]

    @property
    def cv_folds(self) -> int:
        """The folds of cross-validation, which `folds` sets unless it is spent on cross-fitting."""
        return self.folds if self.recipe.prediction == "in_sample" else _CV_FOLDS

    @property
    def tuning_folds(self) -> int:
        """The folds that choose a first-stage penalty: none, unless it is cross-validated."""
        return self.cv_folds if self.tuning == "cv" and self.first_stage_penalty is None else 0

    def n_repeats(self, n_samples: int) -> int:
        """Return how many fold splits predictions are averaged over: none if they are in sample."""
        if self.recipe.prediction == "in_sample":
            return 0
        return self.repeats or max(1, min(10, round(10 * (250 / n_samples) ** 2)))

    def with_factors(self, count: FactorCount) -> "Method":
        """Return the method with so many hidden factors, if it is one that uses any."""
        if not self.recipe.uses_factors:
            return self
        return Method.model_validate({**self.model_dump(), "hidden_factors": count})

    def in_subsample(self) -> Self:
        """Return the method with one split: more would only smooth what subsamples average."""
        return self.model_copy(update={"repeats": 1})

    def for_expression(self, adjustment: Adjustment) -> Adjustment:
        """Return the part of an adjustment that applies to expression and instruments."""
        return adjustment if self.recipe.adjusts == "everything" else adjustment.centring()

    def view(self, data: Data) -> Data:
        """Return the data without any kinship that the method has no use for."""
        return data if self.recipe.uses_kinship else data.with_kinship(Kinship())

    def without_effect(self) -> list[str]:
        """Return the settings that were changed although the method has no use for them."""
        default = self.preset(self.name)
        return [key for key in self.recipe.unused if getattr(self, key) != getattr(default, key)]
