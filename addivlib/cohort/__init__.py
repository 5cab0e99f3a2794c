"""Joining a cohort's files by sample ID, cleaning them, and storing the result."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from addivlib.cohort.prepared import Cohort, load_cohort

if TYPE_CHECKING:
    from addivlib.cohort.prepare import prepare_cohort
    from addivlib.cohort.summary import describe
    from addivlib.cohort.traits import TraitColumn, Traits, read_traits

__all__ = [
    "Cohort",
    "TraitColumn",
    "Traits",
    "describe",
    "load_cohort",
    "prepare_cohort",
    "read_traits",
]

_MODULES = {
    "TraitColumn": "traits",
    "Traits": "traits",
    "describe": "summary",
    "prepare_cohort": "prepare",
    "read_traits": "traits",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a job that only loads a cohort does not wait for the readers.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
