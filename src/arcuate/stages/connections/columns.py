"""The columns of the result tables of connections, in order, with their descriptions."""

from arcuate.tables.glossary import terms

_CONNECTION = {
    "seed": "The region whose mean series was correlated.",
    "target": "The region in which the seed's map was averaged.",
    "split": "The data of the test; `all` for all of them.",
    **terms("condition"),
}
_TEST = {
    **terms("n"),
    "mean_r": "The mean correlation over subjects and over the target's voxels; with one subject, the "
    "correlation of the two regions' mean series. With PPI, a standardised slope.",
    "mean_z": "The same mean of z, on the scale that `scale` names.",
    **terms("t"),
    "df": "Its degrees of freedom; with one subject, the effective ones over time.",
    **terms("p"),
    "r_low": "The lower end of the 95% confidence interval of mean_r.",
    "r_high": "Its upper end.",
    "z_low": "The lower end of the 95% confidence interval of mean_z.",
    "z_high": "Its upper end.",
    **terms("d"),
    "d_low": "The lower end of the 95% confidence interval of d.",
    "d_high": "Its upper end.",
    "test": "one_sample, paired, between_subjects, interaction, single_subject or single_subject_difference.",
}
_METHOD = {"method": "`steady` blocks or whole runs, `delayed` blocks, or `ppi`."}
_ESTIMATE = {
    **terms("effect"),
    "estimate": "The size of the effect in z, given the covariates. t, df and p test it.",
    "estimate_low": "The lower end of its 95% confidence interval.",
    "estimate_high": "Its upper end.",
    **terms("covariates"),
    "pair": "Of several groups, the two that differ most, whose difference is the estimate.",
}
_SCALE = {"scale": "`standardized` z, `fisher` z, a PPI's `slope`, or z as `given` in a table."}
_STANDING = {"partial": "The regions that were partialled out.", **terms("exploratory")}
_NUMBER = {"connection": "The connection's place in the study file, from 1."}
CONNECTION_COLUMNS = {
    **_CONNECTION,
    **_TEST,
    **_SCALE,
    "p_holm": "p adjusted by Holm's method over the rows that are not exploratory. Rows from a table of "
    "values are adjusted among themselves.",
    "confirmed": "True if p_holm is below the connection's alpha, unless the test is exploratory, or the "
    "correlation is negative after the global signal was removed.",
    **_STANDING,
    "independence": "independent, partialled, dependent or circular; `not checked` for a table of values.",
    "n_significant": "The number of subjects whose largest z in the target is significant.",
    "significant_subjects": "Those subjects.",
    **_NUMBER,
    **_ESTIMATE,
    **terms("session"),
    **_METHOD,
    "sd_ratio": "For a difference or a slope: the same effect on the SD of one region, as a ratio.",
    "p_sd": "Its p, for whichever of the two changes more clearly, corrected for that choice.",
}
SUBJECT_COLUMNS = {
    **_CONNECTION,
    **terms("subject"),
    "mean_r": "The mean correlation of the target's voxels with the seed.",
    "mean_z": "The mean z of the target's voxels.",
    **_SCALE,
    "max_z": "The largest standardised z in the target.",
    "voxels": "The number of the target's voxels, without those that it shares with the seed.",
    "p_max_z": "The two-sided p of max_z, times the number of voxels (Bonferroni).",
    "significant": "True if p_max_z is below the connection's alpha.",
    "region_r": "The correlation of the two regions' mean series.",
    "effective_df": "Its degrees of freedom, allowing for autocorrelation and regressors.",
    "p_region": "Its two-sided p. Series that were band-passed and denoised before have none, unless the "
    "regressors that they lost are known.",
    "volumes": "The number of volumes that were correlated.",
    "distance_mm": "The least distance between a voxel of the seed and one of the target; 0 if they overlap.",
    **_STANDING,
    **_NUMBER,
    **terms("session"),
    "unscaled_z": "The mean Fisher's z, or PPI slope, of the target's voxels. Differences are tested on it.",
    "region_se": "With PPI, the standard error of region_r, which is then a slope.",
    "difference_se": "The standard error of the difference from the first condition, where they share a run.",
    "difference_df": "Its degrees of freedom.",
    "seed_sd": "The standard deviation of the seed's cleaned series, in the units of the data.",
    "target_sd": "That of the target's.",
}
_OF_VOXELS = ["mean_r", "mean_z", "unscaled_z", "max_z", "voxels", "volumes", "distance_mm"]
_OF_MEAN_SERIES = ["region_r", "region_se", "effective_df", "difference_se", "difference_df"]
MEASURED = [*_OF_VOXELS, *_OF_MEAN_SERIES, "seed_sd", "target_sd"]
VALUE_COLUMNS = {
    name: SUBJECT_COLUMNS[name]
    for name in ("connection", "subject", "session", "condition", "scale", *MEASURED)
}
SUBJECT_MAP_COLUMNS = {
    **terms("subject"),
    "map": "The seed, split and covariates of the map.",
    "condition": "Its condition.",
    "file": "The map of z, in the subject's folder.",
    "fit": "What standardised it: a `gaussian`, its `median` and MAD where that fit failed, or `none`.",
    "fit_mean": "The centre of its histogram of Fisher's z.",
    "fit_sd": "The width of that histogram.",
    "fit_chi2": "The Gaussian's misfit within the histogram's full width at half maximum.",
    "fit_df": "The degrees of freedom of fit_chi2.",
    "fit_p": "The p of fit_chi2, which takes the voxels as independent.",
}
_MAP = {
    "seed": _CONNECTION["seed"],
    "minus": "The seed whose map was subtracted, if any.",
    "split": _CONNECTION["split"],
    **terms("condition"),
    **_STANDING,
}
_PEAK = {
    **terms("x", "y", "z"),
    "peak": "The map's value at the peak, which x, y and z place: t over subjects, or one subject's z.",
    "voxels": "The number of voxels.",
}
GROUP_MAP_COLUMNS = {
    **_MAP,
    "n": "The number of subjects. The map holds t if there are several, and else z.",
    "p": "The threshold, two-sided and uncorrected.",
    "height": "That threshold in the map's units.",
    "min_cluster": "The fewest voxels in a cluster that is kept.",
    "file": "The whole map, in this folder.",
    "thresholded_file": "The map with zeros outside its clusters.",
    **terms("effect", "covariates", "session"),
    **_METHOD,
    "df": "The typical degrees of freedom of t.",
}
CLUSTER_COLUMNS = {
    **_MAP,
    **_PEAK,
    **terms("effect", "session"),
    "estimate": "The size of the effect at the peak, in z.",
    "p_corrected": "The peak's family-wise p over the map's voxels, two-sided.",
    **terms("p_fdr", "p_cluster"),
    "file": "The map's file, as in maps.tsv.",
    **terms("label"),
}
PROPOSAL_COLUMNS = {
    "round": "The round, from 1.",
    "seed": _CONNECTION["seed"],
    "target": "The proposed region. The volumes of regions.nii.gz follow the order of the rows.",
    "partial": "The earlier seeds, which were partialled out.",
    "proposed_in": "The split whose map proposed it.",
    "tested_in": "The split that tested it.",
    "outcome": "confirmed, not confirmed, or untested if too few subjects had data.",
    "p_familywise": "The one-sided p, adjusted by Holm's method within the round, times max_rounds.",
    **_PEAK,
    **_TEST,
    **_ESTIMATE,
    **terms("label"),
}
ROUND_SUBJECT_COLUMNS = {
    "round": PROPOSAL_COLUMNS["round"],
    "target": "The proposed region.",
    **terms("subject"),
    "z": "The value that was tested.",
    "baseline": "Its baseline, if a change is adjusted for it.",
}
