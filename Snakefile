# addiv: which genes cause a trait. CONTRIBUTING.md draws the graph and explains it.

from addivlib.results.schema import FIGURES, INDIVIDUAL_DATA, RESULT_FILES, RESULT_FOLDERS
from addivlib.workflow.snakefile import open_rules

# Checks the config and the files' headers, so that an ordinary mistake stops the run before any job.
addiv = open_rules(workflow, config, checkpoints)
RESULTS, WORK, LOGS = addiv.results, addiv.work, addiv.logs
# In the rules, addiv.cohort is work/adjust/{key}. addiv.files("PATTERN") is those of this run's
# files in work/ that match, and that concern the job's traits.


report: "rules/captions/workflow.rst"


# {key} is a hash of the data, settings and code behind a file, and {batch} one of its traits.
wildcard_constraints:
    method=r"[a-z]\w*",
    shard=r"\d+",
    shards=r"\d+",
    batch=r"[0-9a-f]+",
    key=r"[0-9a-f]+",


rule all:
    input:
        [RESULTS / name for name in (*RESULT_FILES, *RESULT_FOLDERS)],
        addiv.receipt,


include: "rules/preprocessing.smk"
include: "rules/model.smk"
include: "rules/scans.smk"
include: "rules/finemap.smk"
include: "rules/results.smk"


addiv.fit_to_profile()


onstart:
    addiv.on_start()


onsuccess:
    addiv.on_success()


onerror:
    addiv.on_error()
