"""Starting Snakemake, watching it, and stopping it."""
