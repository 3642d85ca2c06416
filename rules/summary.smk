rule power:
    """The smallest effect that each test finds, and the sample that a replication needs."""
    input:
        tests=made_by(
            "activation_group",
            "activation_regions",
            "pet_contrast",
            "connections_tests",
            "connections_maps",
            "connections_rounds",
            "connectomes_edges",
            "path_model",
        ),
    output:
        table=in_results("{study}/power.tsv"),
        section=in_results("{study}/summary/power/section.json"),
    log:
        in_results("{study}/logs/power.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/summary/power.py")


rule variants:
    """Each estimate under each of the study's variants."""
    input:
        tests=made_by(
            "activation_group",
            "activation_regions",
            "pet_contrast",
            "connections_tests",
            "connections_maps",
            "connections_rounds",
            "connectomes_edges",
            "path_model",
        ),
    output:
        table=in_results("{study}/variants.tsv"),
    log:
        in_results("{study}/logs/variants.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/summary/variants.py")


rule variants_figures:
    """The report's section on the variants."""
    input:
        table=made_by("variants"),
    output:
        section=in_results("{study}/summary/variants/section.json"),
    log:
        in_results("{study}/logs/variants_figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/summary/variants_figures.py")


rule flow:
    """The people at each step of exclusion, for each analysis."""
    input:
        sections=made_by("*_figures", "phantom_summary"),
    output:
        table=in_results("{study}/flow.tsv"),
        section=in_results("{study}/summary/flow/section.json"),
    log:
        in_results("{study}/logs/flow.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/summary/flow.py")


rule claims:
    """Set each published or planted number beside the one obtained."""
    input:
        last_steps=made_by("*"),
    output:
        table=in_results("{study}/claims.tsv"),
    log:
        in_results("{study}/logs/claims.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/summary/claims.py")


rule study_report:
    """One self-contained page, with the study's exclusions and provenance."""
    input:
        sections=made_by("*_figures", "phantom_summary", "power", "flow"),
        claims=made_by("claims"),
    output:
        page=in_results("{study}/report.html"),
        methods=in_results("{study}/methods.md"),
        references=in_results("{study}/references.bib"),
        excluded=in_results("{study}/excluded.tsv"),
        provenance=in_results("{study}/provenance.json"),
        summary=in_results("{study}/summary.json"),
    log:
        in_results("{study}/logs/study_report.log"),
    conda:
        "../envs/pages.yaml"
    shell:
        run_script("scripts/summary/study_report.py")


rule index:
    """The scorecard of every study in the results folder."""
    input:
        summaries=made_by("study_report"),
    output:
        page=in_results("index.html"),
        claims=in_results("claims.tsv"),
    log:
        in_results(".arcuate/index.log"),
    conda:
        "../envs/pages.yaml"
    shell:
        run_script("scripts/summary/index.py")
