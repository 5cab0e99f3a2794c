"""The cost model: CPU seconds and peak memory of each stage, from the size of a cohort.

`shards: auto`, the rules' resources and `addiv check` all read it. The constants come from
benchmarks/speed/whole_run.py; benchmarks/README.md sets its predictions beside the measurements.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from addivlib.config.inputs import Inputs
from addivlib.io.files.r_data import R_SUFFIXES
from addivlib.model.calibration.marks import per_round
from addivlib.model.finemap.thresholds import REGION_SNPS
from addivlib.model.first_stage.region import basis_sizes, grams_that_fit
from addivlib.model.first_stage.stage import BASIS_ENTRIES, SHARED_COLUMNS
from addivlib.model.methods import Method
from addivlib.model.scans.hotspots import MOST_MARKERS, PERMUTATIONS
from addivlib.workflow.facts import Size
from addivlib.workflow.plan import Task

if TYPE_CHECKING:
    from addivlib.simulation.grid import Case

# A job's interpreter, libraries and kernels.
START_SECONDS, START_MEGABYTES = 3.0, 350.0
# `shards: auto` aims at this long a job, and goes shorter only to fill a machine's cores.
JOB_SECONDS, SHORTEST_JOB_SECONDS, MOST_SHARDS = 180.0, 4.0, 500
# A stage below both would spend longer in a cluster's queue than at work.
SMALL_SECONDS, SMALL_MEGABYTES = 60, 2000

# Shares of the genes: with an eQTL that a scan finds, and with any instrument when none is run.
FOUND_BY_SCAN, FITTED_WITHOUT_SCAN = 0.25, 0.65
IN_HALF = 0.5  # A scan of half the samples finds so many of those.

# On shuffled genotypes, paths stop sooner and fewer genes have an instrument.
SHUFFLED = 0.3
# A first stage decomposes kinship once for each chromosome and a few times more; a trait, once or
# twice.
SPECTRA_OF_SCAN, SPECTRA_OF_TRAIT = 28, 2

# Seconds for each unit of work. A cell is one sample's genotype at one SNP, or value of one gene.
READ_PER_CELL = 3e-8
LOAD_PER_SNP = 3e-6  # Any job opens the prepared cohort.
GRAM_PER_CELL_AND_COLUMN = 1.5e-10
SHARED_FIT_PER_SNP, SHARED_FIT_PER_CELL = 6e-7, 4e-10
WINDOW_FIT_PER_CELL, STREAMED_FIT_PER_CELL = 2e-8, 2.5e-9
EARLY_STOP = 0.5  # A criterion stops its path sooner than cross-validation does.
EXPOSURES_PER_CELL = 3e-8
LASSO_PATH_PER_CELL, LASSO_CV_PER_CELL = 2e-8, 1e-6
CLIME_PER_PAIR_AND_RANK = 2.5e-8
TESTS_PER_GENE, TESTS_PER_PAIR_AND_SAMPLE = 1e-3, 1e-10
SCAN_PER_CELL_AND_SNP, FINEMAP_PER_TRAIT, FINEMAP_PER_CELL = 4e-10, 0.12, 1.2e-7
CURVE_PER_GENE = 2.5e-4
# A scan codes each genotype, and multiplies each pair of a marker and a column.
CODE_PER_CELL, SCAN_PER_PAIR, SCAN_PER_PRODUCT, PEAKS_PER_TRAIT = 6e-8, 1e-8, 1e-10, 0.05
GENE_SCANS = 3  # A gene is scanned again for each eQTL that it has.
# With kinship: one eigendecomposition, and a column turned by its vectors.
SPECTRUM_PER_CUBE, ROTATION_PER_PAIR = 2e-10, 1e-10
TABLE_PER_ROW, FIGURES_PER_RUN, FIGURES_PER_TRAIT = 5e-5, 3.0, 3.0
PAGE_PER_GENE, PAGE_PER_TRAIT = 3e-4, 0.1

# Before a cohort is read, only its files' sizes are known. Packed files count as if unpacked.
# A GWAS can have hundreds of signals, where a measured trait has a few.
TRAITS_IN_A_GWAS = 30
GWAS_PER_MEGABYTE, MOST_GWAS_MEGABYTES = 0.02, 1500
UNPACKING = dict.fromkeys((".gz", ".bgz", ".zst", ".bz2", ".xz", ".zip", ".xlsx", ".bcf"), 5)
READING_PER_MEGABYTE, EXPRESSION_PER_FILE, MOST_GENOTYPE_MEGABYTES = 0.08, 4, 2000

# Copies in memory of the expression matrix, the basis, and a genes x genes matrix.
EXPRESSION_COPIES, BASIS_COPIES, PAIR_COPIES, FINEMAP_COPIES = 5, 4, 3, 10
KINSHIP_COPIES = 9  # Of a samples x samples matrix.
# A larger cohort is seldom one of relatives, so under `auto` its memory is left to a retry.
LARGEST_PEDIGREE = 5000
TABLE_BYTES_PER_ROW, STREAMED_MEGABYTES, REPLICATE_MEGABYTES = 2000, 400, 800


@dataclass(frozen=True)
class Load:
    """The traits of a piece of work, how many sets of samples they have, and the shuffles.

    `scans` counts the columns of one trait's scans: its permutations, in each design. `questions`
    are the causes that the run plants.
    """

    traits: int
    sample_sets: int
    permutations: int
    scans: int = 1
    questions: int = 0


@dataclass(frozen=True)
class Cost:
    """CPU seconds over all of a stage's shards, and the megabytes of one, beyond start-up.

    `reserve` is the time of work that is rare, and long when it comes; any one job may meet it.
    """

    seconds: float
    megabytes: float
    reserve: float = 0.0

    def of_job(self, n_shards: int = 1) -> tuple[float, float, float]:
        """Return one job's seconds, megabytes and reserve, with its start-up."""
        seconds = START_SECONDS + self.seconds / n_shards
        return seconds, START_MEGABYTES + self.megabytes, self.reserve


