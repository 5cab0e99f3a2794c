# The jobs of `addiv study`, which chooses them before and tabulates their scores afterwards.

from pathlib import Path

from addivlib.workflow.plan import STUDY_PLAN
from addivlib.workflow.rules import Rules

addiv = Rules(workflow, Path("."), STUDY_PLAN)


rule all:
    input:
        addiv.outputs("study"),


rule replicates:
    """Simulate, fit and score a batch of replicates."""
    output:
        "work/study/{batch}.{key}.json",
    log:
        "logs/study/{batch}.{key}.log",
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("study"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q}"


onstart:
    addiv.on_start()
