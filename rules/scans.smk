# The genome scans, which belong to no method.


rule scan_traits:
    """Each trait's LOD curves, permutation thresholds and peaks; sharded by trait."""
    input:
        cohort=addiv.cohort,
    output:
        WORK / "scan_traits/{batch}.{key}.npz",
    log:
        LOGS / "scan_traits/{batch}.{key}.log",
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
        "{params.python} scripts/scan_traits.py {log:q} {output:q} {input:q}"


rule scan_genes:
    """Each gene's independent eQTL; sharded by gene."""
    input:
        cohort=addiv.cohort,
    output:
        WORK / "scan_genes/{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "scan_genes/{shard}-of-{shards}.{key}.log",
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
        "{params.python} scripts/scan_genes.py {log:q} {output:q} {input:q}"


rule eqtl_map:
    """The eQTL that hold at the false discovery rate, and their hotspots."""
    input:
        cohort=addiv.cohort,
        scans=addiv.files("scan_genes/*.npz"),
    output:
        WORK / "eqtl_map/{shard}-of-{shards}.{key}.npz",
    log:
        LOGS / "eqtl_map/{shard}-of-{shards}.{key}.log",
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
        "{params.python} scripts/eqtl_map.py {log:q} {output:q} {input:q}"
