"""Writing a simulated cohort as the files that a real one would come in."""

import tempfile
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import ArrayLike, NDArray

from addivlib.core.data import Floats, Ints
from addivlib.core.errors import InputError
from addivlib.core.seeds import generator
from addivlib.simulation import cross, genetics, human
from addivlib.simulation.designs import simulate
from addivlib.simulation.truth import GENE_LENGTH
from addivlib.simulation.worlds import CROSSES, WORLDS

# Samples, genes and SNPs.
DEFAULT_SIZES = {
    "demo": (600, 200, cross.N_MARKERS),
    "f2": (600, 200, cross.N_MARKERS),
    "linear": (400, 100, 100),
    "nonlinear": (400, 100, 100),
    "hard": (400, 100, 100),
    "human": (1_000, 1_000, 50_000),
    **dict.fromkeys(WORLDS, (253, 300, cross.N_MARKERS)),
}
_LEAST_SIZES = (20, 5, 5)
_MOST_SIZES = (1_000_000, 1_000_000, 15_000_000)
_MOST_CELLS = 100_000_000
# Names the files written before, which are the only ones that may be replaced.
_MANIFEST = ".simulated"

_CONFIG = """\
# A cohort simulated from design {design} with seed {seed}. truth.tsv has the true effects.
genotypes: {{{genotypes}}}
expression: {{path: expression.tsv{annotation}}}
phenotypes: {{path: phenotypes.tsv, id_column: sample, traits: [trait]}}
{rest}seed: 1
"""
_SEX = "covariates: {columns: [sex]}\n"
_ANNOTATION = ", annotation: genes.tsv"


def write_cohort(
    folder: Path | str,
    design: str = "f2",
    samples: int | None = None,
    genes: int | None = None,
    snps: int | None = None,
    seed: int = 1,
) -> Path:
    """Write a cohort with its config.yaml and truth.tsv, and return the config's path.

    A size of None is the design's default. Only files of an earlier simulation are replaced.
    """
    folder = Path(folder)
    n, p, q = _sizes(design, (samples, genes, snps))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
            staging = Path(name)
            if design == "human":
                settings = _write_human(staging, n, p, q, seed)
            elif design in CROSSES:
                settings = _write_cross(staging, design, n, p, q, seed)
            else:
                settings = _write_paper(staging, design, n, p, q, seed)
            config = _CONFIG.format(design=design, seed=seed, **settings)
            (staging / "config.yaml").write_text(config, encoding="utf-8")
            _publish(staging, folder)
    except OSError as error:
        cause = f"the cohort cannot be written here ({error.strerror or error})"
        raise InputError(folder, cause, "Choose a writable folder with free space.") from error
    return folder / "config.yaml"


def _sizes(design: str, asked: tuple[int | None, ...]) -> tuple[int, int, int]:
    if design not in DEFAULT_SIZES:
        remedy = f"Choose from {', '.join(DEFAULT_SIZES)}."
        raise InputError("--design", f"there is no design {design!r}", remedy)
    n, p, q = (d if a is None else a for a, d in zip(asked, DEFAULT_SIZES[design], strict=True))
    options = ("--samples", "--genes", "--snps")
    for option, size, least, most in zip(
        options, (n, p, q), _LEAST_SIZES, _MOST_SIZES, strict=True
    ):
        if not least <= size <= most:
            remedy = f"Give a number from {least} to {most:,}."
            raise InputError(option, f"{size:,} is out of range", remedy)
    cells, held = (n * p, "genes") if design == "human" else (n * (p + q), "(genes + SNPs)")
    if cells > _MOST_CELLS:
        raise InputError(
            f"--design {design}",
            f"samples x {held} is {cells:,}, above the limit of {_MOST_CELLS:,}",
            "Ask for a smaller cohort. Only design human writes SNPs without holding them.",
        )
    return n, p, q


def _publish(staging: Path, folder: Path) -> None:
    manifest = folder / _MANIFEST
    earlier = set(manifest.read_text(encoding="utf-8").split()) if manifest.exists() else set()
    # The config goes last, so that a folder that has one is complete.
    names = sorted((path.name for path in staging.iterdir()), key="config.yaml".__eq__)
    for name in names:
        if (folder / name).exists() and name not in earlier:
            cause = "this file was not written by a simulation, and would be overwritten"
            raise InputError(folder / name, cause, "Simulate into a new folder.")
    manifest.write_text("\n".join(sorted(earlier.union(names))) + "\n", encoding="utf-8")
    (folder / "config.yaml").unlink(missing_ok=True)
    if "truth_direct.tsv" in earlier.difference(names):
        (folder / "truth_direct.tsv").unlink(missing_ok=True)
    for name in names:
        (staging / name).replace(folder / name)


