"""The files of a result folder."""

FORMAT_VERSION = 1
# The columns of controls.tsv that count findings.
COUNTS = (
    *("n_instrumented", "n_selected", "n_stable", "n_significant", "n_significant_loci"),
    *("n_signals", "n_named"),
)
_EFFECTS = (
    "trait method gene symbol status locus n_instruments first_stage_r2 first_stage_f lasso "
    "selection_probability stable estimate se ci_low ci_high p_value q_value locus_rank "
    "conditional_f ols_estimate ols_se pip tissue explained_by_direct"
)
# Each table's columns. Tissues and founders can add to them.
COLUMNS = {
    name: tuple(columns.split())
    for name, columns in {
        "scans.parquet": "trait interaction snp chromosome position lod p_value n",
        "peaks.tsv": "trait interaction chromosome start end lead_snp lod interaction_lod genome_p "
        "level variance_explained n signal interaction_p interaction_genome_p",
        "peak_effects.tsv": "trait interaction lead_snp group n term estimate se",
        "thresholds.tsv": "trait interaction n permutations significant suggestive best_snp "
        "chromosome position best_lod best_genome_p detectable",
        "eqtl.tsv": "gene symbol tissue snp chromosome position start end local lod q_value "
        "variance_explained hotspot",
        "hotspots.tsv": "hotspot tissue chromosome start end n_targets genome_p lead_snp",
        "signals.tsv": "trait signal chromosome start end lead_snp probability n_candidates "
        "lead_gene lead_probability direct_probability verdict reason samples_needed lod "
        "lead_symbol lead_tissue interaction power influential mediator_probability",
        "candidates.tsv": "trait signal kind gene symbol tissue probability in_set "
        "genetic_probability estimate se eqtl_share nongenetic_z ci_low ci_high "
        "reverse_probability measurements group_effects",
        "mediators.tsv": "trait signal gene symbol tissue probability estimate se lod_given",
        "calibration.tsv": "kind questions right wrong in_set signal direct",
        "association.parquet": "trait signal snp lod position",
        "gene_map.parquet": "gene symbol tissue chromosome start end status",
        "effects.tsv": _EFFECTS,
        "effects.parquet": _EFFECTS,
        "curves.tsv": "trait gene tissue expression effect ci_low ci_high p_nonlinear",
        "loci.tsv": "trait method locus chromosome start end n_genes lead_gene p_value q_value "
        "resolved lead_snp",
        "instruments.tsv": "method gene symbol snp chromosome position counted_allele "
        "other_allele effect_0 effect_1 effect_2 strength aliases",
        "stability.parquet": "trait method gene penalty probability",
        "controls.tsv": "trait method permutation " + " ".join(COUNTS),
        "qc.tsv": "kind id action reason detail",
        "diagnostics.tsv": "trait method gene n_controls conditional_f ar_low ar_high ar_shape "
        "n_eqtl overid_statistic overid_p",
        "leave_one_out.tsv": "trait method gene left_out_snp estimate se ci_low ci_high",
    }.items()
}
# run.json is the first to be removed and the last to be written: it marks a complete set.
RESULT_FILES = ("run.json", *COLUMNS, "report.html")
FIGURES = "figures"
# Each sample's genotypes, expression and traits, from which questions are answered.
INDIVIDUAL_DATA = "individual_data"
RESULT_FOLDERS = (FIGURES, INDIVIDUAL_DATA)
ASSOCIATION = "association.parquet"
# The statuses, in effects.tsv, of the genes that have a usable instrument.
USABLE = ("tested", "indistinguishable")
# In controls.tsv, the `method` of fine-mapping's shuffles in a run that has no method.
FINE_MAPPING = "finemap"
