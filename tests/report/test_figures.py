import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from addivlib.model.methods import METHOD_NAMES
from addivlib.report import figures
from addivlib.report.figures import forest, overview
from addivlib.report.figures.qq import inflation
from addivlib.results.plots.axis import Genome
from addivlib.results.plots.canvas import NothingToDraw, spread_out

ALWAYS = {"scan", "genome", "forest", "controls", "stability", "eqtl", "strength", "qq"}


def texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def drawn(run):
    """Return the kinds of figure that have something to show."""
    kinds = set()
    for kind in figures.kinds_of(run, run.outcomes[0]):
        try:
            assert figures.OF_TRAIT[kind][1](run, run.outcomes[0]).caption
            kinds.add(kind)
        except NothingToDraw as reason:
            assert str(reason)
    return kinds


def test_every_figure_is_in_two_files_and_has_its_caption_on_the_page(written, parts_of):
    markup = (written / "report.html").read_text("utf-8")
    markup += "".join(parts_of(markup)[f"trait-{number}"]["markup"]["trait"] for number in (0, 1))
    stems = [f"{kind}-{trait}" for kind in ALWAYS for trait in ("_x_1_i_id_", "noise")]
    stems += ["curves-_x_1_i_id_"]
    stems += [
        "overview",
        "eqtl_map",
        "samples",
        *(f"locus-_x_1_i_id_-{signal}" for signal in (1, 2, 3)),
    ]
    files = {path.name for path in (written / "figures").iterdir()}
    assert files == {stem + suffix for stem in stems for suffix in (".png", ".svg")}
    assert set(re.findall(r'href="figures/(.*?)"', markup)) == files
    assert len(re.findall(r"SVG</a></dt>\s*<dd>\w", markup)) == len(stems)
    assert matplotlib.image.imread(written / "figures" / "samples.png").shape[1] == 1800


@pytest.mark.parametrize(("most", "traits"), [(1, 1), (5, 2), ("all", 2)])
def test_the_traits_with_the_highest_peaks_get_figures(full, names, most, traits):
    record = full.run.record | {"config": full.run.config | {"figures": most}}
    run = replace(full.run, record=record, outcomes=full.run.outcomes[::-1])
    drawn = {picture.trait for picture, _ in figures._wanted(run)}
    assert drawn == {"", *[names.trait, names.noise][:traits]}


def test_the_overview_marks_each_signal_in_its_trait_s_row(full, variant, names):
    genome = Genome(full.run.cohort.snps.reset_index(drop=True))
    expected = sorted([genome.x[snp], 0] for snp in names.snps)
    for run in (full.run, variant(full.run, mapping=None)):
        (axes,) = overview.draw(run).figure.axes
        assert sorted(axes.lines[0].get_xydata().tolist()) == expected


def test_labels_stay_text(written, names):
    folder = written / "figures"
    assert set(names.symbols) <= set(texts(folder / "forest-_x_1_i_id_.svg"))
    assert set(names.snps) <= set(texts(folder / "eqtl-_x_1_i_id_.svg"))
    assert f"Trait: {names.trait}" in texts(folder / "qq-_x_1_i_id_.svg")
    assert names.sample in texts(folder / "samples.svg")
    assert not any("mathdefault" in path.read_text("utf-8") for path in folder.glob("*.svg"))


def test_the_forest_draws_the_table_s_intervals_per_sd(full, names, variant):
    run = variant(full.run, ["crossfit"])
    outcome, gene = run.outcomes[0], names.genes[0]
    axes = forest.draw(run, outcome).figure.axes[0]
    y = next(
        t.get_position()[1] for t in axes.get_yticklabels() if t.get_text() == names.symbols[0]
    )
    interval, point = (
        line.get_xdata()
        for line in axes.lines
        if set(line.get_ydata()) == {y} and line.get_color() == "#0072b2"
    )
    expected = outcome.main.effects.loc[gene, ["ci_low", "ci_high", "estimate"]].to_numpy(float)
    assert [*interval, *point] == pytest.approx(expected * outcome.expression_sd([gene]))


