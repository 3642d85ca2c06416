step = steps["regions_draw"]


rule regions_draw:
    """One subject's regions, as masks."""
    input:
        step.input,
    output:
        table="{study}/regions/sub-{subject}/step-{step}.tsv",
    log:
        "{study}/logs/regions/sub-{subject}_step-{step}.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["regions_group_map"]


rule regions_group_map:
    """The group's seed map that selects a region."""
    input:
        step.input,
    output:
        map="{study}/regions/group/{name}_selection_z.nii.gz",
    log:
        "{study}/logs/regions/group_{name}.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["regions_series"]


rule regions_series:
    """The mean series of one subject's regions."""
    input:
        step.input,
    output:
        table="{study}/series/sub-{subject}/runs.tsv",
    log:
        "{study}/logs/regions/sub-{subject}_series.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["regions_columns"]


rule regions_columns:
    """Time series tables in the format of region series."""
    input:
        step.input,
    output:
        table="{study}/series/runs.tsv",
    log:
        "{study}/logs/regions/columns.log",
    conda:
        "../envs/tables.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["regions_summary"]


rule regions_summary:
    """The size, place and coverage of every subject's regions."""
    input:
        step.input,
    output:
        table="{study}/regions/regions.tsv",
    log:
        "{study}/logs/regions/summary.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["regions_figures"]


rule regions_figures:
    """The report's section on regions."""
    input:
        step.input,
    output:
        section="{study}/regions/section.json",
    log:
        "{study}/logs/regions/figures.log",
    conda:
        "../envs/figures.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command
