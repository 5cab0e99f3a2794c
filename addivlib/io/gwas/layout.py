"""Telling from its header which column of a GWAS file holds what."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.text import Line
from addivlib.io.gwas.formats import ALLELE_PAIRS, FORMATS, TABLE, VCF, VCF_FIELDS, GwasFormat
from addivlib.io.gwas.metadata import GwasMetadata, read_sidecar, read_vcf_header
from addivlib.io.gwas.options import GwasColumns, GwasOptions
from addivlib.io.notes import listed
from addivlib.io.tables.table import Table, find_name, open_table

# An ID such as 22:16051249:T:C, chr22_16051249 or 22:16051249_T_C.
PLACE_IN_ID = r"^(?:chr)?(?P<chromosome>\d{1,2}|[XY])[:_](?P<position>\d+)(?:[:_].*)?$"
_STATISTICS = ("effect", "ratio", "z")
# A table with two columns for one of these may be of two studies, or of two genome builds.
_SINGLE = ("position", "effect_allele", "other_allele", "effect", "se")


@dataclass(frozen=True)
class GwasFile:
    """`columns` has the number of the column for each role that the file fills.

    Beside the roles of `GwasColumns` there are `test` and `status`; `ref` and `alt`, one of which
    is the other allele; and a VCF's `fields` and `values`. Unless `alleles_known`, the two allele
    columns may be the wrong way round, and only the effect allele's frequency can tell.
    """

    path: Path
    options: GwasOptions
    table: Table
    format: GwasFormat
    columns: dict[str, int]
    metadata: GwasMetadata
    alleles_known: bool = True

    def name_of(self, role: str) -> str:
        return self.table.header[self.columns[role]]

    @property
    def has_positions(self) -> bool:
        if "position" in self.columns:
            return True
        ids = [row[self.columns["snp"]] for row in self.table.head]
        return 2 * sum(bool(re.match(PLACE_IN_ID, name)) for name in ids) > len(ids)

    @property
    def is_binary(self) -> bool:
        """Whether the config or the file says so."""
        if self.options.type:
            return self.options.type == "binary"
        ratio = "ratio" in self.columns and not self.name_of("ratio").lower().startswith("h")
        marked = self.table.find(*self.format.binary.split()) is not None
        return self.metadata.binary or ratio or marked or "cases" in self.columns

    def unknown_effect_allele(self, more: str = "") -> InputError:
        first, second = map(self.name_of, ("effect_allele", "other_allele"))
        cause = (
            f"the effect allele cannot be told: it is {first!r} in some programs' files, "
            f"and {second!r} in others'{more}"
        )
        remedy = (
            "See the study's notes, and add `columns: {effect_allele: NAME}` to its entry of "
            "`gwas`."
        )
        return InputError(self.path, cause, remedy)

    def no_sample_size(self) -> InputError:
        remedy = "Add `n: NUMBER` to its entry of `gwas`, or name a column: `columns: {n: NAME}`."
        return InputError(self.path, "it gives no sample size", remedy)


def without_preamble(lines: Iterator[Line]) -> Iterator[Line]:
    return (line for line in lines if not line[1].startswith("##"))


def open_gwas(path: Path, options: GwasOptions) -> GwasFile:
    """Read the first rows, and refuse a file that lacks something which a GWAS must have."""
    table = open_table(path, options, keep=without_preamble)
    keys = set(table.keys) - {""}
    known = next(each for each in FORMATS if each.fits(keys))
    named = {
        role: find_name(table.file, table.header, name) for role, name in options.columns if name
    }
    columns = _by_header(path, table, known, named) | named
    file = GwasFile(path, options, table, known, columns, read_sidecar(path))
    if known is VCF:
        file, roles = _with_study(file)
    elif options.study:
        raise InputError(path, "`study` chooses a column of GWAS-VCF, which this is not", "")
    else:
        roles = set(columns)
    _require_statistic(file, roles)
    file = _with_alleles(file, named)
    if not {"chromosome", "position"} <= columns.keys():
        columns = {k: v for k, v in file.columns.items() if k not in ("chromosome", "position")}
        file = replace(file, columns=columns)
        if "snp" not in columns:
            raise _lacks(file, "the SNPs' IDs, or of their chromosomes and positions", "snp")
    if not (options.n or file.metadata.n or "n" in roles or {"cases", "controls"} <= roles):
        raise file.no_sample_size()
    return file


def _by_header(
    path: Path, table: Table, known: GwasFormat, named: dict[str, int]
) -> dict[str, int]:
    """What the user names takes the place of all that the header offers for the same purpose."""
    taken = set(named)
    for rivals in (_STATISTICS, ("p", "log_p")):
        taken |= set(rivals) if taken & set(rivals) else set()
    # Any other test's columns cannot be vouched for.
    taken |= (
        {"p", "log_p"} if "z" in named or {"se"} < named.keys() & {"se", *_STATISTICS} else set()
    )
    if "effect_allele" in named and known is not TABLE:
        usual = table.find(*known.names("effect_allele"))
        taken |= {"other_allele"} if named["effect_allele"] != usual else set()
    found = {}
    for role in (*GwasColumns.model_fields, "test", "status"):
        names = [] if role in taken else known.names(role)
        fitting = [i for name in names for i, key in enumerate(table.keys) if key == name]
        fitting = [i for i in fitting if i not in named.values()]
        repeated = len(fitting) > 1 and table.keys[fitting[0]] == table.keys[fitting[1]]
        if repeated or (len(fitting) > 1 and known is TABLE and role in _SINGLE):
            cause = f"{listed(table.header[i] for i in fitting)} could each be the `{role}`"
            raise InputError(path, cause, f"Choose one with `columns: {{{role}: NAME}}`.")
        if fitting:
            found[role] = fitting[0]
    return found


def _with_study(file: GwasFile) -> tuple[GwasFile, set[str]]:
    table, wanted = file.table, file.options.study
    first = table.keys.index("format") + 1
    studies = table.header[first:]
    if not wanted and len(studies) != 1:
        cause = f"it has {len(studies):,} columns of studies: {listed(studies)}"
        raise InputError(file.path, cause, "Choose one with `study: NAME`.")
    number = find_name(table.file, studies, wanted) if wanted else 0
    metadata, fields = read_vcf_header(table.file, studies[number], file.options.encoding)
    fields |= {key for row in table.head for key in row[first - 1].split(":")}
    columns = file.columns | {"fields": first - 1, "values": first + number}
    roles = {role for key, role in VCF_FIELDS.items() if key in fields}
    return replace(file, columns=columns, metadata=metadata), roles


def _require_statistic(file: GwasFile, roles: set[str]) -> None:
    if roles.isdisjoint(_STATISTICS):
        raise _lacks(file, "effects, odds ratios or z scores, which give the direction", "effect")
    if roles.isdisjoint(("z", "se", "p", "log_p")):
        raise _lacks(file, "standard errors or p-values", "se")


def _with_alleles(file: GwasFile, named: dict[str, int]) -> GwasFile:
    table, columns = file.table, file.columns
    effect, other = columns.get("effect_allele"), columns.get("other_allele")
    if effect is not None and other is not None:
        return file
    pairs = [
        (table.keys.index(first), table.keys.index(second))
        for first, second in ALLELE_PAIRS
        if first in table.keys and second in table.keys
    ]
    for pair in pairs:
        if effect in pair or other in pair:
            pair = pair if effect == pair[0] or other == pair[1] else (pair[1], pair[0])
            both = {"effect_allele": pair[0], "other_allele": pair[1]}
            return replace(file, columns=columns | both)
    if not pairs:
        role = "effect_allele" if effect is None else "other_allele"
        raise _lacks(file, f"the {role.replace('_', ' ')}", role)
    if effect is not None:
        return replace(file, columns=columns | {"alt": pairs[-1][0], "ref": pairs[-1][1]})
    both = {"effect_allele": pairs[0][0], "other_allele": pairs[0][1]}
    file = replace(file, columns=columns | both, alleles_known=False)
    if "frequency" not in columns or "frequency" in named:
        raise file.unknown_effect_allele()
    return file


def _lacks(file: GwasFile, what: str, role: str) -> InputError:
    remedy = f"Name it with `columns: {{{role}: NAME}}`. It has {listed(file.table.header, 15)}."
    return InputError(file.path, f"no column of {what} is recognised", remedy)
