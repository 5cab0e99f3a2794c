"""Noticing a category that may be a slip of the keyboard."""

import re
from collections import Counter
from collections.abc import Iterable

from addivlib.cohort.qc.log import Log
from addivlib.io.notes import listed

_REMEDY = "If that is a slip, correct it, or list it under `missing`."
_MOST_LEVELS = 300


def flag_odd_categories(name: str, labels: Iterable[str], log: Log) -> None:
    counts = Counter(filter(None, labels))
    levels = [level for level, _ in counts.most_common(_MOST_LEVELS)]
    alike = {
        rare: common
        for i, rare in enumerate(levels)
        for common in reversed(levels[:i])
        if _bare(rare) == _bare(common)
        or (3 * counts[rare] <= counts[common] and _slip(rare, common))
    }
    if alike:
        pairs = "; ".join(f"{rare!r} and {common!r}" for rare, common in list(alike.items())[:5])
        detail = f"These are separate categories, though spelt nearly alike: {pairs}. {_REMEDY}"
        log.add("covariate", [name], "flagged", "similar_categories", detail)
    if single := [level for level, count in counts.items() if count == 1 and level not in alike]:
        detail = f"Only one sample has {listed(single)}, so the covariate fits it exactly. "
        log.add("covariate", [name], "flagged", "rare_category", detail + _REMEDY)


def _bare(label: str) -> str:
    """Drop spaces and punctuation, but for signs and what stands between digits."""
    return re.sub(r"(?<=[^\W\d])-(?=\w)|(?<!\d)[\s_.,;:'\"]|[\s_.,;:'\"](?!\d)", "", label)


def _slip(first: str, second: str) -> bool:
    """Whether one letter added, lost, changed or moved turns one word into the other."""
    if max(len(first), len(second)) < 4 or re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return False
    ours, theirs = ({w[:i] + w[i + 1 :] for i in range(len(w) + 1)} for w in (first, second))
    return not ours.isdisjoint(theirs)
