"""`mediate` against the run's own tables, and in other samples and with other covariates."""

import numpy as np
import pandas as pd
import pytest
import yaml

from addivlib import open_results
from addivlib.config import Config
from addivlib.config.load import read_config
from addivlib.core.errors import InputError
from addivlib.simulation import write_cohort
from addivlib.workflow.session import Session


@pytest.fixture
def results(full):
    return open_results(full.folder)


@pytest.fixture
def inputs(full):
    folder = full.plan.out.parent
    return pd.concat(
        [pd.read_csv(folder / f"{n}.tsv", sep="\t", index_col=0) for n in "xyz"], axis=1
    )


@pytest.mark.parametrize("design", ["f2", "families", "founders", "tissues", "binary", "survival"])
def test_at_a_signal_it_gives_the_run_s_probabilities(run_jobs, tmp_path, design):
    path = write_cohort(tmp_path, design, 300, 30, 380 if design == "families" else 57, seed=1)
    quick = {"methods": [], "permutations": 0, "calibration": 0, "scan": {"permutations": 100}}
    quick["interactions"] = ["sex"] * (design == "f2")
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | quick))
    results = open_results(run_jobs(Session(read_config(path, Config), tmp_path / "out")))
    assert len(results.signals)
    for signal in results.signals.head(2).itertuples():
        found = results.mediate(signal.trait, f"{signal.chromosome}:{signal.start}-{signal.end}")
        assert signal.lead_snp in found.signals["lead_snp"].tolist()
        for name in ("signals", "candidates", "mediators"):
            ours, theirs = (
                getattr(t, name).query(f"signal == {signal.signal}") for t in (found, results)
            )
            assert list(ours) == list(theirs) and len(ours) == len(theirs)
            np.testing.assert_allclose(
                ours["probability"].astype(float), theirs["probability"].astype(float), atol=1e-9
            )
    assert found.plot().axes


def test_a_region_with_no_peak_gets_an_improbable_signal(results, names):
    found = results.mediate(names.noise, "2")
    (signal,) = found.signals.itertuples()
    assert signal.chromosome == "2" and signal.probability < 0.5 and signal.verdict == "unresolved"
    assert found.candidates["probability"].sum() == pytest.approx(1, abs=0.02)
    assert "uncertain signal" in repr(found).lower() and found.n_samples == 195


def test_samples_are_chosen_by_id_or_by_mask(results, inputs, names):
    assert results.samples["sex"].str[0].str.upper().equals(inputs["sex"][results.samples.index])
    females = inputs.index[(inputs["sex"] == "F") & inputs["rs3"].notna()]
    by_id = results.mediate(names.trait, "1", samples=females)
    by_mask = results.mediate(names.trait, "1", samples=results.samples["sex"] == "female")
    assert by_id.n_samples == len(females) and by_id.candidates.equals(by_mask.candidates)
    best, whole = (each.candidates.iloc[0] for each in (by_id, results.mediate(names.trait, "1")))
    assert best.gene == names.genes[0] and best.se > 1.2 * whole.se
    assert best.ci_low < 1 < best.ci_high
    (scatter,) = (axes for axes in by_id.plot().axes if axes.get_label() == "scatter")
    dots = [line for line in scatter.lines if line.get_markersize() == 2.5]
    assert sum(len(line.get_xdata()) for line in dots) == len(females)
    with pytest.warns(UserWarning, match="lacks these samples: 's199'"):
        results.mediate(names.trait, "1", samples=inputs.index)


def test_other_covariates_take_the_place_of_the_run_s(results, inputs, names):
    named, own = (results.mediate(names.trait, "1", covariates=c) for c in (["sex"], None))
    np.testing.assert_allclose(*(t.candidates["probability"] for t in (named, own)), atol=1e-6)
    # Given the gene that carries it, the signal keeps only what the confounder lends it.
    given = inputs[["sex", names.genes[0]]].drop(index="s005")
    found = results.mediate(names.trait, "1:10Mb", covariates=given)
    assert found.n_samples == 198 and found.signals["lod"][0] < own.signals["lod"][0]
    assert names.genes[0] not in found.candidates.query("in_set")["gene"].tolist()
    assert results.mediate(names.trait, "1:10Mb", covariates=[names.noise]).n_samples == 195


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"samples": ["s001", "s002"]}, "only 2 have both"),
        ({"samples": []}, "only 0 have both"),
        ({"covariates": ["noise"]}, "leave nothing of 'noise'"),
        ({"covariates": pd.DataFrame({"age": range(200)})}, "index must hold each sample's ID"),
        ({"covariates": pd.Series({f"s{i:03}": f"{i}" for i in range(1, 199)})}, "over half"),
    ],
)
def test_what_cannot_be_asked_is_refused(results, options, said):
    with pytest.raises(InputError, match=said):
        results.mediate("noise", "1", **options)
