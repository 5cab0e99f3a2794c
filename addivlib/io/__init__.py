"""Readers that turn users' files into labelled values, and atomic writers."""
