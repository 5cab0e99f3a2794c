"""A quick look for mistakes in headers and sample IDs, before the matrices are read."""

from itertools import compress

import numpy as np

from addivlib.cohort.join import match_samples
from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import MIN_SAMPLES, open_traits
from addivlib.cohort.traits import require_variation, trait_columns
from addivlib.config.inputs import Inputs, TraitInput
from addivlib.io.files.source import require_file
from addivlib.io.tables.numbers import is_number


def check_headers(inputs: Inputs) -> None:
    """Raise the error that reading the cohort is sure to meet in its IDs or small tables.

    Nothing is written. One bad cell of a linear trait passes, as quality control may yet drop its
    sample. The codes of a binary or survival trait are checked for every matched sample.
    """
    log = Log()
    matched = match_samples(inputs, log)
    for path in filter(None, (*(t.annotation for t in inputs.tissues), inputs.genotypes.map)):
        require_file(path)
    if not inputs.phenotypes:
        return
    sheet, samples = matched.sheet, list(compress(matched.samples, matched.complete))
    table, names = open_traits(inputs, sheet, samples), sheet.spell("phenotypes", samples)

    def is_doubtful(entry: TraitInput) -> bool:
        numbers = list(filter(is_number, table.variable(entry.name).text(names)))
        return entry.kind != "linear" or len(numbers) < MIN_SAMPLES or len(set(numbers)) == 1

    if entries := list(filter(is_doubtful, inputs.phenotypes.entries)):
        earlier, log = log.frame(), Log()
        measured = np.any(matched.measured[matched.complete], axis=1)
        for trait in trait_columns(table, entries, sheet, samples, measured, earlier, log):
            require_variation(table.path, trait, log)
