"""Repeat a method on shuffled genotypes, for a run of permutations and a batch of traits."""

from addivlib.model.permutations import ControlCounts, run_control
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    outcomes, seed, fdr = list(job.outcomes.values()), job.settings["seed"], job.settings["fdr"]
    shuffles = job.task.share(job.settings["permutations"])
    counts = [run_control(job.data, outcomes, job.method, seed, i, fdr) for i in shuffles]
    job.save(dict(zip(job.outcomes, map(ControlCounts, zip(*counts, strict=True)), strict=True)))
