"""Calls at two bits each, worked on without unpacking them.

A row of bytes holds a SNP, four samples to a byte from the low bits up. The codes 0, 1 and 2 are
counts, 3 is missing, and the bits past the last sample are zero.
"""

import numpy as np
from numpy.typing import NDArray

from addivlib.core.data import Floats, Ints

Packed = NDArray[np.uint8]
Words = NDArray[np.uint64]

_CALLS_IN_BYTE = np.array([0, 1, 2, np.nan])[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]
_LOW_BITS = np.uint64(0x5555_5555_5555_5555)
_BYTE_ONES = np.uint64(0x0101_0101_0101_0101)


def pack(values: np.ndarray) -> Packed:
    codes = np.zeros((len(values), -(-values.shape[1] // 4) * 4), np.uint8)
    codes[:, : values.shape[1]] = np.fmin(values, 3)
    words = codes.view("<u4")
    return (words | words >> 6 | words >> 12 | words >> 18).astype(np.uint8)


def unpack(packed: Packed, n: int) -> Floats:
    values = _CALLS_IN_BYTE.take(packed, axis=0).reshape(len(packed), 4 * packed.shape[1])
    return np.ascontiguousarray(values[:, :n])


def from_bed(rows: Packed, n: int) -> Packed:
    """Recode PLINK's 00, 01, 10 and 11, which are two, missing, one and no copies."""
    words = _words(rows.reshape(1, -1))
    words ^= ~_LOW_BITS | (words >> 1 & _LOW_BITS)
    packed = words.view(np.uint8)[0, : rows.size].reshape(rows.shape)
    packed[:, -1] &= 0xFF >> 2 * (-n % 4)
    return packed


def take_samples(packed: Packed, n: int, samples: Ints) -> Packed:
    """Return the rows with just these of their `n` samples, in this order."""
    if np.array_equal(samples, np.arange(n)):
        return packed
    # Turned round, one shift moves a sample's call at eight SNPs.
    turned = _words(packed.T)
    taken = np.zeros((-(-len(samples) // 4), turned.shape[1]), np.uint64)
    for slot in range(4):
        chosen = samples[slot::4].astype(np.uint64)
        calls = turned[chosen // 4] >> (2 * (chosen % 4))[:, None] & 3 * _BYTE_ONES
        taken[: len(chosen)] |= calls << 2 * slot
    return np.ascontiguousarray(taken.view(np.uint8)[:, : len(packed)].T)


def count_codes(packed: Packed) -> tuple[Ints, Ints, Ints]:
    """Return each SNP's numbers of ones, of twos and of missing calls."""
    words = _words(packed)
    low = words & _LOW_BITS
    bits, odd, missing = (
        np.einsum("ij->i", np.bitwise_count(part).astype(np.int32)).astype(np.int64)
        for part in (words, low, low & words >> 1)
    )
    return odd - missing, bits - odd - missing, missing


def missing_by_sample(packed: Packed, n: int) -> Ints:
    words = _words(packed)
    missing, counts = words & words >> 1, np.zeros((8 * words.shape[1], 4), np.int64)
    starts = np.arange(0, len(words), 255)  # as many as a byte can count
    for slot in range(4 * bool(len(words))):
        sums = np.add.reduceat(missing >> 2 * slot & _BYTE_ONES, starts)
        counts[:, slot] = sums.view(np.uint8).sum(axis=0)
    return counts.ravel()[:n]


def oriented_words(packed: Packed, n: int) -> Words:
    """Return the rows, with the alleles swapped where the first homozygote has two copies."""
    words = _words(packed)
    homozygous = ~words & _words(pack(np.ones((1, n))))
    first = np.arange(len(words)), (homozygous != 0).argmax(axis=1)
    lowest_bit = homozygous[first] & -homozygous[first]
    homozygous[words[first] >> 1 & lowest_bit == 0] = 0
    return words ^ homozygous << np.uint64(1)


def _words(rows: Packed) -> Words:
    """Return a copy of the rows, filled up with zeros to whole words."""
    padded = np.empty((len(rows), -(-rows.shape[1] // 8) * 8), np.uint8)
    padded[:, : rows.shape[1]], padded[:, rows.shape[1] :] = rows, 0
    return padded.view("<u8")
