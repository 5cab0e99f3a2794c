# Used by `addiv run --profile slurm`, or by `snakemake --profile profiles/slurm`.
executor: slurm
# The most jobs queued or running at a time.
jobs: 100
# Each retry doubles a job's memory and time. A mistake in an input is never retried.
retries: 2
# Seconds to wait for a shared file system to show a finished job's file.
latency-wait: 60
slurm-init-seconds-before-status-checks: 10
