"""The section on one path model: the calibrated answer first, then the diagram, then the detail."""

from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value, some
from arcuate.groups.question import Question
from arcuate.paths.syntax import lag_of
from arcuate.report.section import Section
from arcuate.stages.path_models.report.diagram import DRAWN, NEAR_ZERO, diagram
from arcuate.stages.path_models.report.estimates import MOST_PATHS, forest
from arcuate.stages.path_models.report.layout import Placement
from arcuate.timeseries.settings import Cleaning

Tables = dict[str, pd.DataFrame]
ALPHA = 0.05
TEST_COLUMNS = {
    "p_calibrated": "calibrated p",
    "chi2": "χ²",
    "df": "df",
    "p_nominal": "nominal p",
    "nominal_false_positive_rate": "false positives of nominal p",
}


def add_stacked(
    result: Section, tables: Tables, summary: dict[str, Any], layout: Placement, question: Question
) -> None:
    """The stacked model does not know the covariates of `question`: the subjects' own paths answer that."""
    if "difference" in set(tables["tests"]["test"]):
        result.ask(f"Do the paths differ between {listed(tables['groups']['group'])}?")
    else:
        result.ask("Which paths are strong, and does the model fit?")
    result.findings += _findings(tables, summary, adjusted=bool(question.adjusted_for))
    result.warnings += _warnings(tables, summary)
    if not summary["search"] or not tables["proposals"]["confirmed"].any():
        add_diagrams(result, tables, summary, layout)
    _add_estimates(result, tables)
    _add_tests(result, tables)


def _arrows(table: pd.DataFrame) -> pd.Series:
    return table["source"].astype(str) + " → " + table["target"].astype(str)


def _statistic(test: pd.Series) -> str:
    nominal = f"χ²({test['df']}) = {test['chi2']:.2f}, nominal {p_value(test['p_nominal'])}"
    return f"calibrated {p_value(test['p_calibrated'])}; {nominal}"


def _findings(tables: Tables, summary: dict[str, Any], adjusted: bool) -> list[str]:
    tests, groups = tables["tests"].set_index("test"), listed(tables["groups"]["group"])
    if "difference" in tests.index:
        test = tests.loc["difference"]
        differ = test["p_calibrated"] <= ALPHA
        answer = "The paths differ" if differ else "There is no clear evidence that the paths differ"
        bare = ", without the covariates" if adjusted else ""
        findings = [f"{answer} between {groups}{bare} ({_statistic(test)}).", _single_paths(tables, bare)]
    else:
        findings = [_strongest_path(tables), _fit(tests.loc["free"])]
    findings = [" ".join(filter(None, [*findings, _sample(tables)]))]
    if (tables["groups"]["resampled"] == "blocks of volumes").any():
        who = "one person" if tables["subjects"]["subject"].nunique() == 1 else "people"
        findings[0] += f" This speaks only of the {who} scanned, not of a population."
    if len(tables["groups"]) > 1 and (tied := _tied_paths(tables)):
        findings[0] += f" Tied across groups, and so not compared: {some(tied, 5)}."
    return findings


def _sample(tables: Tables) -> str:
    groups = tables["groups"]
    if subjects := tables["subjects"]["subject"].nunique():
        return f"This rests on {subjects} subjects." if subjects > 1 else ""
    sizes = [f"{n:.0f}" for n in groups["n"]]
    each = len(sizes) > len(set(sizes)) == 1
    return f"This rests on n = {f'{sizes[0]} in each' if each else listed(sizes)}."


def _tied_paths(tables: Tables) -> list[str]:
    fixed = _arrows(tables["paths"][tables["paths"]["fixed"].eq(True)])
    others = {*fixed, *_arrows(tables["differences"])}
    return [path for path in _arrows(tables["paths"]).unique() if path not in others]


def _single_paths(tables: Tables, bare: str) -> str:
    """Names only paths that pass the correction, and the size of the one with the strongest test."""
    differences, singles = tables["differences"], tables["path_tests"]
    if not len(singles):
        return ""
    passed = singles[singles["p_corrected"] <= ALPHA]
    if not len(passed):
        none = f"None of the {len(singles)} paths differs by itself after Holm's correction{bare}."
        return none if len(singles) > 1 else ""
    passed = passed.sort_values(["p_calibrated", "chi2"], ascending=[True, False])
    best = passed.iloc[0]
    own = differences[(differences["source"] == best["source"]) & (differences["target"] == best["target"])]
    row = own.loc[own["difference"].abs().idxmax()]
    return (
        f"Paths that differ after Holm's correction{bare}: {len(passed)} of {len(singles)}. "
        f"The clearest difference is in {row['source']} → {row['target']}: {row['group']} less "
        f"{row['reference']} is {cell(row['difference'])} "
        f"(95% CI {cell(row['ci_low'])} to {cell(row['ci_high'])}; corrected "
        f"{p_value(best['p_corrected'])})."
    )


