"""One trait's results under one method, and its counts beside those on shuffled genotypes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from addivlib.core.data import Floats
from addivlib.model.finemap.thresholds import NAMED
from addivlib.model.methods import Method
from addivlib.results.folder import MappedRows
from addivlib.results.genes import keys_of
from addivlib.results.signals import count_findings, put_down_to_direct
from addivlib.results.text import MISSING, count


@dataclass(frozen=True)
class Tally:
    """How many of something a method found, and how many in each shuffle, if that was counted."""

    noun: tuple[str, str]
    real: int
    shuffled: Floats

    @property
    def found(self) -> str:
        return count(self.real, *self.noun) if self.real else f"no {self.noun[0]}"

    @property
    def by_chance(self) -> str:
        """The shuffles' mean and range."""
        if not len(self.shuffled):
            return "not counted"
        low, high = self.shuffled.min(), self.shuffled.max()
        if low == high:
            return f"{low:,.0f}"
        return f"{self.shuffled.mean():,.1f} ({low:,.0f}{MISSING}{high:,.0f})"

    @property
    def n_as_many(self) -> int:
        """The number of shuffles that found at least as many as the real genotypes."""
        return int(np.sum(self.shuffled >= self.real))

    @property
    def n_any(self) -> int:
        return int(np.count_nonzero(self.shuffled))


@dataclass(frozen=True)
class SignalTables(MappedRows):
    """A trait's rows of fine-mapping's tables, and of controls.tsv."""

    controls: pd.DataFrame

    @cached_property
    def keyed(self) -> pd.DataFrame:
        """The signals, with their lead genes' keys."""
        return self.signals.assign(lead_gene=keys_of(self.signals, "lead_"))

    def shuffles(self, column: str) -> pd.Series:
        return self.controls[column].dropna()

    def with_verdict(self, verdict: str) -> pd.DataFrame:
        return self.keyed[self.keyed["verdict"] == verdict]


@dataclass(frozen=True)
class Analysis:
    """The tables' rows. `effects` and `lead_snps` (the strongest SNPs) are indexed by gene."""

    settings: Method
    fdr: float
    effects: pd.DataFrame
    loci: pd.DataFrame
    stability: pd.DataFrame
    controls: pd.DataFrame
    diagnostics: pd.DataFrame
    leave_one_out: pd.DataFrame
    lead_snps: pd.DataFrame
    mapping: SignalTables | None = None

    @property
    def method(self) -> str:
        return self.settings.name

    @property
    def is_causal(self) -> bool:
        return self.settings.recipe.is_causal

    @property
    def description(self) -> str:
        return self.settings.recipe.description

    @property
    def instrumented(self) -> bool:
        return self.settings.recipe.basis != "none"

    @cached_property
    def tested(self) -> pd.DataFrame:
        """The tested genes, smallest p-value first."""
        tested = self.effects[self.effects["status"] == "tested"]
        return tested.sort_values("p_value", kind="stable")

    @cached_property
    def significant(self) -> pd.DataFrame:
        return self.tested[self.tested["q_value"] < self.fdr]

    @cached_property
    def direct(self) -> pd.Index:
        """The significant genes that fine-mapping puts down to a direct effect."""
        return self.effects.index[put_down_to_direct(self.effects, self.fdr)]

    @cached_property
    def significant_loci(self) -> pd.DataFrame:
        """One is `resolved` only to a gene that is in no `doubt`; its own test is `passes`."""
        loci = self.loci[self.loci["q_value"] < self.fdr].sort_values("p_value", kind="stable")
        doubt, passes = loci["lead_gene"].map(self.doubt), loci["resolved"].astype(bool)
        return loci.assign(passes=passes, doubt=doubt, resolved=passes & (doubt == ""))

    def doubt(self, gene: str) -> str:
        """Return what speaks against a gene that passes its test; empty if nothing does."""
        against = {
            "no half-sample selects it": self.effects.at[gene, "selection_probability"] == 0,
            "fine-mapping does not name it": self.mapping
            and not self.effects.at[gene, "pip"] > NAMED,
        }
        return ", and ".join(words for words, holds in against.items() if holds)

    @cached_property
    def stable(self) -> pd.DataFrame:
        """The stable genes, most often selected first."""
        stable = self.effects[self.effects["stable"].eq(True).fillna(False)]
        return stable.sort_values("selection_probability", ascending=False, kind="stable")

    @cached_property
    def selected(self) -> pd.DataFrame:
        selected = self.effects[self.effects["lasso"].fillna(0) != 0]
        return selected.sort_values("p_value", kind="stable")

    @cached_property
    def diagnosed(self) -> pd.DataFrame:
        """The diagnostics by gene, beside the effects; those that lead a finding come first."""
        checks = self.diagnostics.set_index("gene")
        effects = self.effects.loc[checks.index, self.effects.columns.difference(checks.columns)]
        table = checks.join(effects).sort_values("p_value", kind="stable")
        first = [*self.significant.index, *self.significant_loci["lead_gene"], *table.index]
        return table.loc[[gene for gene in dict.fromkeys(first) if gene in table.index]]

    def members(self, locus: str) -> pd.Index:
        """Return a locus's genes, best ranked first."""
        return self.effects[self.effects["locus"] == locus].sort_values("locus_rank").index

    def n_with(self, *statuses: str) -> int:
        return int(self.effects["status"].isin(statuses).sum())

    @cached_property
    def tallies(self) -> dict[str, Tally]:
        """The counts that apply to the method, by their column of controls.tsv."""
        usable = "with a usable instrument" if self.instrumented else "in the model"
        real = {
            "n_significant_loci": (
                ("significant locus", "significant loci"),
                self.significant_loci,
            ),
            "n_significant": (("significant gene", "significant genes"), self.significant),
            "n_stable": (("stable gene", "stable genes"), self.stable),
            "n_selected": (("gene in the lasso", "genes in the lasso"), self.selected),
        }
        sizes = {column: (noun, len(rows)) for column, (noun, rows) in real.items()}
        if self.mapping:
            counts = count_findings(self.mapping.signals, self.effects)
            nouns = {"n_signals": ("signal", "signals"), "n_named": ("named gene", "named genes")}
            sizes = {column: (noun, counts[column]) for column, noun in nouns.items()} | sizes
        n_usable = self.n_with("tested", "indistinguishable")
        sizes["n_instrumented"] = ((f"gene {usable}", f"genes {usable}"), n_usable)
        if not self.settings.subsamples:
            del sizes["n_stable"]
        if self.settings.recipe.selection != "lasso":
            del sizes["n_selected"]  # Its shuffles count the IV refit's genes, not the lasso's.
        # Shuffling genotypes cannot move a method that uses none.
        controls = self.controls if self.instrumented else self.controls[:0]
        return {
            column: Tally(noun, size, controls[column].dropna().to_numpy(float))
            for column, (noun, size) in sizes.items()
        }

    @property
    def picks(self) -> tuple[pd.DataFrame, Tally]:
        """The genes that the method puts forward, by the strictest count that shuffles repeat."""
        if self.is_causal:
            return self.significant, self.tallies["n_significant"]
        if self.settings.subsamples:
            return self.stable, self.tallies["n_stable"]
        return self.selected, self.tallies["n_selected"]

    def beside_shuffles(self, tally: Tally) -> str:
        """Return a count with its negative control, short enough for the title of a panel."""
        if not self.instrumented:
            return f"{tally.found}; associations only"
        if not len(tally.shuffled):
            return f"{tally.found}; no shuffles to compare"
        return f"{tally.found}; shuffled: {tally.by_chance}"
