"""Running the stages as Snakemake jobs.

Snakemake reads the Snakefile again inside every cluster job, so this package imports nothing here.
"""
