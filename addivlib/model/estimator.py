"""The methods as one scikit-learn estimator."""

import warnings
from collections.abc import Sequence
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
from addivlib.model.curves.found import curves_of_findings
from addivlib.model.debiased import solve_precision
from addivlib.model.exposures import build_exposures
from addivlib.model.finemap.labels import label, with_pip
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMap, fine_map
from addivlib.model.first_stage import fit_first_stage
from addivlib.model.inference import TraitResults, summarise
from addivlib.model.kinship.heritability import trait_heritability
from addivlib.model.methods import Method
from addivlib.model.outcomes import Kind, cannot_model
from addivlib.model.selection.second_stage import estimate_effects
from addivlib.model.selection.stability import select_in_subsamples
from addivlib.model.settings import FactorCount, MethodSettings, SecondStageRule


class AdditiveIV(BaseEstimator):
    """Additive instrumental-variables regression of a trait on the expression of many genes.

    Parameters
    ----------
    method
        "crossfit", "paper", "linear" or "naive".
    outcome
        "linear", "binary" or "survival". The effects of the last two are log odds and log hazard
        ratios, and only "crossfit" models them.
    kinship
        "auto" uses a mixed model if the genotypes call for one, "genotypes" always does, and "none"
        never. Or a matrix: a data frame labelled by sample, or an array in the order of X's rows.
    hidden_factors
        How many to allow for in the first stage of "crossfit": "auto", or a number.
    founders
        Their names, if Z holds their probabilities in columns MARKER_FOUNDER.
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
    kinship_
        A sentence on what was found of kinship, and done.
    heritability_
        NaN if the samples are taken as independent.
    """

    def __init__(
        self,
        method: str = "crossfit",
        *,
        outcome: Kind = "linear",
        kinship: Any = "auto",
        hidden_factors: FactorCount = "auto",
        founders: Sequence[str] | None = None,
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
        self.outcome = outcome
        self.kinship = kinship
        self.hidden_factors = hidden_factors
        self.founders = founders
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
        event: Any = None,
    ) -> Self:
        """Fit both stages. All that follows them waits until a table is asked for.

        Parameters
        ----------
        X : (n, p)
            Expression, complete. Or a mapping from tissues to such, of the same or other samples.
        y : (n,)
            The trait. Samples where it is NaN serve the first stage only.
        Z : (n, q)
            Genotypes, dosages or any other instruments; NaN where missing. Or founder
            probabilities, which may be (n, markers, founders).
        covariates : (n, c), optional
            Columns that are not numeric are categorical.
        snp_map, gene_map : data frames, optional
            `chromosome` and `position` for each column of Z, and `chromosome`, `start` and `end`
            for each column of X, in order. They sharpen fine-mapping.
        event : (n,), optional
            For a survival trait, whether each time ended in the event or was censored.
        """
        for name in ("confidence", "fdr"):
            if not 0 < getattr(self, name) < 1:
                raise ValueError(f"{name} must lie between 0 and 1")
        settings = {key: getattr(self, key) for key in MethodSettings.model_fields}
        method = Method.preset(self.method, **{k: v for k, v in settings.items() if v is not None})
        method = method.with_factors(self.hidden_factors)
        if isinstance(self.random_state, int | np.integer):
            seed = int(self.random_state)
        else:
            seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        mapping = FineMapSettings(max_signals=self.max_signals, coverage=self.coverage)
        optional = {"covariates": covariates, "event": event}
        given = {"X": X, "y": y, "Z": Z} | {k: v for k, v in optional.items() if v is not None}
        with threadpool_limits(1):
            inputs = gather(
                given,
                snp_map,
                gene_map,
                coding=self.coding,
                kind=self.outcome,
                kinship=self.kinship if method.recipe.uses_kinship else "none",
                founders=self.founders,
            )
            if why := cannot_model(method, self.outcome):
                raise ValueError(why)
            share = trait_heritability(inputs.outcome, inputs.data.adjustment).estimate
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
        self.kinship_, self.heritability_ = inputs.kinship.sentence, share
        self.n_features_in_ = inputs.data.n_genes
        return self

    def summary(self) -> pd.DataFrame:
        """Return the columns of effects.tsv, with a row for each column of X, in order."""
        table = self._infer().effects.copy()
        table.insert(0, "gene", self._inputs.genes["gene"])
        table.insert(1, "symbol", None)
        mapped = self._fine_map() if self._method.recipe.is_causal else FineMap.not_run(len(table))
        return self._labelled(with_pip(table, mapped, self._inputs.genes))

    def finemap(self) -> FineMap:
        """Return the trait's `signals`, their `candidates` and `mediators`, and X's `genes`."""
        result, inputs = self._fine_map(), self._inputs
        return label(result, inputs.trait_name, inputs.genes, inputs.snps, inputs.samples)

    def curves(self) -> pd.DataFrame:
        """Return the columns of curves.tsv: a grid of points for each gene that is found."""
        effects, inputs = self._infer().effects, self._inputs
        stages = self._first, inputs.outcome, self._method, self._second, effects, self._fine_map()
        found = curves_of_findings(inputs.data, *stages, *self._levels)
        return found.labelled(inputs.trait_name, inputs.genes)

    def loci(self) -> pd.DataFrame:
        """Return the columns of loci.tsv. Its positions are empty."""
        table = self._infer().loci.drop(columns=["first_snp", "last_snp"])
        snps, names = table.pop("lead_snp"), self._inputs.snps["snp"]
        table["lead_snp"] = [names[snp] if snp >= 0 else None for snp in snps]
        table = self._with_genes(table, "lead_")
        table.insert(1, "chromosome", None)
        table.insert(2, "start", np.nan)
        table.insert(3, "end", np.nan)
        return self._labelled(table)

    def diagnostics(self) -> pd.DataFrame:
        """Return the columns of diagnostics.tsv. Only `crossfit` has rows."""
        return self._labelled(self._with_genes(self._infer().diagnostics))

    def _with_genes(self, table: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
        """Put names in place of the genes' numbers, and add any tissue."""
        rows = self._inputs.genes.iloc[table[f"{prefix}gene"]].set_axis(table.index)
        return table.assign(**rows.add_prefix(prefix))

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
            first, method, seed, own = self._first, self._method, self._seed, outcome.pooled(data)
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
                    outcome.associations(own.expression, own.tissues, own.measured),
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
