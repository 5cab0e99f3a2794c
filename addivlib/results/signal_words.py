"""The sentences about a signal, which the summary, the report and `addiv show` share.

A signal is a row of signals.tsv, and comes with its own rows of candidates.tsv and mediators.tsv.
The folder of an earlier release lacks some columns, and nothing is said of those.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from addivlib.model.finemap.thresholds import NAMED
from addivlib.model.finemap.verdicts import REASONS
from addivlib.results.signals import RATIOS, as_ratio, chance

_MOST_NAMES = 4
WITHOUT_INDIVIDUALS = (
    "A GWAS cannot tell a gene with one eQTL from a variant that does two things, so a gene is "
    "named only if the trait follows a second eQTL in proportion. Direct means by no eQTL that "
    "this cohort shows. The self-test, shuffles, power and influential samples need each sample's "
    "value, and are skipped for this trait."
)


def headline(signal: Any, candidates: pd.DataFrame, mediators: pd.DataFrame, kind: str) -> str:
    """Return the verdict in a line. `kind` is the trait's."""
    members = candidates[candidates["in_set"].astype(bool)]
    if signal.verdict == "gene":
        first, by = members.iloc[0], bool(_value(signal, "interaction"))
        sure = chance(first["probability"] * signal.probability)
        said = f"gene {_name(first)}, probability {sure}{_effect(first, kind, by)}"
    elif signal.verdict == "direct":
        alone = signal.direct_probability * (1 - (_value(signal, "mediator_probability") or 0))
        said = f"direct effect, probability {chance(alone * signal.probability)}"
    else:
        said = f"unresolved: {_listing(members)}"
        if signal.direct_probability > NAMED:
            # It is short of a verdict by what a distant gene, or chance, may account for.
            said = said.replace(": direct ", ": no gene nearby ", 1)
        if signal.probability <= NAMED:
            said = f"uncertain signal, probability {chance(signal.probability)}; {said}"
    if len(distant := mediators[mediators["probability"] * signal.probability > NAMED]):
        sure = chance(distant["probability"].iloc[0] * signal.probability)
        said += f"; likely through the distant gene {_name(distant.iloc[0])}, {sure}"
    return said


def cautions(signal: Any, candidates: pd.DataFrame, mediators: pd.DataFrame) -> Iterator[str]:
    """Yield what a reader must know before quoting the headline."""
    if (
        signal.verdict == "gene"
        and (first := candidates.iloc[0])["genetic_probability"] < 1 - NAMED
    ):
        yield (
            f"By its eQTL alone, {_name(first)} has a probability of only "
            f"{chance(first['genetic_probability'])}. It is named because the trait follows it "
            "within genotypes, which a confounder of its own could also bring about."
        )
    if (mediators["probability"] * signal.probability > NAMED).any():
        yield "A distant gene can also be a close stand-in for a regulator that was not measured."
    far = _value(signal, "mediator_probability") or 0
    if _value(signal, "reason") == "distant_mediator" and far <= NAMED < signal.direct_probability:
        yield f"It is not called direct, as a distant gene may carry it ({chance(far)})."
    if _value(signal, "reason") == "ld_mismatch":
        yield REASONS["ld_mismatch"]
    if samples := _value(signal, "influential"):
        count = f"{samples.count('; ') + 1} samples" if "; " in samples else "one sample"
        yield f"This verdict hangs on {count}: {samples}."


def remarks(signal: Any, candidates: pd.DataFrame, mediators: pd.DataFrame) -> list[str]:
    """Return the cautions, and all else that there is to say."""
    said, genes = (
        list(cautions(signal, candidates, mediators)),
        candidates[candidates["kind"] == "gene"],
    )
    if (reason := _value(signal, "reason")) and REASONS[reason] not in said:
        said.append(REASONS[reason])
    if reason == "reverse":
        said.append(f"That has a probability of {chance(genes['reverse_probability'].iloc[0])}.")
    for _, first in genes[genes["probability"] > 1 - NAMED].head(1).iterrows():
        if parts := _value(first, "measurements"):
            name = _name(first, False)
            said.append(f"The chance that each measurement of {name} is on the path: {parts}.")
    likely = mediators[mediators["probability"] > 1 - NAMED]
    if len(likely) and likely["probability"].iloc[0] * signal.probability <= NAMED:
        said.append(f"Distant genes that may carry the effect: {_listing(likely)}.")
    if signal.verdict != "gene" and (power := _value(signal, "power")) is not None:
        said.append(
            f"If a gene here were the cause, its chance of being named would be {chance(power)}."
        )
    if needed := _value(signal, "samples_needed"):
        said.append(f"If the lead gene is the cause, about {needed:,.0f} samples would name it.")
    return said


def self_test(calibration: pd.DataFrame) -> str:
    """Return how the run did on the causes that it planted; nothing if it planted none."""
    if not len(calibration):
        return ""
    table = calibration.set_index("kind")
    if not table["questions"].any():
        return "The run could not test itself: this cohort has no locus at which to plant a cause."

    def count(column: str, *kinds: str) -> str:
        rows = table.loc[list(kinds)].query("questions > 0")
        return f"{round(rows[column] @ rows['questions'])} of {rows['questions'].sum()}"

    words = {
        "planted": "local genes",
        "noisy": "local genes that were measured with more error",
        "distant": "distant genes",
    }
    found = [f"{count('right', kind)} {words[kind]}" for kind in words if table["questions"][kind]]
    said = "The run tested itself on causes that it planted in this cohort. "
    said += (
        f"It named {', '.join(found)}. " if found else "No gene's eQTL was strong enough to plant. "
    )
    said += f"It named a wrong gene for {count('wrong', *table.index)} traits"
    if table["questions"].drop(list(words)).any():
        none = count("wrong", *table.index.drop(list(words)))
        said += f", and for {none} of those that no measured gene causes"
    return said + "."


def _effect(gene: pd.Series, kind: str, by_group: bool) -> str:
    if by_group and (groups := _value(gene, "group_effects")):
        return f", {f'log {RATIOS[kind]}' if kind in RATIOS else 'effect'} by group: {groups}"
    numbers = gene[["estimate", "ci_low", "ci_high"]].to_numpy(float)
    if pd.isna(numbers[0]):
        return ""
    if kind in RATIOS:
        return ", {} {:.3g} [{:.3g}, {:.3g}]".format(RATIOS[kind], *as_ratio(numbers))
    return ", effect {:+.3g} [{:+.3g}, {:+.3g}]".format(*numbers)


def _listing(table: pd.DataFrame) -> str:
    named = (
        f"{_name(row)} {chance(row['probability'])}"
        for _, row in table.head(_MOST_NAMES).iterrows()
    )
    return ", ".join(named) + f" and {len(table) - _MOST_NAMES} more" * (len(table) > _MOST_NAMES)


def _name(row: pd.Series, with_tissue: bool = True) -> str:
    if not (name := _value(row, "symbol") or _value(row, "gene")):
        return "direct"
    return f"{name} in {tissue}" if (tissue := _value(row, "tissue")) and with_tissue else str(name)


def _value(row: Any, column: str) -> Any:
    value = getattr(row, column, None)
    return None if pd.isna(value) or value == "" else value
