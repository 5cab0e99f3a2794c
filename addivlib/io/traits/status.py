"""Columns of two states: case or control, and event or censored."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from addivlib.core.data import Floats
from addivlib.core.errors import InputError
from addivlib.core.states import STATES, WORDS
from addivlib.io.tables.names import name_key
from addivlib.io.tables.numbers import is_missing
from addivlib.io.traits.sample_table import Variable

# Under such a name 1 usually means that there was no event, but not in everyone's files.
_NAMES_NO_EVENT = re.compile(r".*(cens|cnsr|alive|survived).*")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?")


@dataclass(frozen=True)
class Status:
    """`values` are 1, 0 or NaN. `case` is the code that became 1, and `remarks` are by reason."""

    values: Floats
    case: str
    remarks: dict[str, str]


def level_of(cell: str) -> str:
    """Return one spelling for a code, such as 1 for 1.0, and nothing if it is missing."""
    cell = normalize("NFKC", cell)
    number = cell.lower().replace(",", ".").replace("\u2212", "-")
    if _NUMBER.fullmatch(number):
        return f"{float(number) + 0.0:.15g}"
    return "" if is_missing(cell) else " ".join(cell.casefold().split()).removesuffix(".")


def levels_in_file(variable: Variable) -> set[str]:
    declared = map(level_of, variable.table.options.missing or ())
    return set(map(level_of, set(variable.cells.values()))).difference(declared, [""])


def read_status(
    variable: Variable, samples: Sequence[str], case: str | None, is_event: bool = False
) -> Status:
    """Read the samples' states. `case` is the code of a case or event, if the user names it."""
    cells, case = variable.text(samples), case and (level_of(case) or case)
    declared = {level_of(code) for code in variable.table.options.missing or ()}
    levels = ["" if level in declared else level for level in map(level_of, cells)]
    if "+" in levels:
        levels = ["-" if cell == "-" else level for cell, level in zip(cells, levels, strict=True)]
    remarks, missing = _plink_missing(variable, set(levels) - {""}, case, is_event)
    levels = ["" if level in missing else level for level in levels]
    tally = Counter(filter(None, levels))
    cases = _case_levels(variable, tally, case, is_event) if tally else set()
    values = np.array([float(level in cases) if level else np.nan for level in levels])
    spelt = {level: cell for level, cell in zip(levels[::-1], cells[::-1], strict=True)}
    codes = (x if _NUMBER.fullmatch(x) else spelt[x] for x in sorted(cases.intersection(tally)))
    return Status(values, "/".join(codes), remarks)


def _plink_missing(
    variable: Variable, levels: set[str], case: str | None, is_event: bool
) -> tuple[dict[str, str], set[str]]:
    """Return remarks, and the levels that are PLINK's codes for missing.

    0, 1 and 2 alone could be three grades, so something else has to point to PLINK.
    """
    remarks, missing = {}, set()
    if variable.table.options.missing == () or not levels <= {"-9", "0", "1", "2"}:
        return {}, set()
    if "-9" in levels:
        missing.add("-9")
        remarks["minus_nine_is_missing"] = f"-9 in {variable.name!r} counts as missing."
    # The coding is the whole file's, whichever of its samples the cohort has.
    coding = levels | levels_in_file(variable)
    is_plink = variable.from_plink or "-9" in coding or case == "2"
    if is_plink and not is_event and "0" in levels and coding >= {"1", "2"}:
        missing.add("0")
        remarks["zero_is_missing"] = "0 counts as missing, as in PLINK's case/control coding."
    elif levels >= {"0", "1"} and "2" in coding - levels and case is None:
        remarks["other_levels"] = (
            f"1 in {variable.name!r} was taken for {'an event' if is_event else 'a case'}, but "
            "samples outside the cohort have 2. Set `case` to say which it is."
        )
    return remarks, missing


def _case_levels(
    variable: Variable, tally: Counter[str], case: str | None, is_event: bool
) -> set[str]:
    levels, what = set(tally), "an event" if is_event else "a case"
    are_words = levels <= WORDS.keys()
    found = ", ".join(f"{level!r} ({count:,})" for level, count in tally.most_common(6))
    found += f" and {len(tally) - 6:,} more" * (len(tally) > 6)

    def refusal(cause: str, remedy: str) -> InputError:
        return InputError(str(variable.table.file), cause, remedy, f"column {variable.name!r}")

    if len(levels) > 2 and not are_words:
        role = "an event" if is_event else "a binary trait"
        remedy = "Recode the others, or list them under `missing`."
        if levels == {"0", "1", "2"} and not is_event:
            remedy += " For PLINK's coding, in which 0 is missing, set `case: 2`."
        raise refusal(f"{role} has two levels, and this has {len(levels)}: {found}", remedy)
    if case is not None:
        if len(levels) <= 2 and case in levels:
            return {case}
        if are_words and case in WORDS:
            return {level for level in levels if WORDS[level] == WORDS[case]}
        if len(levels) == 1:
            return set()
        raise refusal(f"`case` is {case!r}, but the levels are {found}", "Name one of them.")
    is_reversed = is_event and _NAMES_NO_EVENT.fullmatch(name_key(variable.name))
    if is_reversed and not levels <= STATES.keys():
        cause = f"its name suggests that it marks the censored times, and its levels are {found}"
        raise refusal(cause, "Set `case` to the level that means an event.")
    if are_words:
        return {level for level in levels if WORDS[level]}
    # A lone 1 is a case beside 0 and a control beside 2, so the other samples have a say.
    everyone = levels if len(levels) > 1 else levels | levels_in_file(variable)
    if levels <= {"1", "2"} and "2" in everyone:
        return {"2"}
    if levels <= {"0", "1"} or levels == {"-1", "1"} or levels <= {"+", "-"}:
        return {"1", "+"}
    raise refusal(f"nothing says which of {found} is {what}", "Set `case` to that level.")
