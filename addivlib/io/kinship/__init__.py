"""Kinship files: labelled tables, and those of GEMMA, PLINK and GCTA."""
