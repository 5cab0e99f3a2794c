# A config as the second release took it. Every later one must open it as it is: never edit it.
genotypes:
  path: [chr1.vcf.gz, chr2.vcf.gz]
  format: vcf
  map: markers.csv
  sample_list: ids.txt
  ids_from_position: true
  coding: alleles
  codes: {AA: 0, AB: 1, BB: 2}
  vcf_field: DS
  accept_filters: [LowQual]
expression:
  - {name: liver, path: liver.h5ad, layer: counts, annotation: genes.gtf, transform: log, pseudocount: 0.5}
  - {name: fat, path: fat.xlsx, sheet: Values, orientation: samples_in_rows, id_column: Mouse, transform: rank_normal}
phenotypes:
  path: traits.txt
  format: text
  delimiter: semicolon
  decimal: comma
  encoding: cp1252
  missing: ["-9", n.d.]
  traits:
    - 007
    - {name: sick, type: binary, case: ill}
    - {name: days, type: survival, event: died}
covariates: {path: mice.csv, columns: [sex, batch, age], categorical: [batch], numeric: [age], genotype_pcs: 2}
samples: {path: sheet.csv, replicates: true}
qc:
  min_maf: 0.1
  max_snp_missing: 0.1
  max_gene_missing: 0.1
  max_sample_missing: 0.3
  include_x: true
  x_chromosome: "20"
  sample_checks: true
  drop_flagged: [genotype_mismatch, sex_mismatch, duplicate_sample]
cis_window: 1000000
methods: [crossfit, paper, linear, naive]
kinship: {path: cohort.cXX.txt, sample_list: ids.txt}
hidden_factors: 3
finemap: {max_signals: 4, coverage: 0.9}
curves: false
crossfit:
  tuning: ebic
  basis_sizes: [3, 5]
  first_stage_penalty: 0.5
  folds: 10
  repeats: 2
  min_f: 12
  instrument_fdr: 0.01
  second_stage_rule: min
  second_stage_penalty: 0.1
  subsamples: 50
  refit_subsamples: false
  stability_threshold: 0.8
  false_selections: null
paper: {tuning: bic}
linear: {subsamples: 0}
naive: {second_stage_rule: 1se}
permutations: 5
confidence: 0.9
fdr: 0.05
shards: 4
seed: 3
