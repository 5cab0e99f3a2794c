"""The closing summary of a run: the real counts beside the negative controls'."""

import pandas as pd

from addivlib.results.findings import RunFindings
from addivlib.results.schema import USABLE

_ROWS = {
    "n_instrumented": "genes with a usable instrument",
    "n_selected": "genes selected",
    "n_stable": "stable genes",
    "n_significant": "genes with q < {fdr:g}",
    "n_significant_loci": "loci with q < {fdr:g}",
}
_NAMED = 8


def summarise_run(run: RunFindings, tables: dict[str, pd.DataFrame], warnings: list[str]) -> str:
    config, fdr, lines = run.config, run.config["fdr"], []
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
            "n_selected": run.analyses[trait, method].real.n_selected,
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
