"""Decide whether the samples are related, and compute or read their kinship."""

import json
from dataclasses import replace

from addivlib.config.kinship import KinshipFile
from addivlib.core.errors import InputError
from addivlib.core.kinship import Kinship
from addivlib.io.kinship.reader import read_kinship
from addivlib.io.notes import Note, collect_notes
from addivlib.model.kinship.auto import KinshipFinding, choose_kinship
from addivlib.workflow.cache import store
from addivlib.workflow.job import CHECKSUMS, Job, adjusted_file
from addivlib.workflow.preprocessing import folder_or_refusal, held_still


def main(job: Job) -> None:
    cohort, choice, checksums = job.cohort, job.settings["kinship"], dict[str, str]()
    with folder_or_refusal(job.output) as folder:
        source, notes = "kinship", list[Note]()
        if not isinstance(choice, str):
            file = KinshipFile.model_validate(choice)
            with (
                held_still(file.files(), job.settings["files"]) as checksums,
                collect_notes() as notes,
            ):
                ids = cohort.genotype_ids, cohort.has_expression
                choice = read_kinship(file.path, cohort.samples, file.sample_list, file, *ids)
            source = str(file.path)
        try:
            kinship, finding = choose_kinship(cohort.data(), choice, job.positions.snp_chromosome)
        except ValueError as error:
            raise InputError(source, str(error), "Correct it, or set `kinship: none`.") from error
        remarks = (f"{note.file}: {note.detail}" for note in notes)
        finding = replace(finding, sentence=" ".join([finding.sentence, *remarks]))
        store.save({store.SHARED: kinship}, folder / adjusted_file(Kinship))
        store.save({store.SHARED: finding}, folder / adjusted_file(KinshipFinding))
        store.save_text(json.dumps(checksums), folder / CHECKSUMS)
