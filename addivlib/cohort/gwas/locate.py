"""Finding a GWAS's rows among the cohort's markers: by position, or failing that by ID."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from addivlib.cohort.gwas.alleles import Orientation, orient
from addivlib.cohort.gwas.markers import MarkerIndex
from addivlib.core.arrays import Bools, Ints
from addivlib.core.errors import InputError
from addivlib.io.gwas.layout import GwasFile
from addivlib.io.gwas.records import GwasRecords, read_records
from addivlib.io.gwas.stream import KeptRows, read_rows
from addivlib.io.notes import listed, note

# On another build a few positions coincide by chance, and about half of those have alleles that
# fit. These are the least shares of the smaller file's SNPs that are found, and of them that fit.
_LEAST_FOUND, _LEAST_FITTING = 0.05, 0.8


@dataclass(frozen=True)
class Located:
    """`rows` and `markers` are the pairs that share a site or an ID, and `by` says which."""

    kept: KeptRows
    records: GwasRecords
    rows: Ints
    markers: Ints
    orientation: Orientation
    by: str

    @property
    def n_found(self) -> int:
        return _count(self.markers)

    @property
    def n_fitting(self) -> int:
        return _count(self.markers[self.orientation.sign != 0])

    @property
    def alleles_fit(self) -> bool:
        """Whether most do, of the markers or of the rows: a site can have several of either."""
        rows = _count(self.rows[self.orientation.sign != 0]) / max(_count(self.rows), 1)
        return max(self.n_fitting / max(self.n_found, 1), rows) >= _LEAST_FITTING


def locate(file: GwasFile, index: MarkerIndex) -> Located:
    placed, possible = None, 0
    if file.has_positions and (index.site >= 0).any():
        placed, possible = _by_position(file, index)
        if placed.alleles_fit and placed.n_found >= _LEAST_FOUND * possible:
            return placed
    named = _by_id(file, index) if "snp" in file.columns else None
    if named and named.alleles_fit and not (placed and named.n_fitting < placed.n_fitting / 2):
        if placed:
            _note_build(file, index, named)
        return named
    if placed and placed.n_found and placed.n_found >= possible / 2:
        raise _other_alleles(file, index, placed)
    if named and named.n_found and not named.alleles_fit:
        raise _other_alleles(file, index, named)
    if placed and possible:
        raise _other_build(file, placed, possible)
    raise _nothing_shared(file, index, bool(placed))


def _by_position(file: GwasFile, index: MarkerIndex) -> tuple[Located, int]:
    """Also return how many SNPs the two could share, going by their counts on each chromosome."""
    theirs = np.zeros(len(index.chromosomes) + 1, np.int64)
    unplaced = index.site < 0

    def by_id(block: pa.Table, rows: Ints) -> tuple[Ints, Ints]:
        """Pair some rows with the markers of their names, where either has no position."""
        if "snp" not in file.columns:
            return rows[:0], rows[:0]
        nowhere = ~(block["position"].to_numpy()[rows] > 0)
        nowhere |= pc.is_null(block["chromosome"]).to_numpy()[rows]
        if not unplaced.any():
            rows, nowhere = rows[nowhere], nowhere[nowhere]
        markers = index.named(block["snp"].take(rows))
        found = (markers >= 0) & (nowhere | unplaced[markers])
        return rows[found], markers[found]

    def wanted(block: pa.Table) -> Bools:
        chromosomes, sites = index.sites_of(block)
        theirs[:] += np.bincount(chromosomes + 1, minlength=len(theirs))
        found = index.has_sites(sites)
        found[by_id(block, np.flatnonzero(~found if unplaced.any() else sites < 0))[0]] = True
        return found

    kept = read_rows(file, wanted)
    sites = index.sites_of(kept.cells)[1]
    pairs = index.at_sites(sites), by_id(kept.cells, np.flatnonzero(~index.has_sites(sites)))
    rows, markers = map(np.concatenate, zip(*pairs, strict=True))
    ours = np.bincount(index.chromosome[~unplaced] + 1, minlength=len(theirs))
    return _located(file, index, kept, rows, markers, "position"), np.minimum(theirs, ours).sum()


def _by_id(file: GwasFile, index: MarkerIndex) -> Located:
    kept = read_rows(file, lambda block: index.named(block["snp"]) >= 0)
    markers = index.named(kept.cells["snp"])
    return _located(file, index, kept, np.arange(len(markers)), markers, "ID")


def _located(
    file: GwasFile, index: MarkerIndex, kept: KeptRows, rows: Ints, markers: Ints, by: str
) -> Located:
    records = read_records(file, kept.cells)
    theirs = records.effect_allele[rows], records.other_allele[rows]
    found = orient(theirs, (index.counted[markers], index.other[markers]))
    return Located(kept, records, rows, markers, found, by)


def _count(numbers: Ints) -> int:
    return int(np.count_nonzero(np.bincount(numbers)))


def _note_build(file: GwasFile, index: MarkerIndex, named: Located) -> None:
    ours, cells = index.site[named.markers], named.kept.cells
    moved = np.flatnonzero((index.sites_of(cells)[1] != ours) & (ours >= 0))
    moved = moved[cells["position"].to_numpy()[moved] > 0]
    if len(moved):
        (row,), marker = cells.slice(moved[0], 1).to_pylist(), named.markers[moved[0]]
        here = f"{index.chromosomes[index.chromosome[marker]]}:{index.position[marker]:.0f}"
        detail = (
            f"It seems to be on another genome build than the cohort{_stated(file)}: "
            f"{len(moved):,} of {len(ours):,} shared SNPs lie elsewhere, such as {row['snp']}, "
            f"at {row['chromosome']}:{row['position']:.0f} and in the cohort at {here}. "
            "SNPs were matched by ID, and the results have the cohort's positions."
        )
        note(file.path, "genome_build", detail)


def _stated(file: GwasFile) -> str:
    return f" (it states {file.metadata.build})" if file.metadata.build else ""


def _other_build(file: GwasFile, placed: Located, possible: int) -> InputError:
    cause = (
        f"it seems to be on another genome build than the cohort{_stated(file)}: of {possible:,} "
        f"SNPs that they could share, {placed.n_fitting:,} agree in position and alleles, "
        "and IDs do not match them either"
    )
    remedy = "Lift one over to the other's build, count positions from 1, or give both rsIDs."
    return InputError(file.path, cause, remedy)


def _other_alleles(file: GwasFile, index: MarkerIndex, found: Located) -> InputError:
    pair = np.flatnonzero(found.orientation.sign == 0)[0]
    row, marker = found.rows[pair], found.markers[pair]
    theirs = f"{found.records.effect_allele[row]}/{found.records.other_allele[row]}"
    ours = f"{index.counted[marker]}/{index.other[marker]}"
    cause = (
        f"its alleles fit the cohort's for only {found.n_fitting:,} of the {found.n_found:,} SNPs "
        f"found by {found.by}; {index.ids[marker]} has {theirs} here, and {ours} in the cohort"
    )
    remedy = "Check that both name the bases, and are on one genome build."
    if theirs.replace("/", "").isdigit():
        remedy = (
            "If its digits stand for bases, say which: `allele_codes: {1: A, 2: C, 3: G, 4: T}`."
        )
    return InputError(file.path, cause, remedy)


def _nothing_shared(file: GwasFile, index: MarkerIndex, placed: bool) -> InputError:
    def some(role: str) -> str:
        return listed(dict.fromkeys(row[file.columns[role]] for row in file.table.head[:3]))

    cause, remedy = "it shares no SNP with the cohort: ", "Give both positions, or the same IDs."
    if placed:
        cause += f"none of its rows is on the cohort's chromosomes, {listed(index.chromosomes)}"
        remedy = "Check that it is the right file, and that both name the chromosomes alike."
    elif "snp" not in file.columns:
        cause += "it has no IDs, and the cohort has no positions"
    else:
        cause += f"{'the cohort' if file.has_positions else 'it'} has no positions, and its IDs, "
        cause += f"such as {some('snp')}, are not the cohort's, such as {listed(index.ids[:3])}"
    return InputError(file.path, cause, remedy)
