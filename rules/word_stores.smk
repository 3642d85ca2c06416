rule word_store_sweep:
    """Sweep a word store's modulation."""
    output:
        sweep=RESULTS + "{study}/word_stores/{name}/sweep.tsv",
        features=RESULTS + "{study}/word_stores/{name}/features.tsv",
        prediction=RESULTS + "{study}/word_stores/{name}/prediction.tsv",
        end_states=RESULTS + "{study}/word_stores/{name}/end_states.tsv",
    log:
        RESULTS + "{study}/logs/word_stores/{name}_sweep.log",
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/word_stores/word_store_sweep.py")


rule word_store_order:
    """Test the predicted order of flow in a region."""
    input:
        prediction=made_by("word_store_sweep"),
        scans=made_by("preprocess_run"),
        masks=made_by("regions_draw"),
    output:
        order=RESULTS + "{study}/word_stores/{name}/order.tsv",
        means=RESULTS + "{study}/word_stores/{name}/means.tsv",
        adjusted=RESULTS + "{study}/word_stores/{name}/adjusted.tsv",
    log:
        RESULTS + "{study}/logs/word_stores/{name}_order.log",
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/word_stores/word_store_order.py")


rule word_store_figures:
    """Draw a word store's section."""
    input:
        sweep=made_by("word_store_sweep"),
        order=made_by("word_store_order"),
    output:
        section=RESULTS + "{study}/word_stores/{name}/section.json",
    log:
        RESULTS + "{study}/logs/word_stores/{name}_figures.log",
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/word_stores/word_store_figures.py")
