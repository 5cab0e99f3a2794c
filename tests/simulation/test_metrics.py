"""Scores and figures on cases small enough to work out by hand."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from addivlib.core.errors import InputError
from addivlib.simulation import display
from addivlib.simulation.grid import Case, cases
from addivlib.simulation.metrics import pooled_median, ratio, summarise
from addivlib.simulation.published import published_figures, set_beside
from addivlib.simulation.replicate import replicate_seed, score_genes, score_loci

CASE = Case("genes", "f2", 6, 50, 3, "crossfit")
HEADER = "design,p,n,method,l1_mean,l1_sd\n"


@pytest.fixture
def summary():
    """One replicate with true and false findings, and one in which nothing could be tested."""
    beta = np.array([1, -1, 1, 0, 0, 0.0])
    effects = pd.DataFrame(
        [
            ("tested", "L1", 0.5, 1.5, 0.01),
            ("tested", "L2", -0.5, 1.5, 0.5),
            ("indistinguishable", "L1", None, None, None),
            ("tested", "L3", 0.1, 0.4, 0.05),
            ("tested", "L1", -0.2, 0.3, 0.1),
            ("no_instrument", None, None, None, None),
        ],
        columns=["status", "locus", "ci_low", "ci_high", "q_value"],
    )
    loci = pd.DataFrame(
        {"locus": ["L1", "L2", "L3"], "n_genes": [3, 1, 1], "q_value": [0.01, 0.4, 0.02]}
    )
    nothing = effects.iloc[[5] * 6]
    rows = [
        asdict(CASE) | {"l1_error": error} | score_genes(e, beta) | score_loci(e, found, beta)
        for error, e, found in ((1, effects, loci), (3, nothing, loci[:0]))
    ]
    return summarise(pd.DataFrame(rows))


def test_every_figure(summary):
    assert dict(zip(summary["metric"], summary["value"], strict=True)) == pytest.approx(
        {
            "l1_error": 2,
            "coverage": 2 / 4,
            "length": 3.8 / 4,
            "tested": 4 / 12,
            "coverage_nonzero": 1 / 2,
            "length_nonzero": 1.5,
            "tested_nonzero": 2 / 6,
            "coverage_null": 1 / 2,
            "length_null": 0.4,
            "tested_null": 2 / 6,
            "fdr": (1 / 2 + 0) / 2,
            "power": 1 / 6,
            "locus_fdr": (1 / 2 + 0) / 2,
            "locus_power": 2 / 6,
            "significant_locus_size": 2,
            "locus_size": 1,
        }
    )
    errors = summary.set_index("metric")["mc_error"]
    assert errors["l1_error"] == pytest.approx(1)
    assert np.isnan(errors["coverage"])
    assert set(summary["replicates"]) == {2}


def test_tables_and_plots_show_the_figures(summary):
    table = set_beside(summary, published_figures(None))
    assert "| 0.25 (0.25) | 0.167 (0.17) |" in display.as_markdown(table)
    panels = {panel.get_title(): panel for panel in display.plot("genes", table).axes}
    assert panels["Power"].lines[0].get_ydata().tolist() == pytest.approx([1 / 6])


def test_monte_carlo_errors_match_the_spread_of_repeated_studies():
    # Genes of a replicate succeed or fail together, which a binomial error would miss.
    rng = np.random.default_rng(0)
    tested = rng.poisson(40, (1000, 50))
    figures = list(map(ratio, rng.binomial(tested, rng.beta(4, 1, tested.shape)), tested))
    spread = np.std([figure.value for figure in figures])
    assert np.mean([figure.mc_error for figure in figures]) == pytest.approx(spread, rel=0.08)

    # The median of 200 normal values has error 1.253 sd / sqrt(200), however often each repeats.
    sizes = np.repeat(rng.normal(1000, 100, (8, 200, 1)), 5, axis=2).astype(int)
    errors = [pooled_median(study).mc_error for study in sizes]
    assert np.mean(errors) == pytest.approx(125.3 / np.sqrt(200), rel=0.25)


def test_methods_share_data_and_nothing_else_does():
    seed = replicate_seed(CASE, 1, 1)
    assert replicate_seed(replace(CASE, method="paper"), 1, 1) == seed
    others = [replace(CASE, **change) for change in ({"n": 51}, {"p": 7}, {"n_causal": 0})]
    seeds = [replicate_seed(case, 1, 1) for case in others]
    assert len({seed, *seeds, replicate_seed(CASE, 2, 1), replicate_seed(CASE, 1, 2)}) == 6


def test_the_full_grid_holds_every_published_figure(shared):
    published = published_figures(shared / "paper_l1_error.csv")
    assert len(published) == 192 + 16
    full = {(c.design, c.p, c.n, c.method): count for c, count in cases("full").items()}
    keys = published[["design", "p", "n", "method"]].itertuples(index=False, name=None)
    assert {full[key] for key in keys} == {100}


def test_smaller_grids_are_parts_of_the_full_one():
    assert cases("quick").keys() < cases("validation").keys() < cases("full").keys()
    sizes = [
        c.n for c in cases("validation") if (c.design, c.p, c.method) == ("linear", 600, "crossfit")
    ]
    assert sizes == [600, 900, 1200]


def test_published_figures_stand_beside_their_own_case(tmp_path):
    (tmp_path / "l1.csv").write_text(HEADER + "linear,100,400,paper,0.5,0.2\n")
    ours = pd.DataFrame(
        [
            ("linear", 100, 400, "paper", "l1_error", 0.25),
            ("linear", 100, 400, "crossfit", "l1_error", 0.1),
            ("linear", 100, 400, "naive", "l1_error", 1),
            ("hard", 600, 500, "paper", "length", 0.0014),
        ],
        columns=["design", "p", "n", "method", "metric", "value"],
    )
    table = set_beside(ours, published_figures(tmp_path / "l1.csv"))
    assert table["ratio"].tolist() == pytest.approx([0.5, 0.2, np.nan, 1], nan_ok=True)
    assert table["published_mc_error"][0] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("design,p,n,method,l1_mean\nlinear,1,1,paper,1\n", "no column 'l1_sd'"),
        (HEADER + "linear,100,400,paper,high,0.2\n", "line 2.*not a number"),
        (HEADER + "linear,100,400,PLS,0.5,0.2\n", "line 2.*method"),
        (HEADER + "linear,100,400,paper,nan,0.2\n", "line 2.*positive"),
        (HEADER + 2 * "linear,100,400,paper,0.5,0.2\n", "line 3.*repeats"),
    ],
)
def test_a_bad_published_file_is_refused(tmp_path, text, message):
    (tmp_path / "l1.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        published_figures(tmp_path / "l1.csv")
