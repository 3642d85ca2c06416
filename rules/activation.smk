step = steps["activation_subject"]


rule activation_subject:
    """One subject's t map and effect for a contrast."""
    input:
        step.input,
    output:
        t="{study}/activation/{name}/subjects/sub-{subject}_t.nii.gz",
    log:
        "{study}/logs/activation/{name}/sub-{subject}.log",
    conda:
        "../envs/maps.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["activation_group"]


rule activation_group:
    """The test across subjects, and the peaks of every map."""
    input:
        step.input,
    output:
        group="{study}/activation/{name}/group_t.nii.gz",
        peaks="{study}/activation/{name}/peaks.tsv",
    log:
        "{study}/logs/activation/{name}/group.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["activation_conjunction"]


rule activation_conjunction:
    """Where several maps are all active."""
    input:
        step.input,
    output:
        group="{study}/activation/{name}/group_t.nii.gz",
        peaks="{study}/activation/{name}/peaks.tsv",
    log:
        "{study}/logs/activation/{name}/conjunction.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["activation_figures"]


rule activation_figures:
    """The report's section on activation."""
    input:
        step.input,
    output:
        section="{study}/activation/section.json",
    log:
        "{study}/logs/activation/figures.log",
    conda:
        "../envs/figures.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command
