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
        sections=made_by("*_figures", "phantom_summary"),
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
