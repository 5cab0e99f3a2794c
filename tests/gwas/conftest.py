import numpy as np
import pandas as pd
import pytest
from scipy import stats

from addivlib.cohort.gwas.markers import MarkerIndex
from addivlib.cohort.gwas.matching import match_gwas
from addivlib.config.gwas import GwasInput

SIZE = 120


@pytest.fixture
def snps():
    """A cohort's SNPs on two chromosomes. Every tenth is A/T; no frequency is near 0.5."""
    number, rng = np.arange(SIZE), np.random.default_rng(1)
    pairs = np.array(["AG", "CT", "GT", "CA", "GA"])[number % 5]
    pairs[::10] = "AT"
    return pd.DataFrame(
        {
            "snp": [f"rs{100 + i}" for i in number],
            "chromosome": np.where(number < 80, "1", "X"),
            "position": 100_000 + 1000 * number,
            "counted_allele": [pair[0] for pair in pairs],
            "other_allele": [pair[1] for pair in pairs],
            "frequency": 0.5 + rng.choice([-1, 1], SIZE) * rng.uniform(0.15, 0.4, SIZE).round(3),
        }
    )


@pytest.fixture
def truth():
    """The z scores of the counted alleles."""
    return np.random.default_rng(2).normal(0, 3, SIZE).round(3)


@pytest.fixture
def study(snps, truth):
    """A GWAS in which every third SNP has the cohort's other allele as its effect allele."""
    swap = np.arange(SIZE) % 3 == 0
    z = np.where(swap, -truth, truth)
    return snps[["snp", "chromosome", "position"]].assign(
        ea=np.where(swap, snps["other_allele"], snps["counted_allele"]),
        oa=np.where(swap, snps["counted_allele"], snps["other_allele"]),
        eaf=np.where(swap, 1 - snps["frequency"], snps["frequency"]).round(3),
        beta=(z * 0.02).round(6),
        se=0.02,
        p=2 * stats.norm.sf(np.abs(z)),
        n=5000,
    )


@pytest.fixture
def read(snps, tmp_path):
    """Return a function that matches a table, a file's text or a path, and counts by reason."""

    def read(source, cohort=snps, sep="\t", **options):
        path = tmp_path / "study.txt"
        if isinstance(source, pd.DataFrame):
            source.to_csv(path, sep=sep, index=False, na_rep="NA")
        elif isinstance(source, str):
            path.write_text(source)
        else:
            path = source
        index = MarkerIndex(cohort, cohort.head(0).assign(number=0, mirrored=False))
        gwas, match = match_gwas(GwasInput(name="trait", path=path, **options), index, 400)
        said = {"sentence": match.sentence}
        for reason, detail in match.qc[["reason", "detail"]].to_numpy():
            count = detail.split()[0].replace(",", "")
            said[reason] = int(count) if count.isdigit() else detail
        return gwas, said

    return read
