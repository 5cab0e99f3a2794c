"""How fine-mapping's tables are counted and read, for the summary, the report and the controls."""

from typing import Any

import numpy as np
import pandas as pd

from addivlib.model.finemap.thresholds import NAMED, REAL_SIGNAL

# Follows, wherever it is shown, the name of a gene that `put_down_to_direct` returns.
DAGGER = "\N{DAGGER}"
DAGGER_NOTE = f"{DAGGER} significant by instruments alone, but fine-mapping finds a direct effect"
# The tables hold the logarithms of these, and people are shown the ratios.
RATIOS = {"binary": "odds ratio", "survival": "hazard ratio"}
# By kind of trait: what a sample's adjusted value is.
QUANTITIES = {
    "linear": "adjusted",
    "binary": "approximate log odds",
    "survival": "approximate log hazard",
}


def as_ratio(logarithm: Any) -> Any:
    with np.errstate(over="ignore"):
        return np.exp(logarithm)


def count_findings(signals: pd.DataFrame, genes: pd.DataFrame) -> dict[str, int]:
    """Return a trait's counts, by column of controls.tsv."""
    real = int((signals["probability"] >= REAL_SIGNAL).sum())
    return {"n_signals": real, "n_named": int((genes["pip"] > NAMED).sum())}


def put_down_to_direct(effects: pd.DataFrame, fdr: float) -> pd.Series:
    """Mark the significant genes whose evidence fine-mapping gives to a direct effect."""
    return (effects["q_value"] < fdr) & effects["explained_by_direct"].eq(True).fillna(False)


def credible_set(candidates: pd.DataFrame, signal: int) -> pd.DataFrame:
    """Return a signal's credible set, likeliest first."""
    return candidates[(candidates["signal"] == signal) & candidates["in_set"]]


def chance(probability: float) -> str:
    """Return a probability in two decimals. No model deserves to be quoted as certain."""
    if 0.005 <= probability < 0.995:
        return f"{probability:.2f}"
    return "<0.01" if probability < 0.5 else ">0.99"
