"""Read the user's files, join them by sample ID, and apply quality control."""

import json

from addivlib.cohort import prepare_cohort
from addivlib.config.inputs import Inputs
from addivlib.workflow.cache import store
from addivlib.workflow.job import CHECKSUMS, Job
from addivlib.workflow.preprocessing import folder_or_refusal, held_still


def main(job: Job) -> None:
    inputs = Inputs.model_validate(job.settings["inputs"])
    with (
        folder_or_refusal(job.output) as folder,
        held_still(inputs.files(), job.settings["files"]) as checksums,
    ):
        prepare_cohort(inputs, folder)
        store.save_text(json.dumps(checksums), folder / CHECKSUMS)
