"""Tests of a connection, from a table with one row for each subject, session and condition."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from arcuate.core.arrays import Floats
from arcuate.core.stats import two_sided_p
from arcuate.groups.inference import CONFIDENCE, group_test
from arcuate.groups.question import Question
from arcuate.stages.connections.analyses import Comparison
from arcuate.stages.connections.columns import MEASURED, VALUE_COLUMNS
from arcuate.timeseries.correlation import fisher

_UPPER = (1 + CONFIDENCE) / 2
_SPREADS = ["seed_sd", "target_sd"]
Row = dict[str, Any]


def value_table(rows: pd.DataFrame | list[Row]) -> pd.DataFrame:
    """Subjects' values with all the `VALUE_COLUMNS`, which are NaN where nothing was measured."""
    return pd.DataFrame(rows, columns=list(VALUE_COLUMNS)).astype(dict.fromkeys(MEASURED, float))


def with_subject_tests(values: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Add each subject's own tests: of the largest z in the target, and of the regions' mean series."""
    p_max_z = np.minimum(1, 2 * special.ndtr(-values["max_z"]) * values["voxels"])
    r, df = values["region_r"], values["effective_df"]
    return values.assign(
        p_max_z=p_max_z,
        significant=(p_max_z < alpha).astype("boolean").mask(p_max_z.isna()),
        p_region=two_sided_p((r / values["region_se"]).fillna(_t_of_r(r, df)), df),
    )


def cell_rows(values: pd.DataFrame, condition: str, session: str) -> pd.DataFrame:
    """The rows of one condition in one session, which is '' where all are pooled."""
    return values[
        (values["condition"] == condition) & (values["session"].astype("string").fillna("") == session)
    ]


def subject_values(
    values: pd.DataFrame, comparison: Comparison, question: Question, unscaled: bool
) -> pd.DataFrame:
    """The `r`, `z` and `baseline` of each subject who has enough cells of a comparison, and their log SDs."""
    measures = values.assign(
        r=values["mean_r"],
        z=values["unscaled_z" if unscaled else "mean_z"],
        **{name: np.log(values.reindex(columns=_SPREADS)[name].astype(float)) for name in _SPREADS},
    )[["r", "z", *_SPREADS]].to_numpy(float)
    sessions = values["session"].astype("string").fillna("")
    by_subject: dict[str, dict[tuple[str, str], Floats]] = {}
    for subject, condition, session, row in zip(
        values["subject"], values["condition"], sessions, measures, strict=True
    ):
        by_subject.setdefault(subject, {})[condition, session] = row
    rows = {}
    for subject, present in by_subject.items():
        if cells := comparison.cells_of(subject, question, present):
            total = np.sum([weight * present[name, session] for name, session, weight in cells], axis=0)
            start = [weight * present[name, session][1] for name, session, weight in comparison.baseline]
            rows[subject] = [*total, sum(start) if start else np.nan]
    return pd.DataFrame(list(rows.values()), list(rows), ["r", "z", *_SPREADS, "baseline"], float)


def comparison_test(values: pd.DataFrame, comparison: Comparison, question: Question, unscaled: bool) -> Row:
    """The group model's test or, for a single subject, a test over time that allows for autocorrelation."""
    question = comparison.asked(question)
    values = values[values["subject"].isin(question.among(values["subject"]))]
    each = subject_values(values, comparison, question, unscaled)
    if len(each) == 1 and question.is_mean and not comparison.is_slope:
        alone = values[values["subject"] == each.index[0]]
        rows = [
            (weight, cell_rows(alone, name, session).iloc[0]) for name, session, weight in comparison.cells
        ]
        if pd.notna(rows[0][1]["region_r"]):
            return _over_time(rows)
    if comparison.is_difference:
        kind = "paired" if question.is_mean else "interaction"
    else:
        kind = "one_sample" if question.is_mean else "between_subjects"
    subjects = list(each.index)
    if not subjects:
        return {"test": kind, "n": 0, "t": np.nan, "df": np.nan, "p": np.nan}
    test = group_test(question, subjects, each["z"].to_numpy(), baselines=each["baseline"].to_numpy())
    means = group_test(Question(families=question.families), subjects, each[["r", "z"]].to_numpy())
    tested = test.row()
    (r_low, z_low), (r_high, z_high) = means.low, means.high
    largest_r = np.inf if values["region_se"].notna().any() or comparison.is_slope else len(comparison.cells)
    return {
        "test": kind,
        **{name: tested[name] for name in ("n", "estimate", "t", "df", "p", "d", "d_low", "d_high")},
        "estimate_low": tested["low"],
        "estimate_high": tested["high"],
        "pair": question.pair_name(test.pair[0]) if len(question.contrasts) > 1 else "",
        "mean_r": each["r"].mean(),
        "mean_z": each["z"].mean(),
        "r_low": np.maximum(r_low, -largest_r),
        "r_high": np.minimum(r_high, largest_r),
        "z_low": z_low,
        "z_high": z_high,
        **_spread_change(each, comparison, question),
    }


def _spread_change(each: pd.DataFrame, comparison: Comparison, question: Question) -> Row:
    """The same effect on the log of each region's SD. A correlation also changes with either's noise."""
    if (question.is_mean and not comparison.is_difference) or len(each) < 3:
        return {}
    test = group_test(replace(question, baseline=None), list(each.index), each[_SPREADS].to_numpy())
    if np.isnan(test.p).all():
        return {}
    region = int(np.nanargmin(test.p))
    return {"sd_ratio": np.exp(test.estimate[region]), "p_sd": test.p_corrected[region]}


def _over_time(cells: Sequence[tuple[float, pd.Series]]) -> Row:
    """One subject's test of the two regions' mean series, in one cell or in a difference of cells.

    Correlations get Fisher's interval, and their differences that of Zou (2007).
    """
    weights = np.array([weight for weight, _ in cells])
    rows = pd.DataFrame([row for _, row in cells])
    r, dfs, ses = (rows[name].to_numpy(float) for name in ("region_r", "effective_df", "region_se"))
    slopes = bool(np.isfinite(ses).all())
    z = r if slopes else fisher(r)
    ses = ses if slopes else 1 / np.sqrt(np.maximum(dfs - 1, 1e-3))
    se, df = np.linalg.norm(ses), dfs.sum()
    # Conditions that share a run are not independent. Their difference has a standard error of its own.
    if rows["condition"].nunique() == 2 and (later := rows[::2])["difference_se"].notna().all():
        se, df = np.linalg.norm(later["difference_se"].to_numpy(float)), later["difference_df"].sum()
    estimate, alone = weights @ z, len(cells) == 1 and not slopes
    t = _t_of_r(r[0], df) if alone else estimate / se
    reach = (special.ndtri(_UPPER) if alone else special.stdtrit(df, _UPPER)) * se
    below = above = reach
    if not slopes:
        margins = weights * special.ndtri(_UPPER) * ses * se / np.linalg.norm(ses)
        below, above = (np.linalg.norm(np.tanh(z + side * margins) - r) for side in (-1, 1))
    return {
        "test": "single_subject_difference" if len(cells) > 1 else "single_subject",
        "n": 1,
        **dict.fromkeys(["mean_z", "estimate"], estimate),
        **dict.fromkeys(["z_low", "estimate_low"], estimate - reach),
        **dict.fromkeys(["z_high", "estimate_high"], estimate + reach),
        "mean_r": weights @ r,
        "r_low": weights @ r - below,
        "r_high": weights @ r + above,
        "t": t,
        "df": df,
        "p": two_sided_p(t, df),
    }


def _t_of_r(r: Any, df: Any) -> Any:
    """r·√(df / (1 − r²)), for numbers or arrays."""
    return np.sinh(fisher(r)) * np.sqrt(df)
