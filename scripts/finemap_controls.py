"""Repeat fine-mapping on shuffled genotypes, for a run of permutations and a batch of traits."""

from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import fine_map
from addivlib.model.permutations import ControlCounts, shuffle
from addivlib.results.signals import count_findings
from addivlib.workflow.job import Job

# The intervals are not looked at.
_ANY_CONFIDENCE = 0.95


def main(job: Job) -> None:
    traits = list(job.outcomes.values())
    settings, positions = FineMapSettings(**job.settings["finemap"]), job.positions
    seed, counts = job.settings["seed"], []
    for permutation in job.task.share(job.settings["permutations"]):
        data = shuffle(job.data, seed, permutation)
        found = fine_map(data, traits, positions, settings, seed, _ANY_CONFIDENCE)
        counts.append([count_findings(one.signals, one.genes) for one in found])
    job.save(dict(zip(job.outcomes, map(ControlCounts, zip(*counts, strict=True)), strict=True)))