def test_a_report_without_instruments_is_whole_and_repeats_exactly(barren, parts_of):
    def write():
        barren.write()
        files = [barren.folder / "report.html", *(barren.folder / "figures").iterdir()]
        return {path.name: path.read_bytes() for path in files}

    first = write()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert write() == first
    kinds = {re.split("[-.]", name)[0] for name in first}
    assert {"report", "samples", "controls"} <= kinds and not kinds & {"genome", "forest", "qq"}
    markup = parts_of(first["report.html"].decode())["trait-0"]["markup"]["trait"]
    assert re.search(r"QQ plot is not drawn.</dt>\s*<dd>No gene was tested.", markup)


def test_continuous_instruments_without_positions(bare):
    assert drawn(bare.run) == ALWAYS - {"controls", "stability"} | {"curves"}


@pytest.mark.parametrize("methods", [["paper", "linear", "naive"], ["naive"]])
def test_figures_without_cross_fitting(full, variant, methods):
    expected = {"scan", "forest", "stability", "qq"} if methods == ["naive"] else ALWAYS
    assert drawn(variant(full.run, methods)) == expected


def test_loci_are_drawn_when_no_gene_could_be_tested(full, variant):
    main = full.run.outcomes[0].main
    blank = dict.fromkeys(["estimate", "se", "ci_low", "ci_high", "p_value", "q_value"], np.nan)
    effects = main.effects.assign(**blank).replace({"status": {"tested": "indistinguishable"}})
    run = variant(full.run, ["crossfit"], effects=effects, loci=main.loci.assign(resolved=False))
    assert drawn(run) == ALWAYS - {"qq"} | {"curves"}


def test_the_page_of_every_subset_of_methods(full, variant, page_of):
    for size in range(1, len(METHOD_NAMES) + 1):
        for methods in combinations(METHOD_NAMES, size):
            markup = page_of(variant(full.run, methods))
            assert re.findall(r'class="method (\w+)"', markup) == list(methods)
            assert ("crossfit was not run, and" in markup) == ("crossfit" not in methods)
            assert not re.search(r"\b(nan|None|<NA>)\b", markup)


@pytest.mark.parametrize(
    ("chromosomes", "positions"),
    [
        (["1", "1", "2", "10", "10"], [5, 90, 7, 1, 2]),
        (["1", "1", "1", "2", ""], [5, 90, None, 7, None]),
        (["1", "1", "2", "2", "2"], [None] * 5),
        ([""] * 5, [None] * 5),
    ],
)
def test_snps_keep_their_order_and_chromosome_on_the_axis(chromosomes, positions):
    snps = pd.DataFrame({"snp": list("abcde"), "chromosome": chromosomes})
    genome = Genome(snps.assign(position=pd.array(positions, "Int64")))
    assert (np.diff([0, *genome.x, 1]) > 0).all()
    for x, chromosome, position in zip(genome.x, chromosomes, positions, strict=True):
        assert genome.spans[chromosome][0] < x < genome.spans[chromosome][1]
        if position is not None:
            assert genome.at(chromosome, position) == pytest.approx(x)


def test_labels_are_spread_in_order_and_within_bounds():
    rng = np.random.default_rng(0)
    for size in range(11):
        wanted = rng.beta(0.3, 0.3, size)
        places = spread_out(wanted, 0.1, 0, 1)[np.argsort(wanted)]
        assert (np.diff(places) > 0.1 - 1e-9).all() and (np.abs(places - 0.5) < 0.5 + 1e-9).all()


def test_inflation_recovers_the_variance_of_the_statistics():
    z = stats.norm.ppf(np.linspace(0, 1, 10_001)[1:-1], scale=1.3)
    assert inflation(2 * stats.norm.sf(np.abs(z))) == pytest.approx(1.3**2, rel=1e-3)
