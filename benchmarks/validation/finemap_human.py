"""Fine-mapping on real human genotypes and expression, with simulated traits.

    python -m benchmarks.validation.finemap_human FOLDER [--replicates 100]

FOLDER holds GEUVADIS's chr22.bed, expression.bed.gz and covariates.txt.gz. A trait is the sum of
three genes with an eQTL, three SNPs, a confounder made of expression's leading components, and
noise. Each direct SNP is the eQTL of a gene that is not causal, or else any SNP, by a coin toss.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from addivlib.core.positions import Positions
from addivlib.model.association.blocks import squares
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from addivlib.simulation import Simulated, genetics, worlds
from addivlib.simulation.naming import score_naming
from benchmarks.common import dosages, load, naming_table

CAUSES, LEAST_SHARE, REACH = 3, 0.1, 1e6
# The number of causal genes, and the share of their measured variance that reaches the trait.
SCENARIOS = {"direct": (CAUSES, 1.0), "noisy": (CAUSES, 0.7), "direct_only": (0, 1.0)}


def write_config(source: Path, folder: Path) -> Path:
    samples = pd.read_csv(source / "chr22.fam", sep=r"\s+", header=None)[1]
    table = pd.DataFrame({"sample": samples, "unused": np.arange(len(samples))})
    table.to_csv(folder / "traits.csv", index=False)
    config = {
        "genotypes": str(source / "chr22.bed"),
        "expression": {"path": str(source / "expression.bed.gz"), "transform": "rank_normal"},
        "phenotypes": {"path": "traits.csv", "id_column": "sample", "traits": ["unused"]},
        "cis_window": 1_000_000,
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return folder / "config.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replicates", type=int, default=100)
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as name,
        load(write_config(arguments.folder.absolute(), Path(name))) as real,
    ):
        data, n, snps = real.data, real.data.n_samples, np.arange(len(real.snps))
        settings = ScanSettings(), (), FineMapSettings(), 0.95
        mapper = FineMapper(data, Positions.of(real.snps, real.genes), None, *settings)
        known, lead = mapper.genes, np.full(data.n_genes, -1)
        lead[known.owners[::-1]] = known.snps[::-1]
        rest = known.less(np.arange(data.n_genes), known.local)
        genetic, scale = known.values - rest, 1 / data.expression.std(axis=0)
        share = squares(genetic) / n
        components = np.linalg.svd(genetic + rest, full_matrices=False)[2][:5] * np.sqrt(n)
        strong = np.flatnonzero(share > LEAST_SHARE)
        print(f"{n} samples, {len(snps)} SNPs, {data.n_genes} genes, {len(strong)} with an eQTL")

        def draw(count: int, reliability: float, rng: np.random.Generator) -> Simulated:
            genes, beta = rng.permutation(strong), np.zeros(data.n_genes)
            causal = genes[:count]
            beta[causal] = genetics.signed_uniform(*genetics.CAUSAL_EFFECTS, count, rng)
            direct = np.where(
                rng.random(CAUSES) < 0.5, lead[genes[-CAUSES:]], rng.choice(snps, CAUSES)
            )
            z = dosages(data, direct)
            # True expression, drawn given the measured, where error is part of the latter.
            unseen = np.sqrt(reliability * (1 - reliability) * (1 - share[causal]))
            true = genetic[causal] + reliability * rest[causal]
            true += unseen[:, None] * rng.standard_normal((count, n))
            trait = beta[causal] @ true + genetics.CONFOUNDING * components.sum(axis=0)
            trait += genetics.signed_uniform(*worlds.DIRECT_EFFECTS, CAUSES, rng) @ (
                z / z.std(axis=1)[:, None]
            )
            trait += rng.normal(0, genetics.TRAIT_NOISE_SD, n)
            unused = np.empty((n, 0))
            return Simulated(
                unused,
                unused,
                trait,
                unused,
                beta * scale,
                lead[:, None],
                lead,
                direct,
                snps,
            )

        scores = []
        for number, (scenario, settings) in enumerate(SCENARIOS.items()):
            drawn = [
                draw(*settings, np.random.default_rng([number, r]))
                for r in range(arguments.replicates)
            ]
            for cohort in drawn:
                result = mapper.map(Outcome.of(cohort.trait, data.adjustment))
                counts = score_naming(result, cohort, real.snps, REACH)
                scores.append({"world": scenario, "causal": settings[0], **counts})
    print(naming_table(pd.DataFrame(scores)))


if __name__ == "__main__":
    main()
