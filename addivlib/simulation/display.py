"""The study's summary as tables to read and as plots."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_TITLES = {
    "estimation": "L1 error of the estimate",
    "shipped": "L1 error with the first stage tuned by cross-validation",
    "coverage": "95% intervals in design hard",
    "genes": "Design f2, by gene at q < 0.1",
    "loci": "Design f2, by locus at q < 0.1",
    "finemap": "Fine-mapping, by gene at pip > 0.8",
}
_SHOWN = {
    "estimation": ("l1_error",),
    "shipped": ("l1_error",),
    "coverage": ("coverage", "length", "coverage_nonzero", "length_nonzero", "tested"),
    "genes": ("fdr", "power", "coverage_null", "coverage_nonzero", "tested_nonzero", "locus_fdr"),
    "loci": ("locus_fdr", "locus_power", "significant_locus_size", "locus_size", "fdr", "power"),
    "finemap": (
        "false_share",
        "false_genes",
        "power",
        "set_coverage",
        "set_members",
        "coverage_nonzero",
    ),
}
_LABELS = {
    "l1_error": "L1 error",
    "coverage": "Coverage",
    "length": "Length",
    "coverage_nonzero": "Coverage, nonzero",
    "coverage_null": "Coverage, null",
    "length_nonzero": "Length, nonzero",
    "tested": "Share tested",
    "tested_nonzero": "Share tested, nonzero",
    "fdr": "FDR",
    "power": "Power",
    "locus_fdr": "FDR by locus",
    "locus_power": "Power by locus",
    "significant_locus_size": "Median significant locus",
    "locus_size": "Median locus",
    "false_share": "Share false",
    "false_genes": "False genes a cohort",
    "set_coverage": "Sets that hold the truth",
    "set_members": "Mean set",
}
_COLOURS = {"crossfit": "#0072B2", "paper": "#D55E00", "linear": "#009E73", "naive": "#777777"}
_ROW = ["design", "p", "n", "n_causal", "method", "replicates"]
_NOTE = (
    "Monte Carlo errors are in brackets. Coverage and length are among tested genes.\n"
    "The published figure beside crossfit is that of the paper's method.\n"
)


def as_markdown(summary: pd.DataFrame) -> str:
    """Return a table of the main metrics for each of the study's tables."""
    sections = [_NOTE]
    for name, table in summary.groupby("table", sort=False):
        rows = [
            dict(zip(_ROW, map(str, key), strict=True)) | dict(_cells(case, _SHOWN[name]))
            for key, case in table.groupby(_ROW, sort=False)
        ]
        text = pd.DataFrame(rows).fillna("")
        widths = [max(len(column), text[column].str.len().max()) for column in text]
        lines = [list(text), ["-" * width for width in widths], *text.to_numpy()]
        body = "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)
        sections.append(f"## {_TITLES[name]}\n\n{body}")
    return "\n".join(sections)


