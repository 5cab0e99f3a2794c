"""Fit the first stage of a run of whole gene blocks."""

from addivlib.model.first_stage import GENE_BLOCK, fit_first_stage
from addivlib.workflow.cache import store
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    genes = job.task.share(job.data.n_genes, GENE_BLOCK)
    first = fit_first_stage(job.data, job.method, job.settings["seed"], genes)
    print(f"{len(genes)} genes, {(first.n_instruments > 0).sum()} with an instrument")
    print(f"{(~first.converged).sum()} did not converge")
    job.save({store.SHARED: first})
