"""Expression in an AnnData file, with samples as observations."""

import warnings
from pathlib import Path

import numpy as np

from addivlib.core.errors import InputError
from addivlib.io.expression.source import Expression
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
        try:
            import h5py
            from anndata.io import read_elem
        except ImportError:
            remedy = "Install it with `pip install anndata`."
            raise InputError(path, "reading .h5ad needs the anndata package", remedy) from None
        self._path = path
        with reader_errors(path), warnings.catch_warnings(), h5py.File(path, "r") as file:
            warnings.simplefilter("ignore")
            key = f"layers/{layer}" if layer else "X"
            if key not in file:
                remedy = f"Set `layer` to one of those it has: {listed(file.get('layers', ()))}."
                raise InputError(path, f"it has no matrix {key!r}", remedy)
            stored = file[key]
            shape = stored.shape if isinstance(stored, h5py.Dataset) else stored.attrs["shape"]
            check_matrix_size(path, int(shape[0]), int(shape[1]))
            self._samples = [str(name) for name in read_elem(file["obs"]).index]
            self._genes = read_elem(file["var"])
            matrix = read_elem(stored)
            if hasattr(matrix, "toarray"):
                matrix.check_format(full_check=True)
                matrix = matrix.toarray()
            shape = (len(self._samples), len(self._genes))
            self._values = np.asarray(matrix, dtype=np.float64).reshape(shape)
        require_unique(path, self._samples, "sample")
        require_unique(path, map(str, self._genes.index), "gene")

    def possible_ids(self) -> list[str]:
        return self._samples

    def read(self, known: Known) -> Expression:
        ids = set(known.ids)
        wanted = [i for i, name in enumerate(self._samples) if name in ids]
        if not wanted:
            raise no_shared_samples(self._path, {"obs": self._samples}, known)
        values = self._values[wanted].T
        if np.isinf(values).any():
            gene = self._genes.index[np.isinf(values).any(axis=1).argmax()]
            raise InputError(self._path, f"gene {gene!r} has an infinite value", "Make it NaN.")
        rows = [(i, list(map(str, row))) for i, row in enumerate(self._genes.itertuples(), 1)]
        header = ["", *map(str, self._genes.columns)]
        table = Table(self._path, lambda: iter(rows), TableOptions(), header, unit="var row")
        genes = gene_frame(table, rows, 0, table.find(*SYMBOL, "genesymbols", "featurename"))
        unread = [name for name in self._samples if name not in ids]
        return Expression(genes, [self._samples[i] for i in wanted], values, unread)
