"""Methods, as presets of the stages' settings."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

MethodName = Literal["crossfit", "paper", "linear", "naive"]
METHOD_NAMES: tuple[MethodName, ...] = get_args(MethodName)
SecondStageRule = Literal["1se", "min", "rescaled"]


class MethodSettings(BaseModel):
    """The keys of a method's config section. The defaults are those of `paper`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    tuning: Literal["bic", "ebic", "cv"] = "cv"
    basis_sizes: tuple[Annotated[int, Field(ge=1, le=30)], ...] | None = Field(None, min_length=1)
    first_stage_penalty: float | None = Field(None, ge=0, le=1)
    folds: int = Field(5, ge=2)
    repeats: int | None = Field(None, ge=1)
    min_f: float = Field(0.0, ge=0)
    instrument_fdr: float = Field(1.0, gt=0, le=1)
    second_stage_rule: SecondStageRule = "rescaled"
    second_stage_penalty: float | None = Field(None, ge=0, le=1)
    subsamples: int = Field(100, ge=0)
    refit_subsamples: bool = False
    stability_threshold: float = Field(0.5, gt=0, le=1)
    false_selections: float | None = Field(None, gt=0)


_PRESETS: dict[MethodName, dict[str, Any]] = {
    "crossfit": {
        "tuning": "bic",
        "min_f": 10.0,
        "instrument_fdr": 0.05,
        "second_stage_rule": "1se",
        "refit_subsamples": True,
        "stability_threshold": 0.75,
        "false_selections": 1.0,
    },
    "paper": {},
    "linear": {},
    "naive": {},
}

FIRST_STAGE_KEYS = (
    "tuning",
    "basis_sizes",
    "first_stage_penalty",
    "folds",
    "repeats",
    "instrument_fdr",
)
SECOND_STAGE_KEYS = ("min_f", "second_stage_rule", "second_stage_penalty")
STABILITY_KEYS = ("subsamples", "refit_subsamples", "stability_threshold", "false_selections")


class Method(MethodSettings):
    """A method's settings, with the choices that its name fixes."""

    name: MethodName

    @model_validator(mode="after")
    def _bound_needs_majority(self) -> Self:
        if self.false_selections is not None and self.stability_threshold <= 0.5:
            raise ValueError("false_selections needs a stability_threshold above 0.5")
        return self

    @classmethod
    def preset(cls, name: MethodName, **changes: Any) -> "Method":
        """Return the named method, with any of its settings changed."""
        return cls(name=name, **{**_PRESETS.get(name, {}), **changes})

    def n_repeats(self, n_samples: int) -> int:
        """Return how many fold splits to average; by default more for small cohorts."""
        return self.repeats or max(1, min(10, round(10 * (250 / n_samples) ** 2)))

    def in_subsample(self) -> Self:
        """Return the method with one split: more would only smooth what subsamples average."""
        return self.model_copy(update={"repeats": 1})

    @property
    def basis(self) -> Literal["additive", "linear", "none"]:
        """The first stage's basis; with "none", expression stands in for its own prediction."""
        if self.name == "naive":
            return "none"
        return "linear" if self.name == "linear" else "additive"

    @property
    def cross_fitted(self) -> bool:
        """Whether predictions are out of fold, covariates adjust everything and IV fits follow."""
        return self.name == "crossfit"
