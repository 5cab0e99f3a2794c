# `snakemake --cores 2` reads this file unless it is given another. While the three inputs below are
# commented out, it analyses a simulated cohort. `addiv init DIR` writes a copy for you to fill in.

# ---- Inputs. Paths start at this file's folder. Samples are joined by ID, never by position.

# PLINK 1 or 2, VCF, BCF, R/qtl, R/qtl2, GeneNetwork, BIMBAM, Parquet or delimited text.
# For one file per chromosome, give a list or a pattern such as chr*.bed.
# For founder probabilities add `founders: [A, B, C, D, E, F, G, H]`.
# genotypes: {path: cohort.bed}

# Normalised expression, with samples in rows or in columns. For RNA-seq counts add
# `transform: counts`; `log` and `rank_normal` are the other transforms.
# `annotation: genes.gtf` adds symbols and positions, from GTF, GFF3 or a table of gene, symbol,
# chromosome, start and end. For several tissues give a list, each with a `name`.
# expression: {path: expression.tsv}

# The traits to explain. They share one first stage, so a further trait costs little.
# Add `id_column: NAME` if the column of sample IDs is not found by itself.
# Other kinds are written {name: diabetic, type: binary} and {name: days, type: survival, event: died}.
# `transform: log` or `rank_normal` applies to every linear trait, or to one: {name: x, transform: log}.
# phenotypes: {path: traits.csv, traits: [weight]}

# Traits that are known from GWAS summary statistics, beside `phenotypes` or in their place, such as
# [{name: height, path: height.fastGWA.gz}]. Add `n: 450000` to one whose file has no sample size.
gwas: []

# Adjust for what shifts both expression and trait, or goes with genotype: sex, batch, age.
# `path` defaults to the phenotype file. In a population, add `genotype_pcs: 5` for ancestry.
# covariates: {columns: [sex]}

# Covariates on which a genetic effect may depend, such as [sex]. Each adds a scan of every trait.
interactions: []

# Needed only where the files spell sample IDs differently: a table with a `sample` column, and
# a `genotypes`, `expression` or `phenotypes` column for each file that differs.
# samples: {path: samples.csv}

# The manual's page Inputs has the options for a file's format, coding and orientation.

qc:
  # Drop SNPs with a rarer minor allele. Keep some 20 carriers: 10 / samples is a fair floor.
  min_maf: 0.05
  # Drop SNPs, genes and samples with a larger share of missing values; the rest is imputed.
  max_snp_missing: 0.2
  max_gene_missing: 0.2
  max_sample_missing: 0.5
  # X genotypes go with sex. Include them only with sex among the covariates.
  include_x: false
  # The X chromosome's name, if your files give it a number. Y and MT are taken to follow it.
  x_chromosome: null
  # Drop the samples that have no expression. Otherwise they serve the scans and the genetic evidence.
  require_expression: false
  # Look for swapped, duplicated and wrongly sexed samples, and flag them in qc.tsv.
  sample_checks: true
  # Flags that also drop the sample: genotype_mismatch, sex_mismatch, duplicate_sample,
  # expression_outlier.
  drop_flagged: []

# Base pairs around a gene from which its instruments come; null uses the whole genome.
# Use null in a cross. With 100,000 SNPs or more use 1000000, which needs the genes' positions.
cis_window: null

# ---- Genome scans of the traits and the genes.

scan:
  # Permutations of each trait, for its genome-wide thresholds.
  permutations: 1000
  # Give each SNP a dominance term beside the additive one. false is usual in human studies.
  dominance: true
  # The false discovery rate of eqtl.tsv.
  eqtl_fdr: 0.05
  # Base pairs around a gene within which its eQTL is local. null takes it from the markers' linkage.
  local_window: null

# ---- Methods.

# How the scans, crossfit and fine-mapping allow for relatives. auto uses a mixed model if genotypes
# show families or structure, genotypes always does, and none never. {path: FILE} reads a matrix.
kinship: auto

# Factors that many genes share, which crossfit's first stage allows for. auto counts them, and 0
# uses none.
hidden_factors: auto

# crossfit holds under confounding. paper is the published recipe, for comparison.
# linear (paper with a linear first stage) and naive (no instruments) are the paper's baselines.
# [] runs the scans and fine-mapping alone.
methods: [crossfit, paper]

# Every method has a section with the keys below. Give only those that you change.
crossfit:
  # How each gene's penalty is chosen: bic, ebic (stricter, for very many SNPs) or cv (slowest).
  tuning: bic
  # Spline sizes to choose among, for continuous instruments only. null is [1, 3, 7].
  basis_sizes: null
  # A fixed penalty, as a share of the one that selects nothing, in place of tuning.
  first_stage_penalty: null
  # Folds for cross-fitting. More folds give stronger predictions and take longer in proportion.
  # For the other methods, these are the folds of cross-validation.
  folds: 5
  # Fold splits to average. null is 10 for small cohorts, falling to 1 from 646 samples.
  # Raise it if the results move with the seed.
  repeats: null
  # A gene is tested only if its first-stage F reaches this. Below 10, intervals lose coverage.
  min_f: 10
  # A gene is also tested only if it has an eQTL at this false discovery rate; 1 turns that off.
  instrument_fdr: 0.05
  # The lasso's penalty, from cross-validation: 1se is sparsest and min selects most false genes.
  # rescaled, the other methods' default, is min corrected for the first stage's shrinkage.
  second_stage_rule: 1se
  # A fixed penalty, as a share of the one that selects nothing, in place of the rule.
  second_stage_penalty: null
  # Half-samples for stability selection, most of a run's time. 0 skips it.
  subsamples: 100
  # Refit the first stage in each half-sample. Without that, chance instruments look stable.
  refit_subsamples: true
  # The share of half-samples that must select a gene for it to be stable.
  stability_threshold: 0.75
  # Bound on the expected number of falsely stable genes; null sets none.
  false_selections: 1

paper:
  tuning: cv
  subsamples: 100

# After crossfit, fine-mapping names the gene behind each genetic signal, or says that the variant
# acts by no measured gene. `finemap: false` skips it. Gene positions make it sharper.
finemap:
  # The most signals to seek for a trait.
  max_signals: 10
  # The probability that a signal's credible set must hold.
  coverage: 0.95

# So many causes are planted in this cohort, to tell how often fine-mapping is right and wrong in it.
# Each takes about as long as one trait's fine-mapping. 0 skips them.
calibration: 200

# Dose-response curves, with a test of nonlinearity, for the genes that crossfit or fine-mapping finds.
curves: true

# Reruns of each method on shuffled genotypes, where any finding is false. Each costs about as much
# as the analysis itself. 10 shows whether to trust a method on your cohort; 0 skips them.
permutations: 10

# The level of the intervals.
confidence: 0.95
# The q-value below which genes and loci are counted and reported as significant.
fdr: 0.1

# How many traits get PNG and SVG files, highest peak first: a number, all, or 0 for no file.
# The report and `addiv show --plot` draw any trait whatever this says.
figures: 5

# ---- Running.

# Jobs per stage. auto aims at a few minutes each. The results are the same for any number.
shards: auto
# The same seed gives the same tables.
seed: 1
