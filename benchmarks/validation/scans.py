"""The scans' error rates, and what they find in real cohorts.

    python -m benchmarks.validation.scans STUDY DATA [--replicates N]

DATA holds bxh/, hs_mice/ and yeast/. The studies are:

cross     The mouse cross's traits, shuffled within sexes: the share with a significant peak.
families  The same for null traits of 600 related mice, with 200 permutations each.
reared    The same, with an environment for each family of the .fam file.
shuffled  How often the mouse cross's shuffled genomes have an eQTL or a hotspot.
eqtl      False eQTL and hotspots among simulated genes, in a cross and in families.
fat       The peaks of the mouse cross's fat traits, on ranks and with an interaction with sex.
yeast     The yeast cross's hotspots, beside those of known cause.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from addivlib.cohort.qc.genes import rank_normal
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.interactions import Interaction
from addivlib.core.positions import Positions
from addivlib.core.seeds import generator
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.eqtl_map import EqtlMap, map_eqtl
from addivlib.model.scans.genes import scan_genes
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.scans.traits import TraitScan, scan_traits
from addivlib.simulation.metrics import ratio
from benchmarks.common import load, read_families, related_cohorts, whole_families

SETTINGS, BATCH = ScanSettings(), 25
FAT = ["ab_fat", "other_fat", "total_fat", "100xfat_weight"]


def show(name: str, scores: pd.DataFrame) -> None:
    means = {key: ratio(values.dropna(), 1) for key, values in scores.astype(float).items()}
    said = ", ".join(f"{key} {f.value:.3f} ({f.mc_error:.3f})" for key, f in means.items())
    print(f"{name}, {len(scores)} replicates: {said}", flush=True)


def false_peaks(name: str, scans: Sequence[TraitScan]) -> None:
    best = pd.concat(scan.thresholds for scan in scans)
    for by, rows in best.groupby("interaction")["best_genome_p"]:
        rates = pd.DataFrame({"significant": rows <= 0.05, "suggestive": rows <= 0.63})
        show(name + ", with the interaction" * (by >= 0), rates)


def cross(folder: Path, replicates: int = 500) -> None:
    with load(folder / "bxh" / "clinical.yaml") as cohort:
        data, chromosomes = cohort.data, Positions.of(cohort.snps, cohort.genes).snp_chromosome
        sex, traits = Interaction("sex", data.covariates[:, 0]), cohort.traits.values.T
        orders = data.adjustment.orders(replicates, generator(0, "null traits"))
        nulls = [traits[seed % len(traits), order] for seed, order in enumerate(orders)]
        linear, binary = [], []
        for seed, y in enumerate(nulls):
            outcome = Outcome.of(y, data.adjustment)
            linear += scan_traits(data, [outcome], chromosomes, [sex], SETTINGS, seed)
        false_peaks("Mouse cross", linear)
        for seed, y in enumerate(nulls[: replicates // 2]):
            cases = np.where(np.isnan(y), np.nan, y > np.nanquantile(y, 0.8))
            outcome, few = (
                Outcome.of(cases, data.adjustment, "binary"),
                ScanSettings(permutations=39),
            )
            binary += scan_traits(data, [outcome], chromosomes, [], few, seed)
        false_peaks("Mouse cross, the highest fifth as cases, 39 permutations", binary)


def families(folder: Path, replicates: int = 500, environment: float = 0.0) -> None:
    """Of the variance, 0.4 is spread over all SNPs, and `environment` is each family's own."""
    genotypes, family, variants = read_families(folder / "hs_mice" / "hs.bed", 4, None)
    chromosomes, found = pd.factorize(variants["chromosome"])[0], []
    for seed in range(replicates // BATCH):
        rng = generator(seed, "null families")
        z = genotypes[rows := whole_families(family, 600, rng)]
        data = Data(GenotypeMatrix(z), z[:, :0], Adjustment.of(z[:, :0]))
        data = data.with_kinship(compute_kinship(data, chromosomes))
        genetic = (z - z.mean(axis=0)) @ rng.standard_normal((z.shape[1], BATCH))
        traits = genetic * np.sqrt(0.4 / z.var(axis=0).sum())
        traits += rng.normal(0, environment**0.5, (family.max() + 1, BATCH))[family[rows]]
        traits += rng.normal(0, (0.6 - environment) ** 0.5, traits.shape)
        outcomes = [Outcome.of(y, data.adjustment) for y in traits.T]
        found += scan_traits(data, outcomes, chromosomes, [], ScanSettings(permutations=200), seed)
    false_peaks("Families", found)


def reared(folder: Path, replicates: int = 500) -> None:
    families(folder, replicates, 0.2)


def eqtl_map(data: Data, positions: Positions, seed: int) -> EqtlMap:
    return map_eqtl(data, scan_genes(data, positions, SETTINGS), positions, SETTINGS, seed)


def shuffled(folder: Path, replicates: int = 100) -> None:
    with load(folder / "bxh" / "config.yaml") as cohort:
        positions, rows = Positions.of(cohort.snps, cohort.genes), []
        for seed in range(replicates):
            found = eqtl_map(cohort.data.shuffled(generator(seed, "null eQTL")), positions, seed)
            local = found.eqtl["local"]
            rows.append([local.any(), (~local).any(), len(found.hotspots) > 0])
    names = ["any local", "any distant", "any hotspot"]
    show("Shuffled mouse genomes", pd.DataFrame(rows, columns=names))


def eqtl(folder: Path, replicates: int = 100) -> None:
    """A row is true if it is its gene's first on the chromosome of the gene's own eQTL.

    Every fourth simulated gene is said to lie at another's place, so that its eQTL is distant.
    """
    bed = folder / "hs_mice" / "hs.bed"
    for kind, n, count in (("intercross", 253, replicates), ("stock", 600, replicates // 5)):
        scores = []
        for seed, drawn in enumerate(related_cohorts(kind, range(count), bed, n, thin=4)):
            homes = drawn.truth.homes.copy()
            homes[::4] = generator(seed, "homes").permutation(homes[::4])
            positions = Positions.of(*replace(drawn.truth, homes=homes).maps(drawn.variants))
            data, chromosomes = drawn.data, positions.snp_chromosome
            if kind == "stock":
                data = data.with_kinship(compute_kinship(data, chromosomes))
            found, causes = eqtl_map(data, positions, seed), drawn.truth.instruments[:, 0]
            table = found.eqtl.assign(chromosome=chromosomes[found.eqtl["snp"]])
            cause = causes[table["gene"]]
            true = (cause >= 0) & (chromosomes[cause] == table["chromosome"])
            true &= ~table.duplicated(["gene", "chromosome"])
            covers = (table["first_snp"] - 1 <= cause) & (cause <= table["last_snp"] + 1)
            scores.append(
                {
                    f"{name} FDR": np.sum(rows & ~true) / max(rows.sum(), 1)
                    for name, rows in (("local", table["local"]), ("distant", ~table["local"]))
                }
                | {
                    "power": true.sum() / np.sum(causes >= 0),
                    "intervals cover": covers[true].mean(),
                }
                | {"any hotspot": len(found.hotspots) > 0}
            )
        show(f"Simulated genes, {kind}", pd.DataFrame(scores))


def fat(folder: Path) -> None:
    table = pd.read_csv(folder / "bxh" / "ClinicalTraits.csv", index_col="Mice")
    with load(folder / "bxh" / "clinical.yaml") as cohort:
        data, snps = cohort.data, cohort.snps.reset_index(drop=True)
        traits = rank_normal(table.reindex(cohort.samples)[FAT].to_numpy().T)
        outcomes = [Outcome.of(y, data.adjustment) for y in traits]
        given = pd.factorize(snps["chromosome"])[0], [Interaction("sex", data.covariates[:, 0])]
        for name, found in zip(FAT, scan_traits(data, outcomes, *given, SETTINGS, 1), strict=True):
            print(name, found.thresholds.iloc[:, :5].round(2).to_string(index=False), sep="\n")
            peaks = found.peaks.join(snps[["chromosome", "position"]], on="lead_snp")
            print(peaks.drop(columns=["first_snp", "last_snp"]).round(3).to_string(index=False))
            curve = found.curve.query("interaction == 0").join(snps["chromosome"], on="snp")
            best = curve.groupby("chromosome")["lod"].max()[["1", "3", "5", "11", "19"]]
            print("Highest on the published chromosomes:", best.round(1).to_dict())


def yeast(folder: Path) -> None:
    with load(folder / "yeast" / "config.yaml") as cohort:
        found = eqtl_map(cohort.data, Positions.of(cohort.snps, cohort.genes), 1)
    snps, spots = cohort.snps.reset_index(drop=True), found.hotspots
    spots = spots.assign(
        chromosome=snps["chromosome"].to_numpy()[spots["lead_snp"]],
        start=snps["position"].to_numpy()[spots["first_snp"]],
        end=snps["position"].to_numpy()[spots["last_snp"]],
    )
    print(found.eqtl["local"].value_counts().to_dict(), f"local within {found.reach:g}")
    print(spots[["hotspot", "chromosome", "start", "end", "n_targets", "genome_p"]].to_string())
    for case in pd.read_csv(folder / "yeast" / "truth.csv").drop_duplicates("locus").itertuples():
        chromosome, at = case.locus.removeprefix("chr").split(":")
        beside = spots[spots["chromosome"] == chromosome]
        gaps = np.maximum(beside["start"] - int(at), int(at) - beside["end"]).clip(lower=0)
        print(f"{case.causal_gene}, {case.locus}: {gaps.min() / 1000:.0f} kb from a hotspot")


def main() -> None:
    every = cross, families, reared, shuffled, eqtl, fat, yeast
    studies = {study.__name__: study for study in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("data", type=Path)
    parser.add_argument("--replicates", type=int)
    options = parser.parse_args()
    if options.replicates and options.study in ("fat", "yeast"):
        parser.error(f"{options.study} has no replicates")
    with threadpool_limits(1):
        studies[options.study](options.data, *filter(None, [options.replicates]))


if __name__ == "__main__":
    main()
