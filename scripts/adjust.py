"""Read the traits, centre them, and take sex and the other covariates out of them."""

import hashlib
from dataclasses import astuple, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from addivlib.cohort import Cohort, Traits, read_traits
from addivlib.cohort.prepared import MEASURED
from addivlib.cohort.qc.log import Log
from addivlib.config.inputs import Inputs
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Bools, Data
from addivlib.core.errors import InputError
from addivlib.core.gwas import Gwas
from addivlib.core.kinship import Kinship
from addivlib.model.kinship.auto import KinshipFinding
from addivlib.model.kinship.heritability import Heritability, trait_heritability
from addivlib.model.outcomes import Associations, Outcome
from addivlib.model.outcomes.separation import separation
from addivlib.model.thresholds import MIN_SAMPLES
from addivlib.workflow.cache import store
from addivlib.workflow.facts import FACTS, Facts, Size, refusal
from addivlib.workflow.job import Job, adjusted_file
from addivlib.workflow.preprocessing import folder_or_refusal, held_still


def main(job: Job) -> None:
    inputs, cohort = Inputs.model_validate(job.settings["inputs"]), job.cohort
    with folder_or_refusal(job.output) as folder:
        for error in filter(None, map(refusal, job.gwas_folders.values())):
            raise error
        files = [inputs.phenotypes.path] if inputs.phenotypes else []
        with held_still(files, job.checksums):
            traits = read_traits(inputs, cohort)
        log, kinship, finding = Log(), job.related(Kinship), job.related(KinshipFinding)
        traits = _with_kinship(traits, cohort, finding, log)
        data = narrow = cohort.data(inputs.cis_window)
        hashes, whole, outcomes = {}, {}, {}
        for trait in map(traits.column, traits.names):
            key = hashes[trait.name] = trait.digest()
            whole[key] = Outcome.of(trait.values, data.adjustment, trait.kind, trait.event)
            try:
                outcomes[key] = _by_unit(trait.name, whole[key], cohort, data, kinship, log)
            except ValueError as error:
                remedy = "Give more strains or each animal's own value, or leave the trait out."
                place = f"column {trait.name!r}"
                raise InputError(files[0], str(error), remedy, place) from None
        slopes = _save(data, served := outcomes, folder)
        genes = cohort.genes.query("column >= 0")["gene"].tolist()
        for name, key in hashes.items():
            if detail := separation(outcomes[key], data, slopes[key], genes):
                log.add("trait", [name], "flagged", "separation", detail)
        lost = np.isnan([outcomes[key].values for key in hashes.values()])
        traits = _without(traits, lost.T.reshape(traits.values.shape))
        traits = replace(traits, qc=pd.concat([traits.qc, log.frame()], ignore_index=True))
        store.save({store.SHARED: traits}, folder / adjusted_file(Traits))
        # The published methods take every sample that has expression as independent.
        measured = cohort.measured_only
        if measured is not cohort or any(len(each.units) for each in outcomes.values()):
            narrow, served = measured.data(inputs.cis_window), {}
            for key, outcome in whole.items():
                part = outcome.within(np.flatnonzero(cohort.has_expression), narrow.adjustment)
                if part and len(part.samples) >= MIN_SAMPLES and np.ptp(part.values[part.samples]):
                    served[key] = part
            _save(narrow, served, folder / MEASURED)

        data = data.with_kinship(kinship)
        shares = {key: trait_heritability(one, data.adjustment) for key, one in outcomes.items()}
        store.save(shares, folder / adjusted_file(Heritability))
        facts = Facts(
            cohort.digest,
            _hash(*astuple(job.positions)),
            _hash(kinship.matrix, kinship.source.chromosomes) if kinship else "",
            Size.of(data),
            hashes,
            {key: _hash(outcome.samples) for key, outcome in outcomes.items()},
            _hash(*(each.columns for each in cohort.interacting())),
            measured.digest,
            Size.of(narrow),
            tuple(name for name, key in hashes.items() if key not in served),
            {name: job.of_gwas(Gwas, name).digest() for name in job.gwas_folders},
        )
        store.save({store.SHARED: facts}, folder / FACTS)


def _with_kinship(traits: Traits, cohort: Cohort, finding: KinshipFinding, log: Log) -> Traits:
    """A sample that a given matrix lacks has no expression, and now serves nothing."""
    if finding.doubt:
        log.add("file", ["kinship"], "flagged", "kinship_misfit", finding.doubt)
    absent = np.isin(np.arange(len(cohort.samples)), finding.absent)
    names, detail = compress(cohort.samples, absent), "the kinship matrix lacks it"
    log.add("sample", names, "dropped", "not_in_kinship", detail)
    return _without(traits, absent[:, None])


def _without(traits: Traits, lost: Bools) -> Traits:
    values, events = (np.where(lost, np.nan, each) for each in (traits.values, traits.events))
    return replace(traits, values=values, events=events)


def _by_unit(
    name: str, outcome: Outcome, cohort: Cohort, data: Data, kinship: Kinship, log: Log
) -> Outcome:
    genomes = (
        kinship.relatives.genomes if kinship else np.unique(cohort.genotype_ids, False, True)[1]
    )
    found = outcome.by_unit(data.adjustment, genomes, cohort.measured.sum(axis=1))
    if found is not outcome:
        detail = (
            f"Replicates share their value, like a strain's mean, so {len(outcome.samples):,} "
            f"samples count as {len(found.samples):,}, but for paper, linear and naive. "
            "Each animal's own value would give more power."
        )
        log.add("trait", [name], "flagged", "strain_means", detail)
    return found


def _save(data: Data, outcomes: dict[str, Outcome], folder: Path) -> dict[str, Associations]:
    slopes = {}
    for key, outcome in outcomes.items():
        own = outcome.pooled(data)
        slopes[key] = outcome.associations(own.expression, own.tissues, own.measured)
    store.save({store.SHARED: data.adjustment}, folder / adjusted_file(Adjustment))
    store.save(outcomes, folder / adjusted_file(Outcome))
    store.save(slopes, folder / adjusted_file(Associations))
    return slopes


def _hash(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
