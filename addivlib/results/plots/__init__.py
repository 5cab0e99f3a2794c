"""The figures that answer a question, for `Results` and for the files in figures/ alike."""
