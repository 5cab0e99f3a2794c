"""Readers of traits, covariates and the sample sheet."""
