"""Choosing genes: the second stage's lasso, its IV refit, and stability selection."""
