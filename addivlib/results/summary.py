"""The closing summary of a run: peaks, signals, and real counts beside the negative controls'."""

from collections.abc import Iterator
from textwrap import wrap
from typing import Any

import pandas as pd

from addivlib.model.methods import RECIPES
from addivlib.model.thresholds import CHECK_LEVEL
from addivlib.results import scan_words as words
from addivlib.results import signal_words
from addivlib.results.findings import RunFindings
from addivlib.results.rows import AnalysisRows
from addivlib.results.schema import USABLE
from addivlib.results.signals import (
    DAGGER,
    DAGGER_NOTE,
    count_findings,
    put_down_to_direct,
)

_ROWS = {
    "n_signals": "probable signals",
    "n_named": "genes named",
    "n_instrumented": "genes with a usable instrument",
    "n_selected": "genes selected",
    "n_stable": "stable genes",
    "n_significant": "genes with q < {fdr:g}",
    "n_significant_loci": "loci with q < {fdr:g}",
}
_MOST_NAMES, _MOST_PEAKS, _MOST_SIGNALS, _WIDTH = 8, 12, 30, 100
_INDENTED: dict[str, Any] = {"initial_indent": "  ", "subsequent_indent": "  "}


def summarise_run(run: RunFindings, tables: dict[str, pd.DataFrame], warnings: list[str]) -> str:
    fdr, lines = run.config["fdr"], []
    if run.kinship.used:
        lines += ["", run.kinship.sentence]
    counts = len(run.cohort.tissues), run.config["scan"]["eqtl_fdr"]
    lines += ["", words.eqtl_counts(tables["eqtl.tsv"], tables["hotspots.tsv"], *counts)]
    by_method = [AnalysisRows(tables[f"{name}.tsv"]) for name in ("effects", "loci", "controls")]
    names = "thresholds", "peaks", "peak_effects", "signals", "candidates", "mediators", "controls"
    by_trait = [AnalysisRows(tables[f"{name}.tsv"], ["trait"]) for name in names]
    methods = sorted(run.first, key=lambda method: not RECIPES[method].is_causal)
    for trait, found in run.by_trait.items():
        scans, peaks, effects, signals, *rivals, controls = (t.of(trait) for t in by_trait)
        for scan in scans.itertuples():
            lines += ["", *_scan(scan, words.of_scan(peaks, scan), effects)]
        if found.mapped:
            lines += ["", f"{trait}, by fine-mapping"]
            if pd.notna((share := found.heritability).estimate):
                lines[-1] += f"; heritability {share.estimate:.2f} (SE {share.se:.2f})"
            kind = run.traits.column(trait).kind
            for signal in signals.itertuples():
                lines += _signal(signal, rivals[0], rivals[1], kind)
            real = count_findings(signals, found.mapped.genes)
            lines += _beside_shuffles(real, controls.dropna(subset="n_signals"), fdr)
        for method in (method for method in methods if (trait, method) in run.analyses):
            lines += ["", *_method(run, trait, method, *(t.of(trait, method) for t in by_method))]
    kinds = {entry["name"]: entry["type"] or "linear" for entry in run.config["gwas"]}
    for trait, study in run.gwas.items():
        lines += ["", *study.summary(by_trait[1].of(trait))]
        signals, candidates, mediators = (table.of(trait) for table in by_trait[3:6])
        lines += ["", f"{trait}, by fine-mapping"] * bool(study.mapped)
        for signal in signals.head(_MOST_SIGNALS).itertuples():
            lines += _signal(signal, candidates, mediators, kinds[trait])
        if len(signals) > _MOST_SIGNALS:
            lines.append(f"      and {len(signals) - _MOST_SIGNALS:,} more, in signals.tsv")
        for remark in study.remarks():
            lines += wrap(remark, _WIDTH, **_INDENTED)
    if tested := signal_words.self_test(tables["calibration.tsv"]):
        lines += ["", *wrap(tested, _WIDTH)]
    lines += [f"\nWarning: {warning}" for warning in warnings]
    return "\n".join(lines) + "\n"


def _scan(scan: Any, peaks: pd.DataFrame, effects: pd.DataFrame) -> Iterator[str]:
    title = f"{scan.trait}, scanned in {scan.n:,} samples"
    title += f" {words.scan_name(scan)}" * bool(scan.interaction)
    yield f"{title}; significant above LOD {scan.significant:.1f}"
    significant = peaks["level"] == "significant"
    if not significant.any():
        yield from wrap(words.nothing_significant(scan), _WIDTH, **_INDENTED)
    for peak in peaks[significant].head(_MOST_PEAKS).itertuples():
        where = words.place(peak.chromosome, peak.start, peak.end, peak.lead_snp)
        said = f"LOD {peak.lod:.1f}, genome-wide {words.genome_p(peak.genome_p, scan)}, "
        yield f"      {where:26}  {said}{peak.variance_explained:.0%} of the variance"
        if scan.interaction:
            yield f"        {words.difference(peak, scan)}"
            if by_group := words.allele_effects(peak, effects):
                yield f"        per allele: {by_group}"
    if significant.sum() > _MOST_PEAKS:
        yield f"      and {significant.sum() - _MOST_PEAKS:,} more, in peaks.tsv"
    if len(rest := peaks[~significant]):
        where = (
            rest["chromosome"]
            .map("chr {}".format)
            .where(rest["chromosome"] != "", rest["lead_snp"])
        )
        listing = _few((where + rest["lod"].map(" ({:.1f})".format)).tolist(), _MOST_NAMES)
        yield f"  suggestive, as one peak is by chance: {listing}"


def _method(
    run: RunFindings,
    trait: str,
    method: str,
    effects: pd.DataFrame,
    loci: pd.DataFrame,
    controls: pd.DataFrame,
) -> Iterator[str]:
    fdr, found = run.config["fdr"], run.analyses[trait, method]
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
    yield f"{trait}, by {method}"
    yield from _beside_shuffles(real, controls, fdr)
    for title, genes in (("significant", significant), ("stable", stable)):
        if len(genes):
            names = _names(genes) + put_down_to_direct(genes, fdr).map({True: DAGGER, False: ""})
            yield f"  {title}: {_few(names.tolist(), _MOST_NAMES)}"
    points = found.curves.points.drop_duplicates("gene").sort_values("p_nonlinear")
    if len(bent := points["gene"][points["p_nonlinear"] < CHECK_LEVEL / max(len(points), 1)]):
        genes = run.cohort.genes.replace({"tissue": {"": None}}).set_index("column").loc[bent]
        yield f"  curved: {_few(_names(genes).tolist(), _MOST_NAMES)}"
    if put_down_to_direct(effects, fdr).any():
        yield f"  {DAGGER_NOTE}"


def _signal(
    signal: Any, candidates: pd.DataFrame, mediators: pd.DataFrame, kind: str
) -> Iterator[str]:
    own = [table[table["signal"] == signal.signal] for table in (candidates, mediators)]
    place = words.place(signal.chromosome, signal.start, signal.end, signal.lead_snp)
    by = f"by {signal.interaction}: " * bool(signal.interaction)
    said = signal_words.headline(signal, own[0], own[1], kind)
    yield f"  {signal.signal:>2}  {place:26}  {by}{said}"
    for caution in signal_words.cautions(signal, *own):
        yield from wrap(caution, _WIDTH, initial_indent=" " * 8, subsequent_indent=" " * 8)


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
