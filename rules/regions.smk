rule regions_draw:
    """One subject's regions, as masks."""
    input:
        runs=made_by("preprocess_run"),
        events_and_areas=made_by("user", "phantom_subject"),
        activation=made_by(
            "activation_subject",
            "activation_group",
            "activation_conjunction",
            "pet_contrast",
            "pet_correlation",
            "pet_conjunction",
        ),
        correlation=made_by("regions_group_map"),
        seeds=made_by("regions_draw"),
    output:
        table=in_results("{study}/regions/sub-{subject}/step-{step}.tsv"),
    log:
        in_results("{study}/logs/regions/sub-{subject}_step-{step}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/regions/regions_draw.py")


rule regions_group_map:
    """The group's seed map that selects a region."""
    input:
        runs=made_by("preprocess_run"),
        events=made_by("user", "phantom_subject"),
        seeds=made_by("regions_draw"),
    output:
        map=in_results("{study}/regions/group/{name}_selection_z.nii.gz"),
    log:
        in_results("{study}/logs/regions/group_{name}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/regions/regions_group_map.py")


rule regions_series:
    """The mean series of one subject's regions."""
    input:
        runs=made_by("preprocess_run"),
        masks=made_by("regions_draw"),
    output:
        table=in_results("{study}/series/sub-{subject}/runs.tsv"),
    log:
        in_results("{study}/logs/regions/sub-{subject}_series.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/regions/regions_series.py")


rule regions_atlas:
    """The mean series of every region of an atlas, in one subject."""
    input:
        runs=made_by("preprocess_run"),
        atlas=made_by("user"),
    output:
        table=in_results("{study}/series/atlas-{atlas}/sub-{subject}/runs.tsv"),
    log:
        in_results("{study}/logs/regions/sub-{subject}_atlas-{atlas}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/regions/regions_atlas.py")


rule regions_columns:
    """Time series tables in the format of region series."""
    input:
        tables=made_by("user", "separate_series"),
    output:
        table=in_results("{study}/series/runs.tsv"),
    log:
        in_results("{study}/logs/regions/columns.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/regions/regions_columns.py")


rule regions_summary:
    """The size, place and coverage of every subject's regions."""
    input:
        regions=made_by("regions_draw"),
    output:
        table=in_results("{study}/regions/regions.tsv"),
    log:
        in_results("{study}/logs/regions/summary.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/regions/regions_summary.py")


rule regions_figures:
    """The report's section on regions."""
    input:
        summary=made_by("regions_summary"),
        background=made_by("preprocess_run"),
    output:
        section=in_results("{study}/regions/section.json"),
    log:
        in_results("{study}/logs/regions/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/regions/regions_figures.py")
