"""Bytes, lines of text and documents, and the atomic writers."""