def reading_cost(inputs: Inputs, files: list[Path]) -> Cost:
    total, expression = _file_megabytes(files), _file_megabytes([t.path for t in inputs.tissues])
    megabytes = EXPRESSION_PER_FILE * expression + min(total - expression, MOST_GENOTYPE_MEGABYTES)
    # R's files are read whole. Their probabilities hardly compress, and are held three times over.
    megabytes += 4 * _file_megabytes([path for path in files if path.suffix.lower() in R_SUFFIXES])
    binary = _file_megabytes([path for path in files if path.suffix in (".bed", ".pgen")])
    return Cost(READING_PER_MEGABYTE * (total - 0.75 * binary), megabytes)


def gwas_cost(path: Path) -> Cost:
    """Only the rows of the cohort's SNPs are held, and how many those are is not yet known."""
    size = _file_megabytes([path])
    return Cost(GWAS_PER_MEGABYTE * size, min(10 * size, MOST_GWAS_MEGABYTES))


def kinship_cost(n: int, traits: int = 1) -> Cost:
    """Return the cost of kinship, or of heritabilities, should n samples be related."""
    return Cost(0, _megabytes(KINSHIP_COPIES * n * n), traits * SPECTRUM_PER_CUBE * n**3)


def adjusting_cost(inputs: Inputs, n_related: int) -> Cost:
    expression = _file_megabytes([t.path for t in inputs.tissues])
    heritability = kinship_cost(n_related, traits := len(inputs.traits))
    megabytes = 2 * expression + heritability.megabytes
    return Cost(expression * traits / 100, megabytes, heritability.reserve)


def stage_cost(stage: str, size: Size, method: Method | None, load: Load) -> Cost:
    """Return the cost of a stage, of any one method, over all its shards."""
    cost = _among_strangers(stage, size, method, load) if method else _of_run(stage, size, load)
    cost = replace(cost, seconds=cost.seconds + LOAD_PER_SNP * size.snps)
    if not (size.related and (not method or method.recipe.uses_kinship)):
        return cost
    n, columns = size.samples, size.genes + size.snps * max(size.founders - 1, 2)

    def mixed(n: float, scans: float, traits: float) -> float:
        spectra = SPECTRA_OF_SCAN * scans + SPECTRA_OF_TRAIT * traits
        turned = scans * columns + traits * size.genes
        return n**2 * (SPECTRUM_PER_CUBE * n * spectra + ROTATION_PER_PAIR * turned)

    halves, refitted = (method.subsamples, method.refit_subsamples) if method else (0, False)
    permuted = SPECTRA_OF_SCAN * ROTATION_PER_PAIR * n**2 * load.traits * load.scans
    seconds = {
        "first_stage": mixed(n, 1, 0),
        "scan_genes": GENE_SCANS * mixed(n, 1, 0),
        "scan_traits": load.sample_sets * mixed(n, 1, 0) + permuted,
        "stability": halves * mixed(n / 2, refitted, load.traits),
        # A shuffled genome is no part of the kinship, so no chromosome is left out.
        "controls": load.permutations * mixed(n, 0.2, 0),
        "finemap": mixed(n, 0, 4 * load.traits),
        "calibrate": load.questions * mixed(n, 0, 4),
        "finemap_controls": load.permutations * mixed(n, 0, 2 * load.traits),
    }.get(stage, mixed(n, 0, load.traits))
    megabytes = cost.megabytes + _megabytes(KINSHIP_COPIES * n * n)
    return Cost(cost.seconds + seconds, megabytes, cost.reserve)


