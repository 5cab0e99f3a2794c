"""One cohort, written at random in each format, gives each sample its own numbers back."""

import numpy as np
import pandas as pd
import pytest

ID_STYLES = ["{}", "{}", "{:04d}", "m{}", "GTEX-{}A"]
ID_NAMES = ["id", "Sample_ID", "mouse", "Ear tag"]
LETTERS = [
    (["A", "H", "B"], None),
    (["BB", "BH", "HH"], None),
    (["AA", "Aa", "aa"], None),
    (["A/A", "A/G", "G/G"], None),
    (["B", "H", "b"], {"B": 0, "H": 1, "b": 2}),
    (["3", "1", "2"], {"3": 0, "1": 1, "2": 2}),
]


def scramble(example, rng):
    """Rename the samples, often 1 to n so that row numbers would match, and shuffle each table."""
    style, n = rng.choice(ID_STYLES), len(example.calls)
    names = dict(zip(example.calls.index, map(style.format, rng.permutation(n) + 1), strict=True))
    for key in ("calls", "expression", "traits"):
        setattr(example, key, getattr(example, key).rename(names).iloc[rng.permutation(n)])


def traits_with_ids_anywhere(example, rng, name, decoy):
    table = example.traits.rename_axis(name).reset_index()
    if decoy:
        table["rank"] = rng.permutation(len(table)) + 1
    table = table.iloc[:, rng.permutation(table.shape[1])]
    if rng.random() < 0.5:
        return example.table("anywhere.csv", table, index=False)
    return example.table("anywhere.csv", table.T, header=False)


def assert_reads_back(example, **sections):
    prepared, samples = example.prepare(**sections), sorted(example.calls.index)
    expression = example.expression.fillna(example.expression.mean()).loc[samples]
    traits = example.traits.loc[samples]
    assert list(prepared.cohort.samples) == samples
    np.testing.assert_array_equal(prepared.calls, example.calls.loc[samples])
    np.testing.assert_allclose(prepared.cohort.expression, expression, rtol=1e-13)
    np.testing.assert_array_equal(prepared.traits.values[:, 0], traits["weight"])
    np.testing.assert_array_equal(prepared.cohort.covariates[:, 1], traits["age"])


def test_every_format(example, writer):
    rng = np.random.default_rng(list(writer.encode()))
    scramble(example, rng)
    sections = {"phenotypes": traits_with_ids_anywhere(example, rng, rng.choice(ID_NAMES), False)}
    assert_reads_back(example, **sections | example.section(writer))


@pytest.mark.parametrize("seed", range(2 * len(LETTERS)))
def test_split_crosses(example, seed):
    """The phenotypes hold a rank too, which only the genotype file's name for the IDs rules out."""
    rng = np.random.default_rng(seed)
    scramble(example, rng)
    name, (letters, codes) = rng.choice(ID_NAMES), LETTERS[seed % len(LETTERS)]
    cells = example.calls.map(lambda count: "-" if np.isnan(count) else letters[int(count)])
    table = pd.concat([example.snps[["chr"]].T.set_axis([""]), cells]).rename_axis(name)
    table = table.reset_index()
    is_rotated = seed >= len(LETTERS)
    path = example.table(
        "gen.csv", table.T if is_rotated else table, index=is_rotated, header=not is_rotated
    )
    assert_reads_back(
        example,
        genotypes={"path": path, "codes": codes},
        phenotypes=traits_with_ids_anywhere(example, rng, name, True),
    )


@pytest.mark.parametrize("seed", range(3))
def test_bimbam(example, seed):
    scramble(example, np.random.default_rng(seed))
    alleles, between = [(", T, C, ", ", "), ("\tT\tC\t", "\t"), (",T,C ", " ")][seed]
    cells = example.calls.map("{:.2f}".format).replace("nan", "NA")
    text = "".join(snp + alleles + between.join(cells[snp]) + "\n" for snp in cells)
    listed = example.file("ids.txt", "\n".join(["sample"] * seed + [*cells.index, ""]))
    path = example.file("mean.txt.gz", text)
    assert_reads_back(example, genotypes={"path": path, "sample_list": listed})
