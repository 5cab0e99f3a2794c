"""What a cohort holds, in words."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from addivlib.cohort.prepared import Cohort
from addivlib.cohort.traits import Traits
from addivlib.io.notes import listed

_MOST_DETAILS, _MOST_TRAITS = 5, 20
# Flags that can concern many rows, and say the same of each.
_COUNTED = {
    "repeated_symbol": "share their symbol with another gene; symbols are only labels",
    "not_annotated": "are not in the annotation file",
    "not_in_tissue": "lack some tissue, and serve for the others",
    "no_expression": "have no expression, and serve the scans and the genetic evidence",
    "not_in_map": "are not in the map file",
    "no_position": "have no position, and so no instrument",
    "no_snp_in_window": "have no SNP in their cis window, and so no instrument",
}


def describe(cohort: Cohort, traits: Traits) -> str:
    """Return the samples, SNPs and genes found, matched and dropped, and every warning."""
    tables = [cohort.qc, traits.qc, cohort.window_qc(cohort.cis_window)]
    qc, found = pd.concat(tables, ignore_index=True), cohort.found
    groups = qc.groupby(["kind", "action", "reason"], sort=False).indices
    flagged = [rows for (_, action, _), rows in groups.items() if action == "flagged"]
    founders = f"{len(cohort.founders)} founders ({', '.join(cohort.founders)})"
    markers = f"Markers, with probabilities for {founders}" if cohort.founders else "SNPs"
    described = (f"{name} ({traits.column(name).describe()})" for name in traits.names)
    lines = [
        f"Samples: {found['genotyped']:,} with genotypes, {found['measured']:,} with expression, "
        f"{traits.n_listed:,} with phenotypes; {len(cohort.samples):,} matched and kept",
        *_changes(qc, groups, "sample"),
        f"{markers}: {found['snps']:,} found, {cohort.genotypes().n_snps:,} kept",
        *_changes(qc, groups, "snp"),
        f"Genes: {len(cohort.genes):,} found, {cohort.expression.shape[1]:,} kept",
        *_changes(qc, groups, "gene"),
        *_tissues(cohort),
        f"Covariates: {listed(cohort.covariate_names, 12) or 'none'}",
        *_changes(qc, groups, "covariate"),
        f"Traits: {', '.join(described) or 'none measured'}",
        *_roles(cohort, traits),
    ]
    if warnings := _warnings(qc.iloc[sorted(chain(*flagged))]):
        lines += ["Warnings:", *warnings]
    return "\n".join(lines)


def _roles(cohort: Cohort, traits: Traits) -> list[str]:
    """Say who serves what, unless every sample serves all."""
    measured, seen = cohort.has_expression, ~np.isnan(traits.values)
    if not traits.names or (measured.all() and seen.all()):
        return []
    width = max(map(len, traits.names[:_MOST_TRAITS])) + 2

    def row(name: str, cells: Iterable[object]) -> str:
        return "{:{}}{:>8}{:>17}{:>9}".format(name, max(width, 15), *cells)

    counts = np.array([seen.sum(axis=0), seen[measured].sum(axis=0), seen[~measured].sum(axis=0)])
    shown = islice(zip(traits.names, counts.T, strict=True), _MOST_TRAITS)
    return [
        row("Who serves what", ("all", "with expression", "without")),
        *(row(f"  {name}", map("{:,}".format, sizes)) for name, sizes in shown),
        *[f"  and {len(traits.names) - _MOST_TRAITS:,} more"] * (len(traits.names) > _MOST_TRAITS),
        "  All that have a trait serve its scans and the genetic evidence on its genes.",
        "  Those with expression also serve the non-genetic evidence, and paper, linear and naive.",
        f"  All {measured.sum():,} with expression serve the eQTL, with or without a trait.",
    ]


def _tissues(cohort: Cohort) -> list[str]:
    if cohort.tissue_names == ("",):
        return []
    shared = cohort.measured.all(axis=1).sum()
    sizes = zip(cohort.measured.sum(axis=0), np.bincount(cohort.tissues), strict=True)
    return [
        f"Tissues: {len(cohort.tissue_names)}, with {shared:,} samples in all of them",
        *(
            f"  {name}: {samples:,} samples, {genes:,} genes"
            for name, (samples, genes) in zip(cohort.tissue_names, sizes, strict=True)
        ),
    ]


def _changes(qc: pd.DataFrame, groups: dict[Any, np.ndarray], wanted: str) -> list[str]:
    lines = []
    for (kind, action, why), rows in sorted(groups.items(), key=lambda group: group[1][0]):
        if kind == wanted and action != "flagged":
            ids = qc["id"].to_numpy()[rows]
            ids = pd.unique(ids) if kind == "sample" else ids  # a sample can lack several traits
            lines.append(f"  {len(ids):,} {action}, {why}: {listed(ids, 3)}")
    return lines


def _warnings(flags: pd.DataFrame) -> list[str]:
    lines = []
    for (kind, reason), rows in flags.groupby(["kind", "reason"], sort=False):
        if reason in _COUNTED:
            plural = "SNPs" if kind == "snp" else f"{kind}s"
            lines.append(f"  {reason}: {rows['id'].nunique():,} {plural} {_COUNTED[reason]}")
            continue
        most = _MOST_TRAITS if kind == "trait" else _MOST_DETAILS
        shown = rows[["id", "detail"]].head(most).to_numpy()
        lines += [f"  {reason}: {name}: {detail}" for name, detail in shown]
        if len(rows) > len(shown):
            lines.append(f"  {reason}: and {len(rows) - len(shown):,} more, listed in qc.tsv")
    return lines
