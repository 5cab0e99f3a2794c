"""run.json: what was run, on what, with which versions, and what a reader must be warned of."""

import json
import platform

import numpy as np
import pandas as pd

from addivlib.results.findings import RunFindings
from addivlib.results.schema import FORMAT_VERSION, USABLE

# The flags of qc.tsv that may mean wrong values, mispaired samples or misplaced genes.
_DOUBTS = (
    *("missing_code", "similar_categories", "rare_category", "position_unit"),
    *("other_id_column", "file_name_ids", "id_versions"),
    *("expression_outlier", "raw_counts", "unmeasured_left_out"),
)
_MOST_OF_A_KIND = 5


def describe_run(
    run: RunFindings, versions: dict[str, str], checksums: dict[str, str], warnings: list[str]
) -> str:
    """Return the text of run.json. It holds no time, so that equal runs give equal files."""
    counts = np.count_nonzero(~np.isnan(run.traits.values), axis=0)
    record = {
        "format_version": FORMAT_VERSION,
        "n_samples": dict(zip(run.traits.names, counts.tolist(), strict=True))
        | {name: round(study.gwas.usual_n) for name, study in run.gwas.items()},
        "config": run.config,
        "versions": {"python": platform.python_version(), **versions},
        "inputs": checksums,
        "warnings": warnings,
        "kinship": {"used": run.kinship.used, "finding": run.kinship.sentence},
        "hidden_factors": {method: first.factors.shape[1] for method, first in run.first.items()},
        "heritability": {
            name: {"estimate": round(share.estimate, 4), "se": round(share.se, 4)}
            for name, found in run.by_trait.items()
            if np.isfinite((share := found.heritability).estimate + share.se)
        },
        "local_window": None if np.isnan(run.eqtl.reach) else int(run.eqtl.reach),
    }
    return json.dumps(record, indent=2) + "\n"


def find_warnings(run: RunFindings, tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return a sentence for each doubt about the inputs or the fits that bears on the tables."""
    qc = tables["qc.tsv"]
    doubts = qc[qc["reason"].isin(_DOUBTS)].groupby("reason").head(_MOST_OF_A_KIND)
    # A gene's outlier matters only if the gene is put forward.
    candidates, outliers = tables["candidates.tsv"], qc[qc["reason"] == "outlier"]
    forward = outliers["id"].isin(candidates["gene"][candidates["in_set"].astype(bool)])
    of_genes = outliers[(outliers["kind"] == "gene") & forward].head(_MOST_OF_A_KIND)
    of_genes = of_genes.assign(detail=of_genes["detail"] + ". The gene is in a credible set.")
    doubts = pd.concat([doubts, outliers[outliers["kind"] == "trait"], of_genes])
    warnings = [f"{name}: {detail}" for name, detail in doubts[["id", "detail"]].to_numpy()]
    warnings += [warning for study in run.gwas.values() for warning in study.warnings()]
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
        if not run.analyses[trait, method].real.complete:
            warnings.append(
                f"A lasso path for {trait} under {method} was cut short by nearly dependent "
                "instruments, so fewer genes may be selected than should be."
            )
    return warnings
