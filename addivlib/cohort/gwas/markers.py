"""The cohort's markers, merged ones included, and the finding of a GWAS's rows among them."""

from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from addivlib.core.arrays import Bools, Floats, Ints
from addivlib.io.gwas.records import categories
from addivlib.io.tables.positions import chromosome_name

_POSITION_BITS = 40
_HUMAN_X = "23"
_ODD = np.uint64(0x9E3779B97F4A7C15)


class MarkerIndex:
    """The SNPs come first, and then the aliases that lie on their SNP's chromosome.

    Attributes
    ----------
    number
        The SNP that each marker is, or was merged into.
    sign
        -1 where a marker's genotypes mirror its SNP's, and else 1.
    frequency
        Of the marker's own counted allele.
    site
        Its chromosome and position in one number; -1 if either is unknown.
    """

    def __init__(self, snps: pd.DataFrame, aliases: pd.DataFrame) -> None:
        home = snps["chromosome"].to_numpy()[aliases["number"].to_numpy(int)]
        aliases = aliases[aliases["chromosome"].to_numpy() == home]

        def text(name: str) -> pa.ChunkedArray:
            parts = (pa.array(table[name], pa.string()) for table in (snps, aliases))
            return pa.chunked_array(list(parts))

        self.n_snps, self.ids = len(snps), text("snp")
        self.counted, self.other = (categories(text(f"{x}_allele")) for x in ("counted", "other"))
        self.number: Ints = np.append(np.arange(len(snps)), aliases["number"].to_numpy(int))
        mirrored = np.append(np.zeros(len(snps), bool), aliases["mirrored"].to_numpy(bool))
        frequency = snps["frequency"].to_numpy(float)[self.number]
        self.sign: Floats = np.where(mirrored, -1.0, 1.0)
        self.frequency: Floats = np.where(mirrored, 1 - frequency, frequency)
        self.position: Floats = np.concatenate(
            [table["position"].to_numpy(float, na_value=np.nan) for table in (snps, aliases)]
        )
        names = pc.unique(text("chromosome")).to_pylist()
        self.chromosomes = [name for name in names if name]
        self._codes = {name: code for code, name in enumerate(self.chromosomes)}
        if "X" in self._codes:
            self._codes.setdefault(_HUMAN_X, self._codes["X"])
        self.chromosome = self.chromosome_codes(text("chromosome"))
        self.site = _sites(self.chromosome, self.position)

    def chromosome_codes(self, names: pa.ChunkedArray) -> Ints:
        """Return each name's place in `chromosomes`, or -1."""
        coded = pc.dictionary_encode(names.combine_chunks(), "encode")
        spelt = (chromosome_name(name or "") for name in coded.dictionary.to_pylist())
        codes = np.array([self._codes.get(name, -1) for name in spelt], np.int64)
        return codes[coded.indices.to_numpy()]

    def sites_of(self, rows: pa.Table) -> tuple[Ints, Ints]:
        """Return the rows' chromosome codes and sites."""
        codes = self.chromosome_codes(rows["chromosome"])
        return codes, _sites(codes, rows["position"].to_numpy())

    def has_sites(self, sites: Ints) -> Bools:
        known = self._sorted_sites
        return known[np.searchsorted(known, sites).clip(max=len(known) - 1)] == sites

    def at_sites(self, sites: Ints) -> tuple[Ints, Ints]:
        """Return every pair of a row and a marker that lie at one site."""
        return _pairs(sites, self.site)

    def named(self, ids: pa.ChunkedArray) -> Ints:
        """Return the marker that has each ID, or -1."""
        if not len(ids):
            return np.zeros(0, np.int64)
        distinct, first = self._hashed
        places = distinct.get_indexer(_hashes(ids))
        found = np.where(places < 0, -1, first[places])
        hits = np.flatnonzero(found >= 0)
        same = pc.equal(ids.take(hits), self.ids.take(found[hits])).fill_null(False)
        found[hits[~same.to_numpy()]] = -1
        return found

    @cached_property
    def _hashed(self) -> tuple[pd.Index, Ints]:
        hashes, first = np.unique(_hashes(self.ids), return_index=True)
        return pd.Index(hashes), first

    @cached_property
    def _sorted_sites(self) -> Ints:
        return np.sort(np.append(self.site[self.site >= 0], -2))


def _sites(chromosomes: Ints, positions: Floats) -> Ints:
    known = (chromosomes >= 0) & (positions > 0) & (positions < 2**_POSITION_BITS)
    places = np.where(known, positions, 0).astype(np.int64)
    return np.where(known, chromosomes << _POSITION_BITS | places, -1)


def _pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(second, kind="stable")
    starts, ends = (np.searchsorted(second[order], first, side) for side in ("left", "right"))
    counts = np.where(first < 0, 0, ends - starts)
    rows = np.repeat(np.arange(len(first)), counts)
    return rows, order[np.arange(len(rows)) + (starts - counts.cumsum() + counts)[rows]]


def _hashes(ids: pa.ChunkedArray) -> Ints:
    """Return 64 bits for each text, with no Python object made. Arrow keeps no table of its own
    from one block to the next, and would hash every marker again for each.
    """
    text = ids.combine_chunks().fill_null("")
    _, offsets, data = text.buffers()
    bounds = np.frombuffer(offsets, np.int32)[text.offset :][: len(text) + 1]
    padded = np.append(np.frombuffer(data or b"", np.uint8), np.zeros(8, np.uint8))
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    masks = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
    found, rows = np.zeros(len(text), np.uint64), np.arange(len(text))
    starts, left = bounds[:-1], np.diff(bounds)
    while len(rows):
        mixed = (found[rows] ^ words[starts] & masks[np.minimum(left, 8)]) * _ODD
        found[rows] = (mixed ^ mixed >> np.uint64(32)) * _ODD
        more = left > 8
        rows, starts, left = rows[more], starts[more] + 8, left[more] - 8
    return found.view(np.int64)
