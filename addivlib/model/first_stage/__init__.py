"""The first stage: each gene's expression as a sparse additive function of the instruments."""

from addivlib.model.first_stage.factors import HiddenFactors, estimate_factors
from addivlib.model.first_stage.result import FirstStage
from addivlib.model.first_stage.stage import fit_first_stage
from addivlib.model.genes import GENE_BLOCK

__all__ = ["GENE_BLOCK", "FirstStage", "HiddenFactors", "estimate_factors", "fit_first_stage"]
