import numpy as np
import pandas as pd
import pytest
from scipy import stats

from addivlib.core.errors import InputError


def test_failed_genes_keep_their_row(example):
    example.expression["g1"] = 4.2
    example.expression.iloc[:9, 4] = np.nan
    prepared = example.prepare()
    assert prepared.cohort.genes["column"].tolist() == [0, -1, 1, 2, -1, 3, 4, 5]
    expression = prepared.cohort.data().expression
    np.testing.assert_array_equal(expression[:, 3], example.expression["g5"].sort_index())
    assert (list(prepared.qc("constant")), list(prepared.qc("high_missing"))) == (["g1"], ["g4"])


@pytest.mark.parametrize(("scale", "shift"), [(1e-15, 0), (1000, 273), (-2, 0)])
def test_units_of_a_gene_carry_through_filters_and_imputation(example, reference, scale, shift):
    example.expression["g2"] = example.expression["g2"] * scale + shift
    expected = reference.cohort.data().expression[:, 2] * scale + shift
    np.testing.assert_allclose(example.prepare().cohort.data().expression[:, 2], expected, 1e-12)


def test_repeated_and_date_symbols_stay_as_labels(example, reference):
    symbols = ["Vwf", "Vwf", "9-Sep", "2002-03-01", "Sept9", "March1", "", "Dec1"]
    table = pd.DataFrame({"gene": example.expression.columns, "symbol": symbols})
    prepared = example.prepare(expression={"annotation": example.table("genes.csv", table[::-1])})
    assert prepared.cohort.genes["symbol"].tolist() == symbols
    assert list(prepared.qc("repeated_symbol")) == ["g0", "g1"]
    assert list(prepared.qc("date_like_symbol")) == ["g2", "g3"]
    assert "'9-Sep'" in prepared.summary
    assert prepared.cohort.digest == reference.cohort.digest


@pytest.mark.parametrize("name", ["expression_text", "expression_by_sample"])
def test_duplicate_gene_ids_are_listed(example, name):
    example.expression.columns = ["1-Mar", "1-Mar", "a", "b", "a", "c", "d", "e"]
    with pytest.raises(InputError, match="duplicate gene IDs: '1-Mar', 'a'"):
        example.prepare(**example.section(name))


@pytest.mark.parametrize("name", ["expression_text", "expression_by_sample", "expression_xlsx"])
@pytest.mark.parametrize("cell", ["<0.1", "-Inf", "1_000"])
def test_text_among_numbers(example, name, cell):
    example.expression = example.expression.astype(object)
    example.expression.iloc[0, 3] = cell
    with pytest.raises(InputError, match=rf"expression\..*(line|row) \d+, column .*'{cell}' is"):
        example.prepare(**example.section(name))


def test_undeclared_missing_code(example, reference):
    example.expression = example.expression.fillna(-999)
    with pytest.raises(InputError, match=r"missing: \[-999\]"):
        example.prepare()
    example.prepare(expression={"missing": "-999"}).assert_same(reference)


def test_transforms_and_the_warning_about_counts(example):
    counts = np.random.default_rng(0).poisson(60, example.expression.shape)
    example.expression[:] = counts
    counts = example.expression.sort_index().to_numpy()
    assert "raw counts" in example.prepare().summary
    logged = example.prepare(expression={"transform": "log"}).cohort.data().expression
    np.testing.assert_allclose(2**logged - 1, counts)
    ranked = example.prepare(expression={"transform": "rank_normal"}).cohort.data().expression
    np.testing.assert_allclose(ranked, stats.norm.ppf((stats.rankdata(counts, axis=0) - 0.5) / 42))
    example.expression.iloc[0, 1] = -3
    with pytest.raises(InputError, match="log of 'g1' is undefined"):
        example.prepare(expression={"transform": "log"})


def test_annotation_of_other_genes_is_refused(example):
    path = example.file("genes.csv", "gene,symbol\nENSG1,A\nENSG2,B\n")
    with pytest.raises(InputError, match=r"genes.csv.*'ENSG1'.*'g0'"):
        example.prepare(expression={"annotation": path})