def _strongest_path(tables: Tables) -> str:
    """Of those that pass the test over subjects, or else of those whose interval excludes 0.

    A region's own past is nearly always the strongest, and no news.
    """
    paths, tests = tables["paths"], tables["subject_tests"]
    own_past = paths["source"].map(lambda name: lag_of(name)[0]) == paths["target"]
    free = paths[~paths["fixed"].eq(True) & ~own_past]
    if not len(free):
        return ""
    if (tables["groups"]["resampled"] == "subjects").all() and set(tests["effect"]) == {"mean"}:
        standard = "differs from 0 over subjects after family-wise correction"
        clear = free[_arrows(free).isin(_arrows(tests[tests["p_corrected"] <= ALPHA]))]
    else:
        standard = "has a 95% interval, uncorrected, that excludes 0"
        clear = free[(free["ci_low"] > 0) | (free["ci_high"] < 0)]
    if not len(clear):
        return f"No path between regions {standard}."
    row = clear.loc[clear["standardized"].abs().idxmax()]
    return (
        f"The strongest path that {standard} is {row['source']} → {row['target']}: "
        f"{cell(row['estimate'])} (95% CI {cell(row['ci_low'])} to {cell(row['ci_high'])})."
    )


def _fit(test: pd.Series) -> str:
    if not test["df"] or pd.isna(test["chi2"]):
        return "The model's fit cannot be tested."
    verb = "depart" if test["p_calibrated"] <= ALPHA else "do not clearly depart"
    return f"The data {verb} from the model ({_statistic(test)})."


def _warnings(tables: Tables, summary: dict[str, Any]) -> list[str]:
    tests, warnings = tables["tests"].set_index("test"), []
    if "difference" in tests.index:
        rate = tests.loc["difference", "nominal_false_positive_rate"]
        if rate > 2 * ALPHA:
            warnings.append(
                f"Use the calibrated p: the nominal test finds a difference in {rate:.0%} of null resamples."
            )
        if (p_fit := tests.loc["free", "p_calibrated"]) <= ALPHA:
            cause = "a path may stand in for a connection that the model lacks"
            if _tied_paths(tables):
                cause = f"the paths that labels tie may differ between the groups, or {cause}"
            warnings.append(
                f"Even with free paths the model does not fit (calibrated {p_value(p_fit)}), so {cause}."
            )
    data = summary["data"]
    for tr_s in data.get("tr_s", []):
        warnings += Cleaning(**data["cleaning"]).warnings(tr_s)
    # The plan has warned of the model text already.
    diagnoses = tables["diagnoses"][tables["diagnoses"]["diagnosis"] != "model text"]
    for name, rows in diagnoses.groupby("diagnosis", sort=False):
        _, group, evidence = rows.iloc[0]
        where = f" in {group}" if pd.notna(group) and group else ""
        more = f" ({len(rows) - 1} more under Diagnoses)" if len(rows) > 1 else ""
        warnings.append(f"{str(name).capitalize()}{where}: {evidence}{more}.")
    return warnings


def add_diagrams(result: Section, tables: Tables, summary: dict[str, Any], layout: Placement) -> None:
    correlations = bool(tables["groups"]["correlations"].all())
    column, scale = (
        ("estimate", "path coefficient") if correlations else ("standardized", "standardized coefficient")
    )
    panels = _panels(tables, column, summary["pooled"])
    caption = (
        f"Width shows the size of each {scale}. Solid blue is positive, dashed orange negative, "
        f"and dotted smaller than {NEAR_ZERO}, whatever its p."
    )
    if len(panels) > 1:
        caption += " * marks a path that differs after correction. All others are drawn alike, at their mean."
    if tables["proposals"]["confirmed"].any():
        caption += " † marks what the search found."
        caption += " A line with no arrow has no known direction, and shows a partial r."
    for lag in sorted({lag_of(name)[1] for rows in panels.values() for name in rows["source"]}):
        between = {title: _at_lag(rows, lag) for title, rows in panels.items()}
        if any(map(len, between.values())):
            earlier = f"Paths from other regions {counted(lag, 'volume')} earlier. " if lag else ""
            name = f"diagram_lag{lag}" if lag else "diagram"
            result.add_figure(
                diagram(between, layout), name, f"{earlier}{caption} {layout.description}".strip()
            )


