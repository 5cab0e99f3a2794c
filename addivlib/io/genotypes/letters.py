"""The ways of writing genotypes in letters, and telling which one a table follows."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.io.genotypes.source import Chunk

# C and D say only that a genotype is not AA, or not BB.
RQTL_CODES = {"a": 0.0, "h": 1.0, "b": 2.0, "c": np.nan, "d": np.nan}

_BASES = "acdgit"  # with D and I for deletions and insertions
_AMBIGUITY_CODES = {"r": "ag", "y": "ct", "s": "cg", "w": "at", "k": "gt", "m": "ac"}
_LONGEST_CODE = 3


def _pair(first: str, second: str) -> float:
    return float(_BASES.index(first) * len(_BASES) + _BASES.index(second))


def _spellings(first: str, second: str) -> list[str]:
    return [first + mark + second for mark in ("", "/", "|", " ", ":", "_")]


UNCALLED = ("n", "0", *_spellings("n", "n"), *_spellings("0", "0"))
NUCLEOTIDE_CODES = {
    **{code: _pair(a, b) for a in _BASES for b in _BASES for code in _spellings(a, b)},
    **{base: _pair(base, base) for base in "acgt"},
    **{code: _pair(bases[0], bases[1]) for code, bases in _AMBIGUITY_CODES.items()},
    **dict.fromkeys(UNCALLED, np.nan),
}
_VCF_CODES = {f"{a}{mark}{b}": float(a + b) for a in (0, 1) for b in (0, 1) for mark in "/|"}


def letter_in_both_cases(spelt: Counter[str]) -> str:
    """Return the one founder's letter of a table, if it is often a capital and often not."""
    letters = _letters(spelt)
    founders = {letter.lower() for letter in letters} - {"h"}
    if len(founders) != 1:
        return ""
    letter = founders.pop()
    return letter if min(letters[letter], letters[letter.upper()]) > letters.total() / 20 else ""


def _letters(tally: Counter[str]) -> Counter[str]:
    letters: Counter[str] = Counter()
    for code, count in tally.items():
        for letter in re.findall("[A-Za-z]", code) * (len(code) <= _LONGEST_CODE):
            letters[letter] += count
    return letters


def pair_codes(low: str, high: str) -> dict[str, float]:
    pairs = [(a, b) for a in (low, high) for b in (low, high)]
    codes = {code: float((a, b).count(high)) for a, b in pairs for code in _spellings(a, b)}
    return codes | _partly_informative(low, high)


def _partly_informative(*founders: str) -> dict[str, float]:
    return {f"not{mark}{a * n}": np.nan for mark in ("", " ") for a in founders for n in (1, 2)}


def guess_letters(tally: Counter[str]) -> tuple[dict[str, float], tuple[str, str]]:
    """Return the coding that the commonest cells follow, and its other and counted alleles."""
    commonest = max(tally, key=lambda code: (not code.startswith("not"), tally[code]))
    if commonest in _VCF_CODES:
        return _VCF_CODES, ("", "")
    letters = _letters(tally)
    nucleotides = sum(count for key, count in tally.items() if key in NUCLEOTIDE_CODES)
    is_cross = "h" in tally or "b" in letters or any(key.startswith("not") for key in tally)
    if nucleotides > 0.95 * tally.total() and not is_cross:
        return NUCLEOTIDE_CODES, ("", "")
    # H is the heterozygote, unless it pairs with another letter as a founder's does.
    pairs_h = len(commonest) > 1 and any(
        re.fullmatch(r"h\W?[a-gi-z]|[a-gi-z]\W?h", k) for k in tally
    )
    common = [letter for letter, _ in letters.most_common(3) if letter != "h" or pairs_h]
    founders = sorted(common[:2])
    if set(founders) <= {"a", "b"}:
        founders = ["a", "b"]
    low, high = (*founders, "b" if "b" not in founders else "a")[:2]
    codes = {low: 0.0, "h": 1.0, high: 2.0} | _partly_informative(low, high)
    if len(commonest) > 1:
        codes = pair_codes(low, high)
    elif (low, high) == ("a", "b"):
        codes |= RQTL_CODES | {"n": np.nan}
    return codes, (low.upper(), high.upper())


def count_nucleotides(snps: pd.DataFrame, pairs: Floats) -> Chunk:
    """Count the allele that the table names, or else the later one in the alphabet."""
    first, second = np.divmod(np.nan_to_num(pairs, nan=-1).astype(np.int8), len(_BASES))
    second[first < 0] = -1
    seen = np.array([((first == b) | (second == b)).any(axis=1) for b in range(len(_BASES))]).T
    low, high = seen.argmax(axis=1), len(_BASES) - 1 - seen[:, ::-1].argmax(axis=1)
    bases = np.array(list(_BASES.upper()), dtype=object)
    swap = snps["counted_allele"].str.upper().to_numpy() == bases[low]
    counted, other = np.where(swap, low, high), np.where(swap, high, low)
    values = (first == counted[:, None]).astype(float) + (second == counted[:, None])
    values[first < 0] = np.nan
    problem = np.where(seen.sum(axis=1) > 2, "multiallelic", "").astype(object)
    snps = snps.assign(counted_allele=bases[counted], other_allele=bases[other], problem=problem)
    return Chunk(snps, values)
