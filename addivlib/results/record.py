"""run.json: what was run, on what, with which versions, and what a reader must be warned of."""

import json
import platform

import numpy as np
import pandas as pd

from addivlib.cohort import Traits
from addivlib.workflow.fingerprints import FITTERS, NUMERICAL, PLOTTERS, READERS, versions
from addivlib.workflow.plan import FORMAT_VERSION, Plan

USABLE = ("tested", "indistinguishable")


def describe_run(plan: Plan, traits: Traits, warnings: list[str]) -> str:
    """Return the text of run.json. It holds no time, so that equal runs give equal files."""
    counts = np.count_nonzero(~np.isnan(traits.values), axis=0)
    packages = ("snakemake", *NUMERICAL, *FITTERS, *READERS, *PLOTTERS)
    record = {
        "format_version": FORMAT_VERSION,
        "n_samples": dict(zip(traits.names, counts.tolist(), strict=True)),
        "config": plan.config,
        "versions": {"python": platform.python_version(), **versions(packages)},
        "inputs": plan.checksums,
        "warnings": warnings,
    }
    return json.dumps(record, indent=2) + "\n"


def find_warnings(tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return a sentence for each outcome of the fits that changes how the tables are read."""
    warnings = []
    qc = tables["qc.tsv"]
    if failed := qc.loc[qc["reason"] == "not_converged", "id"].nunique():
        warnings.append(
            f"The first stage did not converge for {failed} of the genes. "
            "qc.tsv lists them as not_converged; their instruments are approximate."
        )
    for (trait, method), effects in tables["effects.tsv"].groupby(["trait", "method"], sort=False):
        status = effects["status"]
        if not status.isin(USABLE).any():
            weak = int((status == "weak_instrument").sum())
            which = f"that is strong enough ({weak} too weak) " if weak else ""
            warnings.append(
                f"No gene has an instrument {which}under {method}, "
                f"so no effect on {trait} could be estimated."
            )
    return warnings
