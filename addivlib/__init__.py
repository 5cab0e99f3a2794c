"""High-dimensional additive instrumental-variables regression."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from addivlib.model.estimator import AdditiveIV
    from addivlib.results.opened import open_results

__all__ = ["AdditiveIV", "open_results"]
__version__ = "0.1.0"

_MODULES = {"AdditiveIV": "model.estimator", "open_results": "results.opened"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `addiv --help` does not wait for scikit-learn and numba.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
