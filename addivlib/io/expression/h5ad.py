"""Expression in an AnnData file, with samples as observations."""

import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from addivlib.core.errors import InputError
from addivlib.io.expression.source import Expression, ExpressionSamples
from addivlib.io.files.source import reader_errors
from addivlib.io.limits import check_matrix_size
from addivlib.io.notes import listed
from addivlib.io.options import TableOptions
from addivlib.io.tables.annotation import gene_frame
from addivlib.io.tables.ids import Known, no_shared_samples
from addivlib.io.tables.names import SYMBOL
from addivlib.io.tables.table import Table, require_unique


class AnnDataFile:
    def __init__(self, path: Path, layer: str | None) -> None:
        self._path, self._key = path, f"layers/{layer}" if layer else "X"
        with self._open() as (file, read):
            if self._key not in file:
                remedy = f"Set `layer` to one of those it has: {listed(file.get('layers', ()))}."
                raise InputError(path, f"it has no matrix {self._key!r}", remedy)
            stored = file[self._key]
            shape = stored.shape if hasattr(stored, "shape") else stored.attrs["shape"]
            check_matrix_size(path, int(shape[0]), int(shape[1]))
            self._samples = [str(name) for name in read(file["obs"]).index]
            self._genes = read(file["var"])
        require_unique(path, self._samples, "sample")
        require_unique(path, map(str, self._genes.index), "gene")

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, Callable[[Any], Any]]]:
        """Yield the file, and the function that reads one of its elements."""
        try:
            import h5py
            from anndata.io import read_elem
        except ImportError:
            cause = "reading .h5ad needs the anndata package"
            raise InputError(self._path, cause, "Install it with `pip install anndata`.") from None
        with reader_errors(self._path), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with h5py.File(self._path, "r") as file:
                yield file, read_elem

    def possible_ids(self, nearby: Collection[str]) -> list[str]:
        return self._samples

    def locate(self, known: Known) -> ExpressionSamples:
        ids = set(known.ids)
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
        rows = [(i, list(map(str, row))) for i, row in enumerate(self._genes.itertuples(), 1)]
        header = ["", *map(str, self._genes.columns)]
        table = Table(self._path, lambda: iter(rows), TableOptions(), header, unit="var row")
        genes = gene_frame(table, rows, 0, table.find(*SYMBOL, "genesymbols", "featurename"))
        return Expression(genes, [self._samples[i] for i in wanted], values)
