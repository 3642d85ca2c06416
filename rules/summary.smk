rule claims:
    """Set each published or planted number beside the one obtained."""
    input:
        last_steps=made_by("*"),
    output:
        table=RESULTS + "{study}/claims.tsv",
    log:
        RESULTS + "{study}/logs/claims.log",
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/summary/claims.py")


rule study_report:
    """One self-contained page, with the study's exclusions and provenance."""
    input:
        sections=made_by("*_figures", "phantom_summary"),
        claims=made_by("claims"),
    output:
        page=RESULTS + "{study}/report.html",
        methods=RESULTS + "{study}/methods.md",
        references=RESULTS + "{study}/references.bib",
        excluded=RESULTS + "{study}/excluded.tsv",
        provenance=RESULTS + "{study}/provenance.json",
        summary=RESULTS + "{study}/summary.json",
    log:
        RESULTS + "{study}/logs/study_report.log",
    conda:
        "../envs/pages.yaml"
    shell:
        run_script("scripts/summary/study_report.py")


rule index:
    """The scorecard of every study in the results folder."""
    input:
        summaries=made_by("study_report"),
    output:
        page=RESULTS + "index.html",
        claims=RESULTS + "claims.tsv",
    log:
        RESULTS + ".arcuate/index.log",
    conda:
        "../envs/pages.yaml"
    shell:
        run_script("scripts/summary/index.py")
