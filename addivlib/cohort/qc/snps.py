"""Choosing the SNPs that serve as instruments: filters, then the merging of duplicates."""

import hashlib
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.cohort.qc.log import Log
from addivlib.cohort.store import GenotypeStore, encode, oriented
from addivlib.config.inputs import Inputs
from addivlib.core.data import Bools, Floats, Ints
from addivlib.core.errors import InputError

_DETAILS = {
    "failed_filter": "the genotype file marks it as failed",
    "multiallelic": "its letter codes show more than two alleles",
    "x_chromosome": "X is confounded with sex; set `include_x` to use it",
    "not_autosomal": "it lies on Y or in the mitochondrion",
    "constant": "every sample has the same genotype",
}
_SEX_MARKERS = 2000


@dataclass(frozen=True)
class Survey:
    """One pass over a store. Only `sample_missing`, a share, has an entry for each sample."""

    n_missing: Ints
    total: Floats
    constant: Bools
    fingerprint: np.ndarray
    sample_missing: Floats


@dataclass(frozen=True)
class ChosenSnps:
    """The chosen SNPs in genome order.

    `sites` has chromosome, position and the SNP's `number` for each marker, merged ones included.
    """

    snps: pd.DataFrame
    store: GenotypeStore
    sites: pd.DataFrame
    x_markers: GenotypeStore

    @property
    def autosomal(self) -> Ints:
        return np.flatnonzero(self.snps["chromosome"] != "X")


def survey(snps: pd.DataFrame, store: GenotypeStore, max_missing: float) -> Survey:
    """A sample's share of missing genotypes is taken over the well-typed autosomal SNPs."""
    q, n = store.n_snps, store.n_samples
    n_missing, total, constant = np.zeros(q, np.int64), np.zeros(q), np.zeros(q, bool)
    fingerprint, by_sample = np.zeros(q, "S16"), np.zeros(n)
    counted = ((snps["problem"] == "") & ~snps["chromosome"].isin(["X", "Y", "MT"])).to_numpy(
        copy=True
    )
    for part, values in store.blocks():
        missing = np.isnan(values)
        n_missing[part] = missing.sum(axis=1)
        total[part] = values.sum(axis=1, where=~missing)
        constant[part] = ~(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))
        counted[part] &= n_missing[part] / n <= max_missing
        by_sample += missing[counted[part]].sum(axis=0)
        data = encode(oriented(values, store.encoding), store.encoding)
        rows = np.frombuffer(data, np.uint8).reshape(len(values), -1)
        fingerprint[part] = [hashlib.blake2b(row.data, digest_size=16).digest() for row in rows]
    return Survey(n_missing, total, constant, fingerprint, by_sample / max(counted.sum(), 1))


def choose_snps(
    inputs: Inputs, snps: pd.DataFrame, store: GenotypeStore, seen: Survey, log: Log
) -> ChosenSnps:
    n, continuous = store.n_samples, store.encoding == "continuous"
    frequency = seen.total / np.maximum(2 * (n - seen.n_missing), 1)
    minor = np.minimum(frequency, 1 - frequency).round(12)
    failing = {
        "high_missing": seen.n_missing / n > inputs.qc.max_snp_missing,
        "constant": seen.constant,
        "low_maf": (minor < inputs.qc.min_maf) & (not continuous),
    }
    on_x = (snps["chromosome"] == "X").to_numpy()
    excluded = {
        **{
            name: (snps["problem"] == name).to_numpy()
            for name in sorted(set(snps["problem"]) - {""})
        },
        "x_chromosome": on_x & (not inputs.qc.include_x),
        "not_autosomal": snps["chromosome"].isin(["Y", "MT"]).to_numpy(),
    }
    ids, passed = snps["snp"].to_numpy(), np.ones(len(snps), bool)
    tally = []
    for reason, fails in (excluded | failing).items():
        rows = np.flatnonzero(fails & passed)
        passed[rows] = False
        detail: str | list[str] = _DETAILS.get(reason, "")
        if reason == "high_missing":
            detail = _missing_details(seen.n_missing[rows], n)
        elif reason == "low_maf":
            detail = [f"minor allele frequency {value:.4f}" for value in minor[rows]]
        log.add("snp", ids[rows], "dropped", reason, detail)
        tally += [f"{len(rows):,} for {reason}"] if len(rows) else []
    if not passed.any():
        cause = f"no SNP passes quality control (dropped: {', '.join(tally)})"
        raise InputError(
            inputs.genotypes.paths()[0], cause, "Check the file and the `qc` settings."
        )

    order = _genome_order(snps)
    usable_x = on_x & (snps["problem"] == "").to_numpy() & ~np.any(list(failing.values()), axis=0)
    x_markers = store.select(order[usable_x[order]]).thinned(0 if continuous else _SEX_MARKERS)
    order = order[passed[order]]
    sites = snps[["chromosome", "position"]].iloc[order].reset_index(drop=True)
    sites["number"] = _merge(sites, seen.fingerprint[order], inputs.cis_window is not None)
    first = ~sites["number"].duplicated().to_numpy()
    kept, merged, into = order[first], order[~first], sites["number"].to_numpy()[~first]
    details = (f"same genotypes as {name}" for name in ids[kept[into]])
    log.add("snp", ids[merged], "merged", "duplicate_marker", details)
    gaps = kept[seen.n_missing[kept] > 0]
    log.add(
        "snp", ids[gaps], "imputed", "missing_values", _missing_details(seen.n_missing[gaps], n)
    )

    table = snps.iloc[kept].drop(columns="problem").reset_index(drop=True)
    table["position"] = table["position"].astype("Int64")
    table["frequency"] = np.nan if continuous else frequency[kept]
    table["aliases"] = _aliases(len(kept), into, ids[merged])
    return ChosenSnps(table, store.select(kept), sites, x_markers)


def _missing_details(counts: Ints, n: int) -> list[str]:
    text = {count: f"{count} of {n} genotypes missing" for count in set(counts.tolist())}
    return [text[count] for count in counts.tolist()]


def _genome_order(snps: pd.DataFrame) -> Ints:
    """Sort by chromosome, then position. SNPs without one come last, in the order of the files."""

    def key(name: str) -> tuple[bool, str]:
        return not name, re.sub(r"\d+", lambda m: m[0].zfill(20), name)

    rank = {name: i for i, name in enumerate(sorted(set(snps["chromosome"]), key=key))}
    return np.lexsort((snps["position"].to_numpy(), snps["chromosome"].map(rank).to_numpy()))


def _merge(sites: pd.DataFrame, fingerprints: np.ndarray, neighbours_only: bool) -> Ints:
    """Return a number for each marker, shared by those that repeat or mirror one another.

    A cis window is a run of SNPs, so merging across other SNPs would move a marker out of the
    windows that it belongs to.
    """
    if not neighbours_only:
        return pd.factorize(fingerprints.astype(object))[0]
    chromosomes = sites["chromosome"].to_numpy()
    differs = (fingerprints[1:] != fingerprints[:-1]) | (chromosomes[1:] != chromosomes[:-1])
    return np.concatenate([[0], np.cumsum(differs)])


def _aliases(count: int, numbers: Ints, names: np.ndarray) -> list[str]:
    groups: dict[int, list[str]] = {}
    for number, name in zip(numbers.tolist(), names, strict=True):
        groups.setdefault(number, []).append(name)
    return [";".join(groups.get(number, ())) for number in range(count)]
