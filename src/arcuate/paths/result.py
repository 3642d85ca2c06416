"""What `fit` returns."""

from dataclasses import dataclass, field

import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.paths.fitting import Fit
from arcuate.paths.model import Stage


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Tidy tables, each the same as the result file of its name. A table that does not apply has no rows.

    Attributes:
        tests: the fit of the `free` and `equal` models, and the test of their `difference`.
        paths: estimates with paths free in each group.
        pooled: estimates with paths equal across groups.
        variances: residual variances and covariances.
        effects: direct, indirect and total effects.
        defined: the effects that the text defines with `:=`.
        rivals: the model and its `rivals`, ranked on held-out people.
        differences: each path's difference between each two groups.
        subjects: for time series, each subject's own estimate of each path.
        path_tests: the test of each path's difference, with Holm's correction.
        comparisons: the tests asked for in `subsets` and `nested`.
        fit_indices: RMSEA, CFI, SRMR, AIC and BIC.
        modifications: modification indices with their expected change.
        power: the power of the difference test at each planned n.
        sensitivity: the range of the results over the feasible values of missing cells.
        cross_check: the agreement with semopy.
        groups: each group's (effective) n, and what was resampled.
        diagnoses: what must be known before the rest is trusted.
        is_pooled: whether `pooled`, and not `paths`, is the model to report and to hand to later stages.
    """

    tests: pd.DataFrame
    paths: pd.DataFrame
    pooled: pd.DataFrame
    variances: pd.DataFrame
    effects: pd.DataFrame
    defined: pd.DataFrame
    rivals: pd.DataFrame
    differences: pd.DataFrame
    subjects: pd.DataFrame
    path_tests: pd.DataFrame
    comparisons: pd.DataFrame
    fit_indices: pd.DataFrame
    modifications: pd.DataFrame
    power: pd.DataFrame
    sensitivity: pd.DataFrame
    cross_check: pd.DataFrame
    groups: pd.DataFrame
    diagnoses: pd.DataFrame
    is_pooled: bool
    _stage: Stage = field(repr=False)
    _covariances: Floats = field(repr=False)
    _fits: dict[str, Fit] = field(repr=False)

    def __repr__(self) -> str:
        tables = (self.tests.iloc[:, :5], self.paths)
        text = [table.to_string(index=False, float_format="{:.4g}".format) for table in tables]
        notes = [
            f"{name}{f' ({group})' if group else ''}: {why}" for name, group, why in self.diagnoses.to_numpy()
        ]
        return "\n\n".join([*text, *notes])
