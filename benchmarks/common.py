"""What the benchmarks share: timing, reading real cohorts and drawing simulated ones.

Run each from the repository's root, as `python -m benchmarks.speed.whole_run`.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from addivlib.cohort import Traits, load_cohort, prepare_cohort, read_traits
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, GenotypeMatrix, Ints
from addivlib.core.positions import Positions
from addivlib.core.seeds import generator
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMap, fine_map
from addivlib.model.kinship.auto import choose_kinship
from addivlib.model.outcomes import Outcome
from addivlib.simulation import Simulated, cross, simulate
from addivlib.simulation.families import draw_families, draw_strains, simulate_related

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def read_cohort(config: Path, folder: Path) -> Data:
    prepare_cohort(read_config(config, Config), folder)
    return load_cohort(folder).data(None)


def run_addiv(config: Path, out: Path, cores: int, *extra: str) -> float:
    """Return the wall seconds of one `addiv run`."""
    command = ["addivlib", "run", str(config), "--out", str(out), "--cores", str(cores), *extra]
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", *command], check=True)
    return time.perf_counter() - started


def run_peer(folder: Path, *command: object) -> tuple[str, float]:
    """Return what a program prints, and its processor time on one thread."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    threads = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    words = list(map(str, command))
    said = subprocess.check_output(words, cwd=folder, env=threads, text=True)
    return said, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def state_probabilities(genotypes: Floats) -> Floats:
    """Return (n, SNPs, 3) indicators of the calls. A missing one has the SNP's frequencies."""
    known = 1.0 * (genotypes[:, :, None] == np.arange(3))
    return np.where(
        np.isnan(genotypes)[:, :, None], known.sum(0) / known.sum((0, 2))[:, None], known
    )


def qtl2(
    rscript: str,
    probabilities: Floats,
    chromosomes: Ints,
    traits: Floats,
    covariates: Floats,
    *options: str,
) -> tuple[Floats, float]:
    """Return R/qtl2's (markers, traits) LOD scores, and its seconds. qtl2.R lists the options."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, values in {
            "p": probabilities,
            "c": chromosomes,
            "y": traits,
            "x": covariates,
        }.items():
            values.astype(float).T.tofile(folder / file)
        script = Path(__file__).with_name("qtl2.R")
        said, _ = run_peer(folder, rscript, script, len(traits), *options)
        return np.fromfile(folder / "lod").reshape(traits.shape[1], -1).T, float(said)


@dataclass(frozen=True)
class Loaded:
    data: Data
    traits: Traits
    genes: pd.DataFrame
    snps: pd.DataFrame
    samples: tuple[str, ...]


@contextmanager
def load(path: Path) -> Iterator[Loaded]:
    config = read_config(path, Config)
    with tempfile.TemporaryDirectory() as folder:
        cohort = prepare_cohort(config, folder)
        genes = cohort.genes[cohort.genes["column"] >= 0].sort_values("column", ignore_index=True)
        data, traits = cohort.data(config.cis_window), read_traits(config, cohort)
        yield Loaded(data, traits, genes, cohort.snps, cohort.samples)


def with_defaults(
    data: Data, traits: Floats, snps: pd.DataFrame, genes: pd.DataFrame
) -> list[FineMap]:
    outcomes = [Outcome.of(np.ascontiguousarray(trait), data.adjustment) for trait in traits.T]
    return fine_map(data, outcomes, Positions.of(snps, genes), FineMapSettings(), 1, 0.95)


def dosages(data: Data, snps: Ints | slice) -> Floats:
    """Return (SNPs, n) centred counts of alleles, with missing calls at the mean."""
    values = data.read_genotypes(snps)
    return np.nan_to_num(values - np.nanmean(values, axis=0)).T


def real_genotypes(config: Path) -> tuple[Floats, pd.DataFrame]:
    with load(config) as cohort:
        measured = ~np.isnan(cohort.traits.values[:, 0])
        return cohort.data.read_genotypes(slice(None))[measured], cohort.snps


def naming_table(scores: pd.DataFrame) -> str:
    groups = scores.groupby("world", sort=False)
    sums = groups.sum()
    named = sums["named_null"] + sums["named_nonzero"]
    table = {
        "cohorts": groups.size(),
        "false": sums["named_null"],
        "named": named,
        "power": sums["named_nonzero"] / sums["causal"],
        "sets hold": sums["sets_holding_truth"] / sums["signals"],
        "mean set": sums["set_members"] / sums["signals"],
        "wrongly direct": sums["wrongly_direct"],
        "direct": sums["called_direct"],
        "intervals cover": sums["named_covered"] / sums["named_nonzero"],
    }
    if "seconds" in sums:
        table["seconds"] = sums["seconds"] / groups.size()
    return pd.DataFrame(table).round(3).to_string()


N_FAMILIES, N_STRAINS = 12, 60


@dataclass(frozen=True)
class Cohort:
    """`data` has no kinship yet. `null_trait` is `trait` less the causal genes' effects."""

    data: Data
    trait: Floats
    null_trait: Floats
    positions: Positions
    truth: Simulated
    variants: pd.DataFrame


