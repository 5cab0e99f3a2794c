"""Find the independent eQTL of a run of whole gene blocks."""

from addivlib.model.genes import GENE_BLOCK
from addivlib.model.scans.genes import scan_genes
from addivlib.model.scans.settings import ScanSettings
from addivlib.workflow.cache import store
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    genes, settings = job.task.share(job.data.n_genes, GENE_BLOCK), job.settings["scan"]
    job.save({store.SHARED: scan_genes(job.data, job.positions, ScanSettings(**settings), genes)})
