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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/prepare.py {log:q} {output:q}"


checkpoint kinship:
    """See whether the samples are related, and compute or read their kinship."""
    input:
        prepared=addiv.files("prepare/*"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/kinship.py {log:q} {output:q}"


rule read_gwas:
    """Read one GWAS, match it to the cohort's SNPs and alleles, and find its peaks."""
    input:
        prepared=addiv.files("prepare/*"),
        files=addiv.user_files,
    output:
        directory(WORK / "read_gwas/{key}"),
    log:
        LOGS / "read_gwas/{key}.log",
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
        "{params.python} scripts/read_gwas.py {log:q} {output:q}"


checkpoint adjust:
    """Centre the traits, and take sex and the other covariates out of them."""
    input:
        prepared=addiv.files("prepare/*"),
        kinship=addiv.files("kinship/*"),
        gwas=addiv.files("read_gwas/*"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/adjust.py {log:q} {output:q}"
