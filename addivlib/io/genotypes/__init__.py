"""Genotype readers. Each gives its samples at once, and its SNPs a chunk at a time."""
