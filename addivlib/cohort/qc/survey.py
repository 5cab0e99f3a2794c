"""Passes over every genotype: counts for the filters, and the search for identical SNPs."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from addivlib.cohort.store import GenotypeStore, encode, oriented
from addivlib.core.data import Bools, Floats, Ints
from addivlib.io.genotypes import packed


@dataclass(frozen=True)
class Survey:
    """One pass over a store. Only `sample_missing`, a share, has an entry for each sample."""

    n_missing: Ints
    total: Floats
    constant: Bools
    sample_missing: Floats


def survey(snps: pd.DataFrame, store: GenotypeStore, max_missing: float) -> Survey:
    """A sample's share of missing genotypes is taken over the well-typed autosomal SNPs."""
    q, n = store.n_snps, store.n_samples
    n_missing, total, constant = np.zeros(q, np.int64), np.zeros(q), np.zeros(q, bool)
    by_sample = np.zeros(n)
    autosomal = ~snps["on_x"] & ~snps["chromosome"].isin(["Y", "MT"])
    counted = (autosomal & (snps["problem"] == "")).to_numpy(copy=True)
    if _is_packed(store):
        for part, rows in store.packed_blocks():
            ones, twos, gaps = packed.count_codes(rows)
            n_missing[part], total[part] = gaps, ones + 2 * twos
            constant[part] = (ones == n - gaps) | (twos == n - gaps) | (ones + twos == 0)
            counted[part] &= gaps / n <= max_missing
            by_sample += packed.missing_by_sample(rows[counted[part] & (gaps > 0)], n)
    else:
        for part, values in store.blocks():
            # A SNP is as a marker with one founder, and a marker's founders are missing together.
            states = values.reshape(len(values), -1, n)
            values, missing = states[:, 0], np.isnan(states[:, 0])
            n_missing[part] = missing.sum(axis=1)
            total[part] = values.sum(axis=1, where=~missing)
            constant[part] = ~(np.fmax.reduce(states, 2) > np.fmin.reduce(states, 2)).any(axis=1)
            counted[part] &= n_missing[part] / n <= max_missing
            by_sample += missing[counted[part]].sum(axis=0)
    return Survey(n_missing, total, constant, by_sample / max(counted.sum(), 1))


def first_copies(store: GenotypeStore) -> Ints:
    """Return, for each SNP, the first that has the same genotypes or their mirror image."""
    first, suspects = np.arange(store.n_snps), np.arange(store.n_snps)
    if _is_packed(store):
        # A cheap checksum clears nearly every SNP, and only the rest are hashed.
        sums = np.concatenate([_checksums(rows) for rows in _oriented(store)])
        suspects = np.flatnonzero(pd.Series(sums).duplicated(keep=False))
    seen: dict[bytes, int] = {}
    rows = (row for block in _oriented(store.select(suspects)) for row in block)
    for snp, row in zip(suspects.tolist(), rows, strict=True):
        first[snp] = seen.setdefault(hashlib.blake2b(row.data, digest_size=16).digest(), snp)
    return first


def _is_packed(store: GenotypeStore) -> bool:
    return store.encoding == "calls" and not store.founders


def _oriented(store: GenotypeStore) -> Iterator[np.ndarray]:
    if _is_packed(store):
        for _, rows in store.packed_blocks():
            yield packed.oriented_words(rows, store.n_samples)
    else:
        for _, values in store.blocks():
            # Probabilities, like continuous values, have no mirror image.
            encoding = "continuous" if store.founders else store.encoding
            data = encode(oriented(values, encoding), encoding)
            yield np.frombuffer(data, np.uint8).reshape(len(values), -1)


def _checksums(words: packed.Words) -> packed.Words:
    weights = pd.util.hash_array(np.arange(words.shape[1])) | np.uint64(1)
    return np.einsum("ij,j->i", words ^ words >> 32, weights)
