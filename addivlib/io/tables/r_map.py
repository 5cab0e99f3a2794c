"""R/qtl2's physical map: for each chromosome, a named vector of megabases."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.files.r_data import RValue, name_objects, read_r_objects
from addivlib.io.notes import listed
from addivlib.io.tables.positions import chromosome_names, settle_unit
from addivlib.io.tables.table import require_unique


def read_r_map(path: Path, snps: Sequence[str]) -> pd.DataFrame:
    """Return snp, chromosome and position for those of the given markers that the map has."""
    chosen = _choose(path, read_r_objects(path))
    on_x = chosen.flagged("is_x_chr")
    chromosomes = chromosome_names(["X" if name in on_x else name for name in chosen.labels()])
    parts = chosen.items()
    megabases = np.concatenate([part.numbers() for part in parts])
    places = pd.DataFrame(
        {
            "snp": [name for part in parts for name in part.labels()],
            "chromosome": np.repeat(chromosomes, [len(part.labels()) for part in parts]),
            "position": settle_unit(path, (megabases * 1e6).round()),
        }
    ).astype({"chromosome": object})
    found = places[places["snp"].isin(snps)]
    if found.empty:
        cause = f"it has none of the markers, such as {listed(snps, 3)}"
        raise InputError(path, cause, f"Check the map. It has {listed(places['snp'], 3)}.")
    require_unique(path, found["snp"], "SNP")
    return found


def _choose(path: Path, objects: dict[str, RValue]) -> RValue:
    """A map does not record its unit, so one that is named as genetic is never taken."""
    candidates = dict(objects)
    for name, value in objects.items():
        if "cross2" in value.labels("class"):
            members = zip(value.labels(), value.items(), strict=True)
            candidates |= {f"{name}${key}": member for key, member in members}
    maps = [name for name, value in candidates.items() if _is_map(value) and "gmap" not in name]
    physical = [name for name in maps if name == "pmap"] or [n for n in maps if "pmap" in n] or maps
    if not physical:
        cause = f"there is no R/qtl2 physical map{name_objects(objects) or ' in it'}"
        raise InputError(path, cause, "Save the cross's pmap with saveRDS, or give a table.")
    if len(physical) > 1:
        cause = f"it holds several maps: {listed(physical, 8)}"
        raise InputError(path, cause, "Save the one in megabases alone, with saveRDS.")
    return candidates[physical[0]]


def _is_map(value: RValue) -> bool:
    parts = value.items()
    are_places = all(part.is_numeric and part.labels() and not part.shape for part in parts)
    return bool(parts and value.labels() and are_places)
