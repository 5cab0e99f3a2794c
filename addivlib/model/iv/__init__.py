"""Instrumental-variables fits, and the tests and diagnostics that rest on them."""
