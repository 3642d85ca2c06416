rule separate_series:
    """Rewrite a batch's series as plain tables in `sub-<subject>/`, with events and confounds apart."""
    input:
        tables=made_by("user"),
    output:
        batch=in_results("{study}/series/{batch}.txt"),
    log:
        in_results("{study}/logs/separate_series/{batch}.log"),
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/data/separate_series.py")


rule series_figures:
    """The report's section on the quality of the time series."""
    input:
        tables=made_by("user"),
        coverage=made_by("separate_series"),
    output:
        section=in_results("{study}/series/section.json"),
    log:
        in_results("{study}/logs/separate_series/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/data/series_figures.py")


rule pet_stack:
    """Stack a subject's scans into one run."""
    input:
        scans=made_by("user"),
    output:
        image=in_results("{study}/pet/sub-{subject}_pet.nii.gz"),
    log:
        in_results("{study}/logs/pet/sub-{subject}_stack.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/data/pet_stack.py")
