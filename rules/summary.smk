step = steps["claims"]


rule claims:
    """Set each published or planted number beside the one obtained."""
    input:
        last_steps=step.made_by("*"),
    output:
        table="{study}/claims.tsv",
    log:
        "{study}/logs/claims.log",
    conda:
        "../envs/tables.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["study_report"]


rule study_report:
    """One self-contained page, with the study's exclusions and provenance."""
    input:
        sections=step.made_by("*_figures", "phantom_summary"),
        claims=step.made_by("claims"),
    output:
        page="{study}/report.html",
        methods="{study}/methods.md",
        references="{study}/references.bib",
        excluded="{study}/excluded.tsv",
        provenance="{study}/provenance.json",
        summary="{study}/summary.json",
    log:
        "{study}/logs/study_report.log",
    conda:
        "../envs/pages.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["index"]


rule index:
    """The scorecard of every study in the results folder."""
    input:
        summaries=step.made_by("study_report"),
    output:
        page="index.html",
        claims="claims.tsv",
    log:
        ".arcuate/index.log",
    conda:
        "../envs/pages.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command
