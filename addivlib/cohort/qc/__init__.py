"""Filters on SNPs and genes, and the record of what they did."""
