"""Fine-mapping in the other kinds of cohort, and of other kinds of trait.

    python -m benchmarks.validation.finemap_kinds families --bed BED [--replicates 30]
        [--kinship auto]
    python -m benchmarks.validation.finemap_kinds intercross|founders|tissues|outcomes
    python -m benchmarks.validation.finemap_kinds albino --bed BED

Every simulated cohort has a trait with five causal genes, and one with none. `families` and
`intercross` are those of kinship.py, and `outcomes` those of outcomes.py. `albino` is the real
trait in the traits.csv beside BED, with simulated expression.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.positions import Positions
from addivlib.model.finemap.labels import label
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMapper, fine_map
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from addivlib.simulation import Simulated, cross, simulate
from addivlib.simulation.naming import score_naming
from benchmarks.common import outcome_cohorts, related_cohorts

MARKERS = cross.marker_map(cross.N_MARKERS).frame()
# The data, the truth, the variants' map, and each trait with its name and its true effects.
Case = tuple[Data, Simulated, pd.DataFrame, list[tuple[str, Outcome, np.ndarray]]]


def both(name: str, data: Data, drawn: Simulated, variants: pd.DataFrame) -> Case:
    traits = [
        (
            name,
            Outcome.of(drawn.trait - drawn.expression @ lost, data.adjustment),
            drawn.beta - lost,
        )
        for lost in (0 * drawn.beta, drawn.beta)
    ]
    return data, drawn, variants, traits


def cases(kind: str, replicates: int, bed: Path | None) -> Iterator[Case]:
    if kind == "outcomes":
        for data, drawn, traits in outcome_cohorts(replicates):
            yield data, drawn, MARKERS, [(t.name, t.outcome, t.estimand) for t in traits]
    elif kind in ("families", "intercross"):
        for one in related_cohorts(kind, range(replicates), bed):
            yield both(kind, one.data, one.truth, one.variants)
    else:
        for seed in range(replicates):
            drawn = simulate(kind, 600, 300, None, seed)
            x, founders = drawn.expression, drawn.genotypes.shape[2] if kind == "founders" else 0
            if kind == "tissues":
                has = drawn.measured[:, drawn.tissues]
                x = np.where(has, x, x.mean(axis=0, where=has))
            data = Data(GenotypeMatrix(drawn.genotypes), x, Adjustment.of(drawn.covariates))
            data = replace(data, founders=founders, tissues=drawn.tissues, measured=drawn.measured)
            yield both(kind, data, drawn, MARKERS)


def study(kind: str, replicates: int, bed: Path | None, choice: str) -> None:
    rows = []
    for data, drawn, variants, traits in cases(kind, replicates, bed):
        positions = Positions.of(*drawn.maps(variants))
        data = data.with_kinship(choose_kinship(data, choice, positions.snp_chromosome)[0])
        # Without the traits' scans, which take most of the time and add only improbable signals.
        mapper = FineMapper(data, positions, None, ScanSettings(), (), FineMapSettings(), 0.95)
        for name, outcome, beta in traits:
            result = mapper.map(outcome)
            scores = score_naming(result, replace(drawn, beta=beta), variants)
            rows.append(scores | {"trait": name, "causal": np.count_nonzero(beta), "cohorts": 1})
            rows[-1]["with_a_signal"] = (result.signals["probability"] >= 0.9).any()
    print(pd.DataFrame(rows).groupby(["trait", "causal"], sort=False).sum().T.to_string())


def albino(path: Path) -> None:
    bed = open_bed(path, num_threads=1)
    traits = pd.read_csv(path.with_name("traits.csv"), index_col=0, dtype={0: str}).loc[bed.iid]
    rows, snps = np.flatnonzero(traits["albino"].notna()), np.flatnonzero(bed.bp_position >= 0)
    genotypes = bed.read(np.s_[rows, snps], dtype="float64", order="C")
    variants = pd.DataFrame({"chromosome": bed.chromosome[snps], "position": bed.bp_position[snps]})
    drawn = simulate("f2", len(rows), 300, None, 1, genotypes=genotypes)
    data = Data(GenotypeMatrix(genotypes), drawn.expression, Adjustment.of(genotypes[:, :0]))
    positions = Positions.of(*drawn.maps(variants))
    related, finding = choose_kinship(data, "auto", positions.snp_chromosome)
    outcome = Outcome.of(traits["albino"].to_numpy()[rows], data.adjustment, "binary")
    (found,) = fine_map(
        data.with_kinship(related), [outcome], positions, FineMapSettings(), 1, 0.95
    )
    found = label(
        found, "albino", pd.DataFrame({"gene": range(300)}), variants.assign(snp=bed.sid[snps])
    )
    print(finding.sentence, found.signals.to_string(), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = "families", "intercross", "founders", "tissues", "outcomes", "albino"
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("--bed", type=Path)
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--kinship", default="auto")
    options = parser.parse_args()
    if options.kind == "albino":
        albino(options.bed)
    else:
        study(options.kind, options.replicates, options.bed, options.kinship)


if __name__ == "__main__":
    main()
