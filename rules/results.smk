# Results are finished inside work/, so a run that fails leaves the earlier ones as they were.


rule write_tables:
    """The tables, run.json and the individual data."""
    input:
        cohort=addiv.files("adjust/*"),
        first_stage=addiv.files("first_stage/*.npz"),
        inference=addiv.files("inference/*.npz"),
        controls=addiv.files("controls/*.npz"),
        scans=addiv.files("scan_traits/*.npz"),
        eqtl=addiv.files("eqtl_map/*.npz"),
        finemap=addiv.files("finemap/*.npz"),
        finemap_controls=addiv.files("finemap_controls/*.npz"),
        calibration=addiv.files("calibrate/*.npz"),
        curves=addiv.files("curves/*.npz"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/write_tables.py {log:q} {output:q} {input:q}"


rule draw_figures:
    """The figures; sharded by figure."""
    input:
        tables=addiv.files("write_tables/*"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/draw_figures.py {log:q} {output:q} {input:q}"


rule write_report:
    """report.html."""
    input:
        tables=addiv.files("write_tables/*"),
        figures=addiv.files("draw_figures/*"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/write_report.py {log:q} {output:q} {input:q}"


rule publish:
    """Replace the earlier results and prune superseded work."""
    input:
        results=addiv.files("write_report/*"),
    output:
        [report(RESULTS / name, category="Results") for name in RESULT_FILES],
        report(directory(RESULTS / FIGURES), patterns=["{name}.png"], category="Figures"),
        directory(RESULTS / INDIVIDUAL_DATA),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/publish.py {log:q} {output.receipt:q} {input:q}"
