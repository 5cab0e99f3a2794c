"""Noticing that the samples which a trait lost are its cases, controls, events or censored."""

from collections import Counter
from itertools import compress

import numpy as np
import pandas as pd

from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import Sheet
from addivlib.config.inputs import TraitInput
from addivlib.core.errors import InputError
from addivlib.io.traits.sample_table import SampleTable
from addivlib.io.traits.status import level_of, read_status

_GROUPS = {"binary": ("controls", "cases"), "survival": ("censored samples", "events")}
# Fewer samples of a group can all be lost by chance.
_LEAST = 5


def check_losses(
    table: SampleTable,
    entry: TraitInput,
    sheet: Sheet,
    analysed: dict[str, bool],
    dropped: pd.DataFrame,
    log: Log,
) -> None:
    """Refuse a trait that lost a group that it needs, and flag one that lost most of a group.

    `analysed` tells which of the cohort's samples have the trait; `dropped` are rows of qc.tsv.
    """
    # A study may well genotype its cases more often, so only a gap in a table is a doubt.
    gaps = {name: entry.name for name, has in analysed.items() if not has}
    rows = dropped[dropped["reason"] == "missing_covariate"]
    gaps |= dict(zip(rows["id"], rows["detail"].str.removesuffix(" is missing"), strict=True))
    why = dict(zip(dropped["id"], "for " + dropped["reason"], strict=True))
    why |= {name: f"for lacking {column!r}" for name, column in gaps.items()}
    known = dict.fromkeys([*analysed, *why])
    samples = [name for name in sheet.columns.get("sample", known) if name in known]
    names, is_timed = sheet.spell("phenotypes", samples), entry.kind == "survival"
    try:
        column = table.variable(entry.event or entry.name)
        status = read_status(column, names, entry.case, is_timed).values
    except InputError:  # The samples that were left out need not be sound.
        return
    kept, has_gap = np.array([[analysed.get(name, False), name in gaps] for name in samples]).T
    for value, group in enumerate(_GROUPS[entry.kind]):
        own, others = status == value, status == 1 - value
        is_gone = own.any() and not kept[own].any() and kept[others].any()
        is_fatal = is_gone and (value == 1 or not is_timed)
        lost = own if is_fatal else own & has_gap
        is_most = lost.sum() >= _LEAST and lost.sum() > kept[own].sum()
        if not is_fatal and not (is_most and 2 * has_gap[others].sum() < kept[others].sum()):
            continue
        reason = Counter(why[name] for name in compress(samples, lost)).most_common(1)[0][0]
        share = "all" if is_gone else "most of"
        cause = f"{lost.sum():,} samples, which are {share} the {group}, were left out {reason}"
        remedy = "Give them that value, or remove the covariate from `covariates.columns`."
        if reason == f"for lacking {entry.name!r}":
            remedy = "Each needs a time: for a censored sample, the length of its follow-up."
        elif "lacking" not in reason:
            remedy = "Check their IDs, or remove the trait from `phenotypes.traits`."
        if is_fatal:
            raise InputError(
                table.path, f"the trait {entry.name!r} has no {group}: {cause}", remedy
            )
        log.add("trait", [entry.name], "flagged", "selective_loss", f"{cause}. {remedy}")
    timed = np.array([bool(level_of(cell)) for cell in table.variable(entry.name).text(names)])
    blank = int(np.sum(timed & np.isnan(status) & np.isin(samples, list(analysed))))
    if is_timed and blank >= _LEAST and not np.any(status == 0):
        detail = f"No sample is censored, and {blank:,} with a time were left out for lacking "
        detail += f"{entry.event!r}. If they had no event, give them a code for that, such as 0."
        log.add("trait", [entry.name], "flagged", "selective_loss", detail)
