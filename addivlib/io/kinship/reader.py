"""Reading a kinship file for a cohort's samples."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from addivlib.core.data import Bools, Floats
from addivlib.core.errors import InputError
from addivlib.core.kinship_checks import check_kinship
from addivlib.io.files.r_data import is_r_file
from addivlib.io.files.source import require_file, suffix_of
from addivlib.io.files.text import in_full, read_lines
from addivlib.io.kinship.plink import id_file, read_plink_matrix
from addivlib.io.kinship.r_matrix import read_r_matrix
from addivlib.io.kinship.text import TextMatrix, are_defaults
from addivlib.io.notes import listed, note
from addivlib.io.options import TableOptions
from addivlib.io.tables.id_column import ids_in
from addivlib.io.tables.ids import near_matches
from addivlib.io.tables.plink_text import open_pedigree, pedigree_ids
from addivlib.io.tables.table import open_table, require_unique

_GIVE_LIST = "Set `sample_list` to the .fam file that it was made from, or to a list of IDs."


def read_kinship(
    path: Path,
    samples: Sequence[str],
    sample_list: Path | None = None,
    options: TableOptions | None = None,
    genotype_ids: Sequence[str] = (),
    needed: Bools | None = None,
) -> Floats:
    """Return the checked (n, n) kinship of `samples`, in their order. Others are ignored.

    `sample_list` names the rows of a matrix that has no names, such as GEMMA's: it is a .fam or
    .psam file, or has one ID on each line. Kinship comes from genotypes, so if the file follows
    `genotype_ids`, the samples' spelling there, that one is used. Samples that are not `needed`
    may be absent, and have NaN.
    """
    names, matrix = _read_named(require_file(path), sample_list, options or TableOptions())
    place = {name: i for i, name in enumerate(names)}
    samples = max(genotype_ids or samples, samples, key=lambda ids: len(place.keys() & ids))
    has = np.array([sample in place for sample in samples])
    if not has.any() and are_defaults(names):
        cause = f"it does not name its samples, but only counts them: {listed(names, 3)}"
        raise InputError(path, cause, _GIVE_LIST)
    if absent := list(compress(samples, ~has if needed is None else ~has & needed)):
        raise _lacking(path, absent, len(samples), sorted(place.keys() - set(samples)))
    present = list(compress(samples, has))
    rows = [place[sample] for sample in present]
    checked = check_kinship(matrix[np.ix_(rows, rows)], present, str(path))
    if has.all():
        return checked
    matrix = np.full((len(has), len(has)), np.nan)
    matrix[np.ix_(has, has)] = checked
    return matrix


def _read_named(
    path: Path, sample_list: Path | None, options: TableOptions
) -> tuple[list[str], Floats]:
    if beside := id_file(path):
        listing = sample_list or require_file(beside, f"Keep it beside {path.name}.")
        names = _read_ids(listing)
        return names, read_plink_matrix(path, len(names), listing.name, options)
    if is_r_file(path):
        names, matrix = read_r_matrix(path)
    else:
        (text := TextMatrix(path, options)).refuse_pairs()
        if not (found := text.named_rows()) and not text.has_names():
            if not sample_list:
                raise InputError(path, "it does not name its samples", _GIVE_LIST)
            names = _read_ids(sample_list)
            return names, text.unlabelled(len(names), sample_list.name)
        names, matrix = found or text.labelled()
    if sample_list and are_defaults(names) and set(given := _read_ids(sample_list)) != set(names):
        if len(given) != len(names):
            cause = f"it has {len(names):,} rows, and {sample_list.name} has {len(given):,} samples"
            raise InputError(path, cause, "Give the list of samples that it was made from.")
        return given, matrix
    if sample_list:
        note(path, "sample_list_unused", "It names its samples, so `sample_list` is not used.")
    return names, matrix


def kinship_files(path: Path, sample_list: Path | None = None) -> list[Path]:
    """Return the files that `read_kinship` reads."""
    return [file for file in (path, sample_list or id_file(path)) if file]


def _read_ids(path: Path) -> list[str]:
    lines = [in_full(line.strip()) for _, line in read_lines(path) if line.strip()]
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
