# A config as format 1 took it. Every later release must open this file as it is: never edit it.
genotypes: {path: cohort.bed}
expression: {path: liver.tsv.gz, annotation: genes.csv}
phenotypes: {path: traits.csv, id_column: Mice, traits: [weight_g, 007]}
covariates: {path: samples.csv, columns: [sex]}
samples: {path: samples.csv}
methods: [crossfit, paper, linear, naive]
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
paper: {tuning: cv, subsamples: 0}
linear:
permutations: 5
confidence: 0.9
fdr: 0.05
cis_window: 1000000
shards: 4
seed: 3
