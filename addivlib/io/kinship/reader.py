"""Reading a kinship file for a cohort's samples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.core.kinship_checks import check_kinship
from addivlib.io.files.r_data import is_r_file
from addivlib.io.files.source import require_file, suffix_of
from addivlib.io.files.text import read_lines
from addivlib.io.kinship.plink import id_file, read_plink_matrix
from addivlib.io.kinship.r_matrix import read_r_matrix
from addivlib.io.kinship.text import TextMatrix
from addivlib.io.notes import listed, note
from addivlib.io.options import TableOptions
from addivlib.io.tables.id_column import ids_in
from addivlib.io.tables.ids import near_matches
from addivlib.io.tables.plink_text import open_pedigree, pedigree_ids
from addivlib.io.tables.table import open_table, require_unique


def read_kinship(
    path: Path,
    samples: Sequence[str],
    sample_list: Path | None = None,
    options: TableOptions | None = None,
    genotype_ids: Sequence[str] = (),
) -> Floats:
    """Return the checked (n, n) kinship of `samples`, in their order. Others are ignored.

    `sample_list` names the rows of a matrix that has no names, such as GEMMA's: it is a .fam or
    .psam file, or has one ID on each line. Kinship comes from genotypes, so if the file follows
    `genotype_ids`, the samples' spelling there, that one is used.
    """
    options, beside = options or TableOptions(), id_file(require_file(path))
    if beside:
        listing = sample_list or require_file(beside, f"Keep it beside {path.name}.")
        names = _read_ids(listing)
        matrix = read_plink_matrix(path, len(names), listing.name, options)
    elif is_r_file(path):
        names, matrix = read_r_matrix(path)
    elif (text := TextMatrix(path, options)).has_names():
        names, matrix = text.labelled()
        if sample_list:
            note(path, "sample_list_unused", "It names its samples, so `sample_list` is not used.")
    elif sample_list:
        names = _read_ids(sample_list)
        matrix = text.unlabelled(len(names), sample_list.name)
    else:
        remedy = "Set `sample_list` to the .fam file that it was made from, or to a list of IDs."
        raise InputError(path, "it does not name its samples", remedy)
    place = {name: i for i, name in enumerate(names)}
    samples = max(genotype_ids or samples, samples, key=lambda ids: len(place.keys() & ids))
    if absent := [sample for sample in samples if sample not in place]:
        raise _lacking(path, absent, len(samples), sorted(place.keys() - set(samples)))
    rows = [place[sample] for sample in samples]
    return check_kinship(matrix[np.ix_(rows, rows)], samples, str(path))


def kinship_files(path: Path, sample_list: Path | None = None) -> list[Path]:
    """Return the files that `read_kinship` reads."""
    return [file for file in (path, sample_list or id_file(path)) if file]


def _read_ids(path: Path) -> list[str]:
    lines = [line.strip() for _, line in read_lines(path) if line.strip()]
    if not lines:
        raise InputError(path, "it lists no samples", "Check that it is whole.")
    if suffix_of(path) in (".fam", ".psam") or lines[0].startswith(("#FID", "#IID")):
        return pedigree_ids(open_pedigree(path))
    if all(len(line.split()) == 2 for line in lines):
        lines = ids_in(open_table(path, TableOptions(delimiter="space"), ["FID", "IID"]), 1)
    require_unique(path, lines, "sample")
    return lines


def _lacking(path: Path, absent: list[str], n: int, unused: list[str]) -> InputError:
    cause = f"it lacks {len(absent):,} of the {n:,} samples: {listed(absent)}"
    if near := near_matches(absent, unused):
        ours, (theirs, difference) = next(iter(near.items()))
        cause += f". The IDs seem to differ by {difference}: it has {theirs!r} for {ours!r}"
        return InputError(path, cause, "Spell them as the genotypes do.")
    return InputError(path, cause, "Compute it for all samples, or leave those out of the cohort.")
