"""The keys of the config's `finemap` section."""

from pydantic import BaseModel, ConfigDict, Field


class FineMapSettings(BaseModel):
    """The most signals to seek for a trait, and the probability that a credible set must hold."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    max_signals: int = Field(default=10, ge=1, le=100)
    coverage: float = Field(default=0.95, gt=0, lt=1)
