"""The scan that a run calls against R/qtl2's `scan1`, and the counts against edgeR.

    python -m benchmarks.validation.scan_peers DATA [--rscript Rscript]
    python -m benchmarks.validation.scan_peers --record [--rscript Rscript] [--edger Rscript]

DATA holds bxh/clinical.yaml, hs_mice/ and do_mice/. R/qtl2 is given the same genotypes, with a
missing call at its SNP's frequencies. SNPs are compared if each genotype has three samples in each
sex, as the scan leaves out a term that fewer would decide. `--record` renews what the tests compare
with, on simulated data.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed

from addivlib.cohort.qc.counts import expressed, log_counts_per_million
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, Floats, GenotypeMatrix, Ints
from addivlib.core.interactions import Interaction
from addivlib.core.seeds import generator
from addivlib.model.association.snp_functions import MIN_CLASS
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.scans.traits import scan_traits
from addivlib.simulation import cross
from addivlib.simulation.families import draw_founders
from benchmarks.common import load, qtl2, run_peer, state_probabilities

TESTS = Path(__file__).parents[2] / "tests"
DESIGNS = ["plain", "intcovar", "binary", "binary intcovar", "loco", "loco intcovar"]
EDGER = """
counts <- edgeR::calcNormFactors(edgeR::DGEList(as.matrix(read.csv("counts.csv", header = FALSE))))
logs <- edgeR::cpm(counts, log = TRUE)
write.table(logs, "cpm.csv", sep = ",", row.names = FALSE, col.names = FALSE)
"""


def compare(
    name: str, rscript: str, z: Floats, chromosomes: Ints, y: Floats, x: Floats, design: str
) -> Floats:
    """Print the largest gap, and return R/qtl2's scores. The first covariate has two levels."""
    z, x, y = (values[~np.isnan(y)] for values in (z, x, y))
    binary, founders = "binary" in design, z.shape[2] if z.ndim == 3 else 0
    y = 1.0 * (y > np.quantile(y, 0.6)) if binary and len(set(y)) > 2 else y
    data = Data(GenotypeMatrix(z), x[:, :0], Adjustment.of(x))
    data = replace(data, founders=founders)
    if "loco" in design:
        data = data.with_kinship(compute_kinship(data, chromosomes))
    by = [Interaction("first", x[:, 0])] * ("intcovar" in design)
    outcome = Outcome.of(y, data.adjustment, "binary" if binary else "linear")
    (found,) = scan_traits(data, [outcome], chromosomes, by, ScanSettings(permutations=20), 1)
    ours = found.curve[found.curve["interaction"] == len(by) - 1].set_index("snp")["lod"]
    states = z if founders else state_probabilities(z)
    options = design.split() + ["alleles"] * bool(founders)
    theirs = qtl2(rscript, states, chromosomes, y[:, None], x, *options)[0][:, 0]
    counts = [(states[x[:, 0] == level] >= 0.5).sum(axis=0) for level in set(x[:, 0])]
    theirs[np.min(counts, axis=(0, 2)) < MIN_CLASS] = np.nan
    gaps = (ours - pd.Series(theirs)).dropna().abs()
    print(
        f"{name}, {design}: {len(y)} samples, {len(gaps)} of {len(theirs)} markers; "
        f"LOD to {np.nanmax(theirs):.1f} differs by at most {gaps.max():.1e}",
        flush=True,
    )
    return theirs