def read_families(
    path: Path, thin: int, most: int | None = N_FAMILIES
) -> tuple[Floats, Ints, pd.DataFrame]:
    """Return the genotypes of the largest families, each sample's family, and the SNPs' map."""
    from bed_reader import open_bed

    bed = open_bed(path, num_threads=1)
    rows = np.flatnonzero(np.isin(bed.fid, pd.Series(bed.fid).value_counts().index[:most]))
    snps = np.flatnonzero(bed.bp_position >= 0)[::thin]
    genotypes = bed.read(np.s_[rows, snps], dtype="float64", order="C")
    variants = pd.DataFrame({"chromosome": bed.chromosome[snps], "position": bed.bp_position[snps]})
    return genotypes, pd.factorize(bed.fid[rows])[0], variants


def whole_families(families: Ints, n: int, rng: np.random.Generator) -> Ints:
    """Return n samples that are families drawn at random; only the last may be cut short."""
    turns = rng.permutation(families.max() + 1)[families]
    return np.sort(np.argsort(turns, kind="stable")[:n])


def _with_environments(drawn: Simulated, families: Ints, rng: np.random.Generator) -> Simulated:
    """Add three environments of each family, which move the trait and every gene."""
    shared = rng.standard_normal((families.max() + 1, 3))[families]
    on_genes = shared @ rng.normal(0, 0.3, (3, len(drawn.beta)))
    trait = drawn.trait + on_genes @ drawn.beta + 0.6 * shared.sum(axis=1)
    return replace(drawn, expression=drawn.expression + on_genes, trait=trait)


def related_cohorts(
    kind: str,
    seeds: Iterable[int],
    bed: Path | None = None,
    n: int = 600,
    p: int = 300,
    thin: int = 1,
    design: str = "f2",
) -> Iterator[Cohort]:
    """Yield a cohort for each seed. `families` and `stock` use the mapped SNPs of a .bed file."""
    if kind in ("families", "stock"):
        most = N_FAMILIES if kind == "families" else None
        genotypes, families, variants = read_families(bed, thin, most)
    else:
        markers = cross.marker_map(cross.N_MARKERS)
        variants = pd.DataFrame({"chromosome": markers.chromosome, "position": markers.position})
    for seed in seeds:
        rng = generator(seed, "cohort")
        if kind == "intercross":
            drawn = simulate(design, n, p, None, seed)
        elif kind == "strains":
            genomes = draw_strains(n, cross.N_MARKERS, N_STRAINS, rng)
            drawn = simulate_related(*genomes, p, seed, design=design)
        elif kind == "stock":
            rows = whole_families(families, n, rng)
            drawn = simulate(design, n, p, None, seed, genotypes=genotypes[rows])
            drawn = _with_environments(drawn, families[rows], rng)
        else:
            rows = np.sort(rng.choice(len(families), n, replace=False))
            drawn = simulate_related(genotypes[rows], families[rows], p, seed, design=design)
        adjustment = Adjustment.of(drawn.covariates)
        yield Cohort(
            data=Data(GenotypeMatrix(drawn.genotypes), drawn.expression, adjustment),
            trait=drawn.trait,
            null_trait=drawn.trait - drawn.expression @ drawn.beta,
            positions=Positions.of(*drawn.maps(variants)),
            truth=drawn,
            variants=variants,
        )


_POPULATION = 30_000


Draw = Callable[[Floats, Adjustment, np.random.Generator], Outcome]


