"""Each world against its description, and the counts that score fine-mapping in them."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from addivlib.model.finemap.stage import FineMap
from addivlib.simulation import cross, display, metrics, simulate, write_cohort
from addivlib.simulation.grid import cases
from addivlib.simulation.naming import fine_map_cohort, score_naming
from addivlib.simulation.published import published_figures, set_beside
from addivlib.simulation.replicate import run_replicate
from addivlib.simulation.worlds import CROSSES


def before_and_after(world):
    """Return a large cohort without the world's last change, and with it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(CROSSES, world, CROSSES[world][:-1])
        before = simulate(world, 3000, 100, 95)
    return before, simulate(world, 3000, 100, 95)


def changed(before, after):
    return np.flatnonzero((before.expression != after.expression).any(axis=0))


def test_direct_effects_have_their_stated_sizes():
    before, after = before_and_after("direct")
    z = after.genotypes[:, after.direct]
    sizes, left = np.linalg.lstsq((z - z.mean(axis=0)) / z.std(axis=0), after.trait - before.trait)[
        :2
    ]
    assert len(sizes) == 5 and left < 1e-12
    assert ((abs(sizes) > 0.33) & (abs(sizes) < 0.53)).all()
    assert not simulate("direct_only", 30, 20).beta.any()


def test_polygenic_noisy_and_thinned_add_their_stated_noise():
    before, after = before_and_after("polygenic")
    assert np.var(after.trait - before.trait) == pytest.approx(0.5)
    before, after = before_and_after("noisy")
    assert before.expression.var() / after.expression.var() == pytest.approx(0.6, abs=0.01)
    before, after = before_and_after("thinned")
    assert np.mean(after.genotypes != before.genotypes[:, ::5]) == pytest.approx(0.02, abs=0.003)


@pytest.mark.parametrize(
    ("world", "count"),
    [("reactive", 19), ("private", 10), ("network", 50), ("neighbours", 10), ("hotspot", 20)],
)
def test_only_null_genes_are_changed(world, count):
    before, after = before_and_after(world)
    genes = changed(before, after)
    assert len(genes) == count
    assert not after.beta[genes].any()
    assert np.array_equal(before.trait, after.trait) == (world not in ("private", "hotspot"))


def test_neighbours_share_the_eqtl_and_part_of_the_noise():
    before, after = before_and_after("neighbours")
    genes, causal = changed(before, after), np.flatnonzero(after.beta)
    assert sorted(after.homes[genes]) == sorted(np.tile(after.homes[causal], 2))
    frame = pd.DataFrame(after.expression)
    rest = frame - frame.groupby(after.genotypes[:, after.homes[genes[0]]]).transform("mean")
    assert rest[causal].corrwith(rest[genes[0]]).max() == pytest.approx(0.6, abs=0.04)


def test_the_responder_lies_at_the_variant_and_the_distant_gene_far_from_its_eqtl():
    before, after = before_and_after("responder")
    (gene,) = changed(before, after)
    assert not after.beta.any() and after.homes[gene] == after.direct[0]
    added = after.expression[:, gene] - before.expression[:, gene]
    assert np.corrcoef(added, after.trait)[0, 1] == pytest.approx(1)
    cohort, places = simulate("distant", 30, 20, 95), cross.marker_map(95).chromosome
    (gene,) = np.flatnonzero(cohort.beta)
    assert places[cohort.homes[gene]] != places[cohort.instruments[gene, 0]]


def test_the_demo_shows_both_verdicts():
    variants = cross.marker_map(cross.N_MARKERS).frame()
    result = fine_map_cohort(simulate("demo", 600, 200), variants, 1)
    assert {"gene", "direct"} <= set(result.signals["verdict"])


def test_a_world_is_written_with_its_direct_variants(tmp_path):
    write_cohort(tmp_path, "thinned", 30, 20, 95)
    assert len(pd.read_csv(tmp_path / "truth_direct.tsv", sep="\t")) == 5
    assert len(pd.read_csv(tmp_path / "genotypes.geno", sep="\t", comment="@")) == 19
    write_cohort(tmp_path, "f2", 30, 20, 95)
    assert not (tmp_path / "truth_direct.tsv").exists()


def test_naming_is_scored_by_what_lies_near_each_signal():
    cohort = simulate("demo", 30, 20, 95, n_causal=1)
    variants = pd.DataFrame({"chromosome": np.arange(95), "position": 1})
    causal, null = np.flatnonzero(cohort.beta)[0], np.flatnonzero(cohort.beta == 0)[0]
    genes = pd.DataFrame({"pip": 0.0, "ci_low": -1.0, "ci_high": 1.0}, range(20))
    genes.loc[[causal, null], "pip"] = 0.9
    leads = [cohort.homes[causal], cohort.direct[0], cohort.homes[causal]]
    signals = pd.DataFrame(
        {"signal": [1, 2, 3], "lead_snp": leads, "verdict": ["gene", "gene", "direct"]}
    )
    candidates = pd.DataFrame(
        {
            "signal": [1, 2, 2, 3],
            "gene": [causal, null, -1, -1],
            "in_set": [True, True, False, True],
        }
    )
    scores = score_naming(FineMap(genes, signals, candidates, pd.DataFrame()), cohort, variants)
    assert (scores.pop("signals"), scores.pop("set_members")) == (3, 3)
    assert set(scores.values()) == {1}


def test_the_study_tabulates_and_plots_the_worlds():
    chosen = [case for case in cases("quick") if case.design in ("clean", "direct_only")]
    replicates = pd.DataFrame(asdict(case) | run_replicate(case, 1, 1) for case in chosen)
    summary = set_beside(metrics.summarise(replicates), published_figures(None))
    power = summary[summary["metric"] == "power"]
    assert power["value"].tolist() == [replicates["named_nonzero"][0] / 5]
    assert "direct_only" in display.as_markdown(summary)
    assert len(display.plot("finemap", summary).axes) == 6
