"""The cohort in numbers: what quality control did to it, and what its variables look like."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.report.run import SAMPLE_CHECKS, Run
from addivlib.results.text import count

_MOST_TRAITS = 2


@dataclass(frozen=True)
class Step:
    """A count that remains, or with `lost` one that leaves the flow."""

    size: int
    text: str
    lost: bool = False


def flows(run: Run) -> dict[str, list[Step]]:
    """Return the paths of samples, SNPs and genes. In each, the losses add up to the difference."""
    cohort = run.cohort
    n_snps, n_genes = len(cohort.snps), cohort.expression.shape[1]
    return {
        "Samples": _samples(run),
        "SNPs": [
            Step(cohort.found["snps"], "in the genotype files"),
            *_losses(cohort.qc, "snp"),
            Step(n_snps, "candidate instruments" + _imputed(cohort.qc, "snp")),
        ],
        "Genes": [
            Step(len(cohort.genes), "in the expression file"),
            *_losses(cohort.qc, "gene"),
            Step(n_genes, "passed" + _imputed(cohort.qc, "gene")),
        ],
    }


def _samples(run: Run) -> list[Step]:
    cohort, losses = run.cohort, _losses(run.cohort.qc, "sample")
    files = f"{cohort.found['genotyped']:,} genotyped, {cohort.found['measured']:,} with expression"
    steps = [
        Step(len(cohort.samples) + sum(loss.size for loss in losses), f"IDs in all ({files})"),
        *losses,
        Step(len(cohort.samples), "in the first stage"),
    ]
    if not (measured := cohort.has_expression).all():
        steps[-1] = Step(len(measured), f"kept; {measured.sum():,} have expression, for the eQTL")
    own = [outcome for outcome in run.outcomes if outcome.measured]
    if len(own) > _MOST_TRAITS:
        low, high = (extreme(len(outcome.samples) for outcome in own) for extreme in (min, max))
        return [*steps, Step(low, f"to {high:,} " * (low < high) + "analysed for each trait")]
    for outcome in own:
        if lacking := len(cohort.samples) - len(outcome.samples):
            steps.append(Step(lacking, f"without a usable value of {outcome.name}", lost=True))
        both = measured[outcome.samples]
        part = "" if both.all() else f"; {both.sum():,} have expression"
        steps.append(Step(len(both), f"analysed for {outcome.name}{part}"))
    return steps


def _losses(qc: pd.DataFrame, kind: str) -> list[Step]:
    rows = qc[(qc["kind"] == kind) & qc["action"].isin(["dropped", "merged"])]
    if kind == "sample":
        rows = rows.drop_duplicates("id")
    sizes = rows.groupby(["action", "reason"], sort=False).size()
    return [Step(size, f"{action}: {why}", lost=True) for (action, why), size in sizes.items()]


def _imputed(qc: pd.DataFrame, kind: str) -> str:
    size = int(((qc["kind"] == kind) & (qc["action"] == "imputed")).sum())
    return f" ({size:,} with imputed values)" if size else ""


def other_flags(run: Run) -> list[dict[str, str]]:
    """Return a line for each flag but the sample checks', with one example if it has many rows."""
    flags = run.qc[(run.qc["action"] == "flagged") | (run.qc["kind"] == "covariate")]
    lines = []
    for (kind, reason), rows in flags.groupby(["kind", "reason"], sort=False):
        if reason not in SAMPLE_CHECKS:
            shown = rows.head(1 if kind in ("gene", "snp", "sample") else 10)
            more = f" (and {count(len(rows) - len(shown), 'other')})" * (len(rows) > len(shown))
            details = " ".join(shown["id"] + ": " + shown["detail"])
            lines.append({"kind": kind, "reason": reason, "text": details + more})
    return lines


def variables(run: Run) -> list[dict[str, object]]:
    """Describe the traits, and the covariates in all the samples."""
    columns = [("trait", one.name, one.values) for one in run.outcomes if one.measured]
    covariates = zip(run.cohort.covariate_names, run.cohort.covariates.T, strict=True)
    columns += [("covariate", name, values) for name, values in covariates]
    return [
        {
            "role": role,
            "name": name,
            "n": len(values),
            "mean": values.mean(),
            "sd": values.std(ddof=1),
            "low": values.min(),
            "high": values.max(),
            "ones": int(values.sum()) if np.isin(values, (0, 1)).all() else None,
        }
        for role, name, values in columns
    ]
