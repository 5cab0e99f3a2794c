"""Fine-mapping of simulated GWAS, on real human genotypes and expression.

    python -m benchmarks.validation.gwas FOLDER [--studies 20] [--typed 1] [--flipped 0]
        [--rscript Rscript] [--own] [--reach 2e6] [--seed 1]

FOLDER holds GEUVADIS's chr22.bed and expression.bed.gz. Half of the people, drawn at random, make
the GWAS's linkage disequilibrium, and the others are the cohort. A GWAS has three genes, each
acting by the local eQTL that all the people show, and three direct SNPs, each by a coin toss the
eQTL of a gene that does nothing. A third of the genes are drawn from those with several eQTL.
A cause has a z score of 7 to 25, and moves the SNPs within `reach`.

The GWAS has a `typed` share of the SNPs, and a `flipped` share of those has the wrong sign.
`--own` sets traits of all the people against their own summary statistics instead.
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy import special

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, GenotypeMatrix, Ints
from addivlib.core.gwas import Gwas
from addivlib.core.positions import Positions
from addivlib.model.association.blocks import unit
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMap, FineMapper
from addivlib.model.finemap.thresholds import NAMED, REAL_SIGNAL
from addivlib.model.gwas.ld import unit_genotypes
from addivlib.model.gwas.mapping import GwasMapper
from addivlib.model.gwas.scan import scan_gwas
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from benchmarks.common import load, run_peer, timed

N, CAUSES, APART, SUSIE_REACH = 200_000, 3, 3e6, 2.5e5


@dataclass(frozen=True)
class Cause:
    """A gene, or -1, and the SNPs by which it acts with their effects per SD, strongest first."""

    gene: int
    snps: Ints
    weights: Floats


def mapper_of(data: Data, positions: Positions) -> GwasMapper:
    return GwasMapper(
        FineMapper(data, positions, None, ScanSettings(), (), FineMapSettings(), 0.95)
    )


def gwas_of(z: Floats, n: int) -> Gwas:
    log_p = -(special.log_ndtr(-np.abs(z)) + np.log(2)) / np.log(10)
    return Gwas(z, log_p, n + 0 * z, np.nan * z, np.nan * z, False)


def fine_map(cohort: GwasMapper, gwas: Gwas) -> FineMap:
    return cohort.map(gwas, scan_gwas(cohort.mapper.data, gwas, cohort.mapper.positions).peaks)


def eqtl_of(cohort: GwasMapper) -> list[Cause]:
    known, found = cohort.known, []
    for gene in np.unique(known.owners[known.local]):
        snps = known.snps[known.local & (known.owners == gene)]
        weights = np.linalg.lstsq(unit_genotypes(known.data, snps).T, known.values[gene])[0]
        found.append(Cause(gene, snps, weights))
    return found


def draw_causes(genes: list[Cause], at: Floats, rng: np.random.Generator) -> list[Cause]:
    causes, several = list[Cause](), [gene for gene in genes if len(gene.snps) > 1]
    while len(causes) < 2 * CAUSES:
        pool = several if rng.random() < 1 / 3 else genes
        cause = pool[rng.integers(len(pool))]
        if len(causes) >= CAUSES:
            snp = cause.snps[0] if rng.random() < 0.5 else rng.integers(len(at))
            cause = Cause(-1, np.array([snp]), np.ones(1))
        if all(abs(at[cause.snps[0]] - at[other.snps[0]]) > APART for other in causes):
            causes.append(cause)
    return causes


def mark(found: FineMap, causes: list[Cause], at: Floats, ld: Floats) -> Counter[str]:
    """Each variant of a cause can make one signal true, whose lead has r^2 > 0.25 with it."""
    counts, named = Counter[str](), set()
    left = [(cause, snp) for cause in causes for snp in cause.snps]
    for signal in found.signals[found.signals["probability"] >= REAL_SIGNAL].itertuples():
        counts.update(signals=1, mismatched=int(signal.reason == "ld_mismatch"))
        named |= {signal.lead_gene} if signal.verdict == "gene" else set()
        r = [abs(ld[snp] @ ld[signal.lead_snp]) for _, snp in left]
        if max(r, default=0) <= 0.5:
            counts["false signals"] += 1
            continue
        cause, snp = left.pop(int(np.argmax(r)))
        members = found.candidates.query("signal == @signal.signal and in_set")["gene"]
        counts["sets that hold the cause"] += cause.gene in set(members)
        counts["intervals that hold the variant"] += bool(signal.start <= at[snp] <= signal.end)
        counts["direct"] += signal.verdict == "direct"
        counts["falsely direct"] += signal.verdict == "direct" and bool(cause.gene >= 0)
    genes = {cause.gene for cause in causes if cause.gene >= 0}
    for cause in (cause for cause in causes if cause.gene >= 0):
        here = found.signals[np.abs(at[found.signals["lead_snp"]] - at[cause.snps[0]]) < 1e6]
        best = here.dropna(subset="lead_probability").nlargest(1, "lead_probability")
        counts["true gene leads"] += cause.gene in set(best["lead_gene"])
    counts.update({"causal genes": len(genes), "named": len(named)})
    return counts + Counter({"falsely named": len(named - genes)})


def susie(rscript: str, cohort: GwasMapper, studies: list[tuple[Floats, list[Cause]]]) -> dict:
    """Give susieR each cause's surroundings, and the genes that have an eQTL there."""
    data, at, genes = cohort.mapper.data, cohort.mapper.positions.snp_position, eqtl_of(cohort)
    regions, counts = [], Counter[str]()
    with tempfile.TemporaryDirectory() as name:
        for z, cause in ((z, cause) for z, causes in studies for cause in causes):
            inside = np.abs(at - at[cause.snps[0]]) < SUSIE_REACH
            here = [gene for gene in genes if inside[gene.snps].any()]
            rows = []
            for gene in here:
                column = gene.weights @ unit_genotypes(data, gene.snps)
                row = np.append(gene.weights @ z[gene.snps], column) / np.linalg.norm(column)
                rows.append(np.append(1, row))
            snps = np.flatnonzero(inside)
            table = np.vstack([*rows, np.c_[0 * snps, z[snps], unit_genotypes(data, snps)]])
            regions.append((cause.gene, np.array([gene.gene for gene in here], int)))
            table[table[:, 2:].any(axis=1)].tofile(Path(name, str(len(regions))))
        script = Path(__file__).parents[1] / "susie_rss.R"
        said, _ = run_peer(Path(name), rscript, script, len(regions), data.n_samples, N)
        for number, (truth, here) in enumerate(regions, 1):
            pip = np.fromfile(Path(name, f"{number}.pip"))[: len(here)]
            counts["true gene leads"] += int(len(here) and here[pip.argmax()] == truth)
            counts["named"] += int(np.sum(pip > NAMED))
            counts["falsely named"] += int(np.sum(here[pip > NAMED] != truth))
    return counts | Counter(seconds=round(float(said)))


