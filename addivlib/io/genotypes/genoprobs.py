"""R/qtl2's genoprobs: for each chromosome, an array of samples by states by markers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from addivlib.core.data import Floats, Ints
from addivlib.core.errors import InputError
from addivlib.io.files.r_data import EXPORT_FROM_R, RValue, name_objects, read_r_objects
from addivlib.io.genotypes.probabilities import founder_chunk
from addivlib.io.genotypes.source import Chunk, GenotypeFile, chunk_length, snp_frame
from addivlib.io.notes import listed
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables.table import require_unique


def open_genoprobs(path: Path, options: GenotypeOptions) -> list[GenotypeFile]:
    """Return a reader for each chromosome. Diplotypes become the probabilities of alleles."""
    probs = _choose(path, read_r_objects(path), options.object)
    arrays = probs.items() or [probs]
    chromosomes = (probs.labels() if probs.items() else []) or [""] * len(arrays)
    chromosomes = ["X" if name in probs.flagged("is_x_chr") else name for name in chromosomes]
    alleles = _alleles(probs, _dimnames(path, arrays[0])[1])
    founders, alleles = _name_founders(path, alleles, options.founders)
    return [
        _open_array(path, array, chromosome, alleles, founders)
        for array, chromosome in zip(arrays, chromosomes, strict=True)
    ]


def _choose(path: Path, objects: dict[str, RValue], wanted: str | None) -> RValue:
    found = [
        name
        for name, value in objects.items()
        if all(part.is_numeric and len(part.shape) == 3 for part in value.items() or [value])
    ]
    if not found:
        if any("fst_genoprob" in value.labels("class") for value in objects.values()):
            cause = "it is qtl2fst's index, and the probabilities are in other files"
            raise InputError(path, cause, "Save the result of fst_extract with saveRDS.")
        cause = f"there are no R/qtl2 genotype probabilities{name_objects(objects) or ' in it'}"
        remedy = f"Save the result of calc_genoprob. Other genotypes are not read. {EXPORT_FROM_R}"
        raise InputError(path, cause, remedy)
    if wanted in found or (len(found) == 1 and (wanted is None or found == [""])):
        return objects[wanted if wanted in found else found[0]]
    cause = f"it holds genotype probabilities as {listed(found, 8)}"
    cause += f", and not as {wanted!r}" if wanted else ""
    raise InputError(path, cause, "Name one of them in `genotypes.object`.")


def _dimnames(path: Path, array: RValue) -> list[list[str]]:
    names = array.dimnames()
    if tuple(map(len, names)) != array.shape:
        cause = "its probabilities lack the names of their samples, founders or markers"
        raise InputError(path, cause, "Set their dimnames in R.")
    return names


def _alleles(probs: RValue, states: list[str]) -> list[str]:
    """Subsetting in R can lose the attribute that names the alleles. Homozygotes then tell them."""
    named = probs.labels("alleles")
    if not named:
        named = [s[: len(s) // 2] for s in states if s[: len(s) // 2] * 2 == s]
    is_diploid = set(states) <= {a + b for a in named for b in (*named, "Y")}
    return named if is_diploid else states


def _name_founders(
    path: Path, alleles: list[str], given: tuple[str, ...] | None
) -> tuple[tuple[str, ...], list[str]]:
    """Return the founders' names, and the file's allele for each. `given` reorders or renames."""
    if len(alleles) < 2:
        raise InputError(path, "it has fewer than two founders", "Check the object in R.")
    if given is None:
        return tuple(alleles), alleles
    if sorted(given) == sorted(alleles):
        return given, list(given)
    pairs = zip(given, alleles, strict=False)
    if len(given) != len(alleles) or any(new != old and new in alleles for new, old in pairs):
        cause = f"its founders are {listed(alleles, 20)}, and `founders` lists {listed(given, 20)}"
        raise InputError(path, cause, "Give a name for each in that order, or leave the key out.")
    return given, alleles


def _shares(path: Path, states: Sequence[str], alleles: Sequence[str]) -> Floats:
    """Return the (alleles, states) share of each state that comes from each allele."""
    unit = dict(zip(alleles, np.eye(len(alleles)), strict=True))
    known = {f"{a}Y": row for a, row in unit.items()}  # a male's X
    known |= {a + b: (unit[a] + unit[b]) / 2 for a in alleles for b in alleles} | unit
    if unknown := [state for state in states if state not in known]:
        cause = f"the genotypes {listed(unknown)} are not made of the alleles {listed(alleles, 20)}"
        raise InputError(path, cause, "Save the result of genoprob_to_alleleprob.")
    return np.column_stack([known[state] for state in states])


def _open_array(
    path: Path, array: RValue, chromosome: str, alleles: list[str], founders: tuple[str, ...]
) -> GenotypeFile:
    samples, states, markers = _dimnames(path, array)
    require_unique(path, samples, "sample")
    shares = _shares(path, states, alleles)

    def chunks(wanted: Ints) -> Iterator[Chunk]:
        values, step = array.numbers().T, chunk_length(len(samples) * len(states))
        for start in range(0, len(markers), step):
            names = markers[start : start + step]
            places = snp_frame(names, [chromosome] * len(names))
            probabilities = shares @ values[start : start + step][:, :, wanted]
            yield founder_chunk(path, places, probabilities, [samples[i] for i in wanted])

    return GenotypeFile(path, samples, chunks, founders=founders)