def _cells(case: pd.DataFrame, metrics: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    for metric in metrics:
        label = _LABELS[metric]
        rows = case[case["metric"] == metric].dropna(subset="value")
        if rows.empty:
            yield label, ""
        for row in rows.itertuples():
            error = "" if np.isnan(row.mc_error) else f" ({row.mc_error:.2g})"
            yield label, f"{row.value:.3g}{error}"
            if not np.isnan(row.published):
                yield f"{label}, published", f"{row.published:g}"
                if not metric.startswith("coverage"):
                    yield f"{label}, ratio", f"{row.ratio:.2f}"


def plot(name: str, table: pd.DataFrame) -> Figure:
    """Draw one of the study's tables, with bars of two Monte Carlo errors."""
    if _SHOWN[name] == ("l1_error",):
        figure = _estimation(table)
    else:
        figure = (_worlds if name == "finemap" else _panels)(table, _SHOWN[name])
    keys = [
        Line2D([], [], color=_COLOURS[m], marker="o", label=m) for m in table["method"].unique()
    ]
    if table["published"].notna().any():
        keys.append(Line2D([], [], color="black", marker="x", ls=":", label="published"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    counts = " or ".join(map(str, table["replicates"].unique()))
    figure.suptitle(f"{_TITLES[name]}\n{counts} replicates; bars are two Monte Carlo errors")
    return figure


def _estimation(table: pd.DataFrame) -> Figure:
    designs, sizes = table["design"].unique().tolist(), table["p"].unique().tolist()
    figure, axes = _grid(len(designs), len(sizes))
    for (design, p, method), rows in table.groupby(["design", "p", "method"]):
        panel = axes[designs.index(design), sizes.index(p)]
        _draw(panel, rows["n"].to_numpy(), rows, method, joined=True)
        panel.set(title=f"{design}, p = {p}", xlabel="Samples", ylabel="L1 error", yscale="log")
    for panel in axes.flat:
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "235" else "")
    return figure


def _panels(table: pd.DataFrame, metrics: tuple[str, ...]) -> Figure:
    labels = "n = " + table["n"].astype(str) + "\np = " + table["p"].astype(str)
    place, names = pd.factorize(labels.where(table["n_causal"] > 0, labels + "\nno effect"))
    methods = table["method"].unique().tolist()
    figure, axes = _grid(2, 3)
    for panel, metric in zip(axes.flat, metrics, strict=False):
        for number, method in enumerate(methods):
            chosen = (table["metric"] == metric) & (table["method"] == method)
            shift = 0.15 * (number - (len(methods) - 1) / 2)
            _draw(panel, place[chosen] + shift, table[chosen], method, joined=False)
        panel.set_xticks(range(len(names)), names, fontsize="small")
        panel.set(title=_LABELS[metric], xlim=(-0.5, len(names) - 0.5))
        if metric.startswith("coverage") or metric.endswith("fdr"):
            panel.axhline(0.1 if metric.endswith("fdr") else 0.95, color="black", lw=0.7)
        if metric.startswith("length") and table["value"][table["metric"] == metric].gt(0).any():
            panel.set_yscale("log")
        elif metric.startswith("coverage"):
            panel.set_ylim(top=1.005)
        else:
            top = panel.get_ylim()[1] if metric.endswith(("size", "fdr")) else 1
            panel.set_ylim(-0.04 * top, 1.04 * top)
    for panel in axes.flat[len(metrics) :]:
        panel.remove()
    return figure


def _worlds(table: pd.DataFrame, metrics: tuple[str, ...]) -> Figure:
    place, names = pd.factorize(table["design"] + ", p = " + table["p"].astype(str))
    figure = Figure(figsize=(11, 3 + 0.4 * len(names)), layout="constrained")
    for panel, metric in zip(figure.subplots(2, 3, sharey=True).flat, metrics, strict=True):
        chosen = table["metric"] == metric
        error, colour = 2 * table["mc_error"][chosen].fillna(0), _COLOURS["crossfit"]
        panel.errorbar(
            table["value"][chosen], place[chosen], xerr=error, color=colour, fmt="o", ms=4
        )
        panel.set_yticks(range(len(names)), names, fontsize="small")
        panel.set(title=_LABELS[metric], ylim=(len(names) - 0.5, -0.5))
        panel.spines[["top", "right"]].set_visible(False)
    return figure


def _grid(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(max(3.6 * columns, 6), 2.8 * rows + 1), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _draw(panel: Axes, x: np.ndarray, rows: pd.DataFrame, method: str, joined: bool) -> None:
    colour = _COLOURS[method]
    error = 2 * rows["mc_error"].fillna(0)
    panel.errorbar(x, rows["value"], error, color=colour, fmt="o-" if joined else "o", ms=4)
    if method != "crossfit":
        panel.plot(x, rows["published"], "x:" if joined else "x", color=colour)
    panel.spines[["top", "right"]].set_visible(False)
