"""Read one GWAS, match it to the cohort's SNPs and alleles, and find its peaks."""

import json

from addivlib.cohort.gwas.matching import read_gwas
from addivlib.config.gwas import GwasInput
from addivlib.model.gwas.scan import scan_gwas
from addivlib.workflow.cache import store
from addivlib.workflow.job import CHECKSUMS, Job, adjusted_file
from addivlib.workflow.preprocessing import folder_or_refusal, held_still


def main(job: Job) -> None:
    entry = GwasInput.model_validate(job.settings["gwas"])
    with folder_or_refusal(job.output) as folder:
        with held_still(entry.files(), job.settings["files"]) as checksums:
            gwas, match = read_gwas(entry, job.cohort)
        for result in (gwas, match, scan_gwas(job.cohort.data(), gwas, job.positions)):
            store.save({store.SHARED: result}, folder / adjusted_file(type(result)))
        store.save_text(json.dumps(checksums), folder / CHECKSUMS)
