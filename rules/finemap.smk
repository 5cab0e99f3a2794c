# Fine-mapping finds its own eQTL, so it need not wait for the first stage.


rule finemap:
    """Each trait's signals, and for each the probability of every gene and of a direct effect."""
    input:
        cohort=addiv.cohort,
    output:
        WORK / "finemap/{method}.{batch}.{key}.npz",
    log:
        LOGS / "finemap/{method}.{batch}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("finemap"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule finemap_controls:
    """Fine-mapping on shuffled genotypes; sharded by permutation."""
    input:
        cohort=addiv.cohort,
    output:
        WORK / "finemap_controls/{method}.{batch}.{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "finemap_controls/{method}.{batch}.{shard}-of-{shards}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("finemap_controls"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule curves:
    """Dose-response curves of the genes that were found."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.outputs("first_stage"),
        second_stage=addiv.outputs("second_stage"),
        inference=addiv.outputs("inference"),
        finemap=addiv.outputs("finemap"),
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
        script=addiv.script("curves"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"
