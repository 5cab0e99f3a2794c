"""What the three rules that fine-map take from their job."""

from addivlib.model.finemap.settings import FineMapSettings
from addivlib.model.finemap.stage import FineMapper
from addivlib.model.scans.eqtl_map import EqtlMap
from addivlib.model.scans.settings import ScanSettings
from addivlib.workflow.job import Job

# For the jobs that look at no interval.
_ANY_CONFIDENCE = 0.95


def mapper_of(job: Job) -> FineMapper:
    """Without the eQTL map among the job's inputs, the genes will be scanned."""
    found, settings = job.gather(EqtlMap, "eqtl_map"), job.settings
    return FineMapper(
        job.data,
        job.positions,
        found.eqtl if found else None,
        ScanSettings(**settings["scan"]),
        job.cohort.interacting(),
        FineMapSettings(**settings["finemap"]),
        settings.get("confidence", _ANY_CONFIDENCE),
    )
