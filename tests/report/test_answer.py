from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from addivlib.report.answer import detectable, headline, top_genes
from addivlib.report.cautions import cautions, of_tests
from addivlib.report.flow import flows
from addivlib.report.gene_table import explain
from addivlib.report.lead_snp import lead_snps


def test_the_answer_names_the_causal_genes_and_is_crossfit_s(full, names, text_of):
    outcome = full.run.outcomes[0]
    assert full.run.config["methods"][0] == "naive" and outcome.main.method == "crossfit"
    assert all(symbol in headline(outcome) for symbol in names.symbols)
    text = text_of(full.run, "answer")
    assert all(f"Resolved to {symbol}" in text for symbol in names.symbols)
    controls = outcome.main.controls
    assert f"found a gene in {(controls['n_significant'] > 0).sum()} of 2 shuffles" in text


def test_an_unresolved_locus_names_no_gene(full, names, variant, text_of):
    main = full.run.outcomes[0].main
    loci = main.loci.assign(resolved=False, q_value=[0.001] * 3 + [0.9] * (len(main.loci) - 3))
    run = variant(full.run, ["crossfit"], loci=loci, effects=main.effects.assign(q_value=0.9))
    said = "Instruments alone point to 3 significant loci, and no gene."
    assert headline(run.outcomes[0]) == said
    text = text_of(run, "answer")
    assert "Resolved to" not in text and "Significant genes" not in text
    assert f"Not resolved. Candidates, by rank only: {names.symbols[0]}" in text
    assert "Significant" not in top_genes(run.outcomes[0], 16)


def test_nothing_found_comes_with_the_detectable_effect(full, variant, text_of):
    main = full.run.outcomes[0].main
    nothing = {"effects": main.effects.assign(q_value=0.9), "loci": main.loci.assign(q_value=0.9)}
    run = variant(full.run, ["crossfit"], **nothing)
    text = text_of(run, "answer")
    assert "Nothing found: no gene or locus is significant at q < 0.1." in text
    assert f"with 80% power, is {detectable(run.outcomes[0]).best:#.2g} units" in text


def test_the_detectable_effect_is_found_four_times_in_five(full):
    outcome, rng = full.run.outcomes[1], np.random.default_rng(0)
    tested, rows = outcome.main.tested, outcome.samples
    columns = outcome.individuals.columns[tested.index]
    covariates = sm.add_constant(full.run.cohort.covariates[rows])
    sd = sm.OLS(full.run.cohort.expression[rows][:, columns], covariates).fit().resid.std(axis=0)
    found = detectable(outcome)
    for effect, error in ((found.best, np.min), (found.typical, np.median)):
        z = rng.normal(size=(20_000, len(tested)))
        z[:, 0] += effect / error(tested["se"].to_numpy() * sd)
        q = stats.false_discovery_control(2 * stats.norm.sf(np.abs(z)), axis=1)
        # Now and then a false discovery eases the threshold a little.
        assert 0.79 < np.mean(q[:, 0] < 0.1) < 0.83


def test_the_published_recipe_stands_beside_its_shuffles(full, variant, text_of):
    paper = full.run.outcomes[0].analyses[1]
    effects = paper.effects.assign(stable=np.arange(len(paper.effects)) < 3)
    run = variant(
        full.run, ["paper"], effects=effects, controls=paper.controls.assign(n_stable=[2, 5])
    )
    text = text_of(run, "answer")
    shuffled = "3.5 (2\N{EN DASH}5)"
    assert (
        f"No causal claim can be made from this run: paper gives 3 stable genes, and {shuffled}"
        in text
    )
    assert "at least as many as here in 1 of 2 shuffles" in text
    assert "crossfit was not run" in text and "evidence supports" not in text


def test_naive_has_no_negative_control(full, variant, text_of):
    text = text_of(variant(full.run, ["naive"]), "answer")
    assert "with no negative control" in text and "On shuffled genotypes" not in text


def test_no_instrument_is_a_result(barren, text_of):
    text = text_of(barren.run, "answer")
    assert "Nothing found: no gene has a usable instrument" in text
    assert "however large" in text and barren.run.record["warnings"][0] in text


def test_what_was_skipped_is_said_and_not_claimed(bare, full, text_of):
    assert "No negative controls were run" in text_of(bare.run, "answer")
    lean, whole = text_of(bare.run, "methods"), text_of(full.run, "methods")
    for claim in ("Stability selection used 4", "repeated on 2", "adjusted for sex.", "allele"):
        assert claim in whole and claim.rstrip(" 24") not in lean
    assert "Of 20 SNPs, 18 remained" in whole and "noise (n = 195)" in whole