def own_traits(whole: GwasMapper, count: int, rng: np.random.Generator) -> None:
    data, at, genes = whole.mapper.data, whole.mapper.positions.snp_position, eqtl_of(whole)
    ld, n, rows = unit_genotypes(data, np.arange(len(at))), data.n_samples, []
    for number in range(count):
        cause = draw_causes(genes, at, rng)[CAUSES * (number % 2)]
        trait = np.sqrt(n / 4) * unit(cause.weights @ ld[cause.snps]) + rng.standard_normal(n)
        r = ld @ unit(trait - trait.mean())
        measured = whole.mapper.map(Outcome.of(trait, data.adjustment))
        both = measured, fine_map(whole, gwas_of(r * np.sqrt((n - 2) / (1 - r**2)), n))
        a, b = (
            x.candidates.query("signal == 1").set_index("gene")["genetic_probability"] for x in both
        )
        rows.append(pd.concat([a, b], axis=1, keys=["trait", "gwas"]).fillna(0))
    gaps, table = [np.abs(x["trait"] - x["gwas"]).max() for x in rows], pd.concat(rows)
    print(f"genetic_probability correlates at {table.corr().iloc[0, 1]:.3f}; a trait's largest gap")
    print(f"has a median of {np.median(gaps):.3f}, and is at most {max(gaps):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--typed", type=float, nargs="+", default=[1.0])
    parser.add_argument("--flipped", type=float, default=0.0)
    parser.add_argument("--reach", type=float, default=2e6)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rscript")
    parser.add_argument("--own", action="store_true")
    arguments = parser.parse_args()
    source, rng = arguments.folder.absolute(), np.random.default_rng(arguments.seed)
    with tempfile.TemporaryDirectory() as name:
        samples = pd.read_csv(source / "chr22.fam", sep=r"\s+", header=None)[1]
        samples.rename("id").to_frame().assign(unused=samples.index).to_csv(
            Path(name, "traits.csv"), index=False
        )
        config = {
            "genotypes": str(source / "chr22.bed"),
            "expression": {"path": str(source / "expression.bed.gz"), "transform": "rank_normal"},
            "phenotypes": {"path": "traits.csv", "id_column": "id", "traits": ["unused"]},
            "cis_window": 1_000_000,
        }
        Path(name, "config.yaml").write_text(yaml.safe_dump(config))
        with load(Path(name, "config.yaml")) as real:
            calls, expression = (
                real.data.read_genotypes(slice(None)),
                np.array(real.data.expression),
            )
    positions = Positions.of(real.snps, real.genes)

    def part(rows: Ints) -> Data:
        own = GenotypeMatrix(np.asfortranarray(calls[rows]))
        none = Adjustment.of(np.zeros((len(rows), 0)))
        return replace(
            real.data, genotypes=own, expression=expression[rows], adjustment=none, measured=None
        )

    whole, at = mapper_of(part(np.arange(len(calls))), positions), positions.snp_position
    if arguments.own:
        return own_traits(whole, arguments.studies, rng)
    theirs, ours = np.array_split(rng.permutation(len(calls)), 2)
    ld, cohort = unit_genotypes(part(theirs), np.arange(len(at))), mapper_of(part(ours), positions)
    genes, studies = eqtl_of(whole), []
    for _ in range(arguments.studies):
        z, causes = ld @ rng.standard_normal(len(theirs)), draw_causes(genes, at, rng)
        for cause in causes:
            effect = unit(cause.weights @ ld[cause.snps]) * rng.uniform(7, 25) * rng.choice([-1, 1])
            z += ld @ effect * (np.abs(at - at[cause.snps[0]]) < arguments.reach)
        studies.append((z * np.where(rng.random(len(z)) < arguments.flipped, -1, 1), causes))
    several = sum(len(gene.snps) > 1 for gene in eqtl_of(cohort))
    print(f"{len(genes)} genes have a local eQTL; {several} show several in the cohort")
    for typed in arguments.typed:
        counts, seconds = Counter[str](), 0.0
        for z, causes in studies:
            gwas = gwas_of(np.where(rng.random(len(z)) < typed, z, np.nan), N)
            found, took = timed(partial(fine_map, cohort, gwas))
            counts, seconds = counts + mark(found, causes, at, ld), seconds + took
        print(f"addiv, {typed:.0%} typed: {dict(counts)}, {seconds:.0f} seconds", flush=True)
    if arguments.rscript:
        print(f"susieR, all typed: {dict(susie(arguments.rscript, cohort, studies))}")


if __name__ == "__main__":
    main()
