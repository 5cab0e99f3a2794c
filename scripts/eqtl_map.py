"""Keep the eQTL that hold at the false discovery rate, and find their hotspots."""

from addivlib.model.scans.eqtl_map import map_eqtl
from addivlib.model.scans.genes import GeneScans
from addivlib.model.scans.settings import ScanSettings
from addivlib.workflow.cache import store
from addivlib.workflow.job import Job


def main(job: Job) -> None:
    scans, settings = job.gather(GeneScans, "scan_genes"), ScanSettings(**job.settings["scan"])
    found = map_eqtl(job.data, scans, job.positions, settings, job.settings["seed"])
    job.save({store.SHARED: found})
