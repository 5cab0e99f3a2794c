"""Fine-mapping and plain conditioning at the yeast cross's hotspots of known cause.

    python -m benchmarks.validation.finemap_yeast FOLDER [--others 10] [--genes 0.5] [--samples 0.8]

FOLDER holds config.yaml and truth.csv. `--others` replaces the traits with so many other
transcripts of each hotspot, drawn at random by the rule that chose the first. `--genes` and
`--samples` keep a random share; the published genes always stay.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.data import Data, Floats
from addivlib.model.association.blocks import unit
from addivlib.model.finemap.labels import label
from addivlib.model.finemap.stage import FineMap
from benchmarks.common import Loaded, dosages, load, with_defaults

NEAR, PEAK_NEAR, LEAST_LOD = 50_000, 30_000, 6


def lod(genotypes: Floats, traits: Floats) -> Floats:
    """Return (traits, SNPs) LOD scores, with samples on the last axis of both."""
    z, y = (unit(v - v.mean(axis=1, keepdims=True)) for v in (genotypes, traits))
    return -z.shape[1] / 2 * np.log10(1 - (y @ z.T) ** 2)


def around(table: pd.DataFrame, locus: str, distance: int, start: str, end: str) -> np.ndarray:
    chromosome, position = locus.removeprefix("chr").split(":")
    close = (table[start] - distance < int(position)) & (int(position) < table[end] + distance)
    return ((table["chromosome"] == chromosome) & close).to_numpy(bool, na_value=False)


def other_traits(cohort: Loaded, truth: pd.DataFrame, each: int) -> pd.DataFrame:
    scores = lod(dosages(cohort.data, slice(None)), cohort.data.expression.T)
    peak, rng, rows = scores.argmax(axis=1), np.random.default_rng(1), []
    for _, row in truth.drop_duplicates("locus").iterrows():
        here = around(cohort.snps, row["locus"], PEAK_NEAR, "position", "position")[peak]
        distant = ~around(cohort.genes, row["locus"], 10**9, "start", "end")
        genes = np.flatnonzero(here & distant & (scores.max(axis=1) >= LEAST_LOD))
        for gene in rng.permutation(genes)[:each]:
            rows.append({**row, "trait": cohort.genes["gene"][gene], "column": gene})
    return pd.DataFrame(rows)


def conditioning(
    data: Data, trait: Floats, snps: pd.DataFrame, genes: pd.DataFrame, locus: str
) -> str:
    """Return the nearby gene that takes most from the LOD score of the hotspot's best marker."""
    local = dosages(data, np.flatnonzero(around(snps, locus, NEAR, "position", "position")))
    marker = local[lod(local, trait[None]).argmax()]
    nearby, left = np.flatnonzero(around(genes, locus, NEAR, "start", "end")), []
    for gene in nearby:
        basis = data.adjustment.extended(data.expression[:, [gene]])
        left.append(lod(*(basis.remove(v)[None] for v in (marker, trait))).item())
    return genes["gene"][nearby[np.argmin(left)]]


def score(result: FineMap, case: pd.Series, baseline: str) -> dict[str, object]:
    right, expression = case["causal_gene"].split(";"), case["mechanism"] == "expression"
    row = {"hotspot": right[0], "expression": expression, "traits": 1}
    row |= {"plain_right": baseline in right, "plain_wrong": baseline not in right}
    here = result.signals[around(result.signals, case["locus"], NEAR, "start", "end")]
    if here.empty:
        return row
    listed = result.candidates[result.candidates["signal"].isin(here["signal"])]
    inside = listed[listed["in_set"] & (listed["signal"] == here["signal"].iloc[0])]
    real = here.set_index("signal")["probability"]
    named, distant = (
        table["gene"][table["probability"] * table["signal"].map(real) > 0.8].dropna()
        for table in (listed, result.mediators)
    )
    direct = (inside["kind"] == "direct").any()
    return row | {
        "signal": True,
        "named_right": named.isin(right).any(),
        "named_wrong": (~named.isin(right)).any(),
        "named_distant": len(distant) > 0,
        "set_holds": inside["gene"].isin(right).any() or (direct and not expression),
        "right_leads": here["lead_gene"].iloc[0] in right,
        "called_direct": here["verdict"].iloc[0] == "direct",
        "set_size": len(inside),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--others", type=int, default=0)
    parser.add_argument("--genes", type=float, default=1.0)
    parser.add_argument("--samples", type=float, default=1.0)
    arguments, rng = parser.parse_args(), np.random.default_rng(1)
    truth = pd.read_csv(arguments.folder / "truth.csv")
    with load(arguments.folder / "config.yaml") as cohort:
        data, genes, snps = cohort.data, cohort.genes, cohort.snps
        traits = cohort.traits.values[:, [cohort.traits.names.index(t) for t in truth["trait"]]]
        kept = rng.random(len(genes)) < arguments.genes
        kept |= genes["gene"].isin(truth["causal_gene"].str.split(";").explode()).to_numpy()
        if arguments.others:
            truth = other_traits(cohort, truth, arguments.others)
            traits = data.expression[:, truth["column"]]
            kept[truth["column"]] = False
        rows = np.sort(rng.permutation(len(traits))[: round(arguments.samples * len(traits))])
        data = replace(data, expression=data.expression[:, kept]).take(rows)
        traits, genes = traits[rows], genes[kept].reset_index(drop=True)
        scores = []
        for number, result in enumerate(with_defaults(data, traits, snps, genes)):
            case = truth.iloc[number]
            baseline = conditioning(data, traits[:, number], snps, genes, case["locus"])
            scores.append(score(label(result, case["trait"], genes, snps), case, baseline))
    table = pd.DataFrame(scores)
    sizes, counts = table.pop("set_size"), table.set_index(["hotspot", "expression"]).astype(float)
    for groups in ("hotspot", "expression", lambda _: "all"):
        print(counts.groupby(groups, sort=False).sum().astype(int).to_string())
    print(f"Median set: {sizes.median():g} candidates")


if __name__ == "__main__":
    main()
