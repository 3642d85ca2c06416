"""The section on one path model: the calibrated answer first, then the diagram, then the detail."""

from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value, some
from arcuate.groups.question import Question
from arcuate.paths.syntax import lag_of
from arcuate.report.section import Section
from arcuate.stages.path_models.report.diagram import DRAWN, NEAR_ZERO, diagram
from arcuate.stages.path_models.report.estimates import add_estimates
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
    section: Section, tables: Tables, summary: dict[str, Any], layout: Placement, question: Question
) -> None:
    """The stacked model does not know the covariates of `question`: the subjects' own paths answer that."""
    tests = tables["tests"].set_index("test")
    if "difference" in tests.index:
        section.ask(f"Do the paths differ between {listed(tables['groups']['group'])}?")
        answer, details = _difference(tables, tests.loc["difference"], bool(question.adjusted_for))
    else:
        section.ask("Which paths are strong, and does the model fit?")
        answer, details = _strongest_path(tables), [_fit(tests.loc["free"])]
    section.findings += filter(None, [answer, " ".join(filter(None, [*details, *_scope(tables)]))])
    if not summary["search"] or not tables["proposals"]["confirmed"].any():
        add_diagrams(section, tables, summary, layout)
    add_estimates(section, tables["paths"], bool(tables["groups"]["correlations"].all()))
    _add_tests(section, tables)


def warn_of_misfit(section: Section, tables: Tables) -> None:
    """A caveat for each answer that rests on the model's paths."""
    p_fit = tables["tests"].set_index("test").loc["free", "p_calibrated"]
    if not p_fit <= ALPHA:
        return
    misfit, cause = "The model does not fit", "a path may stand in for a connection that the model lacks"
    if len(tables["groups"]) > 1:
        misfit = "Even with free paths the model does not fit"
        if _tied_paths(tables):
            cause = f"the paths that labels tie may differ between the groups, or {cause}"
    section.warn(f"{misfit} (calibrated {p_value(p_fit)}), so {cause}.")


def _arrows(table: pd.DataFrame) -> pd.Series:
    return table["source"].astype(str) + " → " + table["target"].astype(str)


def _chi_square(test: pd.Series) -> str:
    return f"χ²({test['df']}) = {test['chi2']:.2f}, nominal {p_value(test['p_nominal'])}"


def _difference(tables: Tables, test: pd.Series, is_adjusted: bool) -> tuple[str, list[str]]:
    """The answer in one sentence, and the sentences that support it."""
    differ = test["p_calibrated"] <= ALPHA
    verdict = "The paths differ" if differ else "There is no clear evidence that the paths differ"
    unadjusted = ", without the covariates" if is_adjusted else ""
    answer = (
        f"{verdict} between {listed(tables['groups']['group'])}{unadjusted} "
        f"(calibrated {p_value(test['p_calibrated'])}; {_sample(tables)})."
    )
    details = [f"The test of all paths gives {_chi_square(test)}."]
    if (rate := test["nominal_false_positive_rate"]) > 2 * ALPHA:
        details.append(
            f"The nominal test finds a difference in {rate:.0%} of resamples that have none, so the answer "
            "rests on the calibrated p."
        )
    return answer, [*details, _single_paths(tables, unadjusted)]


def _sample(tables: Tables) -> str:
    if subjects := tables["subjects"]["subject"].nunique():
        return counted(subjects, "subject")
    sizes = [f"{n:.0f}" for n in tables["groups"]["n"]]
    are_equal = len(sizes) > len(set(sizes)) == 1
    return f"n = {sizes[0]} in each" if are_equal else f"n = {listed(sizes)}"


def _scope(tables: Tables) -> list[str]:
    """What the answer does not speak of."""
    sentences = []
    if (tables["groups"]["resampled"] == "blocks of volumes").any():
        who = "one person" if tables["subjects"]["subject"].nunique() == 1 else "people"
        sentences.append(f"This speaks only of the {who} scanned, not of a population.")
    if len(tables["groups"]) > 1 and (tied := _tied_paths(tables)):
        sentences.append(f"Tied across groups, and so not compared: {some(tied, 5)}.")
    return sentences


def _tied_paths(tables: Tables) -> list[str]:
    fixed = _arrows(tables["paths"][tables["paths"]["fixed"].eq(True)])
    others = {*fixed, *_arrows(tables["differences"])}
    return [path for path in _arrows(tables["paths"]).unique() if path not in others]


def _single_paths(tables: Tables, unadjusted: str) -> str:
    """Names only paths that pass the correction, and the size of the one with the strongest test."""
    differences, singles = tables["differences"], tables["path_tests"]
    if not len(singles):
        return ""
    passed = singles[singles["p_corrected"] <= ALPHA]
    if not len(passed):
        none = f"None of the {len(singles)} paths differs by itself after Holm's correction{unadjusted}."
        return none if len(singles) > 1 else ""
    passed = passed.sort_values(["p_calibrated", "chi2"], ascending=[True, False])
    best = passed.iloc[0]
    pairs = differences[_arrows(differences) == f"{best['source']} → {best['target']}"]
    row = pairs.loc[pairs["difference"].abs().idxmax()]
    return (
        f"Paths that differ after Holm's correction{unadjusted}: {len(passed)} of {len(singles)}. "
        f"The clearest difference is in {row['source']} → {row['target']}: {row['group']} less "
        f"{row['reference']} is {cell(row['difference'])} "
        f"(95% CI {cell(row['ci_low'])} to {cell(row['ci_high'])}; corrected "
        f"{p_value(best['p_corrected'])})."
    )


