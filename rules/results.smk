# Results are finished inside work/, so a run that fails leaves the earlier ones as they were.


rule write_tables:
    """The tables and run.json."""
    input:
        stages["write_tables"].inputs,
    output:
        directory(stages["write_tables"].output),
    log:
        stages["write_tables"].log,
    localrule: stages["write_tables"].is_small
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["write_tables"].mem_mb,
        runtime=stages["write_tables"].minutes,
    params:
        command=stages["write_tables"].command,
        label=stages["write_tables"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"


rule write_report:
    """report.html and its figures."""
    input:
        stages["write_report"].inputs,
    output:
        temp(directory(stages["write_report"].output)),
    log:
        stages["write_report"].log,
    localrule: stages["write_report"].is_small
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["write_report"].mem_mb,
        runtime=stages["write_report"].minutes,
    params:
        command=stages["write_report"].command,
        label=stages["write_report"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"


rule publish:
    """Replace the earlier results and prune superseded work."""
    input:
        stages["publish"].inputs,
    output:
        [report(plan.path(name), category="Results") for name in RESULT_FILES],
        report(directory(plan.path(FIGURES)), patterns=["{name}.png"], category="Figures"),
        plan.path(published.output),
    log:
        plan.path(published.log),
    localrule: True
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["publish"].mem_mb,
        runtime=stages["publish"].minutes,
    params:
        command=stages["publish"].command,
        label=stages["publish"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"
