"""Naming samples after their alignment files, as read counters head their columns with paths."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import takewhile

_ALIGNMENT = re.compile(r".+\.(bam|sam|cram)", re.IGNORECASE)
_BOUNDARY = re.compile(r"[._/-]|Aligned")


def shortened(header: Sequence[str]) -> Iterator[dict[str, str]]:
    """Yield ways to cut the files' paths down to distinct names, the longest names first.

    Each drops the folders, and an ending that all the paths share.
    """
    paths = [name for name in header if _ALIGNMENT.fullmatch(name)]
    backwards = zip(*map(reversed, paths), strict=False)
    ending = "".join(c[0] for c in takewhile(lambda c: len(set(c)) == 1, backwards))[::-1]
    for cut in reversed([match.start() for match in _BOUNDARY.finditer(ending)]):
        names = [re.split(r"[/\\]", path.removesuffix(ending[cut:]))[-1] for path in paths]
        if all(names) and len(set(names)) == len(names) > 1:
            yield dict(zip(paths, names, strict=True))


def sample_names(header: Sequence[str], ids: Collection[str]) -> dict[str, str]:
    """Return the short names that match the most IDs, unless the header has the IDs as it is."""
    if any(name in ids for name in header if _ALIGNMENT.fullmatch(name)):
        return {}
    ways = [way for way in shortened(header) if any(name in ids for name in way.values())]
    return max(ways, key=lambda way: sum(name in ids for name in way.values()), default={})