def _linear(predictor: Floats, adjustment: Adjustment, _: np.random.Generator) -> Outcome:
    return Outcome.of(predictor, adjustment)


def _logistic(
    share: float, predictor: Floats, adjustment: Adjustment, rng: np.random.Generator
) -> Outcome:
    intercept = brentq(lambda a: expit(a + predictor).mean() - share, -50, 50)
    cases = rng.random(len(predictor)) < expit(intercept + predictor)
    return Outcome.of(cases * 1.0, adjustment, "binary")


def _threshold(predictor: Floats, adjustment: Adjustment, _: np.random.Generator) -> Outcome:
    return Outcome.of((predictor > np.quantile(predictor, 0.7)) * 1.0, adjustment, "binary")


def _weibull(predictor: Floats, adjustment: Adjustment, rng: np.random.Generator) -> Outcome:
    """Times of shape 2 in whole days, so with ties; 40% are censored, at uniform times."""
    death, leaving = np.sqrt(rng.exponential(np.exp(-predictor))), rng.random(len(predictor))
    leaving *= np.quantile(death / leaving, 0.6)
    days = np.ceil(100 * np.minimum(death, leaving))
    return Outcome.of(days, adjustment, "survival", (death <= leaving) * 1.0)


TRAITS: dict[str, Draw] = {
    "binary": partial(_logistic, 0.3),
    "liability": _threshold,
    "rare": partial(_logistic, 0.05),
    "survival": _weibull,
    "linear": _linear,
}


@dataclass(frozen=True)
class Trait:
    """`beta` has the effects given everything, and `estimand` those that the manual defines."""

    name: str
    outcome: Outcome
    beta: Floats
    estimand: Floats


def outcome_cohorts(
    replicates: int,
    traits: Sequence[str] = ("binary", "rare", "survival"),
    n: int = 1000,
    p: int = 300,
    families: int = 0,
) -> Iterator[tuple[Data, Simulated, list[Trait]]]:
    """Yield each cohort, its truth, and every trait with the causal genes and then without."""
    for seed in range(replicates):
        if families:
            genomes = draw_families(n, cross.N_MARKERS, families, generator(seed, "families"))
            drawn = simulate_related(*genomes, p, seed)
        else:
            drawn = simulate("f2", n, p, None, seed)
        adjustment = Adjustment.of(drawn.covariates)
        data = Data(GenotypeMatrix(drawn.genotypes), drawn.expression, adjustment)
        if families:
            chromosomes = cross.marker_map(cross.N_MARKERS).chromosome
            data = data.with_kinship(choose_kinship(data, "genotypes", chromosomes)[0])
        found = []
        for name in traits:
            rng = generator(seed, "trait", name)
            for beta in (drawn.beta, 0 * drawn.beta):
                predictor = drawn.trait + drawn.expression @ (beta - drawn.beta)
                outcome = TRAITS[name](predictor, adjustment, rng)
                factor = _attenuation(drawn, TRAITS[name], rng) if beta.any() else 0.0
                found.append(Trait(name, outcome, beta, factor * beta))
        yield data, drawn, found


def _attenuation(drawn: Simulated, draw: Draw, rng: np.random.Generator) -> float:
    """Return the estimand over beta, from a large population that is like the cohort.

    The estimand is conditional on the covariates and on the causal genes' expression and its
    non-genetic part. They give a linear predictor, and the rest of the trait is independent noise.
    """
    if draw is _linear:
        return 1.0
    columns = [np.ones((len(drawn.trait), 1)), drawn.covariates]
    for gene in np.flatnonzero(drawn.beta):
        x = pd.Series(drawn.expression[:, gene])
        genetic = x.groupby(drawn.genotypes[:, drawn.instruments[gene, 0]]).transform("mean")
        columns.append((x - genetic).to_numpy()[:, None])
    known, background = np.hstack(columns), drawn.trait - drawn.expression @ drawn.beta
    noise = background - known @ np.linalg.lstsq(known, background)[0]
    predictor = rng.choice(drawn.trait - noise, _POPULATION)
    nothing = Adjustment.of(np.zeros((_POPULATION, 0)))
    population = draw(predictor + rng.normal(0, noise.std(), _POPULATION), nothing, rng)
    return float(population.fit(predictor[:, None]).coefficients[0])
