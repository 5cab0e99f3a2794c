"""Turning the cells of a genotype table into allele counts."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.io.genotypes.letters import (
    NUCLEOTIDE_CODES,
    UNCALLED,
    count_nucleotides,
    guess_letters,
    letter_in_both_cases,
    pair_codes,
)
from addivlib.io.genotypes.source import Chunk
from addivlib.io.notes import note
from addivlib.io.options import GenotypeOptions
from addivlib.io.tables.numbers import MISSING, is_number
from addivlib.io.tables.table import Table

_NO_CALL = frozenset({"u", "./.", ".|.", "nc", "nocall", "-/-", "??", "?/?"})
_ROUNDING = 0.005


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
        self._exact = dict(declared or {})
        self._codes = _in_any_case(self._exact)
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
        if not self._settled:
            self._settle(tokens, counts)
        if self._codes or self._exact:
            values = np.array([self._letter_value(token) for token in tokens])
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
        if self._codes is NUCLEOTIDE_CODES:
            return count_nucleotides(snps, values)
        if any(self._alleles):
            snps = snps.assign(other_allele=self._alleles[0], counted_allele=self._alleles[1])
        return Chunk(snps, values)

    def _letter_value(self, token: str) -> float:
        """A code as it is spelt comes before the same letters in another case."""
        key, whole = token.lower(), _whole(token.lower())
        if token in self._exact and token not in (self._table.options.missing or ()):
            value = self._exact[token]
        elif self._declared_missing & {key, whole}:
            return np.nan
        elif key in self._codes or whole in self._codes:
            value = self._codes[key if key in self._codes else whole]
        else:
            return np.nan if key in self._missing else -1.0
        if np.isnan(value) and key not in UNCALLED:
            detail = "Partly informative genotypes, such as 'not AA', count as missing."
            note(self._table.file, "partly_informative", detail)
        return value

    def _settle(self, tokens: list[str], counts: list[int]) -> None:
        pairs = zip(tokens, counts, strict=True)
        spelt = Counter({token: n for token, n in pairs if token.lower() not in self._missing})
        tally: Counter[str] = Counter()
        for token, count in spelt.items():
            tally[token.lower()] += count
        self._settled = bool(tally)
        if 2 * sum(count for key, count in tally.items() if is_number(key)) >= tally.total():
            return
        if not (letter := letter_in_both_cases(spelt)):
            self._codes, self._alleles = guess_letters(tally)
        elif all(len(token) > 1 for token in spelt):
            self._alleles = (letter.upper(), letter)
            self._exact = pair_codes(*self._alleles)
        else:
            cause = f"{letter.upper()!r} and {letter!r} could be one genotype or two"
            codes = f"{{{letter.upper()}: 0, H: 1, {letter}: 2}}"
            raise InputError(str(self._table.file), cause, f"Set `codes`, such as {codes}.")

    def _refusal(self, token: str, tally: Counter[str], place: str) -> InputError:
        shown = ", ".join(f"{code!r} {count:,} times" for code, count in tally.most_common(8))
        called = {_whole(code) for code in tally if code.lower() not in self._missing}
        codes = called - {"-9", "-1", "9"}
        if self._codes or self._exact:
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


def _in_any_case(codes: Mapping[str, float]) -> dict[str, float]:
    """Return the codes in lower case, less those that case alone tells apart."""
    meanings = {(code.lower(), str(value)) for code, value in codes.items()}
    counts = Counter(key for key, _ in meanings)
    return {code.lower(): value for code, value in codes.items() if counts[code.lower()] == 1}
