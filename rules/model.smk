# Each method's stages, from predicted expression to tests of genes.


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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/first_stage.py {log:q} {output:q} {input:q}"


rule second_stage:
    """The lasso of each trait on predicted expression."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.files("first_stage/{method}.*.npz"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/second_stage.py {log:q} {output:q} {input:q}"


rule precision:
    """CLIME rows for the debiased lasso; sharded by row."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.files("first_stage/{method}.*.npz"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/precision.py {log:q} {output:q} {input:q}"


rule stability:
    """Selection in half-samples; sharded by subsample."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.files("first_stage/{method}.*.npz"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/stability.py {log:q} {output:q} {input:q}"


rule inference:
    """Estimates, intervals and tests of genes and loci."""
    input:
        cohort=addiv.cohort,
        first_stage=addiv.files("first_stage/{method}.*.npz"),
        second_stage=addiv.files("second_stage/{method}.*.npz"),
        precision=addiv.files("precision/{method}.*.npz"),
        stability=addiv.files("stability/{method}.*.npz"),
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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/inference.py {log:q} {output:q} {input:q}"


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
        python=addiv.python,
        label=addiv.label,
    message:
        "{params.label}"
    shell:
        "{params.python} scripts/controls.py {log:q} {output:q} {input:q}"
