"""What a finished run prints: its summary, the truth if that is known, and where it is."""

from pathlib import Path

import pandas as pd

from addivlib.config import Config
from addivlib.model.finemap.thresholds import NAMED


def closing_words(summary: str, config: Config, out: Path) -> str:
    # `addiv simulate` leaves this file beside the cohort.
    truth = config.tissues[0].path.with_name("truth.tsv")
    if truth.is_file():
        summary += _compare_with_truth(config, out, truth)
    return f"{summary}\nThe tables are in {out}; start with {out / 'report.html'}"


def _compare_with_truth(config: Config, out: Path, path: Path) -> str:
    try:
        truth = pd.read_csv(path, sep="\t", dtype={"gene": str, "tissue": str, "beta": float})
        key = ["gene", "tissue"] if "tissue" in truth else ["gene"]
        truth = truth[[*key, "beta"]]
    except (OSError, KeyError, ValueError):
        return ""  # Someone else's file of that name.
    if not config.analyses():
        return ""
    effects = pd.read_parquet(out / "effects.parquet").merge(truth, on=key)
    effects = effects[effects["trait"] == config.traits[0]]
    lines = []
    mapped = effects[effects["method"].isin(effects.dropna(subset="pip")["method"])]
    if len(mapped):
        lines += ["", _tally("fine-mapping named", mapped, mapped["pip"] > NAMED, f"pip > {NAMED}")]
    for method, genes in effects.groupby("method", sort=False):
        found = genes["q_value"] < config.fdr
        lines += ["", _tally(f"{method} found", genes, found, f"q < {config.fdr:g}")]
        for gene in genes[genes["beta"] != 0].itertuples():
            outcome = gene.status.replace("_", " ")
            if gene.status == "tested":
                interval = f"[{gene.ci_low:+.2f}, {gene.ci_high:+.2f}]"
                outcome = f"estimate {gene.estimate:+.2f} {interval}  q = {gene.q_value:.1g}"
            verdict = "found " if gene.q_value < config.fdr else "missed"
            lines.append(f"  {verdict} {gene.gene}  true {gene.beta:+.2f}  {outcome}")
    return "\n".join(lines) + "\n"


def _tally(who: str, genes: pd.DataFrame, found: pd.Series, rule: str) -> str:
    causal = genes["beta"] != 0
    right, wrong = (found & causal).sum(), (found & ~causal).sum()
    return f"{who} {right} of the {causal.sum()} true genes at {rule}, and {wrong} false"
