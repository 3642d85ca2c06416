rule preprocess_anatomy:
    """A subject's T1-weighted brain. Its mask and its warps to and from the template lie beside it."""
    input:
        scans=made_by("user", "phantom_subject"),
    output:
        t1w=in_results("{study}/preprocessed/sub-{subject}/anat/sub-{subject}_desc-preproc_T1w.nii.gz"),
    log:
        in_results("{study}/logs/preprocess/sub-{subject}_anatomy.log"),
    conda:
        "../envs/registration.yaml"
    shell:
        run_script("scripts/preprocess/preprocess_anatomy.py")


rule preprocess_reference:
    """A subject's reference volume, its registration to the template, and the brain mask."""
    input:
        scans=made_by("user", "phantom_subject", "pet_stack", "pet_phantom"),
        anatomy=made_by("preprocess_anatomy"),
    output:
        reference=in_results("{study}/preprocessed/sub-{subject}/reference/sub-{subject}_boldref.nii.gz"),
    log:
        in_results("{study}/logs/preprocess/sub-{subject}.log"),
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/preprocess/preprocess_reference.py")


rule preprocess_run:
    """One run, ready for analysis. Its mask and confounds lie beside it."""
    input:
        scans=made_by("user", "phantom_subject", "pet_stack", "pet_phantom"),
        anatomy=made_by("preprocess_anatomy"),
        reference=made_by("preprocess_reference"),
    output:
        image=Dispensable(in_results("{study}/preprocessed/{folder}/{stem}_desc-preproc_{suffix}.nii.gz")),
    log:
        in_results("{study}/logs/preprocess/{folder}/{stem}_{suffix}.log"),
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/preprocess/preprocess_run.py")


rule preprocess_quality:
    """Motion, signal and registration of every run."""
    input:
        runs=made_by("preprocess_run"),
        references=made_by("preprocess_reference"),
    output:
        table=in_results("{study}/quality/quality.tsv"),
        description=in_results("{study}/preprocessed/dataset_description.json"),
    log:
        in_results("{study}/logs/preprocess/quality.log"),
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/preprocess/preprocess_quality.py")


rule preprocess_figures:
    """The report's section on the quality of the scans."""
    input:
        table=made_by("preprocess_quality"),
        runs=made_by("preprocess_run"),
        references=made_by("preprocess_reference"),
    output:
        section=in_results("{study}/quality/section.json"),
    log:
        in_results("{study}/logs/preprocess/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/preprocess/preprocess_figures.py")
