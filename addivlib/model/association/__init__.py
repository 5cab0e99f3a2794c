"""Markers against columns of values: one coding, one whitening and one scan, for every stage.

Values have their samples on the last axis here. A marker's columns are its *block*, and the
blocks of G markers are a (k, G, n) array.
"""
