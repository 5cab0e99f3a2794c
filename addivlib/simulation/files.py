"""Writing a simulated cohort as the files that a real one would come in."""

import tempfile
from collections.abc import Mapping
from itertools import compress
from pathlib import Path
from string import ascii_uppercase
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import ArrayLike, NDArray

from addivlib.core.data import Floats, Ints
from addivlib.core.errors import InputError
from addivlib.core.seeds import generator
from addivlib.simulation import cross, genetics, human
from addivlib.simulation.catalogue import COHORTS, simulate
from addivlib.simulation.families import N_FOUNDERS
from addivlib.simulation.tissues import TISSUES
from addivlib.simulation.truth import GENE_LENGTH, Simulated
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
    **dict.fromkeys(("families", "founders", "tissues"), (600, 200, cross.N_MARKERS)),
    **dict.fromkeys(("binary", "survival", "curved"), (1_000, 300, cross.N_MARKERS)),
}
_LEAST_SIZES = (20, 5, 5)
_MOST_SIZES = (1_000_000, 1_000_000, 15_000_000)
_MOST_CELLS = 100_000_000
# Names the files written before, which are the only ones that may be replaced.
_MANIFEST = ".simulated"

_CONFIG = """\
# A cohort simulated from design {design} with seed {seed}. truth.tsv has the true effects.
genotypes: {{{genotypes}}}
expression:{expression}
phenotypes: {{path: phenotypes.tsv, id_column: sample, traits: [{trait}]}}
{rest}seed: 1
"""
_SEX = "covariates: {columns: [sex]}\n"
_PLAIN, _ANNOTATED = " {path: expression.tsv}", " {path: expression.tsv, annotation: genes.tsv}"
_TRAITS = {
    "binary": "{name: trait, type: binary}",
    "survival": "{name: trait, type: survival, event: event}",
}


def write_cohort(
    folder: Path | str,
    design: str = "f2",
    samples: int | None = None,
    genes: int | None = None,
    snps: int | None = None,
    seed: int = 1,
    *,
    cases: float | None = None,
    censored: float | None = None,
) -> Path:
    """Write a cohort with its config.yaml and truth.tsv, and return the config's path.

    A size or share of None is the design's default. Only files of an earlier simulation are
    replaced.
    """
    folder = Path(folder)
    n, p, q = _sizes(design, (samples, genes, snps))
    shares = _shares(design, cases=cases, censored=censored)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as name:
            staging = Path(name)
            if design == "human":
                settings = _write_human(staging, n, p, q, seed)
            elif design in (*CROSSES, *COHORTS):
                cohort = simulate(design, n, p, q, seed, **shares)
                # The paper's method models none of what sets the other kinds of cohort apart.
                rest = _SEX + "methods: [crossfit]\n" * (design in COHORTS)
                settings = _write_cross(staging, cohort, q) | {"rest": rest}
            else:
                settings = _write_paper(staging, design, n, p, q, seed)
            trait = _TRAITS.get(design, "trait")
            config = _CONFIG.format(design=design, seed=seed, trait=trait, **settings)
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
    if design == "founders":
        cells, held = n * (p + N_FOUNDERS * q), "(genes + founders x SNPs)"
    if cells > _MOST_CELLS:
        raise InputError(
            f"--design {design}",
            f"samples x {held} is {cells:,}, above the limit of {_MOST_CELLS:,}",
            "Ask for a smaller cohort. Only design human writes SNPs without holding them.",
        )
    return n, p, q


def _shares(design: str, **asked: float | None) -> dict[str, Any]:
    shares = {name: share for name, share in asked.items() if share is not None}
    for name, share in shares.items():
        if design != (owner := "binary" if name == "cases" else "survival"):
            cause = f"design {design} has no use for it"
            raise InputError(f"--{name}", cause, f"Remove it, or choose --design {owner}.")
        if not (0 < share < 1 or (name == "censored" and share == 0)):
            raise InputError(
                f"--{name}", f"{share:g} is out of range", "Give a share, such as 0.3."
            )
    return shares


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


