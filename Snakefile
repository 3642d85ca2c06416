from snakemake.utils import min_version

from arcuate.workflow.steps import Steps

min_version("9.27")


configfile: str(workflow.current_basedir.join("config/config.yaml"))


# Validates the studies, plans their jobs and moves into the results folder: every path below lies there.
steps = Steps(workflow, config)


rule all:
    input:
        "index.html",
        "claims.tsv",
    localrule: True


include: "rules/data.smk"
include: "rules/phantom.smk"
include: "rules/pet.smk"
include: "rules/preprocess.smk"
include: "rules/activation.smk"
include: "rules/regions.smk"
include: "rules/connections.smk"
include: "rules/path_models.smk"
include: "rules/bold_models.smk"
include: "rules/network_models.smk"
include: "rules/word_stores.smk"
include: "rules/report.smk"


steps.group_by_subject()


onstart:
    steps.start()
