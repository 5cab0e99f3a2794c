"""Running the stages as Snakemake jobs: the plan of a run, its files, and its results.

Snakemake reads the Snakefile again inside every cluster job, so this package imports nothing here.
"""
