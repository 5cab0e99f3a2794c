"""Work on packed calls agrees with the same work on numbers, and with another .bed reader."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

from addivlib.cohort.qc.survey import first_copies, survey
from addivlib.cohort.store import GenotypeStore, encode
from addivlib.core.errors import InputError
from addivlib.io.genotypes import packed
from addivlib.io.genotypes.reader import open_genotypes
from addivlib.io.genotypes.source import snp_frame
from addivlib.io.options import GenotypeOptions


def random_calls(n):
    rng = np.random.default_rng(n)
    values = rng.binomial(2, rng.random((600, 1)) ** 2, (600, n)).astype(float)
    values[rng.random(values.shape) < rng.random((600, 1)) ** 4] = np.nan
    values[:20, : n - 1] = 1
    values[20:300, 0] = np.nan
    values[-100:] = np.vstack([values[:50], 2 - values[:50]])
    return values, rng.permutation(n)[: n - n // 5]


def read(path, wanted):
    (file,) = open_genotypes(path, GenotypeOptions(), None)
    (chunk,) = file.chunks(wanted)
    return chunk


@pytest.mark.parametrize("n", [5, 32, 67, 130])
def test_bed(tmp_path, n):
    values, wanted = random_calls(n)
    to_bed(tmp_path / "c.bed", values.T, num_threads=1)
    for samples in (wanted, np.arange(n)):
        blocks = np.concatenate(list(read(tmp_path / "c.bed", samples).blocks()))
        np.testing.assert_array_equal(blocks, packed.pack(values[:, samples]))
        np.testing.assert_array_equal(packed.unpack(blocks, len(samples)), values[:, samples])


@pytest.mark.parametrize("n", [5, 32, 67, 130])
def test_calls_are_surveyed_and_merged_as_dosages_are(tmp_path, n):
    values, wanted = random_calls(n)
    snps, found = snp_frame(["s"] * 600, ["1"] * 590 + ["X"] * 10), []
    snps["on_x"] = snps["chromosome"] == "X"
    for encoding in ("calls", "dosages"):
        (tmp_path / encoding).write_bytes(encode(values, encoding))
        store = GenotypeStore(tmp_path / encoding, encoding, n, len(values), samples=wanted)
        found.append(vars(survey(snps, store, 0.3)) | {"first": first_copies(store)})
    np.testing.assert_equal(*found)
    np.testing.assert_array_equal(found[0]["first"][-100:], np.tile(found[0]["first"][:50], 2))


def test_a_plain_bim_reads_as_an_untidy_one_does(tmp_path):
    to_bed(tmp_path / "c.bed", np.ones((4, 3)), num_threads=1)
    plain, frames = "chr01 NA 0 5 A G\nX . 0.5 -1 0 T\n0 c 0 0 AT A\n", []
    for text in (plain, plain.replace(" ", "\t"), plain.replace(" ", " \t"), "# a b\n" + plain):
        (tmp_path / "c.bim").write_text(text)
        frames.append(read(tmp_path / "c.bed", np.arange(4)).snps)
        pd.testing.assert_frame_equal(frames[-1], frames[0])
    assert frames[0].iloc[1].tolist() == [".", "X", -1, "0", "T", "failed_filter"]
    (tmp_path / "c.bim").write_text(plain.replace(" 5 ", " 0x5 "))
    with pytest.raises(InputError, match=r"c.bim, line 1.*'0x5' is not a number"):
        read(tmp_path / "c.bed", np.arange(4))
