"""A method's tests of the genes, for the page's table: the numbers, and why any are missing."""

from typing import Any

import pandas as pd

from addivlib.report.analysis import Analysis
from addivlib.report.packing import rounded
from addivlib.report.run import Run, TraitReport

STATUSES = ("tested", "indistinguishable", "weak_instrument", "no_instrument", "failed_qc")
_NUMBERS = (
    *("first_stage_f", "conditional_f", "selection_probability", "locus_rank"),
    *("p_value", "q_value", "pip"),
)
_EFFECTS = ("estimate", "ci_low", "ci_high")


def analysis_data(run: Run, outcome: TraitReport, analysis: Analysis, most: int) -> dict[str, Any]:
    """Return the columns for so many genes, best evidence first. A gene is its row of `genes`."""
    effects = analysis.effects
    effects = effects.assign(why=explain(run, analysis), rank=effects["status"].map(STATUSES.index))
    effects = effects.sort_values(["p_value", "rank"], kind="stable").head(most)
    return {
        "note": _note(analysis),
        "all": len(analysis.effects),
        "tested": len(analysis.tested),
        "columns": {
            "gene": run.genes.index.get_indexer(effects.index).tolist(),
            **{name: effects[name].fillna("").tolist() for name in ("status", "why", "locus")},
            **{name: rounded(effects[name]) for name in _NUMBERS},
            **{name: rounded(outcome.shown(effects[name])) for name in _EFFECTS},
        },
    }


def explain(run: Run, analysis: Analysis) -> pd.Series:
    """Return for each gene why it was not tested, or else what its test says."""
    effects, min_f = analysis.effects, analysis.settings.min_f
    status, f = effects["status"], effects["first_stage_f"]
    why = pd.Series("", effects.index)
    why[status == "no_instrument"] = "no SNP predicts its expression"
    weak = status == "weak_instrument"
    why[weak] = "its best eQTL is not significant over all genes and SNPs"
    why[weak & (f < min_f)] = f"first-stage F is below {min_f:g}"
    why[weak & (f == 0)] = "its predicted expression does not follow the observed"
    why[status == "indistinguishable"] = (
        "the genes that share its instrument leave too little of it (conditional F)"
        if analysis.is_causal
        else "the other genes' instruments leave too little of its own"
    )
    genes = run.qc[run.qc["kind"] == "gene"].set_index("id")
    windowless = genes["reason"].isin(["no_position", "no_snp_in_window"]) & analysis.instrumented
    dropped = genes["action"] == "dropped"
    for rows, which in ((genes[windowless], "no_instrument"), (genes[dropped], "failed_qc")):
        details = rows["detail"].where(rows["reason"] != "no_position", "no position")
        by_id = details.groupby(level=0).agg(lambda texts: "; ".join(dict.fromkeys(texts)))
        why.update(run.genes["id"][status.index[status == which]].map(by_id))
    stable = effects.index.isin(analysis.stable.index)
    significant = effects.index.isin(analysis.significant.index)
    why[significant] = f"q < {analysis.fdr:g}"
    why[analysis.direct] += ", but fine-mapping finds a direct effect"
    why[stable] = [f"{text}; stable" if text else "stable" for text in why[stable]]
    return why


def _note(analysis: Analysis) -> str:
    if analysis.is_causal:
        return ""
    counts = analysis.beside_shuffles(analysis.picks[1])
    return f"{analysis.method} does not hold under confounding, nor do its q-values ({counts})."
