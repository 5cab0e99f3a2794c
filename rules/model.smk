# addiv.outputs("RULE") stands for the files of that rule which concern a job's method and traits.


rule first_stage:
    """Predict expression from genotypes by the group lasso; sharded by gene."""
    input:
        cohort=addiv.cohort,
    output:
        WORK / "first_stage/{method}.{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "first_stage/{method}.{shard}-of-{shards}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("first_stage"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule second_stage:
    """The lasso of each trait on predicted expression."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.outputs("first_stage"),
    output:
        WORK / "second_stage/{method}.{batch}.{key}.npz",
    log:
        LOGS / "second_stage/{method}.{batch}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("second_stage"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule precision:
    """CLIME rows for the debiased lasso; sharded by row."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.outputs("first_stage"),
    output:
        WORK / "precision/{method}.{batch}.{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "precision/{method}.{batch}.{shard}-of-{shards}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("precision"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule stability:
    """Selection in half-samples; sharded by subsample."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.outputs("first_stage"),
    output:
        WORK / "stability/{method}.{batch}.{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "stability/{method}.{batch}.{shard}-of-{shards}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("stability"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule inference:
    """Estimates, intervals and tests of genes and loci."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.outputs("first_stage"),
        second_stage=addiv.outputs("second_stage"),
        precision=addiv.outputs("precision"),
        stability=addiv.outputs("stability"),
    output:
        WORK / "inference/{method}.{batch}.{key}.npz",
    log:
        LOGS / "inference/{method}.{batch}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("inference"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"


rule controls:
    """The whole method on shuffled genotypes; sharded by permutation."""
    input:
        cohort=addiv.cohort,
    output:
        WORK / "controls/{method}.{batch}.{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "controls/{method}.{batch}.{shard}-of-{shards}.{key}.log",
    priority: addiv.priority
    conda:
        "../envs/environment.yaml"
    resources:
        mem_mb=addiv.mem_mb,
        runtime=addiv.minutes,
    params:
        script=addiv.script("controls"),
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.script} {log:q} {output:q} {input:q}"
