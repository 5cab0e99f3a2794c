"""The closing summary of a run: the signals, and the real counts beside the negative controls'."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from addivlib.model.thresholds import CHECK_LEVEL
from addivlib.results.findings import RunFindings
from addivlib.results.rows import AnalysisRows
from addivlib.results.schema import USABLE
from addivlib.results.signals import (
    DAGGER,
    DAGGER_NOTE,
    RATIOS,
    as_ratio,
    chance,
    count_findings,
    credible_set,
    put_down_to_direct,
)

_ROWS = {
    "n_signals": "signals",
    "n_named": "genes named",
    "n_instrumented": "genes with a usable instrument",
    "n_selected": "genes selected",
    "n_stable": "stable genes",
    "n_significant": "genes with q < {fdr:g}",
    "n_significant_loci": "loci with q < {fdr:g}",
}
_MOST_NAMES, _MOST_CANDIDATES = 8, 4


def summarise_run(run: RunFindings, tables: dict[str, pd.DataFrame], warnings: list[str]) -> str:
    fdr, lines = run.config["fdr"], []
    if run.kinship.used:
        lines += ["", run.kinship.sentence]
    # Each trait opens with its fine-mapping.
    order = sorted(
        run.analyses,
        key=lambda pair: (run.traits.names.index(pair[0]), run.analyses[pair].mapped is None),
    )
    parts = [AnalysisRows(tables[f"{name}.tsv"]) for name in ("effects", "loci", "controls")]
    for trait, method in order:
        found = run.analyses[trait, method]
        effects, loci, controls = (part.of(trait, method) for part in parts)
        if found.mapped:
            signals, candidates = (
                table[table["trait"] == trait]
                for table in (tables["signals.tsv"], tables["candidates.tsv"])
            )
            lines += ["", f"{trait}, by fine-mapping"]
            if pd.notna((share := run.heritability[trait]).estimate):
                lines[-1] += f"; heritability {share.estimate:.2f} (SE {share.se:.2f})"
            kind = run.traits.column(trait).kind
            lines += [_signal(signal, candidates, kind) for signal in signals.itertuples()]
            lines += _beside_shuffles(count_findings(signals, effects), controls, fdr)

        significant = effects[effects["q_value"] < fdr].sort_values("p_value", kind="stable")
        stable = effects[effects["stable"].fillna(False)]
        stable = stable.sort_values("selection_probability", ascending=False, kind="stable")
        real = {
            "n_instrumented": effects["status"].isin(USABLE).sum(),
            "n_selected": found.real.n_selected,
            **({"n_stable": len(stable)} if run.config[method]["subsamples"] else {}),
            "n_significant": len(significant),
            "n_significant_loci": (loci["q_value"] < fdr).sum(),
        }
        lines += ["", f"{trait}, by {method}", *_beside_shuffles(real, controls, fdr)]
        for title, genes in (("significant", significant), ("stable", stable)):
            if len(genes):
                names = _names(genes) + put_down_to_direct(genes, fdr).map(
                    {True: DAGGER, False: ""}
                )
                lines.append(f"  {title}: {_few(names.tolist(), _MOST_NAMES)}")
        points = found.curves.points.drop_duplicates("gene").sort_values("p_nonlinear")
        if len(bent := points["gene"][points["p_nonlinear"] < CHECK_LEVEL / max(len(points), 1)]):
            genes = run.cohort.genes.replace({"tissue": {"": None}}).set_index("column").loc[bent]
            lines.append(f"  curved: {_few(_names(genes).tolist(), _MOST_NAMES)}")
        if put_down_to_direct(effects, fdr).any():
            lines.append(f"  {DAGGER_NOTE}")
    lines += [f"\nWarning: {warning}" for warning in warnings]
    return "\n".join(lines) + "\n"


def _signal(signal: Any, candidates: pd.DataFrame, kind: str) -> str:
    members = credible_set(candidates, signal.signal)
    names, first = _names(members).fillna("direct"), members.iloc[0]
    if signal.verdict == "gene":
        said = f"gene {names.iloc[0]}, probability {chance(first['probability'])}, "
        numbers = first[["estimate", "ci_low", "ci_high"]].to_numpy(float)
        if kind in RATIOS:
            said += "{} {:.3g} [{:.3g}, {:.3g}]".format(RATIOS[kind], *as_ratio(numbers))
        else:
            said += "effect {:+.3g} [{:+.3g}, {:+.3g}]".format(*numbers)
    elif signal.verdict == "direct":
        said = f"direct effect, probability {chance(first['probability'])}"
    else:
        rivals = (names + " " + members["probability"].map(chance)).tolist()
        said = f"unresolved: {_few(rivals, _MOST_CANDIDATES)}"
    place = f"near {signal.lead_snp}"
    if signal.chromosome and pd.notna(signal.start):
        place = f"chr {signal.chromosome}: {signal.start / 1e6:.2f}-{signal.end / 1e6:.2f} Mb"
    return f"  {signal.signal:>2}  {place:26}  {said}"


def _beside_shuffles(real: dict[str, int], controls: pd.DataFrame, fdr: float) -> Iterator[str]:
    shuffles = f"{len(controls)} shuffles: mean (range)" if len(controls) else "no shuffles run"
    yield f"  {'':32}{'found':>6}   {shuffles}"
    for column, size in real.items():
        counts = controls[column].dropna()
        null = f"{counts.mean():.1f} ({counts.min()}-{counts.max()})" if len(counts) else "-"
        yield f"  {_ROWS[column].format(fdr=fdr):32}{size:>6}   {null}"


def _names(genes: pd.DataFrame) -> pd.Series:
    names = genes["symbol"].where(genes["symbol"].fillna("") != "", genes["gene"])
    return names + genes["tissue"].map(" in {}".format, na_action="ignore").fillna("").astype(
        object
    )


def _few(names: list[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
