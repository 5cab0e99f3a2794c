"""The kinds of trait, what each must hold, and which methods can model it."""

from typing import Literal, get_args

import numpy as np

from addivlib.core.data import Floats
from addivlib.model.methods import RECIPES, Method

Kind = Literal["linear", "binary", "survival"]
KINDS: tuple[Kind, ...] = get_args(Kind)


def cannot_model(method: Method, kind: Kind) -> str:
    """Return why a method must skip a kind of trait, or "" if it can model it."""
    if kind == "linear" or method.recipe.is_causal:
        return ""
    able = " or ".join(name for name, recipe in RECIPES.items() if recipe.is_causal)
    return f"{method.name} cannot model a {kind} trait; use {able}"


def check(values: Floats, kind: Kind, event: Floats | None) -> None:
    """Raise ValueError unless the values, which may be NaN, make a trait of this kind."""
    if kind not in KINDS:
        raise ValueError(f"there is no kind of trait {kind!r}; choose from {', '.join(KINDS)}")
    if (event is None) == (kind == "survival"):
        raise ValueError("a survival trait needs an event for each time, and no other takes one")
    if kind == "binary":
        _check_codes(values, "a binary trait must be 0 (control) or 1 (case)")
        for code, name in enumerate(("controls", "cases")):
            if not np.any(values == code):
                raise ValueError(f"the binary trait has no {name}")
    if event is not None:
        if event.shape != values.shape:
            raise ValueError(f"there are {len(values)} times but {event.size} events")
        _check_codes(event, "an event must be 0 (censored) or 1 (observed)")
        if len(bad := values[(values < 0) | np.isinf(values)]):
            raise ValueError(f"a survival time must be finite and not negative, not {bad[0]:g}")
        if not np.any((event == 1) & ~np.isnan(values)):
            raise ValueError("the survival trait has no events: every time is censored")


def n_events(values: Floats, kind: Kind, event: Floats) -> int:
    """Count what a trait's information rests on: events, the rarer class, or just values."""
    if kind == "binary":
        return int(min(np.sum(values == 0), np.sum(values == 1)))
    known = ~np.isnan(values)
    return int(np.sum(event[known] == 1) if kind == "survival" else known.sum())


def _check_codes(values: Floats, rule: str) -> None:
    if len(bad := values[~np.isin(values, (0, 1)) & ~np.isnan(values)]):
        raise ValueError(f"{rule}, not {bad[0]:g}")
