"""Repeat fine-mapping on shuffled genotypes, for a run of permutations and a batch of traits."""

from dataclasses import replace

from addivlib.model.permutations import ControlCounts, shuffle
from addivlib.results.signals import count_findings
from addivlib.workflow.fine_mapping import mapper_of
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    counts = []
    for permutation in job.task.share(job.settings["permutations"]):
        mapper = replace(mapper_of(job), data=shuffle(job.data, job.settings["seed"], permutation))
        found = map(mapper.map, job.outcomes.values())
        counts.append([count_findings(one.signals, one.genes) for one in found])
    job.save(dict(zip(job.outcomes, map(ControlCounts, zip(*counts, strict=True)), strict=True)))