def _panels(tables: Tables, column: str, pooled: bool) -> Tables:
    """For each group: source, target, value, drawn (which sets the line), mark, fixed and directed."""
    paths, groups, singles = (
        tables["pooled" if pooled else "paths"],
        list(tables["groups"]["group"]),
        tables["path_tests"],
    )
    proposals = tables["proposals"][tables["proposals"]["confirmed"].eq(True)]
    steps = tables["search"][tables["proposals"]["confirmed"].eq(True)]
    differs = _arrows(paths).isin(_arrows(singles[singles["p_corrected"] <= ALPHA])) & (not pooled)
    marks = np.where(differs, "*", "").astype(object) + np.where(_arrows(paths).isin(_arrows(steps)), "†", "")
    mean = paths.groupby(["source", "target"])[column].transform("mean")
    is_own = differs | paths["fixed"].eq(True)
    rows = paths.assign(
        value=mean if pooled else paths[column], drawn=paths[column].where(is_own, mean), mark=marks
    )
    lines = proposals[proposals["direction"] == "undetermined"]
    lines = lines.assign(
        value=lines["estimate"], drawn=lines["estimate"], mark="†", fixed=False, directed=False
    )
    if pooled or paths.empty:
        return {
            f"{listed(groups)}{', pooled' * (len(groups) > 1)}": _joined(
                rows[rows["group"] == groups[0]], lines
            )
        }
    return {str(group): _joined(rows[rows["group"] == group], lines) for group in groups}


def _joined(paths: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    parts = [part[list(DRAWN)] for part in (paths.assign(directed=True), lines)]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _add_estimates(result: Section, tables: Tables) -> None:
    correlations = bool(tables["groups"]["correlations"].all())
    free = tables["paths"][~tables["paths"]["fixed"].eq(True)]
    if len(free):
        unit = (
            "SD of the target per SD of the source"
            if correlations
            else "units of the target per unit of the source"
        )
        cut = f" The first {MOST_PATHS} paths are shown." if _arrows(free).nunique() > MOST_PATHS else ""
        result.add_figure(
            forest(free, unit),
            "estimates",
            f"Paths free in each group or condition, with 95% bootstrap intervals.{cut}",
        )


def _at_lag(paths: pd.DataFrame, lag: int) -> pd.DataFrame:
    """The paths of this lag between different regions, with each source named as its region."""
    rows = paths[[lag_of(name)[1] == lag for name in paths["source"]]]
    rows = rows.assign(source=[lag_of(name)[0] for name in rows["source"]])
    return rows[rows["source"] != rows["target"]]


def _add_tests(result: Section, tables: Tables) -> None:
    names = {"difference": "Paths differ", "free": "Misfit, paths free", "equal": "Misfit, paths equal"}
    main = tables["tests"].iloc[::-1]
    tests = main.assign(test=main["test"].map(names))
    if len(tables["comparisons"]):
        tests = pd.concat([tests, tables["comparisons"]])
    result.add_table(
        tests[["test", *TEST_COLUMNS]].rename(columns=TEST_COLUMNS),
        "Tests. The last column is the share of null resamples that the nominal test rejects at 0.05.",
    )
    if len(singles := tables["path_tests"]):
        table = singles.assign(path=_arrows(singles))[["path", "p_corrected", *list(TEST_COLUMNS)[:4]]]
        table = table.rename(columns=TEST_COLUMNS | {"p_corrected": "corrected p"}).sort_values(
            "calibrated p"
        )
        result.add_table(table, "Whether each path differs, with the others free.", folded=len(table) > 6)
    if len(tables["power"]):
        result.add_table(
            tables["power"].rename(columns={"power": "power, as observed", "power_shrunk": "power, shrunk"}),
            "Power of the calibrated difference test for a planned n. Observed differences are inflated "
            "by noise; the shrunk ones are the safer guide.",
        )
    verdicts = [
        f"with paths {model}, {verdict}"
        for model, verdict in tables["cross_check"][["model", "verdict"]].to_numpy()
    ]
    if verdicts:
        result.add_text(f"Independent refit by semopy: {'; '.join(verdicts)}.")
    result.add_text("`refit.R`, beside the tables, fits this model to the saved matrices in lavaan.")


def add_details(result: Section, tables: Tables) -> None:
    captions = {
        "paths": "Estimates, with paths free in each group or condition.",
        "differences": "Differences between groups or conditions, with 95% bootstrap intervals.",
        "effects": "Direct, indirect and total effects. `ci_low` and `ci_high` are those of the total.",
        "variances": "Residual variances and covariances, as modelled and as observed.",
        "fit_indices": "Fit indices.",
        "modifications": "The 20 largest modification indices, with paths free.",
        "sensitivity": "Ranges over the feasible values of the missing cells.",
        "diagnoses": "Diagnoses.",
    }
    modifications = tables["modifications"]
    shown = tables | {
        "modifications": modifications[modifications["model"] == "free"].head(20).drop(columns="model")
    }
    for name, caption in captions.items():
        if len(shown[name]):
            result.add_table(shown[name], caption, folded=True)