def _strongest_path(tables: Tables) -> str:
    """Among the paths that pass the test over subjects or, without that test, whose interval excludes 0.

    A path from a region's own past is left out, since it is nearly always the strongest.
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
        return f"No path between regions {standard} ({_sample(tables)})."
    row = clear.loc[clear["standardized"].abs().idxmax()]
    return (
        f"The strongest clear path is {row['source']} → {row['target']}, with a coefficient of "
        f"{cell(row['estimate'])} "
        f"(95% CI {cell(row['ci_low'])} to {cell(row['ci_high'])}; {_sample(tables)}). "
        f"A path counts as clear if it {standard}."
    )


def _fit(test: pd.Series) -> str:
    if not test["df"] or pd.isna(test["chi2"]):
        return "The model's fit cannot be tested."
    verb = "depart" if test["p_calibrated"] <= ALPHA else "do not clearly depart"
    return (
        f"The data {verb} from the model (calibrated {p_value(test['p_calibrated'])}; {_chi_square(test)})."
    )


def warn_of_diagnoses(section: Section, tables: Tables, summary: dict[str, Any]) -> None:
    data = summary["data"]
    for tr_s in data.get("tr_s", []):
        for warning in Cleaning(**data["cleaning"]).warnings(tr_s):
            section.warn(warning)
    # The plan has warned of the model text already.
    diagnoses = tables["diagnoses"][tables["diagnoses"]["diagnosis"] != "model text"]
    for name, rows in diagnoses.groupby("diagnosis", sort=False):
        _, group, evidence = rows.iloc[0]
        where = f" in {group}" if pd.notna(group) and group else ""
        more = f" ({len(rows) - 1} more under Diagnoses)" if len(rows) > 1 else ""
        section.warn(f"{str(name).capitalize()}{where}: {evidence}{more}.")


def add_diagrams(section: Section, tables: Tables, summary: dict[str, Any], layout: Placement) -> None:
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
        caption += (
            " * marks a path that differs after correction. Any other path has the same line in each panel, "
            "drawn at its mean, beside that panel's own estimate."
        )
    if tables["proposals"]["confirmed"].any():
        caption += " † marks what the search found."
        caption += " A line with no arrow has no known direction, and shows a partial r."
    for lag in sorted({lag_of(name)[1] for rows in panels.values() for name in rows["source"]}):
        between = {title: _at_lag(rows, lag) for title, rows in panels.items()}
        if any(map(len, between.values())):
            earlier = f"Paths from other regions {counted(lag, 'volume')} earlier. " if lag else ""
            name = f"diagram_lag{lag}" if lag else "diagram"
            data = pd.concat([rows.assign(group=title)[["group", *DRAWN]] for title, rows in between.items()])
            legend = f"{earlier}{caption} {layout.description}".strip()
            section.add_figure(diagram(between, layout), name, legend, data=data)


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
    is_drawn_as_estimated = differs | paths["fixed"].eq(True)
    rows = paths.assign(
        value=mean if pooled else paths[column],
        drawn=paths[column].where(is_drawn_as_estimated, mean),
        mark=marks,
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


def _at_lag(paths: pd.DataFrame, lag: int) -> pd.DataFrame:
    """The paths of this lag between different regions, with each source named as its region."""
    rows = paths[[lag_of(name)[1] == lag for name in paths["source"]]]
    rows = rows.assign(source=[lag_of(name)[0] for name in rows["source"]])
    return rows[rows["source"] != rows["target"]]


def _add_tests(section: Section, tables: Tables) -> None:
    names = {"difference": "Paths differ", "free": "Misfit, paths free", "equal": "Misfit, paths equal"}
    main = tables["tests"].iloc[::-1]
    tests = main.assign(test=main["test"].map(names))
    if len(tables["comparisons"]):
        tests = pd.concat([tests, tables["comparisons"]])
    section.add_table(
        tests[["test", *TEST_COLUMNS]].rename(columns=TEST_COLUMNS),
        "Tests. The last column is the share of null resamples that the nominal test rejects at 0.05.",
    )
    if len(singles := tables["path_tests"]):
        table = singles.assign(path=_arrows(singles))[["path", "p_corrected", *list(TEST_COLUMNS)[:4]]]
        table = table.rename(columns=TEST_COLUMNS | {"p_corrected": "corrected p"}).sort_values(
            "calibrated p"
        )
        section.add_table(table, "Whether each path differs, with the others free.", folded=len(table) > 6)
    if len(tables["power"]):
        section.add_table(
            tables["power"].rename(columns={"power": "power, as observed", "power_shrunk": "power, shrunk"}),
            "Power of the calibrated difference test for a planned n. Observed differences are inflated "
            "by noise; the shrunk ones are the safer guide.",
        )
    verdicts = [
        f"with paths {model}, {verdict}"
        for model, verdict in tables["cross_check"][["model", "verdict"]].to_numpy()
    ]
    if verdicts:
        section.add_text(f"Independent refit by semopy: {'; '.join(verdicts)}.")
    section.add_text("`refit.R`, beside the tables, fits this model to the saved matrices in lavaan.")


def add_details(section: Section, tables: Tables) -> None:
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
            section.add_table(shown[name], caption, folded=True)
