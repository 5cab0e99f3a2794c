"""Founder probabilities in a table, with a column or a row for each MARKER_FOUNDER."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np
import pandas as pd

from addivlib.core.data import Floats, Ints
from addivlib.core.errors import InputError
from addivlib.io.files.source import File
from addivlib.io.genotypes.codes import Decoder
from addivlib.io.genotypes.matrix import by_sample, by_snp, describe_snps
from addivlib.io.genotypes.probabilities import founder_chunk
from addivlib.io.genotypes.source import Calls, Chunk, GenotypeFile, snp_frame
from addivlib.io.notes import listed, note
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables import names
from addivlib.io.tables.ids import Known
from addivlib.io.tables.layout import feature_columns, locate_samples
from addivlib.io.tables.table import Table


class _Markers:
    """Gathers each marker's founders, in whatever order they come."""

    def __init__(self, file: File, founders: Sequence[str]) -> None:
        self._file, self._founders = file, founders
        choices = "|".join(f"({re.escape(founder)})" for founder in founders)
        self._pattern = re.compile(rf"(.+?)[_. ](?:{choices})", re.IGNORECASE)
        self._open: dict[str, dict[int, object]] = {}
        self._closed: set[str] = set()
        self._others: list[str] = []

    def add(self, name: str, item: object) -> tuple[str, list] | None:
        """Return a marker and its items in the founders' order, if this one was the last."""
        if not (match := self._pattern.fullmatch(name)):
            self._others.append(name)
            return None
        marker, founder = match[1], (match.lastindex or 0) - 2
        items = self._open.setdefault(marker, {})
        if founder in items or marker in self._closed:
            raise InputError(str(self._file), f"it has {name!r} twice", "Remove the repeat.")
        items[founder] = item
        if len(items) < len(self._founders):
            return None
        self._closed.add(marker)
        return marker, [item for _, item in sorted(self._open.pop(marker).items())]

    def finish(self) -> None:
        """Pass over annotation, but refuse a founder that is unlisted or that a marker lacks."""
        known = self._closed.union(self._open)
        for name in self._others:
            if not known or any(name[: m.start()] in known for m in re.finditer("[_. ]", name)):
                cause = f"{name!r} is not a marker followed by one of the founders"
                remedy = (
                    f"Name it as in m1_{self._founders[0]}, remove it, or correct `founders`, "
                    f"which lists {listed(self._founders, 20)}."
                )
                raise InputError(str(self._file), cause, remedy)
        if self._others:
            detail = f"Passed over, as no founder ends the name: {listed(self._others)}."
            note(self._file, "not_markers", detail)
        if self._open:
            marker, items = next(iter(self._open.items()))
            absent = listed(name for i, name in enumerate(self._founders) if i not in items)
            cause = f"the marker {marker!r} has no probability for the founder {absent}"
            raise InputError(str(self._file), cause, "Add it, or correct `founders`.")


def open_founder_table(table: Table, options: GenotypeOptions, known: Known) -> GenotypeFile:
    founders, layout = options.founders or (), locate_samples(table, options, known)
    decoder = Decoder(table, options.model_copy(update={"coding": "continuous"}))
    if layout.samples_in_rows:
        markers = _Markers(table.file, founders)
        whole = list(filter(None, (markers.add(table.header[i], i) for i in layout.columns)))
        markers.finish()
        columns = [i for _, group in whole for i in group]
        labels = snp_frame([table.header[i] for i in columns])
        flat = by_sample(table, decoder, columns, labels, layout.samples)
    else:
        id_column = feature_columns(table, layout, options, *names.SNP_ID)[0]
        flat = by_snp(table, decoder, layout.columns, describe_snps(table, id_column))

    def chunks(wanted: Ints) -> Iterator[Chunk]:
        samples = [flat.samples[i] for i in wanted]
        for places, values in _by_marker(flat.chunks(wanted), _Markers(table.file, founders)):
            yield founder_chunk(table.file, places, values, samples)

    return replace(flat, chunks=chunks, founders=founders)


def _by_marker(
    chunks: Iterable[Chunk | Calls], markers: _Markers
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """Yield markers, each at the place of its first founder, and (markers, founders, samples)."""
    for chunk in chunks:
        cells = zip(chunk.snps["chromosome"], chunk.snps["position"], chunk.values, strict=True)
        if whole := list(filter(None, map(markers.add, chunk.snps["snp"], cells))):
            chromosomes, positions, _ = zip(*(rows[0] for _, rows in whole), strict=True)
            values = np.array([[row[2] for row in rows] for _, rows in whole])
            yield snp_frame([name for name, _ in whole], chromosomes, positions), values
    markers.finish()


def note_if_probabilities(table: Table) -> None:
    """Point out a table of SNPs whose first columns, or rows, are one marker's founders."""
    turned = [(row[0], row[-1]) for row in table.head]
    for labelled in (zip(table.header[:40], table.head[0], strict=False), turned):
        groups: dict[str, dict[str, str]] = {}
        for name, cell in labelled:
            marker, _, founder = name.rpartition("_")
            groups.setdefault(marker, {})[founder] = cell
        cells = next((cells for marker, cells in groups.items() if marker and len(cells) > 2), {})
        if "".join(cells) != ascii_uppercase[: len(cells)]:
            continue
        total = pd.to_numeric(pd.Series(cells.values(), dtype=object), errors="coerce").sum()
        if abs(total - 1) < 0.05:
            detail = "It seems to hold founder probabilities, and each was read as a SNP. If so, "
            note(table.file, "may_be_founders", detail + f"set `founders: [{', '.join(cells)}]`.")