def _write_cross(folder: Path, design: str, n: int, p: int, q: int, seed: int) -> dict[str, str]:
    cohort, markers = simulate(design, n, p, q, seed), cross.marker_map(q)
    samples, genes = _ids("S", n), _ids("gene", p)
    with open(folder / "genotypes.geno", "wb") as file:
        file.write(b"@name:simulated\n@type:intercross\n@mat:A\n@pat:B\n@het:H\n@unk:U\n")
        calls = np.array(["A", "H", "B"])[cohort.genotypes.astype(np.int8)]
        places: dict[str, ArrayLike] = {
            "Chr": markers.chromosome[cohort.typed],
            "Locus": np.array(_ids("snp", q))[cohort.typed],
            "cM": np.round(100 * markers.morgans[cohort.typed], 4),
            "Mb": markers.position[cohort.typed] / 1e6,
        }
        _append(file, places | dict(zip(samples, calls, strict=True)))
    _write_annotation(
        folder, genes, markers.chromosome[cohort.homes], markers.position[cohort.homes]
    )
    if len(cohort.direct):
        direct = markers.frame().iloc[np.sort(cohort.direct)]
        _write(folder / "truth_direct.tsv", direct.to_dict("list"))
    _write(folder / "expression.tsv", _matrix("gene", genes, samples, cohort.expression))
    _write_outcome(folder, samples, cohort.trait, cohort.covariates[:, 0], genes, cohort.beta)
    return {"genotypes": "path: genotypes.geno", "annotation": _ANNOTATION, "rest": _SEX}


def _write_paper(folder: Path, design: str, n: int, p: int, q: int, seed: int) -> dict[str, str]:
    cohort = simulate(design, n, p, q, seed)
    samples, genes = _ids("S", n), _ids("gene", p)
    _write(folder / "genotypes.tsv", _matrix("snp", _ids("snp", q), samples, cohort.genotypes))
    _write(folder / "expression.tsv", _matrix("gene", genes, samples, cohort.expression))
    _write_outcome(folder, samples, cohort.trait, None, genes, cohort.beta)
    return {"genotypes": "path: genotypes.tsv, coding: continuous", "annotation": "", "rest": ""}


def _write_human(folder: Path, n: int, p: int, q: int, seed: int) -> dict[str, str]:
    rng = generator(seed, "simulate", "human")
    architecture = genetics.draw_architecture(p, 5, rng)
    factors, sex, trait = genetics.draw_background(n, rng)
    samples, genes = _ids("S", n), _ids("gene", p)
    chromosomes, starts = np.empty(p, np.int64), np.empty(p, np.int64)
    width = len(str(q))
    with (
        open(folder / "genotypes.bed", "wb") as bed,
        open(folder / "genotypes.bim", "w", encoding="utf-8") as bim,
        open(folder / "expression.tsv", "wb") as table,
    ):
        bed.write(b"\x6c\x1b\x01")
        table.write("\t".join(["gene", *samples]).encode() + b"\n")
        for part in human.draw_stretches(q, architecture.share, factors, rng):
            bed.write(_pack(part.genotypes))
            bim.writelines(
                f"{part.chromosome}\tsnp{number:0{width}}\t0\t{position}\tA\tG\n"
                for number, position in enumerate(part.positions.tolist(), part.snps.start + 1)
            )
            chromosomes[part.genes], starts[part.genes] = part.chromosome, part.gene_starts
            trait += part.expression @ architecture.beta[part.genes]
            if len(part.gene_starts):
                rows = _matrix("gene", genes[part.genes], samples, part.expression)
                _append(table, rows, header=False)
    fam = (f"0\t{name}\t0\t0\t{2 - male}\t-9\n" for name, male in zip(samples, sex, strict=True))
    (folder / "genotypes.fam").write_text("".join(fam), encoding="utf-8")
    _write_annotation(folder, genes, chromosomes, starts)
    _write_outcome(folder, samples, trait, sex, genes, architecture.beta)
    # The paper's method inverts a matrix of all genes, which is no default at this scale.
    rest = _SEX + "cis_window: 1000000\nmethods: [crossfit]\n"
    return {"genotypes": "path: genotypes.bed", "annotation": _ANNOTATION, "rest": rest}


def _pack(genotypes: NDArray[np.uint8]) -> bytes:
    """Return (SNPs, n) counts of the first allele as PLINK's bytes, the first sample lowest."""
    codes = np.pad(3 - genotypes - (genotypes >> 1), ((0, 0), (0, -genotypes.shape[1] % 4)))
    return (
        codes[:, ::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    ).tobytes()


def _write_annotation(folder: Path, genes: list[str], chromosome: Ints, start: Ints) -> None:
    symbols = [gene.replace("gene", "Sim") for gene in genes]
    places = {"chromosome": chromosome, "start": start, "end": start + GENE_LENGTH}
    _write(folder / "genes.tsv", {"gene": genes, "symbol": symbols, **places})


def _write_outcome(
    folder: Path,
    samples: list[str],
    trait: Floats,
    sex: Floats | Ints | None,
    genes: list[str],
    beta: Floats,
) -> None:
    covariates = {} if sex is None else {"sex": np.where(sex == 1, "male", "female")}
    _write(folder / "phenotypes.tsv", {"sample": samples, "trait": trait.round(6), **covariates})
    _write(folder / "truth.tsv", {"gene": genes, "beta": beta})


def _ids(prefix: str, count: int) -> list[str]:
    """Return IDs that sort as text in the order of their numbers."""
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _matrix(
    corner: str, rows: list[str], samples: list[str], values: Floats
) -> dict[str, ArrayLike]:
    """Return (samples, rows) values as the columns of a table with one for each sample."""
    return {corner: rows, **dict(zip(samples, values.round(6), strict=True))}


def _write(path: Path, columns: dict[str, ArrayLike]) -> None:
    with open(path, "wb") as file:
        _append(file, columns)


def _append(file: BinaryIO, columns: dict[str, ArrayLike], header: bool = True) -> None:
    # Arrow writes numbers several times faster than pandas, but would quote the header.
    if header:
        file.write("\t".join(columns).encode() + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), file, options)
