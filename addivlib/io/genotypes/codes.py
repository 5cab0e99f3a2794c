"""Turning the cells of a genotype table into allele counts."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.genotypes.source import Chunk
from addivlib.io.notes import note
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables.numbers import MISSING, is_number
from addivlib.io.tables.table import Table

# C and D say only that a genotype is not AA, or not BB.
RQTL_CODES = {"a": 0.0, "h": 1.0, "b": 2.0, "c": np.nan, "d": np.nan}

_BASES = "acdgit"  # with D and I for deletions and insertions
_AMBIGUITY_CODES = {"r": "ag", "y": "ct", "s": "cg", "w": "at", "k": "gt", "m": "ac"}
_NO_CALL = frozenset({"u", "./.", ".|.", "nc", "nocall", "-/-", "??", "?/?"})
_ROUNDING = 0.005


def _pair(first: str, second: str) -> float:
    return float(_BASES.index(first) * len(_BASES) + _BASES.index(second))


def _spellings(first: str, second: str) -> list[str]:
    return [first + mark + second for mark in ("", "/", "|", " ", ":", "_")]


_UNCALLED = ("n", "0", *_spellings("n", "n"), *_spellings("0", "0"))
_NUCLEOTIDE_CODES = {
    **{code: _pair(a, b) for a in _BASES for b in _BASES for code in _spellings(a, b)},
    **{base: _pair(base, base) for base in "acgt"},
    **{code: _pair(bases[0], bases[1]) for code, bases in _AMBIGUITY_CODES.items()},
    **dict.fromkeys(_UNCALLED, np.nan),
}
_VCF_CODES = {f"{a}{mark}{b}": float(a + b) for a in (0, 1) for b in (0, 1) for mark in "/|"}


def _whole(code: str) -> str:
    """Data frames write 3 as 3.0 in a column that has a gap."""
    return re.sub(r"(?<=\d)[.,]0+$", "", code)


class Decoder:
    """Decodes one table's cells. The first cells seen settle the coding, unless it is declared."""

    def __init__(
        self,
        table: Table,
        options: GenotypeOptions,
        codes: Mapping[str, float] | None = None,
        alleles: Sequence[str] = ("", ""),
    ) -> None:
        self.continuous = options.coding == "continuous"
        self._table, self._parser = table, table.number_parser()
        declared = options.codes or codes
        self._codes = {code.lower(): value for code, value in (declared or {}).items()}
        self._alleles = ("", "") if options.codes else alleles
        self._declared_missing = {code.lower() for code in table.options.missing or ()}
        self._missing = MISSING | _NO_CALL | self._declared_missing
        self._settled = self.continuous or bool(declared)

    def decode(self, cells: list[str], place: Callable[[int], str]) -> Floats:
        """Return a number for each cell. Nucleotides become counts only in `finish`."""
        if self.continuous:
            return self._parser.parse(cells, place)
        encoded = pa.array(cells, pa.string()).dictionary_encode()
        tokens, index = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        counts = np.bincount(index, minlength=len(tokens)).tolist()
        keys = [token.lower() for token in tokens]
        if not self._settled:
            self._settle(keys, counts)
        if self._codes:
            values = np.array([self._letter_value(key) for key in keys])
            wrong = values < 0
        else:
            called = ["" if token.lower() in _NO_CALL else token for token in tokens]
            values = self._parser.parse(called, lambda i: place(cells.index(tokens[i])))
            wrong = np.abs(values - 1) > 1 + _ROUNDING
            values = values.clip(0, 2)
        if wrong.any():
            token = tokens[wrong.argmax()]
            raise self._refusal(token, Counter(cells), place(cells.index(token)))
        return values[index]

    def finish(self, snps: pd.DataFrame, values: Floats) -> Chunk:
        """Return the chunk for some SNPs, given what `decode` made of all their cells."""
        if self._codes is _NUCLEOTIDE_CODES:
            return _count_nucleotides(snps, values)
        if any(self._alleles):
            snps = snps.assign(other_allele=self._alleles[0], counted_allele=self._alleles[1])
        return Chunk(snps, values)

    def _letter_value(self, key: str) -> float:
        whole = _whole(key)
        if self._declared_missing & {key, whole}:
            return np.nan
        unknown = np.nan if key in self._missing else -1.0
        value = self._codes.get(key, self._codes.get(whole, unknown))
        if key in self._codes and np.isnan(value) and key not in _UNCALLED:
            detail = "Partly informative genotypes, such as 'not AA', count as missing."
            note(self._table.file, "partly_informative", detail)
        return value

    def _settle(self, keys: list[str], counts: list[int]) -> None:
        tally: Counter[str] = Counter()
        for key, count in zip(keys, counts, strict=True):
            if key not in self._missing:
                tally[key] += count
        self._settled = bool(tally)
        if 2 * sum(count for key, count in tally.items() if is_number(key)) < tally.total():
            self._codes, self._alleles = _guess_letters(tally)

    def _refusal(self, token: str, tally: Counter[str], place: str) -> InputError:
        shown = ", ".join(f"{code!r} {count:,} times" for code, count in tally.most_common(8))
        called = {_whole(code) for code in tally if code.lower() not in self._missing}
        codes = called - {"-9", "-1", "9"}
        if self._codes:
            cause = f"{token!r} is not a known genotype code"
            remedy = "List it under `missing`, or set `codes`, such as {A: 0, H: 1, B: 2}."
        elif called <= {"-1", "0", "1"}:
            cause = "-1 could be a genotype or stand for a missing one"
            remedy = "Set either `codes: {-1: 0, 0: 1, 1: 2}` or `missing: [-1]`."
        elif "3" in codes and codes <= set("012345"):
            cause = "3 is outside 0 to 2, so the genotypes may be coded 1/2/3"
            remedy = "If so, set `codes: {1: 0, 2: 1, 3: 2}`. List any other code under `missing`."
        else:
            cause = f"the genotype {token} is outside 0 to 2"
            remedy = (
                f"If it stands for a missing one, set `missing: [{token}]`. "
                "For instruments that are not allele counts, set `coding: continuous`."
            )
        cause += f" (this part of the file has {shown})"
        return InputError(str(self._table.file), cause, remedy, place)


