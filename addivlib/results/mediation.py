"""Fine-mapping one region of a finished run, by the code and settings of the run itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING

import pandas as pd

from addivlib.core.errors import InputError
from addivlib.core.interactions import Interaction
from addivlib.core.positions import Positions
from addivlib.model.finemap.labels import label
from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.outcomes import Outcome
from addivlib.model.scans.settings import ScanSettings
from addivlib.model.thresholds import MIN_SAMPLES
from addivlib.results import telling, text
from addivlib.results.folder import MappedRows, ResultFolder
from addivlib.results.genes import keys_of
from addivlib.results.individuals import Individuals, Observed
from addivlib.results.lookup import GenomicRange
from addivlib.results.places import with_positions
from addivlib.results.schema import ASSOCIATION, COLUMNS
from addivlib.results.subsets import Subset
from addivlib.results.terminal import paragraph

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class RegionAnswer(MappedRows):
    """A region's signals, strongest first, in tables with the columns of the run's own."""

    trait: str
    region: GenomicRange
    _results: ResultFolder
    _observed: Observed

    @property
    def n_samples(self) -> int:
        return len(self._observed.rows)

    def plot(self) -> "Figure":
        """Draw the strongest signal."""
        from addivlib.results.plots import canvas, locus

        asked = self.trait, self.each()[0], self._observed, self.region
        return canvas.for_user(self._results.folder, lambda: locus.draw(self._results, *asked))

    def __repr__(self) -> str:
        title = f"{self.trait} at {self.region}, in {text.count(self.n_samples, 'sample')}"
        return "\n".join([*paragraph(title), *telling.of_signals(self._results, self.trait, self)])


def mediate(
    results: ResultFolder, trait: str, region: GenomicRange, subset: Subset
) -> RegionAnswer:
    individuals, config = results.require_individuals("mediation"), results.record["config"]
    cohort, rows = individuals.cohort, subset.rows
    snps, outcome = region.markers(cohort.snps), _outcome(individuals, trait, subset)
    data = cohort.data(config["cis_window"], individuals.adjustment)
    data = data if len(rows) == data.n_samples else data.take(rows)
    adjustment = subset.adjustment(individuals.adjustment)
    data = replace(data, adjustment=adjustment.with_kinship(individuals.kinship.take(rows)))
    genes = cohort.genes[cohort.genes["column"] >= 0].sort_values("column", ignore_index=True)
    interactions = [by.take(rows) for by in cohort.interacting()]
    eqtl = results.eqtl.assign(
        gene=individuals.columns[keys_of(results.eqtl)].to_numpy(),
        snp=individuals.snp_numbers(results.eqtl["snp"]),
    )
    mapper = FineMapper(
        data,
        Positions.of(cohort.snps, genes),
        eqtl,
        ScanSettings(**config["scan"]),
        interactions,
        FineMapSettings(**(config["finemap"] or {})),
        config["confidence"],
    )
    found = mapper.map(outcome, _peaks(results, individuals, trait, interactions), snps)
    if found.signals.empty:
        cause = f"no marker of {region} can be tested for {trait!r} in these samples"
        raise InputError("region", cause, "They may not vary, or the covariates may explain them.")
    samples = [cohort.samples[row] for row in rows]
    among = [by.take(outcome.samples) for by in interactions]
    found = label(found, trait, genes, cohort.snps, samples, among)
    association = with_positions(found.association.assign(trait=trait), cohort.snps)
    tables = found.signals, found.candidates, found.mediators, association[[*COLUMNS[ASSOCIATION]]]
    # A signal of the run keeps its number, and any other gets the next.
    own = results.rows("signals", trait)
    known, fresh = dict(zip(own["lead_snp"], own["signal"], strict=True)), count(len(own) + 1)
    numbers = {
        s.signal: known.pop(s.lead_snp, 0) or next(fresh) for s in found.signals.itertuples()
    }
    signals, candidates, mediators, association = (
        t.assign(signal=t["signal"].map(numbers)) for t in tables
    )
    tables = signals, candidates, mediators, association
    return RegionAnswer(*tables, trait, region, results, Observed.of(cohort, outcome, rows))


def _outcome(individuals: Individuals, trait: str, subset: Subset) -> Outcome:
    if trait not in individuals.traits:
        cause = f"mediation needs each sample's value of {trait!r}, and the cohort has none"
        raise InputError(individuals.folder, cause)
    has = individuals.values[trait].notna().to_numpy()[subset.rows]
    measured = int((has & individuals.cohort.has_expression[subset.rows]).sum())
    remedy = "Give more samples, or fewer covariates."
    if measured <= MIN_SAMPLES:
        cause = f"only {measured} have both {trait!r} and expression; over {MIN_SAMPLES} are needed"
        raise InputError("samples", cause, remedy)
    try:
        outcome = individuals.outcome(trait, subset.rows, subset.adjustment(individuals.adjustment))
    except InputError:
        raise
    except ValueError as error:
        raise InputError("samples", f"{trait!r} cannot be analysed in them: {error}") from None
    if outcome.is_explained or outcome.adjustment.dof <= MIN_SAMPLES:
        raise InputError("covariates", f"they leave nothing of {trait!r} to explain", remedy)
    return outcome


def _peaks(
    results: ResultFolder, individuals: Individuals, trait: str, interactions: Sequence[Interaction]
) -> pd.DataFrame:
    """Return the trait's peaks as the scan numbered them. The signals elsewhere are held fixed."""
    peaks, names = results.rows("peaks", trait), pd.Index([by.name for by in interactions], object)
    return peaks.reset_index(drop=True).assign(
        lead_snp=individuals.snp_numbers(peaks["lead_snp"]),
        interaction=names.get_indexer(peaks["interaction"].astype(object)),
    )
