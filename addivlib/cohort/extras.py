"""What no stage of the model reads, and a finished run needs in order to answer questions."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort.join import Joined
from addivlib.core.errors import InputError
from addivlib.io.tables.annotation import read_other_genes

_GENE_COLUMNS = ["gene", "symbol", "chromosome", "start", "end"]


def write_extras(joined: Joined, folder: Path) -> None:
    """Write the covariates with their labels, and the annotated genes that were not measured."""
    columns = {
        each.name: np.array(each.levels)[each.values.astype(int)] if each.levels else each.values
        for each in joined.covariates
    }
    pd.DataFrame(columns).to_parquet(folder / "covariates.parquet", index=False)
    _unmeasured(joined).to_parquet(folder / "unmeasured.parquet", index=False)


def _unmeasured(joined: Joined) -> pd.DataFrame:
    measured = pd.concat([tissue.genes for tissue in joined.tissues])
    files = dict.fromkeys((t.options.annotation, t.options.encoding) for t in joined.tissues)
    found = []
    for path, encoding in files:
        # A fault in the row of a gene that the analysis does not use must not stop it.
        with contextlib.suppress(InputError):
            if path:
                found.append(read_other_genes(path, measured["gene"].tolist(), encoding))
    others = pd.concat([table for table in found if len(table)] or [measured[:0]])[_GENE_COLUMNS]
    # Another probe or transcript of a measured gene is no further gene.
    again = others["symbol"].isin(measured["symbol"]) & (others["symbol"] != "")
    others = others[~again & ~others["gene"].isin(measured["gene"])]
    key = others["symbol"].where(others["symbol"] != "", others["gene"])
    others = others[~others.assign(key=key).duplicated(["key", "chromosome"])]
    return others.astype({"start": "Int64", "end": "Int64"})
