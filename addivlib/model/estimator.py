"""The methods as one scikit-learn estimator."""

import warnings
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import threadpool_limits

from addivlib.core.data import Coding, Floats
from addivlib.model.arrays import gather
from addivlib.model.debiased import solve_precision
from addivlib.model.exposures import build_exposures
from addivlib.model.finemap.labels import label, with_pip
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMap, fine_map
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import TraitResults, summarise
from addivlib.model.methods import Method
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.model.selection.stability import select_in_subsamples
from addivlib.model.settings import MethodSettings, SecondStageRule


class AdditiveIV(BaseEstimator):
    """Additive instrumental-variables regression of a trait on the expression of many genes.

    Parameters
    ----------
    method
        "crossfit", "paper", "linear" or "naive".
    tuning, ..., false_selections
        The keys of a method's config section. None keeps the method's own default;
        `false_selections=False` sets no bound.
    coding
        "alleles" if Z holds counts or dosages, "continuous" if it holds any other instruments,
        or "auto" to tell each column by its values.
    confidence
        The level of the intervals.
    fdr
        The q-value below which a gene or locus is given diagnostics or counts as resolved.
    max_signals, coverage
        The most signals that fine-mapping seeks, and the probability that a credible set holds.
    random_state
        With an integer, the results are those of the workflow with that `seed`.

    Attributes
    ----------
    coef_ : (p,)
        The sparse estimate, in trait units per unit of expression.
    converged_ : (p,)
        Whether each gene's first stage converged.
    """

    def __init__(
        self,
        method: str = "crossfit",
        *,
        tuning: Literal["bic", "ebic", "cv"] | None = None,
        basis_sizes: tuple[int, ...] | None = None,
        first_stage_penalty: float | None = None,
        folds: int | None = None,
        repeats: int | None = None,
        min_f: float | None = None,
        instrument_fdr: float | None = None,
        second_stage_rule: SecondStageRule | None = None,
        second_stage_penalty: float | None = None,
        subsamples: int | None = None,
        refit_subsamples: bool | None = None,
        stability_threshold: float | None = None,
        false_selections: float | None = None,
        coding: Coding = "auto",
        confidence: float = 0.95,
        fdr: float = 0.1,
        max_signals: int = 10,
        coverage: float = 0.95,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.method = method
        self.tuning = tuning
        self.basis_sizes = basis_sizes
        self.first_stage_penalty = first_stage_penalty
        self.folds = folds
        self.repeats = repeats
        self.min_f = min_f
        self.instrument_fdr = instrument_fdr
        self.second_stage_rule = second_stage_rule
        self.second_stage_penalty = second_stage_penalty
        self.subsamples = subsamples
        self.refit_subsamples = refit_subsamples
        self.stability_threshold = stability_threshold
        self.false_selections = false_selections
        self.coding = coding
        self.confidence = confidence
        self.fdr = fdr
        self.max_signals = max_signals
        self.coverage = coverage
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: Any,
        Z: Any,
        covariates: Any = None,
        snp_map: Any = None,
        gene_map: Any = None,
    ) -> Self:
        """Fit both stages. All that follows them waits until a table is asked for.

        Parameters
        ----------
        X : (n, p)
            Expression, complete.
        y : (n,)
            The trait. Samples where it is NaN serve the first stage only.
        Z : (n, q)
            Genotypes, dosages or any other instruments; NaN where missing.
        covariates : (n, c), optional
            Columns that are not numeric are categorical.
        snp_map, gene_map : data frames, optional
            `chromosome` and `position` for each column of Z, and `chromosome`, `start` and `end`
            for each column of X, in order. They sharpen fine-mapping.
        """
        for name in ("confidence", "fdr"):
            if not 0 < getattr(self, name) < 1:
                raise ValueError(f"{name} must lie between 0 and 1")
        settings = {key: getattr(self, key) for key in MethodSettings.model_fields}
        method = Method.preset(self.method, **{k: v for k, v in settings.items() if v is not None})
        if isinstance(self.random_state, int | np.integer):
            seed = int(self.random_state)
        else:
            seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        mapping = FineMapSettings(max_signals=self.max_signals, coverage=self.coverage)
        inputs = gather(X, y, Z, covariates, self.coding, snp_map, gene_map)
        with threadpool_limits(1):
            first = fit_first_stage(inputs.data, method, seed)
            exposures = build_exposures(inputs.data, first, inputs.outcome, method)
            second = estimate_effects(exposures, method, seed)
        if failed := int(np.sum(~first.converged)):
            message = f"the first stage did not converge for {failed} genes; see converged_"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        if not second.complete:
            message = "the lasso path was cut short, so coef_ may be sparser than it should be"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)

        self._inputs, self._method, self._seed = inputs, method, seed
        self._first, self._second = first, second
        self._levels = self.confidence, self.fdr
        self._results: TraitResults | None = None
        self._mapping = mapping
        self._mapped: FineMap | None = None
        self.coef_: Floats = second.coefficients.copy()
        self.converged_ = first.converged.copy()
        self.n_features_in_ = inputs.data.n_genes
        return self

    def summary(self) -> pd.DataFrame:
        """Return the columns of effects.tsv, with a row for each column of X, in order."""
        table = self._infer().effects.copy()
        table.insert(0, "gene", self._inputs.genes)
        table.insert(1, "symbol", None)
        mapped = self._fine_map() if self._method.recipe.is_causal else FineMap.not_run(len(table))
        return self._labelled(with_pip(table, mapped, table))

    def finemap(self) -> FineMap:
        """Return the trait's `signals`, their `candidates`, and `genes` in the order of X's."""
        result, inputs = self._fine_map(), self._inputs
        snps = pd.DataFrame({"snp": inputs.snps, "chromosome": inputs.snp_chromosomes})
        return label(result, inputs.trait_name, pd.DataFrame({"gene": inputs.genes}), snps)

    def loci(self) -> pd.DataFrame:
        """Return the columns of loci.tsv. Its positions are empty."""
        table = self._infer().loci.drop(columns=["first_snp", "last_snp"])
        table["lead_gene"] = self._inputs.genes[table["lead_gene"]]
        snps = table.pop("lead_snp")
        table["lead_snp"] = [self._inputs.snps[snp] if snp >= 0 else None for snp in snps]
        table.insert(1, "chromosome", None)
        table.insert(2, "start", np.nan)
        table.insert(3, "end", np.nan)
        return self._labelled(table)

    def diagnostics(self) -> pd.DataFrame:
        """Return the columns of diagnostics.tsv. Only `crossfit` has rows."""
        table = self._infer().diagnostics.copy()
        table["gene"] = self._inputs.genes[table["gene"]]
        return self._labelled(table)

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        table.insert(0, "trait", self._inputs.trait_name)
        table.insert(1, "method", self._method.name)
        return table

    def _fine_map(self) -> FineMap:
        check_is_fitted(self)
        if self._mapped is None:
            inputs, traits = self._inputs, [self._inputs.outcome]
            (self._mapped,) = fine_map(
                inputs.data, traits, inputs.positions, self._mapping, self._seed, self._levels[0]
            )
        return self._mapped

    def _infer(self) -> TraitResults:
        check_is_fitted(self)
        if self._results is None:
            data, outcome = self._inputs.data, self._inputs.outcome
            first, method, seed = self._first, self._method, self._seed
            with threadpool_limits(1):
                precision = None
                if method.recipe.inference == "debiased":
                    precision = solve_precision(build_exposures(data, first, outcome, method))
                every = range(method.subsamples)
                (selections,) = select_in_subsamples(data, first, [outcome], method, seed, every)
                self._results = summarise(
                    data,
                    first,
                    outcome,
                    outcome.associations(data.expression),
                    method,
                    seed,
                    self._second,
                    precision,
                    selections,
                    *self._levels,
                )
            if selections.stalled:
                message = f"the lasso path was cut short in {selections.stalled} half-samples"
                warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self._results
