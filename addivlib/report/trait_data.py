"""What the views of one trait draw."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.report.gene_table import analysis_data
from addivlib.report.loci import LocusView, key_of
from addivlib.report.packing import in_bytes, in_digits, rounded, whole
from addivlib.report.run import Run, TraitReport
from addivlib.results.genes import keys_of
from addivlib.results.scan_words import interaction_of, of_scan
from addivlib.results.signals import QUANTITIES


def trait_data(run: Run, outcome: TraitReport, loci: list[LocusView], most: int) -> dict[str, Any]:
    """A curve has at most `most` points, and a locus or a method's table a part of that."""
    scans = outcome.scans
    return {
        "quantity": QUANTITIES[outcome.kind],
        "effect": outcome.effect,
        "values": outcome.measured and in_bytes(_by_sample(outcome, outcome.observed.trait)),
        "scans": [
            {"by": interaction_of(scan), "levels": rounded([scan.significant, scan.suggestive])}
            | {"loci": [*map(key_of, of_scan(scans.peaks, scan).itertuples())]}
            | _points(run, of_scan(scans.curves, scan), most)
            for scan in scans.thresholds.itertuples()
        ],
        "loci": [_locus(run, outcome, locus, most // 4) for locus in loci],
        "tests": {a.method: analysis_data(run, outcome, a, most // 2) for a in outcome.analyses},
        "curves": [
            {"gene": gene, "p": rounded(rows["p_nonlinear"][:1])[0]}
            | {"expression": rounded(rows["expression"], 5)}
            | {name: rounded(outcome.shown(rows[name])) for name in ("effect", "ci_low", "ci_high")}
            for gene, rows in outcome.curves.groupby("gene", sort=False)
        ],
    }


def along(run: Run, snps: Any) -> Floats:
    """Return the SNPs' places on the page's axis, whose unit is a base pair if they have any."""
    return run.genome.x[snps].to_numpy() * run.genome.length


def _points(run: Run, scores: pd.DataFrame, most: int) -> dict[str, Any]:
    """Beyond `most`, keep the highest points, and the highest of each of many short runs."""
    kept, lod = np.arange(len(scores)), np.nan_to_num(scores["lod"].to_numpy(float))
    if len(kept) > most:
        runs = kept * (3 * most // 4) // len(kept)
        highest = np.lexsort((-lod, runs))[np.diff(runs, prepend=-1) > 0]
        kept = np.union1d(highest, np.argsort(-lod, kind="stable")[: most // 4])
    shown = scores.iloc[kept]
    return {
        "snp": shown["snp"].tolist(),
        "steps": whole(np.diff(np.rint(along(run, shown["snp"])), prepend=0)),
        "lod": whole(100 * lod[kept]),
        "unplaced": np.flatnonzero(shown["position"].isna() & run.genome.by_position).tolist(),
        "all": len(scores),
    }


def _locus(run: Run, outcome: TraitReport, locus: LocusView, most: int) -> dict[str, Any]:
    row, marker = locus.row, None
    if outcome.measured:
        marker = outcome.observed.marker(
            outcome.snp_numbers([row.lead_snp])[0], outcome.trait.adjusted
        )
        marker = replace(marker, groups=_by_sample(outcome, marker.groups))
    found = {
        "key": locus.key,
        "place": locus.place,
        "by": locus.by,
        "snp": row.lead_snp,
        "x": round(along(run, [row.lead_snp])[0]),
        "span": whole([row.start, row.end]),
        "points": _points(run, locus.scores, most),
        "marker": marker and in_digits(row.lead_snp, marker),
    }
    if locus.mapped:
        genes = locus.mapped.candidates.dropna(subset="gene")
        found["candidates"] = {
            "key": keys_of(genes).tolist(),
            "probability": rounded(genes["probability"]),
            "inSet": genes["in_set"].tolist(),
        }
    return found


def _by_sample(outcome: TraitReport, values: Floats) -> Floats:
    """Return values of the trait's samples in the order of all the cohort's."""
    spread = np.full(len(outcome.cohort.samples), np.nan)
    spread[outcome.samples] = values
    return spread
