"""The mixed model against GEMMA and R/qtl2: agreement on real traits, and time in the same run.

    python -m benchmarks.validation.kinship_peers BED TRAITS.csv TRAIT... [--covariate sex]
        [--rscript Rscript]
    python -m benchmarks.validation.kinship_peers --record tests/kinship/peers [--rscript Rscript]

It needs `gemma`, and R with the package qtl2. TRAITS.csv has the sample ID in its first column.
GEMMA is given the whole kinship, and R/qtl2 leaves out each chromosome. Times are seconds of
processor time on one thread; GEMMA's and ours include reading the genotypes. `--record` runs them,
and `plink2`, on a small simulated cohort, and keeps what they write for the tests.
"""

import argparse
import os
import re
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from addivlib.model.kinship.scan import scan_trait
from bed_reader import open_bed, to_bed
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.seeds import generator
from addivlib.model.kinship.heritability import heritability
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families, simulate_related

# Allele probabilities are half the counts, so the model is additive as the others' are.
QTL2 = """
library(qtl2)
table <- as.matrix(read.csv("table.csv", row.names = 1))
chromosome <- readLines("chromosomes.txt")
z <- matrix(readBin("z.bin", "double", nrow(table) * length(chromosome)), nrow(table)) / 2
probs <- lapply(split(seq_along(chromosome), factor(chromosome, unique(chromosome))), function(j)
  aperm(array(c(z[, j], 1 - z[, j]), c(nrow(z), length(j), 2),
              list(rownames(table), j, c("A", "B"))), c(1, 3, 2)))
attributes(probs) <- list(names = names(probs), crosstype = "f2", alleles = c("A", "B"),
  is_x_chr = setNames(rep(FALSE, length(probs)), names(probs)), alleleprobs = TRUE,
  class = c("calc_genoprob", "list"))
covariates <- if (ncol(table) > 1) table[, -1, drop = FALSE]
lod <- scan1(probs, table[, 1, drop = FALSE], calc_kinship(probs, "loco"), covariates)
write.csv(data.frame(lod = signif(lod[order(as.integer(rownames(lod))), 1], 7)), "qtl2.csv",
          row.names = FALSE)
if (nrow(z) < 100) write.csv(signif(calc_kinship(probs), 5), "qtl2_kinship.csv")
"""


