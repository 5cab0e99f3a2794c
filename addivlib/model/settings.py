"""The settings of a method, and the first stage that reads each."""

import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

SecondStageRule = Literal["1se", "min", "rescaled"]
FactorCount = Literal["auto"] | Annotated[int, Field(ge=0)]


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

    @field_validator("false_selections", mode="before")
    @classmethod
    def _no_bound(cls, value: Any) -> Any:
        return None if str(value).lower() == "false" or value == math.inf else value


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
