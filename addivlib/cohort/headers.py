"""A quick look for mistakes in headers and sample IDs, before the matrices are read."""

from itertools import compress

from addivlib.cohort.join import match_samples
from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import MIN_SAMPLES
from addivlib.cohort.traits import open_traits, require_variation, trait_values
from addivlib.config.inputs import Inputs
from addivlib.io.files.source import require_file
from addivlib.io.tables.numbers import is_number


def check_headers(inputs: Inputs) -> None:
    """Raise the error that reading the cohort is sure to meet in its IDs or small tables.

    Nothing is written. One bad cell of a trait passes, as quality control may yet drop its sample.
    """
    log = Log()
    matched = match_samples(inputs, log)
    for path in filter(None, (inputs.expression.annotation, inputs.genotypes.map)):
        require_file(path)
    sheet, samples = matched.sheet, list(compress(matched.samples, matched.complete))
    table, variables = open_traits(inputs, sheet, samples)
    names = sheet.spell("phenotypes", samples)
    numbers = [list(filter(is_number, variable.text(names))) for variable in variables]
    if any(len(cells) < MIN_SAMPLES or len(set(cells)) == 1 for cells in numbers):
        told, log = set(log.frame()["id"]), Log()
        values = trait_values(table, variables, sheet, samples, told, log)
        for variable, column in zip(variables, values.T, strict=True):
            require_variation(table.path, variable.name, column, log)
