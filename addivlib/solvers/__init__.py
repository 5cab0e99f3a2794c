"""Numerical kernels on plain arrays: the group lasso, LARS and CLIME."""

from typing import TYPE_CHECKING, Any

from addivlib.solvers.clime.rows import clime
from addivlib.solvers.group_lasso.paths import group_lasso_path

if TYPE_CHECKING:
    from sklearn.exceptions import ConvergenceWarning

__all__ = ["ConvergenceWarning", "clime", "group_lasso_path"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a first-stage job does not wait for scikit-learn.
    if name == "ConvergenceWarning":
        from sklearn.exceptions import ConvergenceWarning

        return ConvergenceWarning
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
