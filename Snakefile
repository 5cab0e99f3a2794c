# addiv: which genes cause a trait. docs/architecture.md explains how a run is laid out.

from addivlib.workflow.plan import FIGURES, RESULT_FILES, SUFFIXES
from addivlib.workflow.signals import stop_on_signals
from addivlib.workflow.snakefile import Stage, open_plan, print_summary

# Reads and checks the config and the cohort, so that bad input stops the run before any job.
plan = open_plan(workflow, config)
stages = {name: Stage(plan, name, workflow) for name in SUFFIXES}
(published,) = plan.stage("publish")


report: "rules/captions/workflow.rst"


wildcard_constraints:
    task=r"[a-z0-9.-]+",


rule all:
    input:
        [plan.path(name) for name in (*RESULT_FILES, FIGURES, published.output)],


include: "rules/model.smk"
include: "rules/results.smk"


onstart:
    stop_on_signals()


onsuccess:
    print_summary(plan, config)
