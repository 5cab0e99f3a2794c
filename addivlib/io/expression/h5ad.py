"""Expression in an AnnData file, with samples as observations."""

import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from addivlib.core.errors import InputError
from addivlib.io.expression.source import Expression, ExpressionSamples
from addivlib.io.files.source import reader_errors
from addivlib.io.files.text import in_full
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed
from addivlib.io.options import ExpressionOptions, MatrixOptions, TableOptions
from addivlib.io.tables.annotation import gene_frame
from addivlib.io.tables.id_column import check_row_numbers, id_columns
from addivlib.io.tables.ids import Known, no_shared_samples
from addivlib.io.tables.labels import counts_rows
from addivlib.io.tables.layout import locate_samples
from addivlib.io.tables.names import GENE_ID, SYMBOL
from addivlib.io.tables.table import Table, require_unique


class AnnDataFile:
    def __init__(self, path: Path, options: ExpressionOptions) -> None:
        self._path, self._key = path, f"layers/{options.layer}" if options.layer else "X"
        self._options = MatrixOptions(orientation="samples_in_rows", id_column=options.id_column)
        with self._open() as (file, read):
            if self._key not in file:
                remedy = f"Set `layer` to one of those it has: {listed(file.get('layers', ()))}."
                raise InputError(path, f"it has no matrix {self._key!r}", remedy)
            stored = file[self._key]
            shape = stored.shape if hasattr(stored, "shape") else stored.attrs["shape"]
            check_matrix_size(path, int(shape[0]), int(shape[1]))
            self._obs, self._genes = _as_table(path, read(file["obs"]), "obs"), read(file["var"])
        self._samples = self._obs.columns(0)[0]
        require_unique(path, map(str, self._genes.index), "gene")

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, Callable[[Any], Any]]]:
        """Yield the file, and the function that reads one of its elements."""
        try:
            import h5py
            from anndata.io import read_elem
        except ImportError:
            cause = "reading .h5ad needs the anndata package"
            remedy = "Install addiv with its h5ad extra: pip install '.[h5ad]' in its folder."
            raise InputError(self._path, cause, remedy) from None
        with reader_errors(self._path), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with h5py.File(self._path, "r") as file:
                yield file, read_elem

    def possible_ids(self, nearby: Collection[str]) -> list[str]:
        if not counts_rows(self._obs, 0):
            return self._samples
        return list(chain(*self._obs.columns(*id_columns(self._obs, self._options))))

    def locate(self, known: Known) -> ExpressionSamples:
        ids = set(known.ids)
        if counts_rows(self._obs, 0):  # as AnnData does when it is given no names
            numbers = self._obs.columns(0)[0]
            self._samples = locate_samples(self._obs, self._options, known).samples
            if self._samples == numbers and numbers[0] == "0":
                check_row_numbers(self._obs, numbers, ids)
        require_unique(self._path, filter(None, self._samples), "sample")
        wanted = [i for i, name in enumerate(self._samples) if name in ids]
        if not wanted:
            raise no_shared_samples(self._path, {"obs": self._samples}, known)
        return ExpressionSamples(self._samples, lambda: self._read(wanted))

    def _read(self, wanted: list[int]) -> Expression:
        with self._open() as (file, read):
            matrix = read(file[self._key])
            if hasattr(matrix, "toarray"):
                matrix.check_format(full_check=True)
                matrix = matrix.toarray()
            shape = (len(self._samples), len(self._genes))
            values = np.asarray(matrix, dtype=np.float64).reshape(shape)[wanted].T
        if np.isinf(values).any():
            gene = self._genes.index[np.isinf(values).any(axis=1).argmax()]
            raise InputError(self._path, f"gene {gene!r} has an infinite value", "Make it NaN.")
        table = _as_table(self._path, self._genes, "var")
        named = table.find(*GENE_ID, "geneids") if counts_rows(table, 0) else None
        is_distinct = named is not None and self._genes.iloc[:, named - 1].is_unique
        symbols = table.find(*SYMBOL, "genesymbols", "featurename")
        genes = gene_frame(table, list(table.rows()), (named or 0) * is_distinct, symbols)
        return Expression(genes, [self._samples[i] for i in wanted], values)


def _as_table(path: Path, frame: Any, name: str) -> Table:
    rows = [
        (i, [in_full(str(cell)) for cell in row]) for i, row in enumerate(frame.itertuples(), 1)
    ]
    header = [f"{name}_names", *map(str, frame.columns)]
    table = Table(path, lambda: iter(rows), TableOptions(), header, unit=f"{name} row")
    if table.n_rows != len(frame):
        raise InputError(path, f"one of its {name}_names reads as a comment", "Rename it.")
    return table
