"""Read the traits, centre them, and take sex and the other covariates out of them."""

import hashlib
from dataclasses import astuple

import numpy as np

from addivlib.cohort import Traits, read_traits
from addivlib.config.inputs import Inputs
from addivlib.core.adjustment import Adjustment
from addivlib.core.kinship import Kinship
from addivlib.model.kinship.heritability import Heritability, heritability
from addivlib.model.outcomes import Associations, Outcome
from addivlib.workflow.cache import store
from addivlib.workflow.facts import FACTS, Facts, Size
from addivlib.workflow.job import Job, adjusted_file
from addivlib.workflow.preprocessing import folder_or_refusal, held_still


def main(job: Job) -> None:
    inputs, cohort = Inputs.model_validate(job.settings["inputs"]), job.cohort
    with folder_or_refusal(job.output) as folder:
        with held_still([inputs.phenotypes.path], job.checksums):
            traits = read_traits(inputs, cohort)
        data = cohort.data(inputs.cis_window)
        hashes, outcomes = {}, {}
        for trait in map(traits.column, traits.names):
            key = hashes[trait.name] = trait.digest()
            outcomes[key] = Outcome.of(trait.values, data.adjustment, trait.kind, trait.event)
        expression = data.expression, data.tissues, data.measured
        slopes = {key: outcome.associations(*expression) for key, outcome in outcomes.items()}
        store.save({store.SHARED: traits}, folder / adjusted_file(Traits))
        store.save({store.SHARED: data.adjustment}, folder / adjusted_file(Adjustment))
        store.save(outcomes, folder / adjusted_file(Outcome))
        store.save(slopes, folder / adjusted_file(Associations))
        samples = {key: _hash(outcome.samples) for key, outcome in outcomes.items()}
        kinship = job.related(Kinship)
        data = data.with_kinship(kinship)
        shares = {key: heritability(_linear(one), data.adjustment) for key, one in outcomes.items()}
        store.save(shares, folder / adjusted_file(Heritability))
        related = _hash(kinship.matrix, kinship.source.chromosomes) if kinship else ""
        places = _hash(*astuple(job.positions))
        facts = Facts(cohort.digest, places, related, Size.of(data), hashes, samples)
        store.save({store.SHARED: facts}, folder / FACTS)


def _linear(outcome: Outcome) -> np.ndarray:
    values = np.full(len(outcome.values), np.nan)
    values[outcome.samples] = outcome.adjusted
    return values


def _hash(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
