rule phantom_subject:
    """One subject's simulated raw scans, and what was planted in them."""
    input:
        drive=made_by("bold_phantom", "network_signals"),
    output:
        scans=in_results("{study}/phantom/bids/sub-{subject}/sub-{subject}_scans.tsv"),
        truth=in_results("{study}/phantom/truth/sub-{subject}/sub-{subject}_truth.json"),
    log:
        in_results("{study}/logs/phantom/sub-{subject}.log"),
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/phantom/phantom_subject.py")


rule phantom_summary:
    """The files that make the simulated scans a BIDS data set, and their section of the report."""
    output:
        description=in_results("{study}/phantom/bids/dataset_description.json"),
        section=in_results("{study}/phantom/section.json"),
    log:
        in_results("{study}/logs/phantom/summary.log"),
    conda:
        "../envs/tables.yaml"
    shell:
        run_script("scripts/phantom/phantom_summary.py")


rule pet_phantom:
    """Simulate a subject's scans."""
    output:
        image=in_results("{study}/phantom/sub-{subject}_pet.nii.gz"),
        truth=in_results("{study}/phantom/sub-{subject}_truth.tsv"),
    log:
        in_results("{study}/logs/pet/sub-{subject}_phantom.log"),
    conda:
        "../envs/maps.yaml"
    shell:
        run_script("scripts/phantom/pet_phantom.py")
