"""The data behind the page's gene table, which a script filters, sorts and shows a page of."""

from typing import Any

import numpy as np
import pandas as pd

from addivlib.report.analysis import Analysis
from addivlib.report.run import Run, TraitReport
from addivlib.report.text import region

# The fields that most genes lack come last, where empty ones can be left off a row.
_NUMBERS = (
    "first_stage_f",
    "selection_probability",
    "locus",
    "locus_rank",
    "conditional_f",
    "estimate",
    "ci_low",
    "ci_high",
    "p_value",
    "q_value",
    "pip",
)
_EFFECTS = ["estimate", "ci_low", "ci_high"]


def gene_data(run: Run) -> dict[str, Any]:
    """Return what all traits and methods share."""
    genes = run.genes
    places = zip(genes["chromosome"], genes["start"], strict=True)
    along = genes.assign(
        unknown=genes["chromosome"] == "", padded=genes["chromosome"].str.rjust(8, "0")
    ).reset_index(drop=True)
    order = along.sort_values(["unknown", "padded", "start"], kind="stable").index
    return {
        "fields": ["verdict", *_NUMBERS],
        "gene": genes.index.tolist(),
        "symbol": genes["symbol"].tolist(),
        "position": [region(chromosome, start, start) for chromosome, start in places],
        "order": np.argsort(order).tolist(),
    }


def analysis_data(run: Run, outcome: TraitReport, analysis: Analysis) -> dict[str, Any]:
    """Return a row for each gene, in the order of `gene_data`. Its verdict is a number."""
    effects = analysis.effects.reindex(run.genes.index)
    pairs = list(zip(effects["status"], explain(run, analysis)[effects.index], strict=True))
    verdicts = {pair: number for number, pair in enumerate(dict.fromkeys(pairs))}
    loci = {locus: number for number, locus in enumerate(analysis.loci["locus"])}
    effects = effects.assign(
        locus=effects["locus"].map(loci), pip=effects["pip"].replace(0, np.nan)
    )
    effects[_EFFECTS] = outcome.shown(effects[_EFFECTS])
    numbers = effects[[*_NUMBERS]].astype(float).to_numpy()
    known = np.isfinite(numbers)
    distinct, which = np.unique(numbers[known], return_inverse=True)
    cells = np.full(numbers.shape, None)
    cells[known] = np.array([*map(_rounded, distinct.tolist())], object)[which]
    lengths = (known * np.arange(1, len(_NUMBERS) + 1)).max(axis=1).tolist()
    rows = [
        [verdicts[pair], *values[:length]]
        for pair, values, length in zip(pairs, cells.tolist(), lengths, strict=True)
    ]
    return {
        "verdicts": list(verdicts),
        "loci": list(loci),
        "rows": rows,
        "note": _note(analysis),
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


def _rounded(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e9 else float(f"{value:.4g}")
