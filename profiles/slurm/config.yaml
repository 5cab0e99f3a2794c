# Used by `addiv run --profile slurm`, or by `snakemake --profile profiles/slurm`.
executor: slurm
# The most jobs queued or running at a time.
jobs: 100
# Each retry doubles a job's memory and time. Inputs are checked before the first job is submitted.
retries: 2
# Seconds to wait for a shared file system to show a finished job's file.
latency-wait: 60
# squeue works with or without an accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
