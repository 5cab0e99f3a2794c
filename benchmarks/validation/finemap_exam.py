"""Fine-mapping's marks in an outside exam, which plants causes in real cohorts.

    python -m benchmarks.validation.finemap_exam EXAM.py COHORT --seeds 101,102 [--each 40]
        [--kinds hidden] [--keep marks.csv]
    python -m benchmarks.validation.finemap_exam --plot calibration.png mouse.csv yeast.csv

The exam makes each seed's files and marks the tables. Between the two, the files are read, scanned
and fine-mapped as in a run. `--keep` saves every gene's probability and truth, for `--plot`.
"""

import argparse
import runpy
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from addivlib.model.finemap.labels import label
from benchmarks.common import load, with_defaults

EDGES = [0.02, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0]


def sit(
    exam: dict[str, Any], cohort: str, seed: int, each: int, kinds: list[str]
) -> list[pd.DataFrame]:
    """Return the marks of one seed's questions, and their genes' probabilities."""
    with tempfile.TemporaryDirectory() as name:
        exam["make"](cohort, folder := Path(name), seed, each, True)
        answers = pd.read_csv(folder / "answers.csv", dtype={"chromosome": str, "gene": str})
        answers = answers[answers["kind"].isin(kinds or answers["kind"])].reset_index(drop=True)
        with load(folder / "config.yaml") as real:
            traits = real.traits.values[:, list(map(real.traits.names.index, answers["trait"]))]
            found = with_defaults(real.data, traits, real.snps, real.genes)
            found = [
                label(x, t, real.genes, real.snps)
                for x, t in zip(found, answers["trait"], strict=True)
            ]
    signals, candidates, mediators = (
        pd.concat(table for x in found if len(table := getattr(x, name)))
        for name in ("signals", "candidates", "mediators")
    )
    here = signals.merge(answers, on=["trait", "chromosome"])
    power = here.drop_duplicates("trait").set_index("trait")["power"]
    marks = exam["marks"](answers, signals, candidates, mediators)
    marks["power"] = answers["trait"].map(power)
    marks["right_at_signal"] = marks["right"].where(marks["signal"])
    genes = pd.concat([candidates.dropna(subset="gene"), mediators]).merge(
        here, on=["trait", "signal"], suffixes=("", "_real")
    )
    genes["probability"] *= genes["probability_real"]
    return [marks, genes[["probability"]].assign(causal=genes["gene"] == genes["gene_real"])]


def plot(path: Path, files: list[Path]) -> None:
    figure = Figure(figsize=(4.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="#999999", lw=0.8)
    for file, colour in zip(files, ("#0072B2", "#D55E00", "#009E73"), strict=False):
        genes = pd.read_csv(file)
        bins = genes.groupby(pd.cut(genes["probability"], EDGES), observed=True)
        print(table := bins.mean().assign(genes=bins.size()))
        counts = zip(bins["causal"].sum(), table["genes"], strict=True)
        bounds = np.array([stats.binomtest(k, n).proportion_ci() for k, n in counts]).T
        bars = np.abs(bounds - table["causal"].to_numpy())
        axes.errorbar(
            table["probability"], table["causal"], bars, fmt="o", color=colour, label=file.stem
        )
    axes.set(
        xlabel="Mean probability of the genes in a bin",
        ylabel="Share that are the cause (95% interval)",
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("given", nargs="+")
    parser.add_argument("--seeds", default="1")
    parser.add_argument("--each", type=int, default=40)
    parser.add_argument("--kinds", default="")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    if options.plot:
        return plot(options.plot, list(map(Path, options.given)))
    exam, kinds = runpy.run_path(options.given[0]), options.kinds.replace(",", " ").split()
    seeds = map(int, options.seeds.split(","))
    sittings = [sit(exam, options.given[1], seed, options.each, kinds) for seed in seeds]
    marks, genes = map(pd.concat, zip(*sittings, strict=True))
    kinds = marks.set_index("kind").astype(float).groupby("kind", sort=False)
    print(kinds.mean().assign(questions=kinds.size()).round(3).to_string())
    if options.keep:
        genes.to_csv(options.keep, index=False)


if __name__ == "__main__":
    main()
