"""High-dimensional additive instrumental-variables regression."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from addivlib.model.estimator import AdditiveIV

__all__ = ["AdditiveIV"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `addiv --help` does not wait for scikit-learn and numba.
    if name == "AdditiveIV":
        from addivlib.model.estimator import AdditiveIV

        return AdditiveIV
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
