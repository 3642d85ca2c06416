rule connectomes_subject:
    """The matrix of each subject in a batch, as `sub-<subject>_<part>.npz` beside their list."""
    input:
        series=made_by("regions_atlas", "separate_series", "user"),
        confounds=made_by("preprocess_run"),
        events=made_by("phantom_subject"),
    output:
        batch=in_results("{study}/matrices/{measure}/{batch}_{part}.txt"),
    log:
        in_results("{study}/logs/connectomes/{measure}/{batch}_{part}.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/connectomes/connectomes_subject.py")


rule connectomes_given:
    """The same, from matrices that another tool computed."""
    input:
        matrices=made_by("user"),
    output:
        batch=in_results("{study}/given_matrices/{batch}_{part}.txt"),
    log:
        in_results("{study}/logs/connectomes/given/{batch}_{part}.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/connectomes/connectomes_given.py")


rule connectomes_edges:
    """The test of every edge, component and block of networks, and of one split's proposals in the other."""
    input:
        matrices=made_by("connectomes_subject", "connectomes_given"),
        motion=made_by("preprocess_run", "separate_series"),
    output:
        edges=in_results("{study}/connectomes/{name}/edges.tsv"),
        all_edges=in_results("{study}/connectomes/{name}/all_edges.tsv"),
        networks=in_results("{study}/connectomes/{name}/networks.tsv"),
        components=in_results("{study}/connectomes/{name}/components.tsv"),
        sites=in_results("{study}/connectomes/{name}/sites.tsv"),
        values=in_results("{study}/connectomes/{name}/values.tsv"),
        regions=in_results("{study}/connectomes/{name}/regions.tsv"),
        subjects=in_results("{study}/connectomes/{name}/subjects.tsv"),
    log:
        in_results("{study}/logs/connectomes/{name}_edges.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/connectomes/connectomes_edges.py")


rule connectomes_figures:
    """The report's section on a connectome."""
    input:
        tests=made_by("connectomes_edges"),
        motion=made_by("preprocess_run", "separate_series"),
    output:
        section=in_results("{study}/connectomes/{name}/section.json"),
    log:
        in_results("{study}/logs/connectomes/{name}_figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/connectomes/connectomes_figures.py")


rule connectomes_motion:
    """How each edge depends on the subjects' motion, before and after cleaning."""
    input:
        matrices=made_by("connectomes_subject", "connectomes_given"),
        motion=made_by("preprocess_run", "separate_series"),
    output:
        summary=in_results("{study}/connectomes/{name}/qc_fc.tsv"),
        edges=in_results("{study}/connectomes/{name}/qc_fc_edges.tsv"),
    log:
        in_results("{study}/logs/connectomes/motion/{name}.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/connectomes/connectomes_motion.py")


rule connectomes_motion_figures:
    """The report's section on how a connectome depends on motion."""
    input:
        tables=made_by("connectomes_motion"),
    output:
        section=in_results("{study}/connectomes/{name}/qc_fc_section.json"),
    log:
        in_results("{study}/logs/connectomes/motion/{name}_figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/connectomes/connectomes_motion_figures.py")
