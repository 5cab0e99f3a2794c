# The jobs of `addiv study`, which chooses them before and tabulates their scores afterwards.

from addivlib.workflow.engine import Engine
from addivlib.workflow.plan import STUDY_PLAN
from addivlib.workflow.rules import Rules

addiv = Rules(Engine(workflow), STUDY_PLAN)


rule all:
    input:
        addiv.files("study/*.json"),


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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/study.py {log:q} {output:q}"


addiv.fit_to_profile()


onstart:
    addiv.on_start()
