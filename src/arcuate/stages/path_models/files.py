"""The result tables of a path model, and what their columns mean."""

from pathlib import Path

import pandas as pd

from arcuate.tables.glossary import terms
from arcuate.tables.results import read_result, write_result

TABLES = (
    "tests",
    "paths",
    "pooled",
    "variances",
    "effects",
    "differences",
    "path_tests",
    "subjects",
    "subject_tests",
    "comparisons",
    "fit_indices",
    "modifications",
    "power",
    "sensitivity",
    "cross_check",
    "groups",
    "diagnoses",
    "search",
    "proposals",
    "connection_tests",
    "defined",
    "rivals",
)
COLUMNS = {
    "group": "The group or condition",
    "condition": "The condition or split, or a difference between two within each subject",
    "resampled": "The units that the tests and intervals resample",
    "source": "The region that the path leaves",
    "target": "The region that the path reaches",
    "estimate": "Maximum-likelihood estimate, in the units of the analysed data",
    "se": "Standard error from the expected information; it assumes the model, and independent observations",
    "standardized": "The estimate on the scale of the standard deviations that the model implies",
    "ci_low": "Lower limit of the 95% bootstrap interval (in effects, of the total effect)",
    "ci_high": "Upper limit of the 95% bootstrap interval (in effects, of the total effect)",
    "fixed": "Whether the value was fixed, by the model text or by an earlier model",
    "other": "The same region for a variance, and the second one for a covariance",
    "observed": "The residual variance or covariance that the estimated paths leave in the data",
    "test": "free and equal: the fit of those models; difference: one against the other; or a given name",
    "kind": "subset: these paths equal against free; nested: against a smaller or larger model",
    "chi2": "Likelihood-ratio chi-square, from the sum over groups of (n - 1) F",
    "p_nominal": "p from the chi-square distribution",
    "p_calibrated": "p from resamples in which the null hypothesis holds; see `calibration`",
    "p_corrected": "The calibrated p, corrected for the number of paths (Holm; in a search, Bonferroni)",
    "nominal_false_positive_rate": "Share of the null resamples in which the nominal p is below 0.05",
    "calibration": "How the null resamples were made",
    "resamples": "Number of null resamples",
    "direct": "The path itself",
    "indirect": "The sum over all longer routes, loops included; n/a if a loop is unstable",
    "total": "Direct plus indirect effect; n/a if a loop is unstable",
    "reference": "The group that is subtracted",
    "difference": "The estimate in the group less that in the reference",
    "model": "free: paths free in each group; equal: paths equal across groups",
    "parameters": "Number of free parameters",
    "rmsea": "Root mean square error of approximation",
    "cfi": "Comparative fit index",
    "srmr": "Standardized root mean square residual",
    "aic": "Akaike's information criterion",
    "bic": "Bayesian information criterion",
    "index": "Modification index: the expected drop in chi-square if the path were freed",
    "expected_change": "The expected estimate of the path if it were freed, less its fixed value",
    "n": "Size of a group; for time series, the effective number of independent volumes "
    "(in power, subjects if they are resampled)",
    "power": "Power of the calibrated difference test at 0.05, if the true differences are the observed ones",
    "power_shrunk": "The same, with the differences shrunk by the share that sampling noise explains",
    "verdict": "Whether semopy's independent refit agrees, or why there is none",
    "largest_difference": "Largest difference between semopy's standardized estimates and ours",
    "chi2_excess": "Chi-square at semopy's estimates less that at ours",
    "correlations": "Whether correlations were analysed instead of covariances",
    "diagnosis": "The name of what was noticed",
    "evidence": "What was seen, and what follows from it",
    "candidates": "Number of pairs that the search tried",
    "added": "Whether the connection passed the search",
    "lag": "By how many volumes the source comes first",
    "direction": "What gave the arrow: anatomy, or the data. An undetermined connection has none",
    "share": "Share of the halvings that proposed it",
    "confirmed": "Whether the held-out data gave a corrected p of at most alpha",
    "name": "The effect, as the model text defines it",
    "indirect_low": "Lower limit of the indirect effect's 95% bootstrap interval",
    "indirect_high": "Its upper limit",
    "p_indirect": "The two-sided p at which that interval reaches 0",
    "p_indirect_difference": "The same for the indirect effect less that in the first group",
    "rank": "1 for the model that predicts held-out people best",
    "held_out_deviance": "−2 log-likelihood of one observation of a person whom the fit did not see",
    "equivalent": "Whether no data could tell this rival from the model",
    "set": "The set of regions that was analysed",
    "component": "Number of the rotated component, largest first",
    "variance_explained": "The component's share of the set's variance, after rotation",
    "loading": "Correlation of the region with the rotated component",
    "selected": "Whether the absolute loading reaches the threshold",
}

_SUBJECT_TESTS = terms("n") | {
    "estimate": "The size of the effect on the path",
    "se": "Its standard error, which allows unequal variances (HC2)",
    "ci_low": "Lower limit of its 95% interval",
    "ci_high": "Upper limit of its 95% interval",
    "p_corrected": "Family-wise p over all rows, by the largest t of each resample",
}
# Where a column means something else in one table.
_BY_TABLE = {
    "subject_tests": _SUBJECT_TESTS,
    "connection_tests": _SUBJECT_TESTS | {"estimate": "The effect on Fisher's z of the partial correlation"},
    "proposals": {"estimate": "The correlation given all other regions, in the held-out data"},
    "defined": {"p_calibrated": "The two-sided p at which the bootstrap interval reaches 0"},
    "sensitivity": {
        "quantity": "What varies with the missing cells",
        "low": "Its lowest value, with each missing cell in turn at each end of its feasible range",
        "high": "Its highest value",
    },
    "rivals": {
        "model": "The model as written, or a rival",
        "difference": "Its held-out deviance less that of the model as written",
        "ci_low": "Lower limit of its 95% interval over people",
        "ci_high": "Its upper limit",
    },
}


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    for name in TABLES:
        write_result(tables[name], folder / f"{name}.tsv", COLUMNS | _BY_TABLE.get(name, {}))


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    return {name: read_result(folder / f"{name}.tsv") for name in TABLES}
