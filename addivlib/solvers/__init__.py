"""Numerical kernels on plain arrays: the group lasso and CLIME."""

from addivlib.solvers.clime import clime
from addivlib.solvers.group_lasso import ConvergenceWarning, group_lasso_path

__all__ = ["ConvergenceWarning", "clime", "group_lasso_path"]
