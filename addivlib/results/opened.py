"""The public object: a finished run, and the questions that it answers."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from addivlib.results import telling
from addivlib.results.folder import ResultFolder
from addivlib.results.gene_facts import GeneFacts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from addivlib.results.mediation import RegionAnswer


def open_results(folder: str | Path) -> "Results":
    """Open a result folder of any release. It needs neither the input files nor work/."""
    return Results(folder)


class Results(ResultFolder):
    """A finished run. Each output table is a data frame, named after its file, with IDs as text.

    A table or a column that the folder's release did not write is empty. A region is written as
    "1:150000000-190000000", "1:150-190Mb" or "1". An unknown name raises an error, both a KeyError
    and a ValueError, that gives the nearest ones.
    """

    def __repr__(self) -> str:
        return "\n".join(telling.of_run(self))

    @property
    def samples(self) -> pd.DataFrame:
        """Each sample's covariates and traits, from which to choose the arguments of `mediate`."""
        individuals = self.require_individuals("the table of samples")
        traits = individuals.values.drop(columns=individuals.covariates.columns, errors="ignore")
        return individuals.covariates.join(traits)

    def scan(self, trait: str) -> pd.DataFrame:
        """Return a trait's rows of scans.parquet."""
        if not self.has("scans"):
            warnings.warn(f"{self.folder}: {self.lacks('scans', 'a scan')}.", stacklevel=2)
        return self.rows("scans", self.trait(trait)).reset_index(drop=True)

    def gene(self, name: str) -> GeneFacts:
        """Return a gene's eQTL and its standing for every trait, given its ID or symbol."""
        return GeneFacts.of(self, name)

    def region(self, region: str) -> pd.DataFrame:
        """Return a region's rows of gene_map.parquet, which has the unmeasured genes too."""
        self.require("gene_map", "listing a region's genes")
        genes = self.gene_map[self.stretch(region).holds(self.gene_map)]
        return genes.sort_values("start", kind="stable", ignore_index=True)

    def mediate(
        self,
        trait: str,
        region: str,
        *,
        samples: Iterable[Any] | None = None,
        covariates: Iterable[str] | pd.DataFrame | None = None,
    ) -> "RegionAnswer":
        """Ask which gene carries a region's effect on a trait, significant or not.

        Parameters
        ----------
        samples
            The IDs of the samples to use, or a boolean series by ID.
        covariates
            In place of the run's: names of columns of `self.samples`, or a data frame by sample
            ID. Columns that are not numeric are categorical, and a sample that lacks a value is
            left out.
        """
        trait = self.trait(trait)
        self.require_individuals("mediation")
        from addivlib.results.mediation import mediate
        from addivlib.results.subsets import choose

        chosen = choose(self.folder, self.samples, samples, covariates)
        return mediate(self, trait, self.stretch(region), chosen)

    def plot_scan(self, trait: str) -> "Figure":
        """Draw a trait's LOD curves, with their thresholds and peaks."""
        from addivlib.results.plots import canvas, scan

        trait = self.trait(trait)
        self.require("scans", "drawing a scan")
        return canvas.for_user(self.folder, lambda: scan.draw(self, trait))

    def plot_locus(self, trait: str, region: str) -> "Figure":
        """Draw the run's strongest signal in a region, or if it has none, what `mediate` finds."""
        from addivlib.results.plots import canvas, locus

        trait = self.trait(trait)
        self.require("association", "drawing a locus")
        stretch, mapped = self.stretch(region), self.mapped(trait)
        if not len(here := mapped.signals["signal"][stretch.holds(mapped.signals)]):
            return self.mediate(trait, region).plot()
        rows = mapped.only(here.iloc[0])
        return canvas.for_user(self.folder, lambda: locus.draw(self, trait, rows, stretch=stretch))

    def plot_gene(self, name: str, trait: str | None = None) -> "Figure":
        """Draw a gene's eQTL, its expression by genotype, and a trait against it.

        The trait is by default the one that the gene is likeliest to affect, or else the first.
        """
        from addivlib.results.plots import canvas, gene

        facts, trait = self.gene(name), trait and self.trait(trait)
        self.require("eqtl", "drawing a gene")
        return canvas.for_user(self.folder, lambda: gene.draw(self, facts, trait))
