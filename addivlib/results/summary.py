"""The closing summary of a run: the real counts beside the negative controls'."""

from pathlib import Path
from typing import Any

import pandas as pd

from addivlib.results.record import USABLE
from addivlib.workflow.plan import Plan

_ROWS = {
    "n_instrumented": "genes with a usable instrument",
    "n_selected": "genes selected by the lasso",
    "n_stable": "stable genes",
    "n_significant": "genes with q < {fdr:g}",
    "n_significant_loci": "loci with q < {fdr:g}",
}
_NAMED = 8


def summarise_run(
    tables: dict[str, pd.DataFrame], config: dict[str, Any], warnings: list[str]
) -> str:
    fdr, lines = config["fdr"], []
    for (trait, method), effects in tables["effects.tsv"].groupby(["trait", "method"], sort=False):
        loci, controls = (
            table[(table["trait"] == trait) & (table["method"] == method)]
            for table in (tables["loci.tsv"], tables["controls.tsv"])
        )
        significant = effects[effects["q_value"] < fdr].sort_values("p_value", kind="stable")
        stable = effects[effects["stable"].fillna(False)]
        stable = stable.sort_values("selection_probability", ascending=False, kind="stable")
        real = {
            "n_instrumented": effects["status"].isin(USABLE).sum(),
            "n_selected": (effects["lasso"].fillna(0) != 0).sum(),
            "n_stable": len(stable) if config[method]["subsamples"] else None,
            "n_significant": len(significant),
            "n_significant_loci": (loci["q_value"] < fdr).sum(),
        }
        shuffles = f"{len(controls)} shuffles: mean (range)" if len(controls) else "no shuffles run"
        lines += ["", f"{trait}, by {method}", f"  {'':32}{'found':>6}   {shuffles}"]
        for column, title in _ROWS.items():
            if real[column] is not None:
                counts = controls[column].dropna()
                null = (
                    f"{counts.mean():.1f} ({counts.min()}-{counts.max()})" if len(counts) else "-"
                )
                lines.append(f"  {title.format(fdr=fdr):32}{real[column]:>6}   {null}")
        for title, genes in (("significant", significant), ("stable", stable)):
            if len(genes):
                lines.append(f"  {title}: {_name(genes)}")
    lines += [f"\nWarning: {warning}" for warning in warnings]
    return "\n".join(lines) + "\n"


def _name(genes: pd.DataFrame) -> str:
    symbols = genes["symbol"].fillna("")
    names = symbols.where(symbols != "", genes["gene"]).tolist()
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def closing_summary(plan: Plan, out: Path) -> str:
    """Return what a finished run prints: its summary, the truth if it is known, and its place."""
    (published,) = plan.stage("publish")
    summary = (plan.out / published.output).read_text(encoding="utf-8")
    folder = Path(plan.config["expression"]["path"]).parent
    # `addiv simulate` leaves this file beside the cohort.
    truth = folder / "truth.tsv"
    if truth.is_file():
        summary += _compare_with_truth(plan, truth)
    return f"{summary}\nThe tables are in {out}; start with {out / 'report.html'}"


def _compare_with_truth(plan: Plan, path: Path) -> str:
    try:
        truth = pd.read_csv(path, sep="\t", dtype={"gene": str, "beta": float})[["gene", "beta"]]
    except (OSError, KeyError, ValueError):
        return ""  # Someone else's file of that name.
    effects = pd.read_parquet(plan.out / "effects.parquet").merge(truth, on="gene")
    effects = effects[effects["trait"] == next(iter(plan.traits))]
    fdr, lines = plan.config["fdr"], []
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
