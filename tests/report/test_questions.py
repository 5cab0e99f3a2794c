"""`open_results` and `addiv show`, on a folder that has left its inputs and its work behind."""

import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from typer.testing import CliRunner

from addivlib import cli, open_results
from addivlib.core.errors import InputError
from addivlib.results.lookup import GenomicRange
from addivlib.results.schema import COLUMNS, INDIVIDUAL_DATA
from addivlib.workflow.cache.publishing import require_own

STORED = Path(__file__).parents[1] / "workflow" / "stored"
# The first gene and its SNP lie at 10 Mb, and the chromosome's next SNP at 50.
AT_THE_FIRST = "1:5000000-15000000"


@pytest.fixture
def moved(full, tmp_path):
    return shutil.copytree(full.folder, tmp_path / "my results")


@pytest.fixture
def results(moved):
    return open_results(moved)


def show(*words):
    done = CliRunner().invoke(cli.app, ["show", *map(str, words)], catch_exceptions=False)
    assert done.exit_code == 0
    return " ".join(done.output.split())


def texts(figure):
    figure.draw_without_rendering()
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_each_table_is_an_attribute_with_names_as_the_inputs_spelt_them(results, names):
    for file, columns in COLUMNS.items():
        name = file.partition(".")[0]
        assert name in dir(results) and tuple(getattr(results, name)) == columns
    assert set(results.signals["trait"]) == {names.trait}
    assert set(results.signals["lead_gene"]) == set(names.genes)
    assert set(results.signals["lead_snp"]) == set(names.snps)
    assert set(results.signals["chromosome"]) == {"1", "2", "3"}
    assert results.scan("NOISE")["trait"].tolist() == [names.noise] * 18
    with pytest.raises(AttributeError, match="peaks"):
        results.peeks  # noqa: B018


def test_nothing_is_read_from_outside_the_folder(results, names, full, tmp_path):
    hidden = full.plan.out.parent.rename(tmp_path / "hidden")
    try:
        assert len(results.mediate(names.trait, "1").signals)
        assert results.plot_gene(names.genes[0]).axes and names.trait in repr(results)
    finally:
        hidden.rename(full.plan.out.parent)


def test_a_gene_is_found_by_id_or_symbol(results, names):
    for name in (names.genes[1], names.symbols[1], names.symbols[1].upper()):
        found = results.gene(name)
        assert found.eqtl["snp"].tolist() == [names.snps[1]]
        (row,) = found.candidates.query("probability > 0.8").itertuples()
        assert (row.trait, row.verdict, row.chromosome) == (names.trait, "gene", "2")
    assert results.gene("Twice").genes["gene"].tolist() == ["g3", "g4"]
    assert "failed quality control" in repr(results.gene("g23"))


def test_a_region_has_the_annotation_s_unmeasured_genes(results, names):
    status = results.region("chr1").set_index("gene")["status"].to_dict()
    # u2 is another probe of a measured gene, and g12 and later genes have no eQTL.
    expected = dict.fromkeys([names.genes[0], "g4", "g8"], "eqtl") | {"u1": "not_measured"}
    assert status == expected | dict.fromkeys(["g12", "g16", "g20"], "no_eqtl")
    assert results.region(AT_THE_FIRST)["gene"].tolist() == ["u1", names.genes[0]]


@pytest.mark.parametrize(
    ("ask", "said"),
    [
        (lambda results: results.scan("nosie"), "no trait 'nosie'. The nearest: 'noise'"),
        (lambda results: results.plot_gene("Twise"), "The nearest: 'Twice'"),
        (lambda results: results.region("X:1-2"), "There are '1', '2', '3' and '4'"),
        (lambda results: results.mediate("noise", "1", covariates=["Sx"]), "nearest: 'sex'"),
        (lambda results: results.mediate("noise", "1", samples=["s01"]), "no sample 's01'"),
    ],
)
def test_an_unknown_name_gets_the_nearest(results, ask, said):
    with pytest.raises(KeyError) as caught:
        ask(results)
    assert said in str(caught.value) and isinstance(caught.value, InputError)


@pytest.mark.parametrize(
    ("region", "expected"),
    [
        ("1:150000000-190000000", ("1", 150e6, 190e6)),
        (" chr1:150,000,000 - 190,000,000", ("1", 150e6, 190e6)),
        ("Chr01:150.5-190Mb", ("1", 150.5e6, 190e6)),
        ("x:500kb-1.5e6bp", ("X", 5e5, 1.5e6)),
        ("1:77", ("1", 77, 77)),
        ("HLA:A", ("HLA:A",)),
        ("HLA:A:5-6", ("HLA:A", 5, 6)),
        (1, ("1",)),
        ("1:9-5", "ends before it starts"),
        ("1:here", "not understood"),
    ],
)
def test_regions(region, expected):
    if isinstance(expected, tuple):
        assert GenomicRange.parse(Path(), region, ["1", "X", "HLA:A"]) == GenomicRange(*expected)
    else:
        with pytest.raises(InputError, match=expected):
            GenomicRange.parse(Path(), region, ["1"])


def test_a_region_between_markers_takes_both_and_one_beyond_them_is_refused():
    snps = pd.DataFrame({"chromosome": list("1112"), "position": [1000, 2000, 3000, 1500]})
    assert GenomicRange("1", 1400, 1600).markers(snps).tolist() == [0, 1]
    with pytest.raises(InputError, match="markers run from 1,000 to 3,000"):
        GenomicRange("1", 150, 190).markers(snps)


