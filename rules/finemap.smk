# Fine-mapping rests on the scans, and need not wait for the first stage.


rule finemap:
    """Each trait's signals, and for each the probability of every gene and of a direct effect."""
    input:
        cohort=addiv.cohort,
        scans=addiv.files("scan_traits/*.npz"),
        eqtl=addiv.files("eqtl_map/*.npz"),
    output:
        WORK / "finemap/{batch}.{key}.npz",
    log:
        LOGS / "finemap/{batch}.{key}.log",
    priority: addiv.priority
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
        "{params.python} scripts/finemap.py {log:q} {output:q} {input:q}"


rule finemap_controls:
    """Fine-mapping on shuffled genotypes; sharded by permutation."""
    input:
        cohort=addiv.cohort,
    output:
        WORK / "finemap_controls/{batch}.{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "finemap_controls/{batch}.{shard}-of-{shards}.{key}.log",
    priority: addiv.priority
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
        "{params.python} scripts/finemap_controls.py {log:q} {output:q} {input:q}"


rule calibrate:
    """Fine-mapping of causes that are planted in this cohort; sharded by round."""
    input:
        cohort=addiv.cohort,
        eqtl=addiv.files("eqtl_map/*.npz"),
    output:
        WORK / "calibrate/{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "calibrate/{shard}-of-{shards}.{key}.log",
    priority: addiv.priority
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
        "{params.python} scripts/calibrate.py {log:q} {output:q} {input:q}"


rule curves:
    """Dose-response curves of the genes that were found."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.files("first_stage/{method}.*.npz"),
        second_stage=addiv.files("second_stage/{method}.*.npz"),
        inference=addiv.files("inference/{method}.*.npz"),
        finemap=addiv.files("finemap/*.npz"),
    output:
        WORK / "curves/{method}.{batch}.{key}.npz",
    log:
        LOGS / "curves/{method}.{batch}.{key}.log",
    priority: addiv.priority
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
        "{params.python} scripts/curves.py {log:q} {output:q} {input:q}"
