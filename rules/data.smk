step = steps["separate_series"]


rule separate_series:
    """Take the events and the confounds out of a table of time series."""
    input:
        step.input,
    output:
        series="{study}/series/sub-{subject}/{run}/series.tsv",
    log:
        "{study}/logs/separate_series/{subject}/{run}.log",
    conda:
        "../envs/maps.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command
