rule word_store_sweep:
    """Sweep a word store's modulation."""
    output:
        sweep=in_results("{study}/word_stores/{name}/sweep.tsv"),
        features=in_results("{study}/word_stores/{name}/features.tsv"),
        prediction=in_results("{study}/word_stores/{name}/prediction.tsv"),
        end_states=in_results("{study}/word_stores/{name}/end_states.tsv"),
    log:
        in_results("{study}/logs/word_stores/{name}_sweep.log"),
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
        order=in_results("{study}/word_stores/{name}/order.tsv"),
        means=in_results("{study}/word_stores/{name}/means.tsv"),
        adjusted=in_results("{study}/word_stores/{name}/adjusted.tsv"),
    log:
        in_results("{study}/logs/word_stores/{name}_order.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/word_stores/word_store_order.py")


rule word_store_bold_order:
    """Test the predicted order of fMRI responses in a region."""
    input:
        prediction=made_by("word_store_sweep"),
        effects=made_by("activation_subject", "activation_regions_subject"),
        masks=made_by("regions_draw"),
    output:
        order=in_results("{study}/word_stores/{name}/order.tsv"),
    log:
        in_results("{study}/logs/word_stores/{name}_order.log"),
    conda:
        "../envs/imaging.yaml"
    shell:
        run_script("scripts/word_stores/word_store_bold_order.py")


rule word_store_figures:
    """Draw a word store's section."""
    input:
        sweep=made_by("word_store_sweep"),
        order=made_by("word_store_order", "word_store_bold_order"),
        published=made_by("user"),
    output:
        section=in_results("{study}/word_stores/{name}/section.json"),
    log:
        in_results("{study}/logs/word_stores/{name}_figures.log"),
    conda:
        "../envs/figures.yaml"
    shell:
        run_script("scripts/word_stores/word_store_figures.py")
