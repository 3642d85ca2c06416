step = steps["pet_stack"]


rule pet_stack:
    """Stack a subject's scans into one run."""
    input:
        step.input,
    output:
        image="{study}/pet/sub-{subject}_pet.nii.gz",
    log:
        "{study}/logs/pet/sub-{subject}_stack.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["pet_phantom"]


rule pet_phantom:
    """Simulate a subject's scans."""
    input:
        step.input,
    output:
        image="{study}/phantom/sub-{subject}_pet.nii.gz",
        truth="{study}/phantom/sub-{subject}_truth.tsv",
    log:
        "{study}/logs/pet/sub-{subject}_phantom.log",
    conda:
        "../envs/maps.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["pet_contrast"]


rule pet_contrast:
    """ANCOVA at every voxel, with permutation tests of a contrast and of F."""
    input:
        step.input,
    output:
        t="{study}/activation/{name}/group_t.nii.gz",
        mask="{study}/activation/{name}/mask.nii.gz",
        peaks="{study}/activation/{name}/peaks.tsv",
        points="{study}/activation/{name}/points.tsv",
        f="{study}/activation/{name}/conditions_f.nii.gz",
        f_peaks="{study}/activation/{name}/f_peaks.tsv",
        omnibus="{study}/activation/{name}/omnibus.tsv",
        null="{study}/activation/{name}/null.tsv",
        means="{study}/activation/{name}/means.tsv",
        adjusted="{study}/activation/{name}/adjusted.tsv",
        scans="{study}/activation/{name}/scans.tsv",
        contrasts="{study}/activation/{name}/contrasts.tsv",
    log:
        "{study}/logs/activation/{name}.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["pet_correlation"]


rule pet_correlation:
    """Correlate each voxel's adjusted condition means with a seed's."""
    input:
        step.input,
    output:
        t="{study}/activation/{name}/group_t.nii.gz",
        mask="{study}/activation/{name}/mask.nii.gz",
        peaks="{study}/activation/{name}/peaks.tsv",
        points="{study}/activation/{name}/points.tsv",
        r="{study}/activation/{name}/group_r.nii.gz",
        means="{study}/activation/{name}/means.tsv",
    log:
        "{study}/logs/activation/{name}.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["pet_conjunction"]


rule pet_conjunction:
    """Find the voxels at which several contrasts all hold."""
    input:
        step.input,
    output:
        t="{study}/activation/{name}/group_t.nii.gz",
        mask="{study}/activation/{name}/mask.nii.gz",
        peaks="{study}/activation/{name}/peaks.tsv",
        points="{study}/activation/{name}/points.tsv",
    log:
        "{study}/logs/activation/{name}.log",
    conda:
        "../envs/imaging.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command


step = steps["pet_figures"]


rule pet_figures:
    """Draw a PET map's section."""
    input:
        step.input,
    output:
        section="{study}/activation/{name}/section.json",
    log:
        "{study}/logs/activation/{name}_figures.log",
    conda:
        "../envs/figures.yaml"
    threads: step.threads
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        step.command
