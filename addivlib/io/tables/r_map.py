"""R/qtl2's physical map: for each chromosome, a named vector of megabases."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.core.errors import InputError
from addivlib.io.files.r_data import RValue, name_objects, read_r_objects
from addivlib.io.notes import listed, note
from addivlib.io.tables.positions import chromosome_names, settle_unit
from addivlib.io.tables.table import require_unique

_UNITS = {
    "Mb": r"(?<!inter)pmap|phys|(?<![a-z])(p[._]map|mbp?|bp)(?![a-z])",
    "cM": r"gmap|(?<![a-z])(g[._]map|gen(etic)?[._]?map|genetic|cm)(?![a-z])",
}
_PSEUDOMARKER = re.compile(r"c.+\.loc(-?\d+(?:\.\d+)?)")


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
    """A map does not record its unit, so its name, its file's and its pseudomarkers must tell."""
    candidates = dict(objects)
    for name, value in objects.items():
        if "cross2" in value.labels("class"):
            members = zip(value.labels(), value.items(), strict=True)
            candidates |= {f"{name}${key}": member for key, member in members}
    maps = {name: value for name, value in candidates.items() if _is_map(value)}
    units = {name: _named_unit(name) or _named_unit(path.name) for name in maps}
    genetic = [_places(maps[name]) for name in maps if units[name] == "cM"]
    named = [n for n in maps if n == "pmap"] or [n for n in maps if units[n] == "Mb"]
    named = [name for name in named if _named_unit(name)] or named
    physical = named or [n for n in maps if not units[n] and not _seems_genetic(maps[n], genetic)]
    if maps and not physical:
        remedy = (
            "Save the cross's pmap as pmap.rds. For pseudomarkers, save "
            "interp_map(map, cross$gmap, cross$pmap). If it is in megabases, name it pmap."
        )
        raise InputError(path, "it seems to hold only a genetic map, in centimorgans", remedy)
    if not physical:
        cause = f"there is no R/qtl2 physical map{name_objects(objects) or ' in it'}"
        raise InputError(path, cause, "Save the cross's pmap with saveRDS, or give a table.")
    if len(physical) > 1:
        cause = f"it holds several maps: {listed(physical, 8)}"
        raise InputError(path, cause, "Save the one in megabases alone, with saveRDS.")
    if not named:
        detail = "Its map records no unit, and was read as megabases. If it is in centimorgans, "
        note(path, "position_unit", detail + "give the physical map. If not, name it pmap.")
    return maps[physical[0]]


def _named_unit(name: str) -> str:
    words = name.rpartition("$")[2].lower()
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, words)), "")


def _seems_genetic(value: RValue, genetic: list[dict[str, float]]) -> bool:
    """`insert_pseudomarkers` names each by its place, which `interp_map` would have moved."""
    places = _places(value)
    if any(places.items() >= other.items() for other in genetic):
        return True
    named = ((_PSEUDOMARKER.fullmatch(name), place) for name, place in places.items())
    gaps = [abs(float(match[1]) - place) for match, place in named if match]
    return bool(gaps) and max(gaps) <= 0.5


def _places(value: RValue) -> dict[str, float]:
    return {
        name: place
        for part in value.items()
        for name, place in zip(part.labels(), part.numbers().tolist(), strict=True)
    }


def _is_map(value: RValue) -> bool:
    parts = value.items()
    are_places = all(part.is_numeric and part.labels() and not part.shape for part in parts)
    return bool(parts and value.labels() and are_places)
