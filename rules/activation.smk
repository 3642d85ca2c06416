rule activation_subject:
    """One subject's t map and effect for each contrast of a model, from one fit."""
    input:
        runs=made_by("preprocess_run"),
        events=made_by("user", "phantom_subject"),
    output:
        t=in_results("{study}/activation/{name}/subjects/sub-{subject}_t.nii.gz"),
    log:
        in_results("{study}/logs/activation/{name}/sub-{subject}.log"),
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/activation/activation_subject.py")


rule activation_group:
    """The test across subjects, and the peaks of every map."""
    input:
        maps=made_by("activation_subject", "user"),
        motion=made_by("preprocess_run"),
    output:
        group=in_results("{study}/activation/{name}/group_t.nii.gz"),
        peaks=in_results("{study}/activation/{name}/peaks.tsv"),
        subjects=in_results("{study}/activation/{name}/subjects.tsv"),
    log:
        in_results("{study}/logs/activation/{name}/group.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/activation/activation_group.py")


rule activation_conjunction:
    """Where several maps are all active."""
    input:
        groups=made_by("activation_group"),
        subjects=made_by("activation_subject"),
    output:
        group=in_results("{study}/activation/{name}/group_t.nii.gz"),
        peaks=in_results("{study}/activation/{name}/peaks.tsv"),
    log:
        in_results("{study}/logs/activation/{name}/conjunction.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/activation/activation_conjunction.py")


rule activation_figures:
    """The report's section on activation."""
    input:
        maps=made_by("activation_group", "activation_conjunction"),
        subjects=made_by("activation_subject"),
        backgrounds_and_motion=made_by("preprocess_run"),
    output:
        section=in_results("{study}/activation/section.json"),
    log:
        in_results("{study}/logs/activation/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/activation/activation_figures.py")


rule activation_regions_subject:
    """The contrasts of each subject in a batch, as `sub-<subject>_regions.tsv` beside their list."""
    input:
        series_and_events=made_by("user", "separate_series"),
    output:
        batch=in_results("{study}/activation/{name}/subjects/{batch}.txt"),
    log:
        in_results("{study}/logs/activation/{name}/{batch}.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/activation/activation_regions_subject.py")


rule activation_regions:
    """The test across subjects in every region."""
    input:
        subjects=made_by("activation_regions_subject"),
        motion=made_by("separate_series"),
    output:
        regions=in_results("{study}/activation/{name}/regions.tsv"),
        subjects=in_results("{study}/activation/{name}/subjects.tsv"),
    log:
        in_results("{study}/logs/activation/{name}/group.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/activation/activation_regions.py")


rule activation_regions_figures:
    """The report's section on activation in regions."""
    input:
        tests=made_by("activation_regions"),
        motion=made_by("separate_series"),
    output:
        section=in_results("{study}/activation/section.json"),
    log:
        in_results("{study}/logs/activation/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/activation/activation_regions_figures.py")


rule pet_contrast:
    """ANCOVA at every voxel, with tests of a contrast and of F."""
    input:
        scans=made_by("preprocess_run"),
    output:
        t=in_results("{study}/activation/{name}/group_t.nii.gz"),
        mask=in_results("{study}/activation/{name}/mask.nii.gz"),
        peaks=in_results("{study}/activation/{name}/peaks.tsv"),
        points=in_results("{study}/activation/{name}/points.tsv"),
        f=in_results("{study}/activation/{name}/conditions_f.nii.gz"),
        f_peaks=in_results("{study}/activation/{name}/f_peaks.tsv"),
        omnibus=in_results("{study}/activation/{name}/omnibus.tsv"),
        null=in_results("{study}/activation/{name}/null.tsv"),
        means=in_results("{study}/activation/{name}/means.tsv"),
        adjusted=in_results("{study}/activation/{name}/adjusted.tsv"),
        scans=in_results("{study}/activation/{name}/scans.tsv"),
        contrasts=in_results("{study}/activation/{name}/contrasts.tsv"),
    log:
        in_results("{study}/logs/activation/{name}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/activation/pet_contrast.py")


rule pet_correlation:
    """Correlate each voxel's adjusted condition means with a seed's."""
    input:
        scans=made_by("preprocess_run"),
    output:
        t=in_results("{study}/activation/{name}/group_t.nii.gz"),
        mask=in_results("{study}/activation/{name}/mask.nii.gz"),
        peaks=in_results("{study}/activation/{name}/peaks.tsv"),
        points=in_results("{study}/activation/{name}/points.tsv"),
        r=in_results("{study}/activation/{name}/group_r.nii.gz"),
        means=in_results("{study}/activation/{name}/means.tsv"),
    log:
        in_results("{study}/logs/activation/{name}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/activation/pet_correlation.py")


rule pet_conjunction:
    """Find the voxels at which several contrasts all hold."""
    input:
        maps=made_by("pet_contrast"),
    output:
        t=in_results("{study}/activation/{name}/group_t.nii.gz"),
        mask=in_results("{study}/activation/{name}/mask.nii.gz"),
        peaks=in_results("{study}/activation/{name}/peaks.tsv"),
        points=in_results("{study}/activation/{name}/points.tsv"),
    log:
        in_results("{study}/logs/activation/{name}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/activation/pet_conjunction.py")


rule pet_figures:
    """Draw a PET map's section."""
    input:
        map=made_by("pet_contrast", "pet_correlation", "pet_conjunction"),
        motion=made_by("preprocess_run"),
    output:
        section=in_results("{study}/activation/{name}/section.json"),
    log:
        in_results("{study}/logs/activation/{name}_figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/activation/pet_figures.py")
