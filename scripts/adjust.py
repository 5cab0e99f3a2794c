"""Read the traits, centre them, and take sex and the other covariates out of them."""

import hashlib
from dataclasses import astuple
from pathlib import Path

import numpy as np

from addivlib.cohort import Traits, read_traits
from addivlib.cohort.prepared import MEASURED
from addivlib.config.inputs import Inputs
from addivlib.core.adjustment import Adjustment
from addivlib.core.data import Data
from addivlib.core.kinship import Kinship
from addivlib.model.kinship.heritability import Heritability, trait_heritability
from addivlib.model.outcomes import Associations, Outcome
from addivlib.model.thresholds import MIN_SAMPLES
from addivlib.workflow.cache import store
from addivlib.workflow.facts import FACTS, Facts, Size
from addivlib.workflow.job import Job, adjusted_file
from addivlib.workflow.preprocessing import folder_or_refusal, held_still


def main(job: Job) -> None:
    inputs, cohort = Inputs.model_validate(job.settings["inputs"]), job.cohort
    with folder_or_refusal(job.output) as folder:
        with held_still([inputs.phenotypes.path], job.checksums):
            traits = read_traits(inputs, cohort)
        store.save({store.SHARED: traits}, folder / adjusted_file(Traits))
        data = narrow = cohort.data(inputs.cis_window)
        hashes, outcomes = {}, {}
        for trait in map(traits.column, traits.names):
            key = hashes[trait.name] = trait.digest()
            outcomes[key] = Outcome.of(trait.values, data.adjustment, trait.kind, trait.event)
        _save(data, served := outcomes, folder)
        if (measured := cohort.measured_only) is not cohort:
            narrow, served = measured.data(inputs.cis_window), {}
            for key, outcome in outcomes.items():
                part = outcome.within(np.flatnonzero(cohort.has_expression), narrow.adjustment)
                if part and len(part.samples) >= MIN_SAMPLES and np.ptp(part.values[part.samples]):
                    served[key] = part
            _save(narrow, served, folder / MEASURED)

        kinship = job.related(Kinship)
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
        )
        store.save({store.SHARED: facts}, folder / FACTS)


def _save(data: Data, outcomes: dict[str, Outcome], folder: Path) -> None:
    expression = data.expression, data.tissues, data.measured
    slopes = {key: outcome.associations(*expression) for key, outcome in outcomes.items()}
    store.save({store.SHARED: data.adjustment}, folder / adjusted_file(Adjustment))
    store.save(outcomes, folder / adjusted_file(Outcome))
    store.save(slopes, folder / adjusted_file(Associations))


def _hash(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
