step = steps["network_targets"]


rule network_targets:
    """Each subject's regional activity, from spheres at peaks or from regions."""
    input:
        step.input,
    output:
        targets="{study}/network_models/{name}/targets.tsv",
    log:
        "{study}/logs/network_models/{name}/targets.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_fit"]


rule network_fit:
    """Gains learning, and what the targets identify."""
    input:
        step.input,
    output:
        weights="{study}/network_models/{name}/weights.tsv",
        fit="{study}/network_models/{name}/fit.tsv",
        summary="{study}/network_models/{name}/summary.tsv",
        wirings="{study}/network_models/{name}/wirings.tsv",
        ratios="{study}/network_models/{name}/ratios.tsv",
        splits="{study}/network_models/{name}/splits.tsv",
        differences="{study}/network_models/{name}/differences.tsv",
    log:
        "{study}/logs/network_models/{name}/fit.log",
    conda:
        "../envs/network.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_methods"]


rule network_methods:
    """The solver beside the paper's iteration."""
    input:
        step.input,
    output:
        methods="{study}/network_models/{name}/methods.tsv",
        learning="{study}/network_models/{name}/learning.tsv",
    log:
        "{study}/logs/network_models/{name}/methods.log",
    conda:
        "../envs/network.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_recovery"]


rule network_recovery:
    """Gains learning on the activity of known weights."""
    input:
        step.input,
    output:
        recovery="{study}/network_models/{name}/recovery.tsv",
        recovery_sets="{study}/network_models/{name}/recovery_sets.tsv",
    log:
        "{study}/logs/network_models/{name}/recovery.log",
    conda:
        "../envs/network.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_task"]


rule network_task:
    """Accuracy and memory in delayed match-to-sample."""
    input:
        step.input,
    output:
        accuracy="{study}/network_models/{name}/accuracy.tsv",
        trials="{study}/network_models/{name}/trials.tsv",
        dynamics="{study}/network_models/{name}/dynamics.tsv",
        frames="{study}/network_models/{name}/frames.npz",
    log:
        "{study}/logs/network_models/{name}/task.log",
    conda:
        "../envs/network.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_recurrence"]


rule network_recurrence:
    """Memory, BOLD and correlation against local recurrence."""
    input:
        step.input,
    output:
        recurrence="{study}/network_models/{name}/recurrence.tsv",
        recurrence_summary="{study}/network_models/{name}/recurrence_summary.tsv",
        recurrence_bold="{study}/network_models/{name}/recurrence_bold.tsv",
        recurrence_dynamics="{study}/network_models/{name}/recurrence_dynamics.tsv",
    log:
        "{study}/logs/network_models/{name}/recurrence.log",
    conda:
        "../envs/network.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_signals"]


rule network_signals:
    """The network's BOLD in each run of the phantom."""
    input:
        step.input,
    output:
        signals="{study}/network_models/{name}/signals.tsv",
        planted="{study}/network_models/{name}/planted.tsv",
    log:
        "{study}/logs/network_models/{name}/signals.log",
    conda:
        "../envs/network.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_figures"]


rule network_figures:
    """The model's section of the report."""
    input:
        step.input,
    output:
        section="{study}/network_models/{name}/section.json",
    log:
        "{study}/logs/network_models/{name}/figures.log",
    conda:
        "../envs/figures.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_truth"]


rule network_truth:
    """What was found in the scans that a network drove, beside the truth."""
    input:
        step.input,
    output:
        truth="{study}/network_truth/truth.tsv",
        maps="{study}/network_truth/maps.tsv",
    log:
        "{study}/logs/network_truth.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["network_truth_figures"]


rule network_truth_figures:
    """That comparison's section of the report."""
    input:
        step.input,
    output:
        section="{study}/network_truth/section.json",
    log:
        "{study}/logs/network_truth_figures.log",
    conda:
        "../envs/figures.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command
