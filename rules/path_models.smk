rule path_model:
    """Fit a stacked path model and calibrate its tests."""
    input:
        series=made_by("regions_series", "regions_columns"),
        confounds=made_by("preprocess_run", "separate_series"),
        tables_and_events=made_by("user", "phantom_subject"),
        connections=made_by("connections_tests"),
        fixed=made_by("path_model"),
    output:
        paths=in_results("{study}/path_models/{name}/paths.tsv"),
        pooled=in_results("{study}/path_models/{name}/pooled.tsv"),
        tests=in_results("{study}/path_models/{name}/tests.tsv"),
        effects=in_results("{study}/path_models/{name}/effects.tsv"),
        differences=in_results("{study}/path_models/{name}/differences.tsv"),
        path_tests=in_results("{study}/path_models/{name}/path_tests.tsv"),
        subjects=in_results("{study}/path_models/{name}/subjects.tsv"),
        subject_tests=in_results("{study}/path_models/{name}/subject_tests.tsv"),
        proposals=in_results("{study}/path_models/{name}/proposals.tsv"),
        defined=in_results("{study}/path_models/{name}/defined.tsv"),
        summary=in_results("{study}/path_models/{name}/model.json"),
    log:
        in_results("{study}/logs/path_models/{name}.log"),
    conda:
        "../envs/paths.yaml"
    shell:
        run_script("scripts/path_models/path_model.py")


rule path_model_figures:
    """Path diagrams, and the section of the report."""
    input:
        model=made_by("path_model"),
        motion=made_by("preprocess_run", "separate_series"),
    output:
        section=in_results("{study}/path_models/{name}/section.json"),
    log:
        in_results("{study}/logs/path_models/{name}.figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/path_models/path_model_figures.py")


rule path_components:
    """Principal components with varimax rotation."""
    input:
        series=made_by("regions_series", "regions_columns"),
        confounds=made_by("preprocess_run", "separate_series"),
        tables_and_events=made_by("user", "phantom_subject"),
    output:
        loadings=in_results("{study}/region_components/{name}/loadings.tsv"),
    log:
        in_results("{study}/logs/region_components/{name}.log"),
    conda:
        "../envs/paths.yaml"
    shell:
        run_script("scripts/path_models/path_components.py")


rule path_components_figures:
    """A picture of the loadings, and the section of the report."""
    input:
        loadings=made_by("path_components"),
    output:
        section=in_results("{study}/region_components/{name}/section.json"),
    log:
        in_results("{study}/logs/region_components/{name}.figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/path_models/path_components_figures.py")
