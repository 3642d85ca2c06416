step = steps["bold_timeline"]


rule bold_timeline:
    """Fit the latencies, and schedule when each module is busy."""
    input:
        step.input,
    output:
        timeline="{study}/bold_models/{name}/timeline.tsv",
    log:
        "{study}/logs/bold_models/{name}/timeline.log",
    conda:
        "../envs/tables.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["bold_phantom"]


rule bold_phantom:
    """The trials and region signals that the model plants in a phantom."""
    input:
        step.input,
    output:
        signals="{study}/bold_models/{name}/planted/signals.tsv",
        events="{study}/bold_models/{name}/planted/events.tsv",
    log:
        "{study}/logs/bold_models/{name}/phantom.log",
    conda:
        "../envs/tables.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["bold_fit"]


rule bold_fit:
    """Fit every module's predicted response to every region's event-locked curves."""
    input:
        step.input,
    output:
        fits="{study}/bold_models/{name}/fits.tsv",
        summary="{study}/bold_models/{name}/measurement.json",
    log:
        "{study}/logs/bold_models/{name}/fit.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["bold_voxel_curves"]


rule bold_voxel_curves:
    """One subject's event-locked curves in every voxel."""
    input:
        step.input,
    output:
        curves="{study}/bold_models/{name}/anova/sub-{subject}_curves.nii.gz",
    log:
        "{study}/logs/bold_models/{name}/sub-{subject}.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["bold_anova"]


rule bold_anova:
    """Map the condition × scan interaction."""
    input:
        step.input,
    output:
        clusters="{study}/bold_models/{name}/anova/clusters.tsv",
        regions="{study}/bold_models/{name}/anova/regions.tsv",
        f="{study}/bold_models/{name}/anova/f.nii.gz",
        p="{study}/bold_models/{name}/anova/p.nii.gz",
        labels="{study}/bold_models/{name}/anova/clusters.nii.gz",
        summary="{study}/bold_models/{name}/anova/summary.json",
    log:
        "{study}/logs/bold_models/{name}/anova.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["bold_figures"]


rule bold_figures:
    """The model's section of the report."""
    input:
        step.input,
    output:
        section="{study}/bold_models/{name}/section.json",
    log:
        "{study}/logs/bold_models/{name}/figures.log",
    conda:
        "../envs/figures.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command
