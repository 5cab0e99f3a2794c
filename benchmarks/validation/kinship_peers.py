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
import csv
import re
import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed, to_bed
from threadpoolctl import threadpool_limits

from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data, GenotypeMatrix
from addivlib.core.seeds import generator
from addivlib.model.kinship.heritability import heritability
from addivlib.model.kinship.matrix import compute_kinship
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.scans.traits import scan_traits
from addivlib.simulation import cross
from addivlib.simulation.families import draw_families, simulate_related
from benchmarks.common import qtl2, run_peer


def gemma(folder: Path, bed: Path, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, float]:
    """Return its tests, its heritability and its time. `table` has the trait, then covariates.

    `p_wald` has the variances fitted at each SNP, and `p_held` has those of the null model.
    """
    table.iloc[:, 0].to_csv(folder / "y.txt", index=False, header=False, na_rep="NA")
    covariates = table.iloc[:, 1:].assign(intercept=1)
    covariates.to_csv(folder / "c.txt", sep=" ", index=False, header=False)
    common = ["gemma", "-bfile", bed.resolve().with_suffix(""), "-p", "y.txt", "-outdir", "."]
    common += ["-maf", 0, "-miss", 1, "-o", "gemma"]
    seconds = run_peer(folder, *common, "-gk", 1)[1]
    common += ["-k", "gemma.cXX.txt", "-c", "c.txt", "-lmm", 1]
    seconds += run_peer(folder, *common)[1]
    log = (folder / "gemma.log.txt").read_text()
    null = {
        k: float(v) for k, v in re.findall(r"## (\S+) (?:estimate )?in the null model = (\S+)", log)
    }
    read = partial(pd.read_csv, folder / "gemma.assoc.txt", sep="\t", index_col="rs")
    tests, ratio = read()[["p_wald"]], null["vg"] / null["ve"]
    run_peer(folder, *common, "-lmin", ratio, "-lmax", ratio * (1 + 1e-6))
    share = pd.Series([null["pve"], null["se(pve)"]], ["pve", "se"])
    return tests.assign(p_held=read()["p_wald"]), share, seconds


def additive_qtl2(
    bed: Path, table: pd.DataFrame, rscript: str, *options: str
) -> tuple[np.ndarray, float]:
    """Allele probabilities are half the counts, so the model is additive as the others' are."""
    file, known = open_bed(bed, num_threads=1), table.to_numpy(float)
    z = file.read(dtype="float64") / 2
    z = np.where(np.isnan(z), np.nanmean(z, axis=0), z)
    given = np.dstack([z, 1 - z]), pd.factorize(file.chromosome)[0], known[:, :1], known[:, 1:]
    lod, seconds = qtl2(rscript, *given, "alleles", "loco", *options)
    return lod[:, 0], seconds


def ours(bed: Path, table: pd.DataFrame, leave_out: bool) -> tuple[pd.DataFrame, Data, float]:
    started = time.process_time()
    file = open_bed(bed, num_threads=1)
    z, known = file.read(dtype="float64"), table.to_numpy(float)
    data = Data(GenotypeMatrix(z), z[:, :0], Adjustment.of(known[:, 1:]))
    chromosomes = pd.factorize(file.chromosome)[0]
    data = data.with_kinship(compute_kinship(data, chromosomes if leave_out else None))
    outcome = Outcome.of(known[:, 0], data.adjustment)
    settings = ScanSettings(permutations=20, dominance=False)
    (found,) = scan_traits(data, [outcome], chromosomes, [], settings, 1)
    tests = found.curve.set_index("snp").reindex(range(file.sid_count)).set_axis(file.sid)
    return tests, data, time.process_time() - started


def compare(folder: Path, bed: Path, table: pd.DataFrame, rscript: str | None) -> None:
    trait = table.iloc[:, 0]
    theirs, pve, their_time = gemma(folder, bed, table)
    tests, data, our_time = ours(bed, table, leave_out=False)
    gaps = np.log10(theirs.div(tests["p_value"], axis=0)).dropna().abs()
    share = heritability(trait.to_numpy(float), data.adjustment)
    print(
        f"{trait.name}, {trait.count()} samples. GEMMA: log10 p, which reaches "
        f"{np.log10(tests['p_value'].min()):.1f} over {len(gaps)} SNPs, differs by at most "
        f"{gaps['p_held'].max():.4f} with the variances held, and {gaps['p_wald'].max():.2f} "
        f"without; heritability {share.estimate:.4f} ({share.se:.4f}) against {pve['pve']:.4f} "
        f"({pve['se']:.4f}); {our_time:.1f} s against {their_time:.1f} s",
        flush=True,
    )
    if rscript:
        lod, their_time = additive_qtl2(bed, table, rscript)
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
    lod = pd.Series(additive_qtl2(bed, table, rscript)[0], open_bed(bed).sid)
    tests.assign(lod=lod).to_csv(out / "scans.csv", float_format="%.7g")
    pve.to_csv(out / "heritability.csv", header=False)

    # Each program's own kinship files, for a few of the samples.
    few = np.arange(n_written) * 7
    to_bed(small := folder / "few.bed", z[few], {"iid": np.take(ids, few), **about})
    gemma(folder, small, table.iloc[few])
    additive_qtl2(small, table.iloc[few], rscript, f"kinship={(written := folder / 'k.csv')}")
    names = table.index[few]
    kinship = pd.read_csv(written, index_col=0).set_axis(names).set_axis(names, axis=1)
    kinship.to_csv(out / "qtl2_kinship.csv", quoting=csv.QUOTE_NONNUMERIC)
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
        run_peer(folder, *plink, name, *options.split())
    for pattern in ("few.fam", "gemma.cXX.txt", "*.rel*", "*.grm*"):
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
