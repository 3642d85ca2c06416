rule network_targets:
    """Each subject's regional activity, from spheres at peaks or from regions."""
    input:
        runs=made_by("preprocess_run", "separate_series"),
        series=made_by("regions_series", "regions_columns"),
        events_and_areas=made_by("user", "phantom_subject"),
        map=made_by("activation_group", "activation_conjunction"),
    output:
        targets=in_results("{study}/network_models/{name}/targets.tsv"),
    log:
        in_results("{study}/logs/network_models/{name}/targets.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/network_models/network_targets.py")


rule network_fit:
    """Gains learning, and what the targets identify."""
    input:
        targets=made_by("network_targets", "user"),
    output:
        weights=in_results("{study}/network_models/{name}/weights.tsv"),
        fit=in_results("{study}/network_models/{name}/fit.tsv"),
        summary=in_results("{study}/network_models/{name}/summary.tsv"),
        wirings=in_results("{study}/network_models/{name}/wirings.tsv"),
        ratios=in_results("{study}/network_models/{name}/ratios.tsv"),
        splits=in_results("{study}/network_models/{name}/splits.tsv"),
        differences=in_results("{study}/network_models/{name}/differences.tsv"),
    log:
        in_results("{study}/logs/network_models/{name}/fit.log"),
    conda:
        "../envs/network.yaml"
    shell:
        run_script("scripts/network_models/network_fit.py")


rule network_methods:
    """The solver beside the paper's iteration."""
    input:
        fit=made_by("network_fit"),
    output:
        methods=in_results("{study}/network_models/{name}/methods.tsv"),
        learning=in_results("{study}/network_models/{name}/learning.tsv"),
    log:
        in_results("{study}/logs/network_models/{name}/methods.log"),
    conda:
        "../envs/network.yaml"
    shell:
        run_script("scripts/network_models/network_methods.py")


rule network_recovery:
    """Gains learning on the activity of known weights."""
    output:
        recovery=in_results("{study}/network_models/{name}/recovery.tsv"),
        recovery_sets=in_results("{study}/network_models/{name}/recovery_sets.tsv"),
    log:
        in_results("{study}/logs/network_models/{name}/recovery.log"),
    conda:
        "../envs/network.yaml"
    shell:
        run_script("scripts/network_models/network_recovery.py")


rule network_task:
    """Accuracy and memory in delayed match-to-sample."""
    input:
        wirings=made_by("network_fit"),
    output:
        accuracy=in_results("{study}/network_models/{name}/accuracy.tsv"),
        trials=in_results("{study}/network_models/{name}/trials.tsv"),
        dynamics=in_results("{study}/network_models/{name}/dynamics.tsv"),
        frames=in_results("{study}/network_models/{name}/frames.npz"),
    log:
        in_results("{study}/logs/network_models/{name}/task.log"),
    conda:
        "../envs/network.yaml"
    shell:
        run_script("scripts/network_models/network_task.py")


rule network_recurrence:
    """Memory, BOLD and correlation against local recurrence."""
    input:
        wirings=made_by("network_fit"),
    output:
        recurrence=in_results("{study}/network_models/{name}/recurrence.tsv"),
        recurrence_summary=in_results("{study}/network_models/{name}/recurrence_summary.tsv"),
        recurrence_bold=in_results("{study}/network_models/{name}/recurrence_bold.tsv"),
        recurrence_dynamics=in_results("{study}/network_models/{name}/recurrence_dynamics.tsv"),
        recurrence_example=in_results("{study}/network_models/{name}/recurrence_example.tsv"),
    log:
        in_results("{study}/logs/network_models/{name}/recurrence.log"),
    conda:
        "../envs/network.yaml"
    shell:
        run_script("scripts/network_models/network_recurrence.py")


rule network_signals:
    """The network's BOLD in each run of the phantom."""
    input:
        wirings=made_by("network_fit"),
    output:
        signals=in_results("{study}/network_models/{name}/signals.tsv"),
        planted=in_results("{study}/network_models/{name}/planted.tsv"),
    log:
        in_results("{study}/logs/network_models/{name}/signals.log"),
    conda:
        "../envs/network.yaml"
    shell:
        run_script("scripts/network_models/network_signals.py")


rule network_figures:
    """The model's section of the report."""
    input:
        fit=made_by("network_fit"),
        experiments=made_by("network_methods", "network_recovery", "network_task", "network_recurrence"),
        tables=made_by("user"),
    output:
        section=in_results("{study}/network_models/{name}/section.json"),
    log:
        in_results("{study}/logs/network_models/{name}/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/network_models/network_figures.py")


rule network_truth:
    """What was found in the scans that a network drove, beside the truth."""
    input:
        truth=made_by("network_signals"),
        maps=made_by("activation_group", "activation_conjunction"),
        connections=made_by("connections_tests"),
        paths=made_by("path_model"),
        weights=made_by("network_fit"),
    output:
        truth=in_results("{study}/network_truth/truth.tsv"),
        maps=in_results("{study}/network_truth/maps.tsv"),
    log:
        in_results("{study}/logs/network_truth.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/network_models/network_truth.py")


rule network_truth_figures:
    """That comparison's section of the report."""
    input:
        comparison=made_by("network_truth"),
    output:
        section=in_results("{study}/network_truth/section.json"),
    log:
        in_results("{study}/logs/network_truth_figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/network_models/network_truth_figures.py")