def test_figures_are_the_user_s_to_restyle(results, names):
    with matplotlib.rc_context({"font.size": 21}):
        scan = results.plot_scan(names.trait)
    assert isinstance(scan, Figure) and scan.axes[0].yaxis.label.get_size() == 21
    drawn = np.concatenate([line.get_ydata() for line in scan.axes[0].lines[:4]])
    np.testing.assert_allclose(drawn, results.scan(names.trait)["lod"])
    assert names.symbols[0] in texts(results.plot_locus(names.trait, AT_THE_FIRST))
    assert "Trait: noise" in texts(results.plot_locus(names.noise, "2"))
    said = texts(results.plot_gene(names.genes[1]))
    assert all(name in said for name in (names.symbols[1], names.snps[1], names.trait))
    assert "nearest marker" in texts(results.plot_gene("g15", names.noise))
    with pytest.raises(InputError, match="was not measured"):
        results.plot_gene("u1")


def test_show_answers_each_question(moved, names, tmp_path):
    assert all(symbol in show(moved) for symbol in names.symbols)
    said = show(moved, "--trait", names.trait, "--plot", tmp_path / "new" / "scan.svg")
    assert f"no usable measurement: {names.unmeasured}" in said and names.snps[2] in said
    assert "LOD</text>" in (tmp_path / "new" / "scan.svg").read_text("utf-8")
    assert f"{names.snps[1]} local" in show(moved, "--gene", "007")
    assert f"{names.unmeasured} 10.000 was not measured" in show(moved, "--region", AT_THE_FIRST)
    said = show(moved, "--trait", names.trait, "--region", "2", "--plot", tmp_path / "locus.pdf")
    assert names.symbols[1] in said and names.symbols[0] not in said
    assert (tmp_path / "locus.pdf").read_bytes().startswith(b"%PDF")
    for words, error in {
        ("--plot", "a.png"): "Give --trait or --gene",
        ("--gene", "007", "--plot", "a.docx"): "names no format",
        ("--gene", "007", "--plot", moved / "run.json" / "a.png"): "cannot be written",
    }.items():
        with pytest.raises(InputError, match=error):
            show(moved, *words)


def test_without_the_individual_data_the_tables_still_answer(moved, names):
    shutil.rmtree(moved / INDIVIDUAL_DATA)
    results = open_results(moved)
    assert set(results.signals["lead_gene"]) == set(names.genes)
    figures = (
        results.plot_scan("noise"),
        results.plot_gene("007"),
        results.plot_locus(names.trait, "1"),
    )
    assert [len(figure.axes) for figure in figures] == [1, 1, 3]
    assert "the run's own signals" in show(moved, "--trait", names.trait, "--region", "1")
    with pytest.raises(InputError, match="individual_data/, which is absent"):
        results.mediate(names.trait, "1")


@pytest.mark.parametrize("release", ["format-1", "second"])
def test_an_earlier_release_s_folder_opens_and_says_what_it_cannot_answer(release, tmp_path):
    shutil.unpack_archive(STORED / f"{release}.zip", tmp_path)
    shutil.rmtree(tmp_path / "results" / "work")
    results = open_results(folder := tmp_path / "results")
    for file, columns in COLUMNS.items():
        table = getattr(results, file.partition(".")[0])
        assert set(table) >= set(columns)
        stored = folder / file.replace("effects.parquet", "effects.tsv")
        if stored.suffix == ".tsv" or not stored.exists():
            assert len(table) == (len(pd.read_csv(stored, sep="\t")) if stored.exists() else 0)
    best = results.effects.query("method == 'crossfit'").sort_values("p_value").iloc[0]
    assert len(results.gene(best.gene).effects) and best.trait in show(folder)
    assert "needs scans.parquet" in show(folder, "--trait", best.trait)
    said = show(folder, "--gene", best.gene)
    assert "By instruments alone" in said and "needs eqtl.tsv" in said
    assert "needs gene_map.parquet" in show(folder, "--region", results.loci["chromosome"][0])
    with pytest.warns(UserWarning, match="earlier releases"):
        assert results.scan(best.trait).empty
    for ask in (results.mediate, results.plot_locus, lambda trait, _: results.plot_scan(trait)):
        with pytest.raises(InputError, match=r"earlier releases.*addiv run"):
            ask(best.trait, "1")

    # Those releases left any folder of this name alone.
    (folder / INDIVIDUAL_DATA).mkdir()
    with pytest.raises(InputError, match="addiv did not write it"):
        require_own(folder)


@pytest.mark.parametrize(
    ("file", "content", "said"),
    [
        ("run.json", None, "has no run.json"),
        ("run.json", "[", "cannot be read"),
        ("run.json", '{"format_version": 99, "n_samples": {}, "config": {}}', "later version"),
        ("scans.parquet", "", "scans.parquet: it cannot be read"),
        ("signals.tsv", "", "signals.tsv: it cannot be read"),
        (f"{INDIVIDUAL_DATA}/genotypes.bin", "a", "cannot be read"),
        (f"{INDIVIDUAL_DATA}/expression.npy", "", "cannot be read"),
        (f"{INDIVIDUAL_DATA}/kinship.npz", "PK", "kinship.npz: it cannot be read"),
    ],
)
def test_a_folder_that_was_not_copied_whole_is_named(moved, file, content, said):
    (moved / file).unlink()
    if content is not None:
        (moved / file).write_text(content)
    with pytest.raises(InputError, match=said):
        show(moved, "--trait", "noise", "--plot", moved / "scan.png")
        show(moved, "--gene", "007", "--plot", moved / "gene.png")
