from snakemake.utils import min_version

from arcuate.workflow.directives import Dispensable, made_by, run_script
from arcuate.workflow.sources import ROOT
from arcuate.workflow.steps import steps_for

min_version("9.27")


configfile: str(ROOT / "config/config.yaml")


# Validates the studies, indexes their data and plans their jobs.
steps = steps_for(workflow, config)
in_results = steps.in_results


rule all:
    input:
        in_results("index.html"),
        in_results("claims.tsv"),
    localrule: True


# One file for each stage. The plan gives every rule its threads, resources, params, group and priority.
with steps.shared_directives():
    for stage in sorted((ROOT / "rules").glob("*.smk")):

        include: stage
