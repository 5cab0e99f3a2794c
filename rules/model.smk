# A job finds its cohort, settings and shard in work/plan.json, under the name {task}.


rule first_stage:
    """Predict expression from genotypes; sharded by gene."""
    input:
        stages["first_stage"].inputs,
    output:
        stages["first_stage"].output,
    log:
        stages["first_stage"].log,
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["first_stage"].mem_mb,
        runtime=stages["first_stage"].minutes,
    params:
        command=stages["first_stage"].command,
        label=stages["first_stage"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"


rule second_stage:
    """The lasso of a trait on predicted expression."""
    input:
        stages["second_stage"].inputs,
    output:
        stages["second_stage"].output,
    log:
        stages["second_stage"].log,
    localrule: stages["second_stage"].is_small
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["second_stage"].mem_mb,
        runtime=stages["second_stage"].minutes,
    params:
        command=stages["second_stage"].command,
        label=stages["second_stage"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"


rule precision:
    """CLIME rows for the debiased lasso; sharded by row."""
    input:
        stages["precision"].inputs,
    output:
        stages["precision"].output,
    log:
        stages["precision"].log,
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["precision"].mem_mb,
        runtime=stages["precision"].minutes,
    params:
        command=stages["precision"].command,
        label=stages["precision"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"


rule stability:
    """Selection in half-samples; sharded by subsample."""
    input:
        stages["stability"].inputs,
    output:
        stages["stability"].output,
    log:
        stages["stability"].log,
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["stability"].mem_mb,
        runtime=stages["stability"].minutes,
    params:
        command=stages["stability"].command,
        label=stages["stability"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"


rule controls:
    """The whole method on shuffled genotypes; sharded by permutation."""
    input:
        stages["controls"].inputs,
    output:
        stages["controls"].output,
    log:
        stages["controls"].log,
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["controls"].mem_mb,
        runtime=stages["controls"].minutes,
    params:
        command=stages["controls"].command,
        label=stages["controls"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"


rule inference:
    """Estimates, intervals and tests of genes and loci."""
    input:
        stages["inference"].inputs,
    output:
        stages["inference"].output,
    log:
        stages["inference"].log,
    localrule: stages["inference"].is_small
    conda:
        "../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=stages["inference"].mem_mb,
        runtime=stages["inference"].minutes,
    params:
        command=stages["inference"].command,
        label=stages["inference"].label,
    message:
        "{params.label}"
    shell:
        "{params.command}"
