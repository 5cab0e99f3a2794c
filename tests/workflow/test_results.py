"""What the jobs write: equal to the estimator's, and blind to shards and the order of samples."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.exceptions import ConvergenceWarning

from addivlib import AdditiveIV
from addivlib.config import Config
from addivlib.config.load import validate_config
from addivlib.model import first_stage
from addivlib.model.selection import lasso
from addivlib.solvers.lars import lars


def read(path, **options):
    return pd.read_csv(path, sep="\t", float_precision="round_trip", **options)


def read_geno(project):
    lines = (project.folder / "genotypes.geno").read_text().splitlines()
    head = [line for line in lines if line.startswith("@")]
    return head, read(project.folder / "genotypes.geno", skiprows=len(head), dtype=str)


def estimator(project, method, **settings):
    genotypes = read_geno(project)[1].set_index("Locus").iloc[:, 3:].T
    genotypes = genotypes.map({"A": 0.0, "H": 1.0, "B": 2.0}.get)
    expression = read(project.folder / "expression.tsv", index_col=0).T
    phenotypes = read(project.folder / "phenotypes.tsv", index_col=0)
    fit = AdditiveIV(method=method, random_state=1, **settings)
    markers = read_geno(project)[1]
    snp_map = pd.DataFrame(
        {"chromosome": markers["Chr"], "position": (markers["Mb"].astype(float) * 1e6).round()}
    )
    gene_map = read(project.folder / "genes.tsv")
    return fit.fit(
        expression, phenotypes["trait"], genotypes, phenotypes[["sex"]], snp_map, gene_map
    )


# A job is given only the settings in its hash, so one left out of it would show here.
CHANGED = {
    **{"tuning": "ebic", "folds": 3, "min_f": 8.0, "instrument_fdr": 0.2, "subsamples": 4},
    **{"second_stage_rule": "min", "stability_threshold": 0.6, "false_selections": 2.0},
}


@pytest.mark.parametrize("settings", [{"subsamples": 4}, CHANGED])
@pytest.mark.parametrize("method", ["crossfit", "paper"])
def test_the_workflow_gives_what_the_estimator_gives(fitted, method, settings):
    fit = estimator(fitted, method, **settings)
    tables = fitted.configure(**{method: settings}, methods=[method], permutations=0).fit()
    effects = pd.read_parquet(tables / "effects.parquet").query("method == @method")
    assert (effects["status"] == "tested").sum() >= 5
    pd.testing.assert_frame_equal(
        effects.drop(columns="symbol").reset_index(drop=True),
        fit.summary().drop(columns="symbol").reset_index(drop=True),
        check_dtype=False,
        rtol=1e-6,
    )
    columns = ["locus", "n_genes", "lead_gene", "p_value", "q_value", "lead_snp"]
    loci = read(tables / "loci.tsv").query("method == @method").reset_index(drop=True)
    pd.testing.assert_frame_equal(loci[columns], fit.loci()[columns], rtol=1e-6)


def test_the_workflow_fine_maps_as_the_estimator_does(fitted):
    tables, found = fitted.fit(), estimator(fitted, "crossfit").finemap()
    assert (found.signals["verdict"] == "gene").sum() >= 3
    for name, expected in {"signals": found.signals, "candidates": found.candidates}.items():
        table = read(tables / f"{name}.tsv")
        assert list(table) == list(expected)
        for column in table.dropna(axis=1, how="all").columns.difference(["symbol", "lead_symbol"]):
            theirs = expected[column].replace({"": None}).astype(table[column].dtype)
            pd.testing.assert_series_equal(
                table[column].dropna(), theirs.dropna(), rtol=1e-6, atol=1e-9
            )
    first = (tables / "summary.txt").read_text().split("trait, by fine-mapping\n")[1].split("\n")[0]
    assert f"gene {read(tables / 'signals.tsv')['lead_symbol'][0]}, probability" in first
    controls = read(tables / "controls.tsv").set_index("method")
    assert (controls.loc["crossfit", "n_named"] == 0).all()
    assert controls.loc["paper", ["n_signals", "n_named"]].isna().all(axis=None)


def test_without_fine_mapping_its_tables_and_columns_are_empty(fitted):
    before = {
        name: read(fitted.fit() / name) for name in ("signals.tsv", "candidates.tsv", "effects.tsv")
    }
    tables = fitted.configure(finemap=False).fit()
    for name in ("signals.tsv", "candidates.tsv"):
        assert read(tables / name).empty and list(read(tables / name)) == list(before[name])
    blank = before["effects.tsv"].assign(pip=np.nan, explained_by_direct=np.nan)
    pd.testing.assert_frame_equal(read(tables / "effects.tsv"), blank)
    config = json.loads((tables / "run.json").read_text())["config"]
    assert config["finemap"] is False
    assert validate_config(config, Config, fitted.config).finemap is None


def test_any_number_of_shards_gives_the_same_bytes(fitted, tmp_path):
    sharded = fitted.copy(tmp_path / "sharded").configure(shards=3)
    sharded.out = tmp_path / "afresh"
    counts = {task.stage: task.n_shards for task in sharded.plan().tasks if task.n_shards > 1}
    assert counts == {
        "first_stage": 3,
        "scan_genes": 3,
        "precision": 3,
        "stability": 3,
        "controls": 2,
        "finemap_controls": 2,
    }
    assert all(task.n_shards == 1 for task in fitted.plan().tasks)
    assert sharded.tables(sharded.fit()) == fitted.tables(fitted.fit())


def test_the_order_of_samples_in_each_file_does_not_matter(fitted, tmp_path):
    mixed = fitted.copy(tmp_path / "mixed")
    mixed.out = tmp_path / "afresh"
    rng = np.random.default_rng(0)

    def shuffled(table, labels):
        columns = [*table.columns[:labels], *rng.permutation(table.columns[labels:])]
        return table[columns].to_csv(sep="\t", index=False)

    head, genotypes = read_geno(mixed)
    (mixed.folder / "genotypes.geno").write_text("\n".join([*head, shuffled(genotypes, 4)]))
    expression, phenotypes = mixed.folder / "expression.tsv", mixed.folder / "phenotypes.tsv"
    expression.write_text(shuffled(read(expression, dtype=str), 1))
    rows = read(phenotypes, dtype=str).sample(frac=1, random_state=rng)
    rows.to_csv(phenotypes, sep="\t", index=False)
    assert mixed.tables(mixed.fit()) == fitted.tables(fitted.fit())


def test_loci_and_instruments_carry_the_right_ids(fitted):
    """The simulated genes lie at their eQTL, so a shifted label would show."""
    tables, genes = fitted.fit(), read(fitted.folder / "genes.tsv", index_col=0)
    markers = read_geno(fitted)[1].set_index("Locus")
    expression = read(fitted.folder / "expression.tsv", index_col=0)
    causal = read(fitted.folder / "truth.tsv").query("beta != 0")["gene"]
    instruments = read(tables / "instruments.tsv").query("method == 'crossfit'")
    for gene in causal:
        best = instruments[instruments["gene"] == gene].nlargest(1, "strength").iloc[0]
        assert best["symbol"] == genes.loc[gene, "symbol"]
        assert best["chromosome"] == genes.loc[gene, "chromosome"]
        assert best["position"] == round(float(markers.loc[best["snp"], "Mb"]) * 1e6)
        means = expression.loc[gene].groupby(markers.loc[best["snp"]]).mean()
        observed = means[best["counted_allele"]] - means[best["other_allele"]]
        assert np.sign(best["effect_2"] - best["effect_0"]) == np.sign(observed)

    loci = read(tables / "loci.tsv").query("method == 'crossfit' and lead_gene in @causal")
    assert len(loci) >= 3
    assert loci["chromosome"].tolist() == genes.loc[loci["lead_gene"], "chromosome"].tolist()
    lead = markers.loc[loci["lead_snp"], "Mb"].astype(float).mul(1e6).round().to_numpy()
    assert ((loci["start"] <= lead) & (lead <= loci["end"])).all()


def test_a_gene_that_fails_qc_keeps_its_row_and_shifts_no_other(fitted):
    before = read(fitted.fit() / "effects.tsv", index_col=["method", "gene"])
    path = fitted.folder / "expression.tsv"
    lines = path.read_text().splitlines()
    lines.insert(3, "flat" + "\t1.5" * lines[0].count("\t"))
    path.write_text("\n".join(lines) + "\n")

    after = read(fitted.fit() / "effects.tsv", index_col=["method", "gene"])
    flat = after.xs("flat", level="gene")
    assert after.index[2] == ("crossfit", "flat")
    assert flat["status"].tolist() == ["failed_qc"] * 2
    assert flat.drop(columns=["trait", "status"]).isna().all(axis=None)
    pd.testing.assert_frame_equal(after.loc[before.index], before, check_dtype=False)


def test_run_json_records_the_run_and_its_config_opens_again(fitted):
    record = json.loads((fitted.fit() / "run.json").read_text())
    assert record["format_version"] == 1
    assert record["n_samples"] == {"trait": 160}
    assert record["versions"]["numpy"] == np.__version__
    assert record["config"]["crossfit"]["min_f"] == 10
    assert len(record["inputs"]) == 4
    for path, checksum in record["inputs"].items():
        with open(path, "rb") as file:
            assert checksum == hashlib.sha256(file.read()).hexdigest()
    assert validate_config(record["config"], Config, fitted.config).resolved() == record["config"]


def test_a_failure_to_converge_is_reported(project, monkeypatch):
    fit = first_stage.fit_first_stage

    def fail_one(*arguments):
        result = fit(*arguments)
        result.converged[2] = False
        return result

    monkeypatch.setattr(first_stage, "fit_first_stage", fail_one)
    tables = project.lean().fit()
    third = read(project.folder / "truth.tsv")["gene"][2]
    assert read(tables / "qc.tsv").query("reason == 'not_converged'")["id"].tolist() == [third]
    assert "did not converge for 1 of the genes" in (tables / "summary.txt").read_text()
    assert "did not converge" in json.loads((tables / "run.json").read_text())["warnings"][0]


def test_the_baselines_and_a_cis_window_run(project):
    none = {"subsamples": 0}
    project.configure(methods=["linear", "naive"], linear=none, naive=none, permutations=0)
    tables = project.configure(cis_window=1000).fit()
    effects = read(tables / "effects.tsv")
    assert set(effects.query("status == 'tested'")["method"]) == {"linear", "naive"}
    chosen = read(tables / "instruments.tsv").merge(read(project.folder / "genes.tsv"), on="gene")
    assert set(chosen["method"]) == {"linear"}
    assert (chosen["chromosome_x"] == chosen["chromosome_y"]).all()
    assert chosen["position"].between(chosen["start"] - 1000, chosen["end"] + 1000).all()


def test_the_summary_sets_like_beside_like(fitted):
    """Under crossfit, shuffles count the genes of the IV refit, and so must the real row."""
    fitted.configure(crossfit={"subsamples": 0, "second_stage_rule": "min"}, permutations=3)
    tables = fitted.fit()
    sections = (tables / "summary.txt").read_text().split("trait, by ")[2:]
    crossfit, paper = ([" ".join(line.split()) for line in s.splitlines()] for s in sections)
    effects, controls = read(tables / "effects.tsv"), read(tables / "controls.tsv")
    refit = estimator(fitted, "crossfit", second_stage_rule="min").coef_
    n_lasso = effects.query("lasso.notna() and lasso != 0")["method"].value_counts()
    assert np.count_nonzero(refit) < n_lasso["crossfit"]
    assert f"genes selected {np.count_nonzero(refit)} 0.0 (0-0)" in crossfit
    null = controls.query("method == 'paper'")["n_selected"]
    assert (
        f"genes selected {n_lasso.get('paper', 0)} {null.mean():.1f} ({null.min()}-{null.max()})"
        in paper
    )
    assert [line[-1] for line in paper if line.startswith("loci with")] == ["-"]


def test_a_lasso_path_that_gives_up_is_reported(project, monkeypatch):
    monkeypatch.setattr(lasso, "lars", lambda z, y, _, smallest: lars(z, y, 2, smallest))
    warnings = json.loads((project.lean().fit() / "run.json").read_text())["warnings"]
    assert ["lasso path for trait under crossfit was cut short" in w for w in warnings] == [True]
    with pytest.warns(ConvergenceWarning, match="cut short"):
        estimator(project, "crossfit")


def test_a_value_that_looks_like_a_code_is_a_warning_of_the_run(project):
    path = project.lean().folder / "phenotypes.tsv"
    table = read(path)
    table.assign(trait=table["trait"].mask(table.index < 2, 999)).to_csv(
        path, sep="\t", index=False
    )
    tables = project.fit()
    as_code, as_outlier = json.loads((tables / "run.json").read_text())["warnings"]
    assert "SD out" in as_outlier and "SD out" not in as_code
    for warning in (as_code, as_outlier):
        assert warning.startswith("trait: ") and "999" in warning
        assert warning in (tables / "summary.txt").read_text()


@pytest.mark.parametrize("figures", [0, 1])
def test_only_the_traits_with_the_highest_peaks_get_figures(project, figures):
    path = project.folder / "phenotypes.tsv"
    traits = pd.read_csv(path, sep="\t")
    phenotypes = yaml.safe_load(project.config.read_text())["phenotypes"]
    (name,) = phenotypes["traits"]
    traits["noise"] = np.random.default_rng(0).normal(size=len(traits))
    traits.to_csv(path, sep="\t", index=False)
    phenotypes["traits"] = ["noise", name]
    project.configure(phenotypes=phenotypes, methods=[], permutations=0, figures=figures)
    project.fit("publish")
    scans = [path.name for path in (project.out / "figures").glob("scan-*.png")]
    assert scans == [f"scan-{name}.png"][:figures]
    assert any((project.out / "figures").iterdir()) == bool(figures)
    assert "noise" in (project.out / "report.html").read_text()
