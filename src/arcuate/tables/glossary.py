"""What the columns mean that many result tables share. A table describes only its other columns."""

GLOSSARY = {
    "subject": "The subject's label",
    "group": "The group of subjects",
    "run": "The run",
    "session": "The session, or `b - a` for a difference of two; empty where all are pooled",
    "condition": "The condition, or `b - a` for a difference of two",
    "region": "The region",
    "label": "The anatomical name by the AAL atlas; n/a outside adult MNI space",
    "x": "World mm, to the right",
    "y": "World mm, to the front",
    "z": "World mm, upwards",
    "effect": "What is tested over subjects: `mean`, a contrast of groups, or the slope on a predictor",
    "covariates": "The covariates of the group model",
    "n": "The subjects in the test",
    "estimate": "The size of the effect",
    "se": "The standard error of the estimate",
    "low": "The lower end of the estimate's 95% interval, which allows for no other test",
    "high": "The upper end of that interval",
    "d": "Cohen's d: the estimate over the residual SD between subjects; for a slope, per SD of "
    "the predictor",
    "t": "The estimate over its standard error",
    "df": "Degrees of freedom",
    "p": "Two-sided, and not corrected for other tests",
    "p_corrected": "Family-wise: the chance of any such result among the tests of this table or map",
    "p_fdr": "Adjusted for the false discovery rate over the same tests (Benjamini and Hochberg 1995)",
    "p_cluster": "The family-wise p of the cluster's size, by resampling",
    "cluster": "The number of the connected set of voxels beyond the threshold",
    "cluster_voxels": "How many voxels that cluster has",
    "confirmed": "Whether the corrected p is below alpha, unless the test is exploratory",
    "exploratory": "Whether the result may only suggest a hypothesis, and does not test one",
}


def terms(*names: str) -> dict[str, str]:
    """These columns with their descriptions, for a table that lists its columns in order."""
    return {name: GLOSSARY[name] for name in names}