def _of_run(stage: str, size: Size, load: Load) -> Cost:
    n, p, snps = size.samples, size.genes, size.snps
    if stage == "finemap":
        return _fine_mapping(size, load.sample_sets, load.traits, snps)
    if stage == "calibrate":
        return _fine_mapping(size, load.questions / per_round(p), load.questions, 0)
    if stage == "finemap_controls":
        # A shuffle's genes are scanned again, and its traits seldom have a signal to weigh.
        once = _fine_mapping(size, load.sample_sets, load.traits / 3, 3 * snps)
        seconds = once.seconds + _of_run("scan_genes", size, load).seconds / GENE_SCANS
        return Cost(load.permutations * seconds, once.megabytes)
    width = max(size.founders - 1, 2) / 2
    per_pair, coding = SCAN_PER_PAIR + SCAN_PER_PRODUCT * n * width, CODE_PER_CELL * n * width
    if stage == "scan_traits":
        seconds = snps * (load.sample_sets * coding + load.traits * load.scans * per_pair)
        return Cost(seconds + load.traits * PEAKS_PER_TRAIT, STREAMED_MEGABYTES + snps / 4000)
    held = _megabytes(EXPRESSION_COPIES * n * p)
    if stage == "scan_genes":
        seconds = GENE_SCANS * (snps * coding + p * (size.window or snps) * per_pair)
        return Cost(seconds, held + STREAMED_MEGABYTES / 2)
    pairs = PERMUTATIONS * p * min(snps, MOST_MARKERS) * (size.window is None)
    return Cost(pairs * per_pair / 2, held)