def real(folder: Path, rscript: str) -> None:
    with load(folder / "bxh" / "clinical.yaml") as cohort:
        z, x = cohort.data.read_genotypes(slice(None)), cohort.data.covariates
        chromosomes = pd.factorize(cohort.snps["chromosome"])[0]
        y = cohort.traits.column("Total_Chol").values
    for design in DESIGNS[:4]:
        compare("cholesterol", rscript, z, chromosomes, y, x, design)

    bed = open_bed(folder / "hs_mice" / "hs.bed", num_threads=1)
    table = pd.read_csv(folder / "hs_mice" / "traits.csv", index_col=0).loc[bed.iid[::4]]
    z, chromosomes = bed.read(np.s_[::4, ::4], "float64"), pd.factorize(bed.chromosome[::4])[0]
    x = pd.get_dummies(table["sex"], drop_first=True).to_numpy(float)
    for design in DESIGNS[4:]:
        compare("HDL", rscript, z, chromosomes, table["hdl"].to_numpy(), x, design)

    table = pd.read_csv(folder / "do_mice" / "traits.csv", index_col="sample")
    z = pd.read_csv(folder / "do_mice" / "founder_probabilities.csv", index_col=0).loc[table.index]
    x = pd.get_dummies(table[["sex", "diet"]], drop_first=True).to_numpy(float)
    y = table["Tmem68"].to_numpy()
    for design in DESIGNS[:2]:
        compare("Tmem68", rscript, z.to_numpy()[:, None], np.zeros(1, int), y, x, design)


def record(rscript: str) -> None:
    peers, out = TESTS / "kinship" / "peers", TESTS / "scans" / "peers"
    bed, table = open_bed(peers / "cohort.bed"), pd.read_csv(peers / "traits.csv")
    z, chromosomes = bed.read(dtype="float64"), bed.chromosome.astype(int)
    known = table["trait"].to_numpy(), table[["sex"]].to_numpy(float)
    lods = {d: compare("SNPs", rscript, z, chromosomes, *known, d) for d in DESIGNS}
    pd.DataFrame(lods).to_csv(out / "snps.csv", index=False, float_format="%.4f")
    z, _ = draw_founders(len(z), 57, 30, generator(0, "peers", "founders"), 4)
    chromosomes = cross.marker_map(57).chromosome
    lods = {d: compare("founders", rscript, z, chromosomes, *known, d) for d in DESIGNS[::2]}
    pd.DataFrame(lods).to_csv(out / "founders.csv", index=False, float_format="%.4f")


def counts(rscript: str, genes: int, samples: int) -> tuple[Floats, Floats]:
    """Return simulated counts, a third of them estimated, and edgeR's values for those kept.

    Libraries differ tenfold, and a tenth of the genes are far higher in half of the samples.
    """
    rng = generator(0, "peers", "counts")
    means = np.outer(rng.lognormal(3.5, 2, genes), np.geomspace(0.3, 3, samples))
    means[: genes // 10, ::2] *= 8
    reads = 1.0 * rng.poisson(means * rng.gamma(5, 0.2, means.shape))
    reads[::3] = np.round(reads[::3] * rng.uniform(0.5, 1, reads[::3].shape), 2)
    reads = reads[expressed(reads)]
    with tempfile.TemporaryDirectory() as name:
        np.savetxt(Path(name, "counts.csv"), reads, "%.10g", ",")
        run_peer(Path(name), rscript, "-e", EDGER.strip().replace("\n", ";"))
        theirs = np.loadtxt(Path(name, "cpm.csv"), delimiter=",")
    gap = np.abs(log_counts_per_million(reads) - theirs).max()
    print(f"edgeR, {len(reads)} genes in {samples} samples: log2 CPM differs by at most {gap:.1e}")
    return reads, theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--record", action="store_true")
    parser.add_argument("--rscript", default="Rscript", help="an R that has qtl2")
    parser.add_argument("--edger", default="Rscript", help="an R that has edgeR")
    options = parser.parse_args()
    if options.record:
        record(options.rscript)
        for name, values in zip(("counts", "edger"), counts(options.edger, 120, 6), strict=True):
            np.savetxt(TESTS / "scans" / "peers" / f"{name}.csv", values, "%.8g", ",")
    elif options.data:
        real(options.data, options.rscript)
        counts(options.edger, 20_000, 100)
    else:
        parser.error("give DATA or --record")


if __name__ == "__main__":
    main()
