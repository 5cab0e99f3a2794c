"""A run, a trait, a region and a signal, as lines for a terminal."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from addivlib.results import scan_words, signal_words, text
from addivlib.results.folder import MappedRows, ResultFolder
from addivlib.results.genes import STATUSES, short_names
from addivlib.results.lookup import GenomicRange
from addivlib.results.signals import DAGGER, DAGGER_NOTE, chance, put_down_to_direct
from addivlib.results.terminal import paragraph, table

_MOST_CANDIDATES, _MOST_MEDIATORS, _MOST_NAMES = 8, 3, 12
_UNJUDGED = {
    "with no local eQTL": ("no_eqtl", "distant_eqtl"),
    "with no usable measurement": ("failed_qc", "not_measured"),
}


def of_run(results: ResultFolder) -> Iterator[str]:
    sizes = text.count(len(results.traits), "trait"), text.count(len(results.signals), "signal")
    yield from paragraph(f"{results.folder}: {sizes[0]}" + f", {sizes[1]}" * results.has("signals"))
    for trait in results.traits:
        yield from ("", _title(results, trait))
        signals = (mapped := results.mapped(trait)).signals
        for row in signals.itertuples():
            own = mapped.only(row.signal)
            said = signal_words.headline(row, own.candidates, own.mediators, results.kind(trait))
            yield from paragraph(f"{row.signal}  {text.place(row)}: {said}", 2)
        if not results.has("signals"):
            yield from _instruments(results, trait)
        elif signals.empty:
            peaks = results.rows("peaks", trait)
            counts = [text.count(n, f"{k} peak") for k, n in peaks["level"].value_counts().items()]
            yield "  " + "; ".join(["no signal", *counts])
    if len(results.calibration):
        yield from ("", *paragraph(signal_words.self_test(results.calibration)))
    for warning in results.record.get("warnings", ()):
        yield from ("", *paragraph(f"Warning: {warning}"))
    yield from _lacking(results, scans="showing peaks and curves", signals="showing signals")


def of_trait(results: ResultFolder, trait: str) -> Iterator[str]:
    yield _title(results, trait)
    for scan in results.rows("thresholds", trait).itertuples():
        peaks = scan_words.of_scan(results.rows("peaks", trait), scan)
        name = scan_words.scan_name(scan)
        name = "Plain scan" if name == "plain" else f"Scan {name}"
        yield from ("", *paragraph(f"{name}; significant above LOD {scan.significant:.1f}"))
        if not (peaks["level"] == "significant").any():
            yield from paragraph(scan_words.nothing_significant(scan), 2)
        yield from table("", _peaks(peaks))
    yield from of_signals(results, trait, results.mapped(trait))
    if results.has("signals") and results.rows("signals", trait).empty:
        yield from ("", "No signal was fine-mapped. With --region, any region is.")
    if len(lines := list(_instruments(results, trait))):
        yield from ("", *(line[2:] for line in lines))
    yield from _lacking(results, scans="showing its peaks", signals="showing its signals")


def of_region(results: ResultFolder, stretch: GenomicRange) -> Iterator[str]:
    yield text.printable(stretch)
    peaks, signals, spots = (
        t[stretch.holds(t)] for t in (results.peaks, results.signals, results.hotspots)
    )
    yield from table(
        "Peaks", {"trait": peaks["trait"], "by": peaks["interaction"], **_peaks(peaks)}
    )
    leads = short_names(signals.rename(columns=lambda name: name.removeprefix("lead_")))
    yield from table(
        "Signals",
        {
            "trait": signals["trait"],
            "signal": signals["signal"],
            "where": text.places(signals),
            "verdict": signals["verdict"],
            "likeliest gene": leads,
            "probability": signals["lead_probability"].map(chance, na_action="ignore"),
        },
    )
    if peaks.empty and signals.empty and results.has("signals"):
        yield from ("", f"No trait has a {'peak' if results.has('peaks') else 'signal'} here.")
    columns = {"tissue": spots["tissue"], "where": text.places(spots)}
    yield from table(
        "Hotspots", {"hotspot": spots["hotspot"], **columns, "genes": spots["n_targets"]}
    )
    genes = results.genes_in(stretch)
    yield from table(
        f"{text.count(len(genes), 'gene')}",
        {
            "gene": genes["name"],
            "Mb": (genes["start"] / 1e6).map("{:.3f}".format, na_action="ignore"),
            "": genes["status"].map(STATUSES),
        },
    )
    yield from _lacking(results, gene_map="listing its genes", scans="showing its peaks")


def of_signals(results: ResultFolder, trait: str, mapped: MappedRows) -> Iterator[str]:
    for row in mapped.signals.itertuples():
        own = mapped.only(row.signal)
        title = f"Signal {row.signal}, {text.place(row)}, LOD {row.lod:.1f} at {row.lead_snp}"
        yield from ("", text.printable(title))
        rivals = own.candidates, own.mediators
        said = signal_words.headline(row, *rivals, results.kind(trait))
        yield from paragraph(f"{said[0].upper()}{said[1:]}.", 2)
        for remark in signal_words.remarks(row, *rivals):
            yield from paragraph(remark, 2)
        shown = own.candidates.head(_MOST_CANDIDATES)
        yield from table(
            "",
            {
                "candidate": short_names(shown).fillna("a direct effect"),
                "probability": shown["probability"].map(chance),
                "by genetics alone": shown["genetic_probability"].map(chance, na_action="ignore"),
                "in credible set": shown["in_set"].map({True: "yes", False: "no"}),
            },
            4,
        )
        shown = own.mediators.head(_MOST_MEDIATORS)
        yield from table(
            "",
            {
                "distant mediator": short_names(shown),
                "probability": shown["probability"].map(chance),
                "LOD given it": shown["lod_given"].map("{:.1f}".format).replace("nan", "-"),
            },
            4,
        )
        yield from _unjudged(results, row, own.candidates.query("in_set == True"))


def _unjudged(results: ResultFolder, row: Any, candidates: pd.DataFrame) -> Iterator[str]:
    """The cause may be a gene of the interval of which expression can say nothing."""
    if pd.notna(row.start) and results.has("gene_map"):
        genes = results.genes_in(GenomicRange(row.chromosome, row.start, row.end))
        listed = genes["id"].isin(candidates["gene"]) | genes["symbol"].isin(
            candidates["symbol"].dropna()
        )
        genes = genes[~listed]
        for words, statuses in _UNJUDGED.items():
            if len(names := genes["name"][genes["status"].isin(statuses)]):
                said = f"{text.count(len(names), 'other gene')} here {words}"
                yield from paragraph(f"{said}: {text.listed(names, _MOST_NAMES)}", 2)


def _title(results: ResultFolder, trait: str) -> str:
    return text.printable(f"{trait}, in {results.record['n_samples'][trait]:,} samples")


def _peaks(peaks: pd.DataFrame) -> dict[str, Any]:
    return {
        "where": text.places(peaks),
        "lead SNP": peaks["lead_snp"],
        "LOD": peaks["lod"].map("{:.1f}".format),
        "level": peaks["level"],
        "variance": peaks["variance_explained"].map("{:.0%}".format, na_action="ignore"),
        "signal": peaks["signal"].map("{:.0f}".format, na_action="ignore"),
    }


def _instruments(results: ResultFolder, trait: str) -> Iterator[str]:
    effects, fdr = results.rows("effects", trait), results.record["config"]["fdr"]
    if len(effects := effects[effects["method"] == "crossfit"]):
        found = effects[effects["q_value"] < fdr].sort_values("p_value", kind="stable")
        names = short_names(found) + put_down_to_direct(found, fdr).map(
            {True: DAGGER, False: ""}
        ).astype(object)
        listing = text.listed(names, _MOST_NAMES) or "no gene"
        yield from paragraph(f"By instruments alone (crossfit), with q < {fdr:g}: {listing}", 2)
        if DAGGER in listing:
            yield f"  {DAGGER_NOTE}"


def _lacking(results: ResultFolder, **questions: str) -> Iterator[str]:
    for name, question in questions.items():
        if not results.has(name):
            yield from ("", *paragraph(f"Note: {results.lacks(name, question)}."))
