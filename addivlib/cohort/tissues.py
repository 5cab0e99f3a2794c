"""One tissue's expression, for those of the cohort's samples that have it."""

from dataclasses import dataclass, replace
from itertools import compress

import pandas as pd

from addivlib.cohort.qc.log import Log
from addivlib.cohort.samples import Sheet, flag_similar, require_enough
from addivlib.config.inputs import ExpressionInput
from addivlib.core.data import Bools, Floats
from addivlib.io.tables.ids import Known


@dataclass(frozen=True)
class Tissue:
    """`measured` marks the cohort's samples that it has, and `values` is (genes, those samples)."""

    options: ExpressionInput
    genes: pd.DataFrame
    values: Floats
    measured: Bools

    def without(self, lost: Bools) -> "Tissue":
        """Return it with these samples unmeasured, though still in the cohort."""
        if not (lost & self.measured).any():
            return self
        values = self.values.compress(~lost[self.measured], axis=1)
        return replace(self, values=values, measured=self.measured & ~lost)

    def keep(self, kept: Bools) -> "Tissue":
        """Return it for a cohort of just these samples."""
        return replace(self.without(~kept), measured=self.measured[kept])


def require_measured(options: ExpressionInput, measured: Bools, what: str, log: Log) -> None:
    where = f" in the tissue {options.name!r}" if options.name else ""
    require_enough(options.path, int(measured.sum()), what + where, log)


def report_unmeasured(
    sheet: Sheet, options: ExpressionInput, file: Known, samples: list[str], log: Log
) -> None:
    """Record the samples that a tissue lacks, and any of its IDs that nearly are theirs."""
    absent = list(compress(samples, ~sheet.has(options.role, samples, file)))
    log.add("sample", absent, "flagged", "not_in_tissue", f"{options.name}: {file.source} lacks it")
    spare = set(file.ids).difference(sheet.spell(options.role, samples))
    flag_similar(log, absent, sheet.spell(options.role, absent), file.source, spare)
