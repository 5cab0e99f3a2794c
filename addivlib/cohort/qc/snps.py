"""Choosing the SNPs that serve as instruments: filters, then the merging of duplicates."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.cohort.qc.log import Log
from addivlib.cohort.qc.survey import Survey, first_copies
from addivlib.cohort.store import GenotypeStore
from addivlib.config.inputs import Inputs
from addivlib.core.data import Bools, Floats, Ints
from addivlib.core.errors import InputError
from addivlib.io.tables.positions import roman_numbers

_DETAILS = {
    "failed_filter": "the genotype file marks it as failed",
    "multiallelic": "its letter codes show more than two alleles",
    "x_chromosome": "X is confounded with sex; set `include_x` to use it",
    "not_autosomal": "it lies on Y or in the mitochondrion",
    "constant": "every sample has the same genotype",
}
_SEX_MARKERS = 2000


@dataclass(frozen=True)
class ChosenSnps:
    """The chosen SNPs in genome order.

    `sites` has chromosome, position and the SNP's `number` for each marker, merged ones included.
    `passed` marks those markers among all of the files'. `aliases` is as in `Cohort`.
    """

    snps: pd.DataFrame
    store: GenotypeStore
    sites: pd.DataFrame
    x_markers: GenotypeStore
    passed: Bools
    autosomal: Ints
    aliases: pd.DataFrame


def choose_snps(
    inputs: Inputs,
    snps: pd.DataFrame,
    store: GenotypeStore,
    seen: Survey,
    log: Log,
    vouched: Bools | None = None,
) -> ChosenSnps:
    """The `vouched` SNPs stay in any case."""
    n, has_alleles = store.n_samples, store.encoding != "continuous" and not store.founders
    frequency = seen.total / np.maximum(2 * (n - seen.n_missing), 1)
    minor = np.minimum(frequency, 1 - frequency).round(12)
    failing = {
        "high_missing": seen.n_missing / n > inputs.qc.max_snp_missing,
        "constant": seen.constant,
        "low_maf": (minor < inputs.qc.min_maf) & has_alleles,
    }
    chromosomes, problems = pd.Categorical(snps["chromosome"]), pd.Categorical(snps["problem"])
    on_x = snps["on_x"].to_numpy()
    excluded = {
        **{name: problems == name for name in problems.categories if name},
        "x_chromosome": on_x & (not inputs.qc.include_x),
        "not_autosomal": chromosomes.isin(["Y", "MT"]),
    }
    ids, passed = snps["snp"].to_numpy(), np.ones(len(snps), bool)
    tally = []
    for reason, fails in (excluded | failing).items():
        rows = np.flatnonzero(fails & passed & (True if vouched is None else ~vouched))
        passed[rows] = False
        detail: str | np.ndarray = _DETAILS.get(reason, "")
        if reason == "high_missing":
            detail = _details("{} of {} genotypes missing", seen.n_missing[rows], n)
        elif reason == "low_maf":
            detail = _details("minor allele frequency {:.4f}", minor[rows])
        log.add("snp", ids[rows], "dropped", reason, detail)
        tally += [f"{len(rows):,} for {reason}"] if len(rows) else []
    if not passed.any():
        cause = f"no SNP passes quality control (dropped: {', '.join(tally)})"
        raise InputError(
            inputs.genotypes.paths()[0], cause, "Check the file and the `qc` settings."
        )

    order = _genome_order(chromosomes, snps["position"].to_numpy())
    usable_x = on_x & (problems == "") & ~np.any(list(failing.values()), axis=0)
    x_markers = store.select(order[usable_x[order]]).thinned(_SEX_MARKERS if has_alleles else 0)
    order = order[passed[order]]
    sites = snps[["chromosome", "position"]].iloc[order].reset_index(drop=True)
    copies = first_copies(store.select(order))
    sites["number"] = _merge(chromosomes.codes[order], copies, inputs.cis_window is not None)
    first = ~sites["number"].duplicated().to_numpy()
    kept, merged, into = order[first], order[~first], sites["number"].to_numpy()[~first]
    details = (f"same genotypes as {name}" for name in ids[kept[into]])
    log.add("snp", ids[merged], "merged", "duplicate_marker", details)
    gaps = kept[seen.n_missing[kept] > 0]
    log.add(
        "snp",
        ids[gaps],
        "imputed",
        "missing_values",
        _details("{} of {} genotypes missing", seen.n_missing[gaps], n),
    )

    shown = snps.columns.drop(["problem", "on_x"])
    table = pd.DataFrame({name: np.asarray(snps[name].array[kept]) for name in shown}, copy=False)
    table["position"] = table["position"].astype("Int64")
    table["frequency"] = frequency[kept] if has_alleles else np.nan
    table["aliases"] = _aliases(len(kept), into, ids[merged])
    aliases = pd.DataFrame({name: np.asarray(snps[name].array[merged]) for name in shown})
    aliases = aliases.assign(number=into, mirrored=_mirrored(store, seen, merged, kept[into]))
    autosomal = np.flatnonzero(~on_x[kept])
    return ChosenSnps(table, store.select(kept), sites, x_markers, passed, autosomal, aliases)


def _mirrored(store: GenotypeStore, seen: Survey, copies: Ints, originals: Ints) -> Bools:
    """Mark the copies that count the other allele. Totals tell, but at a frequency of a half."""
    mirrored = ~np.isclose(seen.total[copies], seen.total[originals], rtol=1e-9)
    even = np.flatnonzero(np.isclose(seen.total[copies], store.n_samples - seen.n_missing[copies]))
    if not store.founders:
        for part, rows in store.select(copies[even]).blocks():
            mirrored[even[part]] = (np.abs(rows - store.rows(originals[even[part]])) > 0).any(
                axis=1
            )
    return mirrored


def _details(template: str, values: np.ndarray, *more: int) -> np.ndarray:
    index, distinct = pd.factorize(values)
    return np.array([template.format(value, *more) for value in distinct], object)[index]


def _genome_order(chromosomes: pd.Categorical, positions: Floats) -> Ints:
    """Sort by chromosome, then position. SNPs without one come last, in the order of the files."""
    numbers = roman_numbers(chromosomes.categories)

    def key(name: str) -> tuple[bool, str]:
        name = str(numbers.get(name, name))
        return not name, re.sub(r"\d+", lambda m: m[0].zfill(20), name)

    ranked = chromosomes.reorder_categories(sorted(chromosomes.categories, key=key))
    return np.lexsort((positions, ranked.codes))


def _merge(chromosomes: np.ndarray, copies: Ints, neighbours_only: bool) -> Ints:
    """Return a number for each marker, shared by those that repeat or mirror one another.

    A cis window is a run of SNPs, so merging across other SNPs would move a marker out of the
    windows that it belongs to.
    """
    if not neighbours_only:
        return pd.factorize(copies)[0]
    differs = (copies[1:] != copies[:-1]) | (chromosomes[1:] != chromosomes[:-1])
    return np.concatenate([[0], np.cumsum(differs)])


def _aliases(count: int, numbers: Ints, names: np.ndarray) -> np.ndarray:
    groups: dict[int, list[str]] = {}
    for number, name in zip(numbers.tolist(), names, strict=True):
        groups.setdefault(number, []).append(name)
    aliases = np.full(count, "", object)
    aliases[list(groups)] = [";".join(group) for group in groups.values()]
    return aliases
