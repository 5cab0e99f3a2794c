"""The checks that a reader of a Mendelian randomisation study asks for, gene by gene."""

import numpy as np

from addivlib.model.iv.anderson_rubin import anderson_rubin
from addivlib.model.iv.eqtl import SeparateInstruments
from addivlib.model.iv.given import Given, critical_value
from addivlib.model.iv.overidentified import hansen_j, two_stage

DIAGNOSTIC_TYPES = {
    "gene": "int64",
    "n_controls": "int64",
    "conditional_f": "float64",
    "ar_low": "float64",
    "ar_high": "float64",
    "ar_shape": "object",
    "n_eqtl": "int64",
    "overid_statistic": "float64",
    "overid_p": "float64",
}
LEAVE_ONE_OUT_TYPES = {
    "gene": "int64",
    "left_out_snp": "int64",
    "estimate": "float64",
    "se": "float64",
    "ci_low": "float64",
    "ci_high": "float64",
}


def diagnose(
    given: Given, exposure: int, separate: SeparateInstruments, confidence: float
) -> tuple[dict[str, object], list[dict[str, object]]]:
    """Return a gene's row of diagnostics, and its fits without each of its eQTL in turn."""
    exposures = given.exposures
    gene, scale = exposures.genes[exposure], exposures.scale[exposure]
    robust = anderson_rubin(given, exposure, confidence)
    row: dict[str, object] = {
        "gene": gene,
        "n_controls": len(given.held),
        "conditional_f": given.fit([exposure]).conditional_f[0],
        "ar_low": robust.low / scale,
        "ar_high": robust.high / scale,
        "ar_shape": robust.shape,
        "n_eqtl": len(separate.lead_snps),
    }
    if len(separate.lead_snps) < 2 or row["conditional_f"] == 0:
        return row, []

    y, x = exposures.trait, exposures.expression[:, [exposure, *given.held]]
    z = np.hstack([separate.predictions, exposures.instruments[:, given.held]])
    row["overid_statistic"], row["overid_p"] = hansen_j(y, x, z)
    reach = critical_value(confidence, given.dof)
    left_out: list[dict[str, object]] = []
    for column, snp in enumerate(separate.lead_snps):
        estimates, errors = two_stage(y, x, np.delete(z, column, axis=1), exposures.dof)
        estimate, se = estimates[0] / scale, errors[0] / scale
        left_out.append(
            {
                "gene": gene,
                "left_out_snp": snp,
                "estimate": estimate,
                "se": se,
                "ci_low": estimate - reach * se,
                "ci_high": estimate + reach * se,
            }
        )
    return row, left_out
