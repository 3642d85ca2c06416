rule connections_subject:
    """One subject's seed maps, and their values in each target."""
    input:
        runs=made_by("preprocess_run"),
        events=made_by("user", "phantom_subject"),
        masks=made_by("regions_draw"),
    output:
        values=in_results("{study}/connections/sub-{subject}/values.tsv"),
        maps=in_results("{study}/connections/sub-{subject}/maps.tsv"),
    log:
        in_results("{study}/logs/connections/sub-{subject}.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/connections/connections_subject.py")


rule connections_columns:
    """Every subject's correlations between columns of tables."""
    input:
        tables=made_by("user", "separate_series"),
    output:
        values=in_results("{study}/connections/values.tsv"),
    log:
        in_results("{study}/logs/connections/columns.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/connections/connections_columns.py")


rule connections_given:
    """Each subject's value of each connection, from matrices that another tool computed."""
    input:
        matrices=made_by("user"),
    output:
        values=in_results("{study}/connections/given.tsv"),
    log:
        in_results("{study}/logs/connections/given.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/connections/connections_given.py")


rule connections_tests:
    """The test of each connection."""
    input:
        values=made_by("connections_subject", "connections_columns", "connections_given", "user"),
        motion=made_by("preprocess_run", "separate_series"),
    output:
        table=in_results("{study}/connections.tsv"),
        subjects=in_results("{study}/connections/subjects.tsv"),
    log:
        in_results("{study}/logs/connections/tests.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/connections/connections_tests.py")


rule connections_figures:
    """The report's section on connections."""
    input:
        tests=made_by("connections_tests"),
        given=made_by("user"),
        motion=made_by("preprocess_run", "separate_series"),
    output:
        section=in_results("{study}/connections/section.json"),
    log:
        in_results("{study}/logs/connections/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/connections/connections_figures.py")


rule connections_maps:
    """Seed maps over subjects, and their clusters."""
    input:
        maps=made_by("connections_subject"),
        motion=made_by("preprocess_run", "separate_series"),
    output:
        table=in_results("{study}/connections/group/maps.tsv"),
        clusters=in_results("{study}/connections/group/clusters.tsv"),
        fits=in_results("{study}/connections/group/fits.tsv"),
    log:
        in_results("{study}/logs/connections/maps.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/connections/connections_maps.py")


rule connections_map_figures:
    """The report's section on seed maps."""
    input:
        maps=made_by("connections_maps"),
        background_and_motion=made_by("preprocess_run", "separate_series"),
    output:
        section=in_results("{study}/connections/group/section.json"),
    log:
        in_results("{study}/logs/connections/map_figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/connections/connections_map_figures.py")


rule connections_rounds:
    """Regions proposed in one split and tested in the other, round by round."""
    input:
        runs=made_by("preprocess_run", "separate_series"),
        tables_and_events=made_by("user", "phantom_subject"),
        masks=made_by("regions_draw"),
    output:
        table=in_results("{study}/rounds/{name}/proposals.tsv"),
        subjects=in_results("{study}/rounds/{name}/subjects.tsv"),
    log:
        in_results("{study}/logs/rounds/{name}/search.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/connections/connections_rounds.py")


rule connections_rounds_figures:
    """The report's section on one search."""
    input:
        search=made_by("connections_rounds"),
        background_and_motion=made_by("preprocess_run", "separate_series"),
    output:
        section=in_results("{study}/rounds/{name}/section.json"),
    log:
        in_results("{study}/logs/rounds/{name}/figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/connections/connections_rounds_figures.py")
