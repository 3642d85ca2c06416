"""What each test could have found, and how many people a replication needs.

Nothing here is "observed power", the power of a test at its own estimate, which only restates its p.
"""

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted
from arcuate.groups.power import needed_in_each_group, needed_noncentrality
from arcuate.planning.effects import EffectTable
from arcuate.report.section import Section
from arcuate.stages.summary.effects import KEY_COLUMNS, KEYS, read_effects
from arcuate.tables.plain import read_sidecar

COLUMNS = KEY_COLUMNS | {
    "d_detectable": "The smallest true Cohen's d that this test finds with 80% power, two-sided "
    "and uncorrected",
    "d_planning": "For a finding or a proposal, the size of d that a replication is planned for",
    "n_needed": "People in each group, or in all if there are no groups, for 80% power at d_planning",
    "n_needed_total": "The same, over all groups",
    "basis": "Where d_planning comes from: `held out` data, a test `named` in advance, or an effect that was "
    "`selected` among many and so is too large",
    "tests": "The tests of the analysis",
    "d_detectable_corrected": "As d_detectable, under Bonferroni's correction for these tests",
    "n_needed_corrected": "As n_needed, under that correction",
}
ANY_VOXEL = "any voxel"
_MOST_SHOWN = 5
_MM = r"-?\d+(\.\d+)?(?=[,)])"
"""A coordinate in the name of a peak, which the report rounds."""
_METHODS = (
    "Detectable effects and the samples for a replication were computed for 80% power in a two-sided test, "
    "from the noncentral t distribution."
)


def power_table(table: EffectTable) -> pd.DataFrame:
    """A row for each test over subjects. A map has one for any voxel, and one for each peak that passes."""
    tests = read_effects(table)
    tests = tests[(tests["n"] > 1) & tests["t"].notna()]
    count = len(tests)
    if table.image:
        count = read_sidecar(table.image).get("Voxels", 0)
        anywhere = {
            "analysis": table.analysis,
            "seed": ANY_VOXEL,
            "target": "",
            "within": "",
            "passes": False,
        }
        anywhere |= {"name": ANY_VOXEL, "effect": table.effect, "n": table.subjects}
        tests = pd.concat([pd.DataFrame([anywhere]), tests[tests["passes"]]], ignore_index=True)
        tests["name"] = tests["name"].str.replace(_MM, lambda mm: cell(round(float(mm[0]))), regex=True)
    if not count:
        return pd.DataFrame(columns=[*COLUMNS, "name", "t"])
    df = tests["df"].fillna(tests["n"] - table.terms).to_numpy(float)
    se_of_d = _se_of_d(tests, table)
    d_planning, basis = _planning(tests, table)
    needed, needed_corrected = (
        needed_in_each_group(d_planning.to_numpy(float), table.weights, table.terms, alpha)
        for alpha in (table.alpha, table.alpha / count)
    )
    return tests.assign(
        d_detectable=se_of_d * needed_noncentrality(df, table.alpha),
        d_planning=d_planning,
        n_needed=needed,
        n_needed_total=needed * len(table.weights),
        basis=basis.where(d_planning.notna()),
        tests=count,
        d_detectable_corrected=se_of_d * needed_noncentrality(df, table.alpha / count),
        n_needed_corrected=needed_corrected,
    )


def _se_of_d(tests: pd.DataFrame, table: EffectTable) -> pd.Series:
    """From the test's own standard error where its table has d, and else from the design."""
    planned = (table.se_of_d or np.nan) * np.sqrt(table.subjects / tests["n"].astype(float))
    return (tests["d"] / tests["t"]).fillna(planned)


def _planning(tests: pd.DataFrame, table: EffectTable) -> tuple[pd.Series, pd.Series]:
    """The d to plan with, and its basis. A held-out d is negative if it contradicts its proposal."""
    is_finding = tests["passes"].astype(bool) | (tests["p_fdr"] < table.alpha) | (table.basis == "held out")
    d = (tests["t"] * _se_of_d(tests, table)).abs().where(is_finding)
    if table.held_out is None:
        return d, pd.Series(table.basis, tests.index)
    held_out = read_effects(table, table.held_out)
    # Their p is one-sided, in the direction that was proposed.
    held_out["onward"] = held_out["d"].abs() * np.where(held_out["p"] < 0.5, 1, -1)
    onward = tests[KEYS].merge(held_out, on=KEYS, how="left")["onward"].set_axis(tests.index)
    return onward.fillna(d), pd.Series(np.where(onward.notna(), "held out", table.basis), tests.index)


def power_section(power: pd.DataFrame) -> Section:
    if power.empty:
        return Section("Power")
    section = Section("Power", methods=_METHODS)
    section.add_text(
        "Sizes are Cohen's d: the effect divided by the SD between people that the model leaves. "
        "For a slope, "
        "the effect is that of one SD of the predictor. The corrected columns use Bonferroni's correction, "
        "which is a little stricter than the study's own."
    )
    medians = {
        "n": ("n", "max"),
        "Tests": ("tests", "max"),
        "Smallest d, one test": ("d_detectable", "median"),
        "Smallest d, corrected": ("d_detectable_corrected", "median"),
    }
    detectable = power.groupby(_titles(power), sort=False).agg(**medians).reset_index(names="Analysis")
    caption = "The smallest effect that each analysis finds with 80% power: the median over its tests."
    section.add_table(detectable.astype({"n": int, "Tests": int}), caption)
    if len(planned := power.dropna(subset="d_planning")):
        _add_replications(section, planned)
    return section


def _titles(power: pd.DataFrame) -> pd.Series:
    """Connections have only a number, so an analysis of one pair of regions is given their names."""
    pairs = power["seed"] + "–" + power["target"]
    is_of_one_pair = pairs.groupby(power["analysis"]).transform("nunique").eq(1) & power["target"].ne("")
    return power["analysis"].mask(is_of_one_pair, power["analysis"] + " (" + pairs + ")")


def _add_replications(section: Section, planned: pd.DataFrame) -> None:
    """Each analysis's strongest findings, of those that have a held-out estimate if any has."""
    planned = planned.assign(is_selected=planned["basis"] == "selected", size=-planned["t"].abs())
    shown = (
        planned.sort_values(["is_selected", "size"])
        .groupby("analysis")
        .head(_MOST_SHOWN)
        .sort_index(kind="stable")
    )
    headings = {
        "analysis": "Analysis",
        "name": "Finding",
        "d_planning": "d",
        "basis": "That d is",
        "n_needed": "People in each group",
        "n_needed_total": "In all",
        "n_needed_corrected": "In each group, corrected",
    }
    table = shown[list(headings)].astype(dict.fromkeys(list(headings)[-3:], "Int64")).rename(columns=headings)
    caption = f"What a replication needs for 80% power. power.tsv has {counted(len(planned), 'such row')}."
    section.add_table(table, caption)
    if shown["is_selected"].any():
        section.add_text(
            "A selected effect was chosen for being large in these same people, so it is probably too large, "
            "and the sample too small. At half its d, a replication needs about four times as many. Where "
            "you can, plan from an estimate in people who did not select it."
        )
