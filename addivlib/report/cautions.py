"""Warnings that change how a trait's answer is read."""

from collections.abc import Iterator

from addivlib.model.descriptive import too_many_discoveries
from addivlib.model.thresholds import CHECK_LEVEL
from addivlib.report.analysis import Analysis
from addivlib.report.lead_snp import lead_snps
from addivlib.report.run import SAMPLE_CHECKS, Run, TraitReport
from addivlib.results.text import count, listed

# The other flags on inputs do not bear on the reading, and are listed with the quality control.
_INPUT_FLAGS = (
    *("binary_trait", "zero_is_missing", "may_be_labels", "row_number_ids", "other_levels"),
    *("separation", "strain_means", "selective_loss", "kinship_misfit", "raw_counts", "outlier"),
    *("chromosome_names", "may_be_x", "position_unit"),
)


def cautions(run: Run, outcome: TraitReport) -> list[str]:
    """Return those that bear on the trait's headline, which is the tests' without fine-mapping."""
    of_methods = of_tests(outcome) if outcome.analyses and not outcome.mapping else []
    return [*of_methods, *_of_inputs(run, outcome)]


def of_tests(outcome: TraitReport) -> list[str]:
    return [*_of_method(outcome.main), *_of_genes(outcome)]


def _of_method(main: Analysis) -> Iterator[str]:
    if not main.is_causal:
        yield (
            "crossfit was not run, and it is the only method here that holds under confounding. "
            "Add it to the config's methods before following up any gene."
        )
    if main.is_causal and not main.mapping:
        yield (
            "Fine-mapping was not run (finemap: false). Without it, a variant that acts by no "
            "measured gene passes for an effect of a gene nearby."
        )
    if main.instrumented and main.controls.empty:
        yield (
            "No negative controls were run (permutations: 0), so nothing shows how much the "
            "analysis finds by chance in this cohort."
        )
    q_values = [*main.significant["q_value"], *main.significant_loci["q_value"]]
    if main.is_causal and q_values and min(q_values) >= CHECK_LEVEL:
        yield (
            f"The evidence is modest: the smallest q-value is {min(q_values):.2g}, so nothing "
            f"would be found at a false discovery rate of {CHECK_LEVEL:.0%}."
        )
    for tally in (main.tallies["n_significant"], main.tallies["n_significant_loci"]):
        if too_many_discoveries(tally.n_any, len(tally.shuffled), main.fdr):
            yield (
                f"{tally.n_any} of {len(tally.shuffled)} shuffles gave a {tally.noun[0]}, more "
                f"than q < {main.fdr:g} allows. The q-values are too small in this cohort."
            )


def _of_genes(outcome: TraitReport) -> Iterator[str]:
    main = outcome.main
    if not main.is_causal:
        return
    genes = main.significant
    checks = main.diagnosed.reindex(genes.index)
    leads = lead_snps(outcome, genes.index.tolist()).values()
    bounded = checks["ar_shape"] == "interval"
    excludes_zero = (checks["ar_low"] > 0) | (checks["ar_high"] < 0)
    found = {
        "significant by instruments alone, but fine-mapping finds that the variant acts by no "
        "measured gene. The dagger marks this wherever the gene is shown.": main.direct,
        "the gene's separate eQTL give different effects (over-identification p < 0.05), so at "
        "least one of them may act on the trait by another route.": genes.index[
            checks["overid_p"] < CHECK_LEVEL
        ],
        "the interval that is robust to a weak instrument is unbounded or includes zero.": (
            genes.index[~(bounded & excludes_zero)]
        ),
        "the strongest instrument lies on another chromosome than the gene. It acts through some "
        "other gene, which could itself be the cause.": [s.gene for s in leads if s.in_trans],
        "the strongest instrument explains more of the trait than of expression, as it would if "
        "the trait changed expression or the SNP had another route.": [
            s.gene for s in leads if s.trait_r2 > s.expression_r2
        ],
        "significant, although the gene does not lead a significant locus.": genes.index[
            ~genes.index.isin(main.significant_loci["lead_gene"])
        ],
    }
    for problem, which in found.items():
        if len(which):
            yield f"{listed(outcome.names(which))}: {problem}"


def _of_inputs(run: Run, outcome: TraitReport) -> Iterator[str]:
    analysed = [run.cohort.samples[row] for row in outcome.samples]
    flagged = run.flagged[run.flagged["id"].isin(analysed)]
    if len(flagged):
        sizes = flagged.groupby("reason", sort=False).size()
        reasons = "; ".join(f"{SAMPLE_CHECKS[reason]}: {size}" for reason, size in sizes.items())
        advice = "Of duplicates one is kept, and a sample loses only the tissues that are in doubt."
        if unasked := sizes.index.difference(run.config["qc"]["drop_flagged"]).tolist():
            advice = f"Add {listed(unasked)} to qc.drop_flagged to see whether the answer changes."
        samples = count(flagged["id"].nunique(), "flagged sample")
        yield f"The analysis includes {samples} ({reasons}). {advice}"
    flags = run.qc[run.qc["action"] == "flagged"]
    if near := flags.loc[flags["reason"] == "similar_id", "id"].nunique():
        yield (
            f"The analysis lost {count(near, 'sample')} whose ID is spelt almost alike in two "
            "files. A sample sheet would join them."
        )
    relevant = flags["reason"].isin(_INPUT_FLAGS) & (flags["kind"] != "gene")
    relevant &= (flags["kind"] != "trait") | (flags["id"] == outcome.name)
    for name, detail in flags.loc[relevant, ["id", "detail"]].to_numpy():
        yield f"{name}: {detail}"
