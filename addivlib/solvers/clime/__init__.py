"""Rows of a sparse precision matrix, by linear programming."""
