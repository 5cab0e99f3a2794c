# Results are finished inside work/, so a run that fails leaves the earlier ones as they were.


rule write_tables:
    """The tables and run.json."""
    input:
        cohort=addiv.outputs("adjust"),
        first_stage=addiv.outputs("first_stage"),
        inference=addiv.outputs("inference"),
        controls=addiv.outputs("controls"),
        finemap=addiv.outputs("finemap"),
        finemap_controls=addiv.outputs("finemap_controls"),
        curves=addiv.outputs("curves"),
    output:
        directory(WORK / "write_tables/{key}"),
    log:
        LOGS / "write_tables/{key}.log",
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("write_tables"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule draw_figures:
    """The figures; sharded by figure."""
    input:
        tables=addiv.outputs("write_tables"),
    output:
        temp(directory(WORK / "draw_figures/{shard}-of-{shards}.{key}")),
    log:
        LOGS / "draw_figures/{shard}-of-{shards}.{key}.log",
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("draw_figures"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule write_report:
    """report.html."""
    input:
        tables=addiv.outputs("write_tables"),
        figures=addiv.outputs("draw_figures"),
    output:
        temp(directory(WORK / "write_report/{key}")),
    log:
        LOGS / "write_report/{key}.log",
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("write_report"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule publish:
    """Replace the earlier results and prune superseded work."""
    input:
        results=addiv.outputs("write_report"),
    output:
        [report(RESULTS / name, category="Results") for name in RESULT_FILES],
        report(directory(RESULTS / FIGURES), patterns=["{name}.png"], category="Figures"),
        receipt=addiv.receipt,
    log:
        LOGS / "publish" / f"{addiv.receipt.stem}.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("publish"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output.receipt:q} {input:q}"
