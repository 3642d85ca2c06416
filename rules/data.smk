rule separate_series:
    """Rewrite a batch's series as plain tables in `sub-<subject>/`, with events and confounds apart."""
    input:
        tables=made_by("user"),
    output:
        batch=RESULTS + "{study}/series/{batch}.txt",
    log:
        RESULTS + "{study}/logs/separate_series/{batch}.log",
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/data/separate_series.py")


rule pet_stack:
    """Stack a subject's scans into one run."""
    input:
        scans=made_by("user"),
    output:
        image=RESULTS + "{study}/pet/sub-{subject}_pet.nii.gz",
    log:
        RESULTS + "{study}/logs/pet/sub-{subject}_stack.log",
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/data/pet_stack.py")