def _among_strangers(stage: str, size: Size, method: Method, load: Load) -> Cost:
    n, p, traits = size.samples, size.genes, load.traits
    k = p * (1 if method.recipe.basis == "none" else _share(method, FITTED_WITHOUT_SCAN))
    held = _megabytes(EXPRESSION_COPIES * n * p)
    pairs = _megabytes(PAIR_COPIES * k * k)
    first = _first_stage(size, method, n, _share(method, 1))
    exposures = EXPOSURES_PER_CELL * n * p
    second = exposures + LASSO_CV_PER_CELL * n * k
    subsample = traits * (exposures + LASSO_PATH_PER_CELL * n * k)
    if method.refit_subsamples:
        share = _share(method, 1, IN_HALF * FOUND_BY_SCAN)
        subsample += _first_stage(size, method.in_subsample(), n // 2, share).seconds

    if stage == "curves":
        return Cost(traits * (exposures + CURVE_PER_GENE * k), held)
    if stage == "first_stage":
        return Cost(first.seconds, held / 2 + first.megabytes)
    if stage == "second_stage":
        return Cost(traits * second, held)
    if stage == "precision":
        rows = exposures + CLIME_PER_PAIR_AND_RANK * k * k * min(k, n)
        return Cost(load.sample_sets * rows, held + pairs)
    if stage == "stability":
        return Cost(method.subsamples * subsample, held + method.refit_subsamples * first.megabytes)
    if stage == "inference":
        tests = TESTS_PER_GENE * k + TESTS_PER_PAIR_AND_SAMPLE * k * k * n
        return Cost(traits * (exposures + tests), held + pairs)
    later = traits * second + method.subsamples * subsample
    if method.instrument_fdr < 1:  # In a negative control, a scan seldom finds any gene at all.
        scan = _first_stage(size, method, n, 0).seconds
        scan += SCAN_PER_CELL_AND_SNP * n * p * (size.window or size.snps)
        return Cost(load.permutations * scan, held + first.megabytes, reserve=later)
    return Cost(load.permutations * SHUFFLED * (first.seconds + later), held + first.megabytes)


def output_cost(stage: str, size: Size, traits: int, methods: int) -> Cost:
    """Return the cost of a stage that writes the results."""
    analyses = traits * methods
    if stage == "publish":
        return Cost(0, 0)
    rows = size.genes * analyses + size.snps
    seconds = TABLE_PER_ROW * size.genes * analyses + LOAD_PER_SNP * size.snps
    seconds += FIGURES_PER_RUN + FIGURES_PER_TRAIT * traits if stage == "draw_figures" else 0
    seconds += (PAGE_PER_GENE * size.genes + PAGE_PER_TRAIT * traits) * (stage == "write_report")
    held = _megabytes(2 * size.samples * size.genes)
    return Cost(seconds, held + TABLE_BYTES_PER_ROW * rows / 2**20)


def replicate_seconds(case: "Case") -> float:
    """Return a rough time for one replicate of the study, which serves only to size its jobs."""
    if case.design not in ("linear", "nonlinear", "hard"):
        return 0.5 + case.p * case.n / 3e5
    work = {"naive": 0.0, "linear": 0.1, "paper": 1.0, "crossfit": 3.0}[case.method]
    return 0.3 + case.p**2 * (work * (case.n + 500) / 1000 + case.needs_inference) / 1.2e5


def auto_shards(seconds: float, cores: int | None) -> int:
    """Return a number of jobs that each take minutes, or that fill a machine's `cores`."""
    shards = math.ceil(seconds / JOB_SECONDS)
    if cores is not None:
        whole_rounds = cores * math.ceil(shards / cores)
        shards = min(whole_rounds, max(shards, int(seconds / SHORTEST_JOB_SECONDS)))
    return max(1, min(shards, MOST_SHARDS))


def is_small(tasks: list[Task]) -> bool:
    return sum(task.seconds for task in tasks) < SMALL_SECONDS and all(
        task.megabytes < SMALL_MEGABYTES for task in tasks
    )


def _file_megabytes(files: list[Path]) -> float:
    present = filter(Path.exists, files)
    return sum(path.stat().st_size * UNPACKING.get(path.suffix, 1) for path in present) / 2**20


def _fine_mapping(size: Size, sample_sets: float, traits: float, scanned: int) -> Cost:
    """Return the cost of so many sets of samples, and of traits that each read `scanned` SNPs."""
    n, p = size.samples, size.genes
    shared = EXPOSURES_PER_CELL * n * p + ROTATION_PER_PAIR * n * n * (p + 5 * n)
    each = FINEMAP_PER_TRAIT + FINEMAP_PER_CELL * n * (p + 5 * min(size.snps / 20, REGION_SNPS))
    seconds = sample_sets * shared + traits * (each + READ_PER_CELL * n * scanned)
    return Cost(seconds, _megabytes(FINEMAP_COPIES * n * p) + STREAMED_MEGABYTES / 2)


def _first_stage(size: Size, method: Method, n: int, share: float) -> Cost:
    """Return the cost of one first stage on n samples, in which `share` of the genes are fitted."""
    if method.recipe.basis == "none":
        return Cost(0, 0)
    tuned = method.tuning_folds > 0
    fits = (method.tuning_folds + 1) * share * size.genes
    fits *= method.folds * method.n_repeats(n) + 1
    snps = size.snps if size.window is None else size.window
    widths = [size.founders - 1] if size.founders else basis_sizes(method, size.continuous)
    # The constants were measured on SNPs, which have two columns each.
    work = snps * sum(widths) / 2
    basis, columns = n * snps * sum(widths), snps * max(widths)
    if size.window is not None:
        seconds = n * work * (READ_PER_CELL * size.genes + WINDOW_FIT_PER_CELL * fits)
        # Windows differ in size, and the largest sets the peak.
        return Cost(seconds, _megabytes(BASIS_COPIES * min(3 * basis, BASIS_ENTRIES)))
    if basis > BASIS_ENTRIES or columns > SHARED_COLUMNS:
        return Cost(n * work * (READ_PER_CELL + STREAMED_FIT_PER_CELL * fits), STREAMED_MEGABYTES)
    seconds = n * work * (READ_PER_CELL + GRAM_PER_CELL_AND_COLUMN * columns)
    per_fit = work * (SHARED_FIT_PER_SNP + SHARED_FIT_PER_CELL * n) * (1 if tuned else EARLY_STOP)
    each_basis = [math.ceil(snps) * width for width in widths]
    grams = grams_that_fit(each_basis, method)
    if tuned:
        direct = 1 - grams / (1 + method.tuning_folds)
        per_fit += direct * (n * work * STREAMED_FIT_PER_CELL - per_fit)
    entries = sum(c * c for c in each_basis) + grams * columns**2 if grams else 0
    megabytes = _megabytes(BASIS_COPIES * basis + entries)
    return Cost(seconds + fits * per_fit, megabytes)


def _share(method: Method, without_scan: float, with_scan: float = FOUND_BY_SCAN) -> float:
    return with_scan if method.instrument_fdr < 1 else without_scan


def _megabytes(floats: float) -> float:
    return 8 * floats / 2**20
