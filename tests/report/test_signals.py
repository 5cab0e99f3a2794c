"""Fine-mapping on the page, in the figures and in the closing summary."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from addivlib.model.finemap.verdicts import REASONS
from addivlib.report import signals
from addivlib.report.cautions import of_tests
from addivlib.report.figures import forest
from addivlib.report.gene_table import explain
from addivlib.results.plots import locus
from addivlib.results.signal_words import self_test


def rows(run):
    outcome = run.outcomes[0]
    return outcome, {row.lead_snp: row for row in outcome.main.mapping.signals.itertuples()}


def draw(run, signal):
    outcome = run.outcomes[0]
    return locus.draw(run.results, outcome.name, outcome.mapping.only(signal.signal))


def test_the_answer_leads_with_the_signals(full, names, text_of):
    causal, noise = full.run.outcomes
    assert signals.headline(causal).startswith("Fine-mapping finds 3 signals and names 3 genes")
    assert all(symbol in signals.headline(causal) for symbol in names.symbols)
    assert signals.headline(noise).startswith("No signal")
    text = text_of(full.run, "answer")
    assert text.index("95% credible set") < text.index("By instruments alone")
    assert "found a signal in 0 of 2 shuffles" in text
    assert "we fine-mapped each significant peak" in text_of(full.run, "methods")


def test_without_fine_mapping_the_page_says_what_is_lost(full, variant, text_of):
    run = variant(full.run, mapping=None)
    text = text_of(run, "answer")
    assert "Fine-mapping was not run" in text and "95% credible set" not in text
    assert "fine-mapped" not in text_of(run, "methods")


def test_a_gene_that_stands_in_for_a_direct_effect_is_flagged_wherever_it_is_shown(misled, page_of):
    (outcome, found), dagger = rows(misled.run), "\N{DAGGER}"
    assert found["rs5"].verdict == "direct" and "g5" in outcome.main.significant.index
    assert outcome.main.direct.tolist() == ["g5"]
    page = page_of(misled.run)
    after = re.findall(r"\bg5\b(.)", re.sub("<[^>]*>", "", page))
    assert len(after) >= 4 and set(after) == {dagger}
    assert "direct effect" in explain(misled.run, outcome.main)["g5"]
    assert any(text.startswith(f"g5{dagger}: ") for text in of_tests(outcome))
    labels = [text.get_text() for text in forest.draw(misled.run, outcome).figure.findobj(Text)]
    assert f"g5{dagger}" in labels and "g5" not in labels
    assert f"g5{dagger}" in (misled.folder / "summary.txt").read_text(encoding="utf-8")


def test_an_unresolved_signal_says_why(misled, text_of):
    signal = rows(misled.run)[1]["rs6"]
    assert signal.verdict == "unresolved" and signal.reason == "copy_of_genotype"
    assert REASONS[signal.reason] in text_of(misled.run, "answer")
    assert re.search(r"unresolved: .*g(6|12) 0", (misled.folder / "summary.txt").read_text("utf-8"))


def test_the_locus_figure_draws_the_tables_and_the_samples(full, names):
    outcome, found = rows(full.run)
    signal, mapping = found[names.snps[1]], outcome.main.mapping
    axes = {a.get_label(): a for a in draw(full.run, signal).figure.axes}
    scores = mapping.association.query("signal == @signal.signal")
    np.testing.assert_allclose(axes["lod"].lines[0].get_ydata(), scores["lod"])
    # The second gene and its SNP lie at 20 Mb.
    assert axes["lod"].lines[1].get_xydata().tolist() == [[20, pytest.approx(signal.lod)]]
    assert [20, pytest.approx(signal.lead_probability)] in axes["genes"].lines[
        2
    ].get_xydata().tolist()
    genotypes = full.run.cohort.genotypes().read(outcome.snp_numbers([names.snps[1]]))[
        outcome.samples, 0
    ]
    drawn = axes["scatter"].lines[0].get_ydata()
    np.testing.assert_allclose(
        drawn, (outcome.trait.adjusted + outcome.values.mean())[genotypes == 0]
    )


def test_signals_are_drawn_without_positions_and_for_continuous_instruments(bare, misled):
    for run in (bare.run, misled.run):
        found = rows(run)[1]
        assert len(found) >= 3
        for signal in found.values():
            texts = [t.get_text() for t in draw(run, signal).figure.findobj(Text)]
            assert "direct" in texts and not any(re.search(r"\bnan\b", text) for text in texts)


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"selection_probability": 0.0}, "no half-sample selects it"),
        ({"pip": 0.0}, "fine-mapping does not name it"),
    ],
)
def test_a_locus_is_not_called_resolved_to_a_gene_in_doubt(full, variant, text_of, changes, doubt):
    effects = full.run.outcomes[0].main.effects
    text = text_of(variant(full.run, ["crossfit"], effects=effects.assign(**changes)), "answer")
    assert "Resolved to" not in text and "evidence supports" not in text
    assert text.count(f"passes its test, but {doubt}.") == 3 and "No gene is confirmed" in text


def test_mediators_power_influence_and_the_self_test_are_shown(full, names, variant, text_of):
    mapping = full.run.outcomes[0].mapping
    distant = {"signal": [1], "gene": "g7", "probability": 0.93, "estimate": 2.0, "lod_given": 0.4}
    mapping = replace(
        mapping,
        signals=mapping.signals.assign(influential=names.sample, power=0.37),
        mediators=pd.DataFrame(distant).reindex(columns=mapping.mediators.columns),
    )
    text = text_of(variant(full.run, mapping=mapping), "answer")
    assert "g7 0.93 0.37" in text and f"hangs on one sample: {names.sample}" in text
    assert "Distant mediators Gene" in text and "g7 chr 4: 80.0 Mb 0.93 0.4 2.00" in text
    assert self_test(full.run.results.calibration) in text and "such a gene, measured with" in text
