"""GCT and GEO series files, which wrap their table in lines of their own."""

import re
from collections.abc import Iterator
from pathlib import Path

from addivlib.core.errors import InputError
from addivlib.io.files.source import COPY_AGAIN
from addivlib.io.files.text import Line, read_lines
from addivlib.io.limits import check_matrix_size
from addivlib.io.options import ExpressionOptions
from addivlib.io.tables.table import Table, open_table

_BLANK = ' \t\n,;"'


def open_gct(path: Path, options: ExpressionOptions) -> tuple[Table, int, int]:
    """Return the table, the number of genes that it declares, and its first sample's column.

    The second line gives the size; in version 1.3, also the counts of metadata fields.
    """
    lines = (line for line in read_lines(path, options.encoding) if line[1].strip(_BLANK))
    (_, version), (size_line, size) = next(lines, (0, "")), next(lines, (0, ""))
    counts = [int(count) for count in re.findall(r"[0-9]{1,15}", size)]
    if len(counts) != (4 if re.search(r"#1[.,]3", version) else 2):
        cause = "a GCT file must give its size here: 2 numbers in version 1.2, and 4 in 1.3"
        raise InputError(path, cause, "Restore the line.", f"line {size_line or 2}")
    genes, samples, gene_fields, sample_fields = (*counts, 1, 0)[:4]
    check_matrix_size(path, genes, samples)

    def keep(every: Iterator[Line]) -> Iterator[Line]:
        body = (line for line in every if line[0] > size_line and line[1].strip(_BLANK))
        return (line for i, line in enumerate(body) if not 1 <= i <= sample_fields)

    table = open_table(path, options, keep=keep)
    if (found := sum(map(bool, table.header)) - 1 - gene_fields) != samples:
        cause = f"it declares {samples:,} samples but holds {found:,}"
        raise InputError(path, cause, f"{COPY_AGAIN} Or correct its second line.")
    return table, genes, 1 + gene_fields


def open_geo(path: Path, options: ExpressionOptions) -> Table:
    return open_table(path, options, keep=lambda lines: _geo_table(path, lines))


def _geo_table(path: Path, lines: Iterator[Line]) -> Iterator[Line]:
    inside, count, supplement = False, 0, ""
    for number, line in lines:
        start = line[:40].lstrip('" ').lower()
        if start.startswith("!series_matrix_table_end"):
            if count > 1:
                return
            cause = "its table is empty: such a series keeps its values in a supplementary file"
            remedy = f"Download {supplement or 'that file'} from GEO, and give its path instead."
            raise InputError(path, cause, remedy)
        if inside:
            count += bool(line.strip(_BLANK))
            yield number, line
        elif start.startswith("!series_supplementary_file") and "/" in line:
            supplement = supplement or repr(line.strip(_BLANK).rpartition("/")[2][:100])
        inside = inside or start.startswith("!series_matrix_table_begin")
    raise InputError(path, "it stops before the line !series_matrix_table_end", COPY_AGAIN)
