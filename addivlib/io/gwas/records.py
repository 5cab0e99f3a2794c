"""From the text of a GWAS's rows to alleles and numbers that mean the same in every format."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from addivlib.core.arrays import Bools, Floats
from addivlib.core.errors import InputError
from addivlib.io.gwas.formats import VCF_FIELDS
from addivlib.io.gwas.layout import GwasFile
from addivlib.io.gwas.scores import z_scores
from addivlib.io.tables.numbers import NumberParser, is_missing

_INFINITE = ("inf", "-inf", "+inf", "infinity", "-infinity")
_SMALLEST = 1e-300


@dataclass(frozen=True)
class GwasRecords:
    """One entry for each row, NaN where it has none; the numbers are for the effect allele.

    `z` is NaN if the test failed. `log_p` is -log10 p. `from_p` marks the z scores that were taken
    from p because the effect and its error give another.
    """

    effect_allele: pd.Categorical
    other_allele: pd.Categorical
    z: Floats
    log_p: Floats
    effect: Floats
    se: Floats
    frequency: Floats
    n: Floats
    from_p: Bools


def read_records(file: GwasFile, rows: pa.Table) -> GwasRecords:
    cells = _Cells(file, rows)
    ratio = cells.numbers("ratio", "a ratio", 0)
    with np.errstate(divide="ignore"):
        effect = _either(cells.numbers("effect"), np.log(ratio))
    se = cells.numbers("se", "a standard error", 0)
    effect[np.isinf(effect)], se[se == 0] = np.nan, np.nan
    n = _either(cells.counts("n"), cells.counts("cases") + cells.counts("controls"))
    n = np.where(n > 2, n, file.metadata.n or np.nan)
    n = np.full(len(rows), file.options.n) if file.options.n else n
    log_p = _either(np.abs(cells.numbers("log_p")), cells.log_p())
    z, log_p, from_p = z_scores(_either(cells.numbers("z"), effect / se), effect, log_p, n)
    if "status" in file.columns:
        status = categories(rows["status"])
        z[~status.isin(["", *file.format.passed])] = np.nan
    frequency = cells.numbers("frequency", "a frequency", 0, 1)
    return GwasRecords(*_alleles(file, rows), z, log_p, effect, se, frequency, n, from_p)


def categories(cells: Any, codes: dict[str, str] | None = None) -> pd.Categorical:
    """Return Arrow's text in upper case, with any codes replaced, and empty where missing."""
    coded = pc.dictionary_encode(cells.combine_chunks().fill_null(""))
    codes = {code.upper(): meaning.upper() for code, meaning in (codes or {}).items()}
    names = ("" if is_missing(x) else x.upper() for x in coded.dictionary.to_pylist())
    numbers, distinct = pd.factorize(np.array([codes.get(name, name) for name in names], object))
    return pd.Categorical.from_codes(numbers[coded.indices.to_numpy()], distinct)


def _alleles(file: GwasFile, rows: pa.Table) -> tuple[pd.Categorical, pd.Categorical]:
    effect = rows["effect_allele"]
    if "other_allele" in file.columns:
        other = rows["other_allele"]
    else:
        is_ref = pc.equal(pc.ascii_upper(effect), pc.ascii_upper(rows["ref"]))
        other = pc.if_else(is_ref, rows["alt"], rows["ref"])
    codes = file.options.allele_codes
    return categories(effect, codes), categories(other, codes)


def _either(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


class _Cells:
    def __init__(self, file: GwasFile, rows: pa.Table) -> None:
        self._file, self._rows = file, rows
        self._text = {role: rows[role] for role in rows.column_names}
        if "fields" in file.columns:
            self._text |= _vcf_fields(rows["fields"], rows["values"])

    def numbers(
        self, role: str, what: str = "", least: float = -np.inf, most: float = np.inf
    ) -> Floats:
        if role not in self._text:
            return np.full(len(self._rows), np.nan)
        values = self._parse(role)
        values = np.where(np.isinf(values), np.nan, values)
        if len(wrong := np.flatnonzero((values < least) | (values > most))):
            cause = f"{values[wrong[0]]:g} cannot be {what}"
            remedy = "Name the right column under `columns`, or list the code under `missing`."
            raise InputError(self._file.path, cause, remedy, self._place(role, int(wrong[0])))
        return values

    def counts(self, role: str) -> Floats:
        """Sample sizes may have fractions, but not three decimals in every row, as 450.331 has."""
        values, file = self.numbers(role), self._file
        if not file.options.decimal and len(broken := np.flatnonzero(values % 1 > 0)):
            text = self._text[role].take(broken)
            if pc.all(pc.match_substring_regex(text, r"^[1-9]\d{0,2}[.,]\d{3}$")).as_py():
                cause = f"the sample size {text[0].as_py()!r} could have decimals or thousands"
                remedy = "Write it without a mark, or set `decimal: point` or `decimal: comma`."
                raise InputError(file.path, cause, remedy, self._place(role, int(broken[0])))
        return values

    def log_p(self) -> Floats:
        """Return -log10 p, even of 1e-400, which no float can hold. A p of 0 says nothing."""
        p = self.numbers("p", "a p-value", 0, 1)
        found = -np.log10(np.where(p >= _SMALLEST, p, np.nan))
        for row in np.flatnonzero(p < _SMALLEST).tolist():
            try:
                exact = Decimal(self._text["p"][row].as_py().replace(",", "."))
            except InvalidOperation:
                continue
            found[row] = -float(exact.log10()) if exact else np.nan
        return found

    def _parse(self, role: str) -> Floats:
        text, options, hints = self._text[role], self._file.options, self._file.table.decimal_hints
        if not (options.missing or options.decimal or "," in hints):
            try:
                return text.cast(pa.float64()).to_numpy(zero_copy_only=False)
            except pa.ArrowInvalid:
                pass
        options = options.model_copy(update={"missing": (*(options.missing or ()), *_INFINITE)})
        parser = NumberParser(self._file.table.file, options, hints)
        return parser.parse(text.fill_null("").to_pylist(), lambda row: self._place(role, row))

    def _place(self, role: str, row: int) -> str:
        file, (cells,) = self._file, self._rows.slice(row, 1).to_pylist()
        name = cells.get("snp") or f"{cells['chromosome']}:{cells['position']:.0f}"
        return f"column {file.name_of(role if role in file.columns else 'values')!r}, SNP {name!r}"


def _vcf_fields(formats: pa.ChunkedArray, values: pa.ChunkedArray) -> dict[str, pa.Array]:
    """Each row has its own list of fields, and may leave out the last of them."""
    lists = pc.split_pattern(values.combine_chunks().fill_null(""), ":")
    starts, coded = lists.offsets.to_numpy(), categories(formats)
    found = {}
    for role in dict.fromkeys(VCF_FIELDS.values()):
        places = [
            next((i for i, key in enumerate(keys.split(":")) if VCF_FIELDS.get(key) == role), -1)
            for keys in coded.categories
        ]
        place = np.array(places, int)[coded.codes]
        absent = (place < 0) | (place >= np.diff(starts))
        text = lists.values.take(pa.array(starts[:-1] + place, mask=absent))
        # Several values are those of several alternate alleles, which match no SNP.
        unusable = pc.or_(pc.equal(text, "."), pc.match_substring(text, ","))
        found[role] = pc.if_else(unusable, None, text)
    return found