def test_provenance_has_versions_seed_and_checksums(full, text_of):
    text, record = text_of(full.run, "provenance"), full.run.record
    wanted = ["Seed 1.", *record["inputs"].values(), *map(" ".join, record["versions"].items())]
    assert [item for item in wanted if item not in text] == []


@pytest.mark.parametrize(
    ("table", "changes", "warning"),
    [
        ("diagnostics", {"overid_p": 0.01}, "separate eQTL give different effects"),
        ("diagnostics", {"ar_shape": "two_rays"}, "unbounded or includes zero"),
        ("diagnostics", {"ar_low": -1.0, "ar_high": 1.0}, "unbounded or includes zero"),
        ("controls", {"n_significant": 1}, "2 of 2 shuffles gave a significant gene"),
        ("lead_snps", {"snp": "rs7"}, "another chromosome"),
        ("lead_snps", {"snp": "1e5"}, "more of the trait than of expression"),
        ("loci", {"q_value": 0.9}, "does not lead a significant locus"),
    ],
)
def test_a_warning_appears_only_with_its_cause(full, names, variant, table, changes, warning):
    main = full.run.outcomes[0].main
    effects = main.effects.assign(q_value=np.where(main.effects.index.isin(names.genes), 0.001, 1))
    changed = {table: getattr(main, table).assign(**changes)}
    for tables, expected in (({}, False), (changed, True)):
        run = variant(full.run, effects=effects, **tables)
        assert any(warning in text for text in of_tests(run.outcomes[0])) == expected


def test_borderline_findings_are_called_modest(full, variant):
    main = full.run.outcomes[0].main
    for q, expected in ((0.07, True), (0.04, False)):
        run = variant(
            full.run, effects=main.effects.assign(q_value=1), loci=main.loci.assign(q_value=q)
        )
        assert any("modest" in text for text in of_tests(run.outcomes[0])) == expected


def test_flagged_samples_are_a_warning(full):
    assert any("1 flagged sample " in text for text in cautions(full.run, full.run.outcomes[0]))


def test_a_snp_s_share_of_variance_is_that_of_a_genotype_anova(full, names):
    outcome, cohort = full.run.outcomes[1], full.run.cohort
    lead = lead_snps(outcome, [names.genes[0]])[names.genes[0]]
    assert lead.snp["snp"] == names.snps[0] and lead.place == "in the gene"
    base = sm.add_constant(cohort.covariates[outcome.samples])
    wide = np.column_stack([base, lead.genotypes == 1, lead.genotypes == 2])
    expression = cohort.expression[outcome.samples, 0]
    for values, r2 in ((expression, lead.expression_r2), (outcome.values, lead.trait_r2)):
        assert r2 == pytest.approx(
            1 - sm.OLS(values, wide).fit().ssr / sm.OLS(values, base).fit().ssr
        )


def test_the_flow_accounts_for_every_sample_snp_and_gene(full):
    sizes = {
        title: [-step.size if step.lost else step.size for step in steps]
        for title, steps in flows(full.run).items()
    }
    assert sizes == {
        "Samples": [200, -1, 199, 199, -4, 195],
        "SNPs": [20, -1, -1, 18],
        "Genes": [24, -1, 23],
    }


def test_every_untested_gene_has_its_own_reason(full):
    main, genes = full.run.outcomes[0].main, ["g13", "g14", "g15", "g16", "g17", "g18"]
    effects = main.effects.copy()
    effects.loc[genes, "status"] = (
        ["weak_instrument"] * 3 + ["indistinguishable"] + ["no_instrument"] * 2
    )
    effects.loc[genes, "first_stage_f"] = [0, 3, 12, 50, 0, 0]
    flag = {"kind": "gene", "id": "g18", "action": "flagged", "reason": "no_snp_in_window"}
    qc = pd.concat([full.run.qc, pd.DataFrame([flag | {"detail": "no usable SNP lies within"}])])
    why = explain(replace(full.run, qc=qc), replace(main, effects=effects))
    expected = [
        "does not follow",
        "below 10",
        "best eQTL",
        "share",
        "no SNP predicts",
        "within",
        "same value",
    ]
    for gene, words in zip([*genes, "g23"], expected, strict=True):
        assert words in why[gene]
    assert (why[effects["status"] != "tested"] != "").all()
