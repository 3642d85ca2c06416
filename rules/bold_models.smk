rule bold_timeline:
    """Fit the latencies, and schedule when each module is busy."""
    input:
        tables=made_by("user"),
    output:
        timeline=in_results("{study}/bold_models/{name}/timeline.tsv"),
    log:
        in_results("{study}/logs/bold_models/{name}/timeline.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/bold_models/bold_timeline.py")


rule bold_phantom:
    """The trials and region signals that the model plants in a phantom."""
    input:
        timeline=made_by("bold_timeline"),
        parameters=made_by("user"),
    output:
        signals=in_results("{study}/bold_models/{name}/planted/signals.tsv"),
        events=in_results("{study}/bold_models/{name}/planted/events.tsv"),
    log:
        in_results("{study}/logs/bold_models/{name}/phantom.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/bold_models/bold_phantom.py")


rule bold_fit:
    """Fit every module's predicted response to every region's event-locked curves."""
    input:
        timeline=made_by("bold_timeline"),
        series=made_by("regions_series", "regions_columns"),
        confounds=made_by("preprocess_run", "separate_series"),
        tables_and_events=made_by("user", "phantom_subject"),
    output:
        fits=in_results("{study}/bold_models/{name}/fits.tsv"),
        summary=in_results("{study}/bold_models/{name}/measurement.json"),
    log:
        in_results("{study}/logs/bold_models/{name}/fit.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/bold_models/bold_fit.py")


rule bold_voxel_curves:
    """One subject's event-locked curves in every voxel."""
    input:
        runs=made_by("preprocess_run"),
        events=made_by("user", "phantom_subject"),
    output:
        curves=in_results("{study}/bold_models/{name}/anova/sub-{subject}_curves.nii.gz"),
    log:
        in_results("{study}/logs/bold_models/{name}/sub-{subject}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/bold_models/bold_voxel_curves.py")


rule bold_anova:
    """Map the condition × scan interaction."""
    input:
        curves=made_by("bold_voxel_curves"),
        masks=made_by("regions_draw"),
    output:
        clusters=in_results("{study}/bold_models/{name}/anova/clusters.tsv"),
        regions=in_results("{study}/bold_models/{name}/anova/regions.tsv"),
        f=in_results("{study}/bold_models/{name}/anova/f.nii.gz"),
        p=in_results("{study}/bold_models/{name}/anova/p.nii.gz"),
        labels=in_results("{study}/bold_models/{name}/anova/clusters.nii.gz"),
        summary=in_results("{study}/bold_models/{name}/anova/summary.json"),
    log:
        in_results("{study}/logs/bold_models/{name}/anova.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/bold_models/bold_anova.py")


rule bold_figures:
    """The model's section of the report."""
    input:
        timeline=made_by("bold_timeline"),
        fits=made_by("bold_fit"),
        clusters=made_by("bold_anova"),
        tables=made_by("user"),
    output:
        section=in_results("{study}/bold_models/{name}/section.json"),
    log:
        in_results("{study}/logs/bold_models/{name}/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/bold_models/bold_figures.py")