def _write_cross(folder: Path, cohort: Simulated, q: int) -> dict[str, str]:
    markers, copies = cross.marker_map(q), 1 if cohort.tissues is None else len(TISSUES)
    samples, genes = _ids("S", len(cohort.trait)), _ids("gene", len(cohort.beta) // copies)
    write_genotypes = _write_calls if cohort.genotypes.ndim == 2 else _write_probabilities
    genotypes = write_genotypes(folder, cohort, samples, markers)
    homes = cohort.homes[: len(genes)]
    _write_annotation(folder, genes, markers.chromosome[homes], markers.position[homes])
    if len(cohort.direct):
        direct = markers.frame().iloc[np.sort(cohort.direct)]
        _write(folder / "truth_direct.tsv", direct.to_dict("list"))
    _write_outcome(
        folder,
        samples,
        cohort.trait,
        cohort.covariates[:, 0],
        event=cohort.event,
        family=None if cohort.families is None else cohort.families + 1,
    )
    tissue = None if cohort.tissues is None else np.array(TISSUES)[cohort.tissues]
    _write_truth(folder, genes * copies, cohort.beta, tissue=tissue, curvature=cohort.curvature)
    return {"genotypes": genotypes, "expression": _write_tissues(folder, cohort, samples, genes)}


def _write_calls(
    folder: Path, cohort: Simulated, samples: list[str], markers: cross.MarkerMap
) -> str:
    with open(folder / "genotypes.geno", "wb") as file:
        file.write(b"@name:simulated\n@type:intercross\n@mat:A\n@pat:B\n@het:H\n@unk:U\n")
        calls = np.array(["A", "H", "B"])[cohort.genotypes.astype(np.int8)]
        places: dict[str, ArrayLike] = {
            "Chr": markers.chromosome[cohort.typed],
            "Locus": np.array(_ids("snp", len(markers.morgans)))[cohort.typed],
            "cM": np.round(100 * markers.morgans[cohort.typed], 4),
            "Mb": markers.position[cohort.typed] / 1e6,
        }
        _append(file, places | dict(zip(samples, calls, strict=True)))
    return "path: genotypes.geno"


def _write_probabilities(
    folder: Path, cohort: Simulated, samples: list[str], markers: cross.MarkerMap
) -> str:
    names, founders = _ids("marker", len(markers.morgans)), ascii_uppercase[:N_FOUNDERS]
    columns = [f"{marker}_{founder}" for marker in names for founder in founders]
    values = cohort.genotypes.reshape(len(samples), -1).T
    _write(folder / "probabilities.tsv", _matrix("sample", samples, columns, values))
    _write(folder / "markers.tsv", {"marker": names, **markers.frame().to_dict("list")})
    return f"path: probabilities.tsv, map: markers.tsv, founders: [{', '.join(founders)}]"


def _write_tissues(folder: Path, cohort: Simulated, samples: list[str], genes: list[str]) -> str:
    if cohort.measured is None:
        _write(folder / "expression.tsv", _matrix("gene", genes, samples, cohort.expression))
        return _ANNOTATED
    for number, (name, rows) in enumerate(zip(TISSUES, cohort.measured.T, strict=True)):
        values = cohort.expression[rows][:, cohort.tissues == number]
        _write(folder / f"{name}.tsv", _matrix("gene", genes, [*compress(samples, rows)], values))
    return "".join(f"\n  - {{name: {t}, path: {t}.tsv, annotation: genes.tsv}}" for t in TISSUES)


def _write_paper(folder: Path, design: str, n: int, p: int, q: int, seed: int) -> dict[str, str]:
    cohort = simulate(design, n, p, q, seed)
    samples, genes = _ids("S", n), _ids("gene", p)
    _write(folder / "genotypes.tsv", _matrix("snp", _ids("snp", q), samples, cohort.genotypes))
    _write(folder / "expression.tsv", _matrix("gene", genes, samples, cohort.expression))
    _write_outcome(folder, samples, cohort.trait, None)
    _write_truth(folder, genes, cohort.beta)
    return {
        "genotypes": "path: genotypes.tsv, coding: continuous",
        "expression": _PLAIN,
        "rest": "",
    }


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
    _write_outcome(folder, samples, trait, sex)
    _write_truth(folder, genes, architecture.beta)
    # The paper's method inverts a matrix of all genes, which is no default at this scale.
    rest = _SEX + "cis_window: 1000000\nmethods: [crossfit]\n"
    return {"genotypes": "path: genotypes.bed", "expression": _ANNOTATED, "rest": rest}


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
    **more: ArrayLike | None,
) -> None:
    labels = None if sex is None else np.where(sex == 1, "male", "female")
    columns = {"sample": samples, "trait": trait.round(6), "sex": labels, **more}
    _write(folder / "phenotypes.tsv", columns)


def _write_truth(folder: Path, genes: list[str], beta: Floats, **more: ArrayLike | None) -> None:
    _write(folder / "truth.tsv", {"gene": genes, "beta": beta, **more})


def _ids(prefix: str, count: int) -> list[str]:
    """Return IDs that sort as text in the order of their numbers."""
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _matrix(
    corner: str, rows: list[str], samples: list[str], values: Floats
) -> dict[str, ArrayLike]:
    """Return (samples, rows) values as the columns of a table with one for each sample."""
    return {corner: rows, **dict(zip(samples, values.round(6), strict=True))}


def _write(path: Path, columns: Mapping[str, ArrayLike | None]) -> None:
    """Write a table of the columns that are not None."""
    with open(path, "wb") as file:
        _append(file, {name: cells for name, cells in columns.items() if cells is not None})


def _append(file: BinaryIO, columns: dict[str, ArrayLike], header: bool = True) -> None:
    # Arrow writes numbers several times faster than pandas, but would quote the header.
    if header:
        file.write("\t".join(columns).encode() + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), file, options)
