# The jobs of `addiv study`, which plans them before and tabulates their scores afterwards.

import sys
from pathlib import Path

from addivlib.workflow.locations import script_command
from addivlib.workflow.signals import stop_on_signals
from addivlib.workflow.study_jobs import StudyPlan

plan = StudyPlan.load(Path("."))
deployed = workflow.deployment_settings.deployment_method


rule all:
    input:
        expand(f"{plan.folder}/{{batch}}.json", batch=plan.batches),


rule replicates:
    """Simulate, fit and score a batch of replicates."""
    output:
        f"{plan.folder}/{{batch}}.json",
    log:
        "logs/study/{batch}.log",
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: plan.batches[wildcards.batch].mem_mb(attempt),
        runtime=lambda wildcards, attempt: plan.batches[wildcards.batch].minutes(attempt),
    params:
        command=script_command("study_replicates", "python" if deployed else sys.executable),
        label=lambda wildcards: plan.batches[wildcards.batch].label,
    message:
        "{params.label}"
    shell:
        "{params.command} {wildcards.batch} 2>&1 >> {log} | tee -a {log} >&2"


onstart:
    stop_on_signals()
