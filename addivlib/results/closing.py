"""What a finished run prints: its summary, the truth if that is known, and where it is."""

from pathlib import Path

import pandas as pd

from addivlib.config import Config


def closing_words(summary: str, config: Config, out: Path) -> str:
    # `addiv simulate` leaves this file beside the cohort.
    truth = config.expression.path.with_name("truth.tsv")
    if truth.is_file():
        summary += _compare_with_truth(config, out, truth)
    return f"{summary}\nThe tables are in {out}; start with {out / 'report.html'}"


def _compare_with_truth(config: Config, out: Path, path: Path) -> str:
    try:
        truth = pd.read_csv(path, sep="\t", dtype={"gene": str, "beta": float})[["gene", "beta"]]
    except (OSError, KeyError, ValueError):
        return ""  # Someone else's file of that name.
    effects = pd.read_parquet(out / "effects.parquet").merge(truth, on="gene")
    effects = effects[effects["trait"] == config.phenotypes.traits[0]]
    fdr, lines = config.fdr, []
    for method, genes in effects.groupby("method", sort=False):
        found, causal = genes["q_value"] < fdr, genes["beta"] != 0
        lines += [
            "",
            f"{method} found {(found & causal).sum()} of the {causal.sum()} true genes at "
            f"q < {fdr:g}, and {(found & ~causal).sum()} false",
        ]
        for gene in genes[causal].itertuples():
            outcome = gene.status.replace("_", " ")
            if gene.status == "tested":
                interval = f"[{gene.ci_low:+.2f}, {gene.ci_high:+.2f}]"
                outcome = f"estimate {gene.estimate:+.2f} {interval}  q = {gene.q_value:.1g}"
            verdict = "found " if gene.q_value < fdr else "missed"
            lines.append(f"  {verdict} {gene.gene}  true {gene.beta:+.2f}  {outcome}")
    return "\n".join(lines) + "\n"
