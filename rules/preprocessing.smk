# Checkpoints: how the later stages are sharded, and what is already done, depend on what these find.


checkpoint prepare:
    """Read the files, join them by sample ID, and apply quality control."""
    input:
        addiv.user_files,
    output:
        directory(WORK / "prepare/{key}"),
    log:
        LOGS / "prepare/{key}.log",
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("prepare"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q}"


checkpoint kinship:
    """See whether the samples are related, and compute or read their kinship."""
    input:
        prepared=addiv.outputs("prepare"),
        files=addiv.user_files,
    output:
        directory(WORK / "kinship/{key}"),
    log:
        LOGS / "kinship/{key}.log",
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("kinship"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q}"


checkpoint adjust:
    """Centre the traits, and take sex and the other covariates out of them."""
    input:
        prepared=addiv.outputs("prepare"),
        kinship=addiv.outputs("kinship"),
        files=addiv.user_files,
    output:
        directory(WORK / "adjust/{key}"),
    log:
        LOGS / "adjust/{key}.log",
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("adjust"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q}"