def run(folder: Path, *command: object) -> float:
    """Return the processor time of a program."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    words = list(map(str, command))
    subprocess.run(words, cwd=folder, env=os.environ | threads, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def gemma(folder: Path, bed: Path, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, float]:
    """Return its tests, its heritability and its time. `table` has the trait, then covariates."""
    table.iloc[:, 0].to_csv(folder / "y.txt", index=False, header=False, na_rep="NA")
    covariates = table.iloc[:, 1:].assign(intercept=1)
    covariates.to_csv(folder / "c.txt", sep=" ", index=False, header=False)
    common = ["gemma", "-bfile", bed.resolve().with_suffix(""), "-p", "y.txt", "-outdir", "."]
    common += ["-maf", 0, "-miss", 1, "-o", "gemma"]
    seconds = run(folder, *common, "-gk", 1)
    seconds += run(folder, *common, "-k", "gemma.cXX.txt", "-c", "c.txt", "-lmm", 1)
    log = (folder / "gemma.log.txt").read_text()
    found = re.findall(r"(?:pve estimate|se\(pve\)) in the null model = (\S+)", log)
    tests = pd.read_csv(folder / "gemma.assoc.txt", sep="\t", index_col="rs")
    return tests[["beta", "se", "p_wald"]], pd.Series(map(float, found), ["pve", "se"]), seconds


def qtl2(folder: Path, bed: Path, table: pd.DataFrame, rscript: str) -> tuple[np.ndarray, float]:
    file = open_bed(bed, num_threads=1)
    z = file.read(dtype="float64")
    np.where(np.isnan(z), np.nanmean(z, axis=0), z).T.tofile(folder / "z.bin")
    (folder / "chromosomes.txt").write_text("\n".join(file.chromosome) + "\n")
    (folder / "scan.R").write_text(QTL2)
    table.to_csv(folder / "table.csv")
    seconds = run(folder, rscript, "scan.R")
    return pd.read_csv(folder / "qtl2.csv")["lod"].to_numpy(), seconds


def ours(bed: Path, table: pd.DataFrame, leave_out: bool) -> tuple[pd.DataFrame, Data, float]:
    started = time.process_time()
    file = open_bed(bed, num_threads=1)
    z, known = file.read(dtype="float64"), table.to_numpy(float)
    data = Data(GenotypeMatrix(z), z[:, :0], Adjustment.of(known[:, 1:]))
    chromosomes = pd.factorize(file.chromosome)[0] if leave_out else None
    data = data.with_kinship(compute_kinship(data, chromosomes))
    tests = pd.DataFrame(vars(scan_trait(data, known[:, 0])), index=file.sid)
    return tests, data, time.process_time() - started


def compare(folder: Path, bed: Path, table: pd.DataFrame, rscript: str | None) -> None:
    trait = table.iloc[:, 0]
    theirs, pve, their_time = gemma(folder, bed, table)
    tests, data, our_time = ours(bed, table, leave_out=False)
    gap = np.log10(tests["p_value"] / theirs["p_wald"]).dropna().abs()
    share = heritability(trait.to_numpy(float), data.adjustment)
    print(
        f"{trait.name}, {trait.count()} samples. GEMMA: log10 p differs by {gap.max():.4f} at most "
        f"over {len(gap)} SNPs, where it reaches {np.log10(tests['p_value'].min()):.1f}; "
        f"heritability {share.estimate:.4f} ({share.se:.4f}) against {pve['pve']:.4f} "
        f"({pve['se']:.4f}); {our_time:.1f} s against {their_time:.1f} s",
        flush=True,
    )
    if rscript:
        lod, their_time = qtl2(folder, bed, table, rscript)
        tests, _, our_time = ours(bed, table, leave_out=True)
        print(
            f"R/qtl2: LOD differs by {(tests['lod'] - lod).abs().max():.4f} at most, where it "
            f"reaches {tests['lod'].max():.1f}; {our_time:.1f} s against {their_time:.1f} s",
            flush=True,
        )


def record(folder: Path, out: Path, rscript: str) -> None:
    n, q, n_written = 120, 190, 8
    z, families = draw_families(n, q, 10, generator(0, "peers"))
    drawn = simulate_related(z, families, 20, 0)
    ids = [f"m{i}" for i in generator(0, "peers", "IDs").permutation(n)]
    table = pd.DataFrame({"trait": drawn.trait.round(4), "sex": drawn.covariates[:, 0]}, ids)
    markers = cross.marker_map(q)
    about = {"chromosome": markers.chromosome, "bp_position": markers.position}
    to_bed(bed := out / "cohort.bed", z, {"iid": ids, "fid": families, **about})
    table.to_csv(out / "traits.csv")
    tests, pve, _ = gemma(folder, bed, table)
    tests.assign(lod=pd.Series(qtl2(folder, bed, table, rscript)[0], open_bed(bed).sid)).to_csv(
        out / "scans.csv"
    )
    pve.to_csv(out / "heritability.csv", header=False)

    # Each program's own kinship files, for a few of the samples.
    few = np.arange(n_written) * 7
    to_bed(small := folder / "few.bed", z[few], {"iid": np.take(ids, few), **about})
    gemma(folder, small, table.iloc[few])
    qtl2(folder, small, table.iloc[few], rscript)
    plink = ["plink2", "--bfile", "few", "--bad-freqs", "--mac", 1, "--out"]
    for name, options in {
        "square": "--make-rel square",
        "square0": "--make-rel square0",
        "triangle": "--make-rel triangle zs",
        "double": "--make-rel square bin",
        "single": "--make-rel triangle bin4",
        "gcta": "--make-grm-bin",
        "list": "--make-grm-list",
    }.items():
        run(folder, *plink, name, *options.split())
    for pattern in ("few.fam", "gemma.cXX.txt", "qtl2_kinship.csv", "*.rel*", "*.grm*"):
        for path in folder.glob(pattern):
            if ".N." not in path.name:
                shutil.copy(path, out)


def thinned(bed: Path, every: int, out: Path) -> Path:
    file = open_bed(bed, num_threads=1)
    about = {"iid": file.iid[::every], "sid": file.sid, "chromosome": file.chromosome}
    to_bed(out, file.read(np.s_[::every, :]), {**about, "bp_position": file.bp_position})
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bed", type=Path, nargs="?")
    parser.add_argument("table", type=Path, nargs="?")
    parser.add_argument("traits", nargs="*")
    parser.add_argument("--covariate", action="append", default=[])
    parser.add_argument("--rscript", help="without it, R/qtl2 is not compared")
    parser.add_argument("--every", type=int, default=1, help="keep one sample in so many")
    parser.add_argument("--record", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        if arguments.record:
            return record(Path(name), arguments.record, arguments.rscript or "Rscript")
        if not arguments.traits:
            parser.error("give a .bed file, a table and traits, or --record")
        bed = arguments.bed
        if arguments.every > 1:
            bed = thinned(bed, arguments.every, Path(name) / "thinned.bed")
        known = pd.read_csv(arguments.table, index_col=0).loc[open_bed(bed).iid]
        for trait in arguments.traits:
            table = pd.get_dummies(known[[trait, *arguments.covariate]], drop_first=True, dtype=int)
            compare(Path(name), bed, table, arguments.rscript)


if __name__ == "__main__":
    main()