def _guess_letters(tally: Counter[str]) -> tuple[dict[str, float], tuple[str, str]]:
    """Return the coding that the commonest cells follow, and its other and counted alleles."""
    commonest = tally.most_common(1)[0][0]
    if commonest in _VCF_CODES:
        return _VCF_CODES, ("", "")
    letters: Counter[str] = Counter()
    for key, count in tally.items():
        for letter in re.findall("[a-z]", key):
            letters[letter] += count
    nucleotides = sum(count for key, count in tally.items() if key in _NUCLEOTIDE_CODES)
    if nucleotides > 0.95 * tally.total() and "h" not in tally and "b" not in letters:
        return _NUCLEOTIDE_CODES, ("", "")
    founders = sorted([letter for letter, _ in letters.most_common(3) if letter != "h"][:2])
    if set(founders) <= {"a", "b"}:
        founders = ["a", "b"]
    low, high = (*founders, "b" if "b" not in founders else "a")[:2]
    codes = {low: 0.0, "h": 1.0, high: 2.0}
    if len(commonest) > 1:
        pairs = [(a, b) for a in (low, high) for b in (low, high)]
        codes = {code: float((a, b).count(high)) for a, b in pairs for code in _spellings(a, b)}
    elif (low, high) == ("a", "b"):
        codes = RQTL_CODES | {"n": np.nan}
    return codes, (low.upper(), high.upper())


def _count_nucleotides(snps: pd.DataFrame, pairs: Floats) -> Chunk:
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
