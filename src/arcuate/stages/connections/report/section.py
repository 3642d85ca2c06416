"""The section on connections: each test in words, every subject's value, and what limits the tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value, some
from arcuate.report import people
from arcuate.report.section import Section
from arcuate.report.sizes import minus, ruled_out
from arcuate.stages.connections.analyses import PlannedTest
from arcuate.stages.connections.inference import subject_values
from arcuate.stages.connections.report import wording
from arcuate.stages.connections.report.figures import Part, add_figures
from arcuate.stages.connections.report.wording import (
    ALL_DATA,
    connection_name,
    connection_source,
    deciding_p,
    effect,
    number,
    text,
    where,
)
from arcuate.timeseries.settings import Connectivity

_AGAINST_ZERO = ("one_sample", "single_subject")
_LATER = {"between_subjects": 1, **dict.fromkeys(_AGAINST_ZERO, 2)}
"""An answer opens with its changes, which are what was asked, and these tests follow."""
_MOST_QUESTIONS, _MOST_CLAUSES, _MOST_NAMED = 6, 3, 12
_UNEQUAL_VOLUMES = 1.25
_SD_P, _LEAST_SD_CHANGE = 0.05, 0.05
_SUBJECT_VALUES = ["mean_r", "mean_z", "max_z", "voxels", "p_max_z", "region_r", "effective_df", "p_region"]


def connections_section(
    table: pd.DataFrame,
    subjects: pd.DataFrame,
    tests: Mapping[int, PlannedTest],
    settings: Connectivity,
    images: bool,
    removable: Sequence[str],
    simulated: bool,
    trs_s: Sequence[float],
) -> Section:
    section = Section("Connections")
    parts = [
        (test, table[table["connection"] == place + 1], subjects[subjects["connection"] == place + 1])
        for place, test in tests.items()
    ]
    everyone = list(subjects["subject"].unique())
    if len(parts) > _MOST_QUESTIONS:
        are_tables = all(test.table for test in tests.values())
        section.ask(f"Which of the {len(parts)} connections hold?", source="tables" if are_tables else "runs")
        section.findings.append(" ".join([*_summary(table), wording.provenance(list(tests.values()))]))
        _add_evidence(section, parts, "", everyone, settings, simulated)
    else:
        for place, (test, rows, values) in zip(tests, parts, strict=True):
            section.ask(_question(test), source="tables" if test.table else "runs")
            answer, *later_tests = _findings(test, rows)
            section.findings += [f"{answer} {wording.provenance([test])}", *later_tests]
            suffix = f"_{place + 1}" if len(parts) > 1 else ""
            _add_evidence(section, [(test, rows, values)], suffix, everyone, settings, simulated)
    _add_methods(section, table, list(tests.values()))
    if methods := {test.method for test in tests.values() if test.method}:
        section.methods = (
            f"{wording.correlation_methods(settings, methods, images, removable, trs_s)} {section.methods}"
        )
    return section


def _add_evidence(
    section: Section,
    parts: Sequence[Part],
    suffix: str,
    everyone: list[str],
    settings: Connectivity,
    simulated: bool,
) -> None:
    for test, rows, values in parts:
        section.warnings += _warnings(test, rows, values)
    add_figures(section, parts, suffix, settings, simulated)
    results = pd.concat(rows for _, rows, _ in parts)
    section.add_table(
        _results(results),
        "Every test, with 95% confidence intervals. Here r is the plain mean, which can differ a little from "
        "an answer's r that is converted from the mean z. p is two-sided; Holm's p allows for the study's "
        f"other tests.{wording.unusual_df(results)}",
    )
    for test, rows, values in parts:
        _add_people(section, test, rows, values, everyone)
    subjects = pd.concat(values for _, _, values in parts)
    section.add_table(_each_subject(subjects), "Each subject's values and own tests.", folded=True)


def _each_subject(values: pd.DataFrame) -> pd.DataFrame:
    """Only the keys that tell rows apart are shown, so that each part of a wide table can repeat them."""
    values = values.assign(connection=values["seed"] + "–" + values["target"])
    levels = values[["connection", "condition", "session", "split"]].nunique(dropna=False)
    keys = levels.index[levels > 1]
    marks = ["exploratory"] if values["exploratory"].any() else []
    return values[["subject", *keys, *_SUBJECT_VALUES, *marks]].replace("", None).dropna(axis=1, how="all")


def _add_people(
    section: Section, test: PlannedTest, rows: pd.DataFrame, values: pd.DataFrame, everyone: list[str]
) -> None:
    """The people of the connection's last test, which is the one that asks the most of them."""
    tested = {(row.condition, text(row.session)) for row in rows.itertuples()}
    comparison = [each for each in test.comparisons if (each.condition, each.session) in tested][-1]
    question = comparison.asked(test.question)
    measured = list(subject_values(values, comparison, question, unscaled=False).index)
    expected = list(values["subject"].unique()) if question.is_plain else question.groups or everyone
    lost = dict.fromkeys(
        question.among(set(expected) - set(measured)), f"no value for {connection_name(test)}"
    )
    analysis = "" if test.table else f"connections/{rows['connection'].iloc[0]}"
    people.add_people(section, analysis, question, measured, dict(sorted(lost.items())))


def _question(test: PlannedTest) -> str:
    pair = f"{test.seed} and {test.target}"
    beyond = f" beyond {listed(test.partial)}" if test.partial else ""
    plain = f"Are {pair} coupled{beyond}"
    if len(test.conditions) > 1:
        plain += f", and does that change between {listed(test.conditions)}"
    elif len(test.sessions or ()) > 1:
        plain += f", and does that change {'over time' if test.question.times else 'between sessions'}"
    question = people.asked(
        replace(test.question, exploratory=False), f"the coupling of {pair}{beyond}", plain
    )
    source = connection_source(test, simulated=False)  # the page marks what is simulated
    return question if source == ALL_DATA else f"{question.removesuffix('?')} ({source})?"


def _findings(test: PlannedTest, rows: pd.DataFrame) -> list[str]:
    """The first sentence names the people and the regions, so that it stands alone."""
    label, name = "Exploratory, not a test: " if test.exploratory else "", connection_name(test)
    if (rows["p"].isna() & (rows["test"] == "single_subject")).all():
        values = listed(f"r = {number(row.mean_r)} in {where(row)}" for row in rows.itertuples())
        return [f"In one person only, {name} has {values}, with no test."]
    if (rows := rows.dropna(subset="p")).empty:
        return [f"{label}There are too few data to test {name}."]
    if len(rows) <= _MOST_CLAUSES:
        return _each_test(test, rows, label)
    opening = f"{label}In {_people(rows['n'].tolist())}"
    if test.exploratory:
        count = (rows["p"] < test.alpha).sum()
        return [f"{opening}, {count} of {len(rows)} tests of {name} have an uncorrected p < {test.alpha:g}."]
    passed = [where(row) for row in rows[rows["confirmed"]].itertuples()]
    named = f": {'; '.join(passed)}" if 0 < len(passed) <= _MOST_NAMED else ""
    return [f"{opening}, {len(passed)} of {len(rows)} tests of {name} pass Holm's p < {test.alpha:g}{named}."]


def _each_test(test: PlannedTest, rows: pd.DataFrame, label: str) -> list[str]:
    """A sentence for each. One about a change also says where the regions are coupled at all."""
    first, *later = sorted(rows.itertuples(), key=lambda row: _LATER.get(row.test, 0))
    opening = f"{label}In {_people([first.n])}, the pair {connection_name(test)}"
    coupled = [where(row) for row in later if row.test in _AGAINST_ZERO and row.confirmed and row.t > 0]
    if coupled and first.test not in _AGAINST_ZERO:
        opening += f" is correlated in {listed(coupled)}, and"
    sentences = [_sentence(first, test, opening)]
    for row in later:
        pair = "The pair" if row.n == first.n else f"In {_people([row.n])}, the pair"
        sentences.append(_sentence(row, test, pair))
    return sentences


def _people(sizes: Sequence[float]) -> str:
    fewest, most = int(min(sizes)), int(max(sizes))
    if most == 1:
        return "one person only"
    return f"{most:,} subjects" if fewest == most else f"{fewest:,} to {most:,} subjects"


def _sentence(row: Any, test: PlannedTest, opening: str) -> str:
    """One test, after the words that open its sentence."""
    asked = minus(f"{row.effect} ({row.pair})" if text(row.pair) else row.effect)
    if row.test in _AGAINST_ZERO:
        verdicts = ("is not clearly correlated", "is correlated", "is negatively correlated")
    elif row.test in ("between_subjects", "interaction"):
        verdicts = (
            f"shows no clear effect of {asked}",
            f"shows a positive effect of {asked}",
            f"shows a negative effect of {asked}",
        )
    else:
        verdicts = ("shows no clear change", "shows a rise", "shows a fall")
    passes, predictor = deciding_p(row) < test.alpha, test.question.predictor
    verdict = verdicts[0 if not passes else 1 if row.t > 0 else 2]
    p = f"uncorrected {p_value(row.p)}" if np.isnan(row.p_holm) else f"Holm's {p_value(row.p_holm)}"
    size = effect(row, row.method == "ppi") + (f" per unit of {predictor}" if predictor else "")
    bound = "" if passes else ruled_out(row.estimate_low, row.estimate_high, "in z")
    return f"{opening} {verdict} in {where(row)}: {size}, {p}.{bound}"


def _summary(table: pd.DataFrame) -> list[str]:
    """For many connections: a count, and the names of only those that pass Holm's correction."""
    tests = table.dropna(subset="p_holm")
    if tests.empty:
        return ["No connection had a test that counts towards Holm's correction. The table lists them all."]
    tests = tests.assign(name=tests["seed"] + "–" + tests["target"], passed=tests["confirmed"])
    plain, findings = tests["test"].isin(_AGAINST_ZERO), []
    if len(rows := tests[plain]):
        names = list(rows[rows["passed"]].drop_duplicates("connection")["name"])
        total = counted(rows["connection"].nunique(), "connection")
        findings.append((f"{len(names)} of {total} were confirmed in at least one condition", names))
    if len(rows := tests[~plain]):
        names = [
            f"{row.name} in {where(row)}" + ("" if row.effect == "mean" else f" ({minus(row.effect)})")
            for row in rows[rows["passed"]].itertuples()
        ]
        findings.append((f"{len(names)} of {counted(len(rows), 'difference')} held", names))
    opening = f"In {_people(tests['n'].tolist())}"
    return [
        f"{opening}, {count} after Holm's correction{': ' + some(names, _MOST_NAMED) if names else ''}."
        for count, names in findings
    ]


def _warnings(test: PlannedTest, rows: pd.DataFrame, values: pd.DataFrame) -> list[str]:
    name, present = connection_name(test), set(values["condition"])
    if rows["p"].isna().all() and values["subject"].nunique() == 1 and values["region_r"].notna().any():
        return [
            f"{name} has no p: the series were band-passed or denoised before, and one subject's test "
            "depends on what that removed. Give `removed_regressors` under `data`, which may be 0."
        ]
    if rows["p"].isna().all():
        return [
            f"{name} could not be tested: {values['subject'].nunique()} subjects have a value. The table of "
            "exclusions says why."
        ]
    if test.table:
        return []
    warnings = []
    if missing := [condition for condition in test.conditions if condition not in present]:
        warnings.append(f"{name} was not tested in {listed(missing)}. The table of exclusions says why.")
    volumes = values.groupby("condition")["volumes"].mean()
    compared = rows.loc[~rows["test"].isin(_AGAINST_ZERO), "scale"]
    if (compared == "standardized").any() and volumes.max() > _UNEQUAL_VOLUMES * volumes.min():
        warnings.append(
            f"The conditions of {name} have unequal data ({volumes.min():.0f} to {volumes.max():.0f} "
            "volumes). Standardised z grows with the amount of data, so set `differences: fisher`."
        )
    negative = (rows["t"] < 0) & (rows["p_holm"] < test.alpha) & rows["test"].isin(_AGAINST_ZERO)
    if test.global_signal and negative.any():
        warnings.append(
            f"{name} is negative, which removing the global signal can cause, so it is not confirmed."
        )
    for row in rows[rows["confirmed"]].itertuples():
        if row.p_sd < _SD_P and abs(np.log(row.sd_ratio)) > _LEAST_SD_CHANGE * (not test.question.predictor):
            warnings.append(
                f"In {where(row)}, a region of {name} also changes its SD, by a factor of {row.sd_ratio:.2f} "
                f"({p_value(row.p_sd)}). More signal or less noise in one region raises r by itself."
            )
        if test.absent == "coupling" or (test.absent == "change" and row.test not in _AGAINST_ZERO):
            warnings.append(
                f"The finding for {name} in {where(row)} is false: the phantom has no such effect."
            )
    return warnings


def _interval(mean: float, low: float, high: float) -> str:
    bounds = "" if np.isnan(low) else f" ({number(low)} to {number(high)})"
    return "" if np.isnan(mean) else number(mean) + bounds


def _results(table: pd.DataFrame) -> pd.DataFrame:
    plain = (table["effect"] == "mean").all() and not any(map(text, table["covariates"]))
    rows = [
        {
            "Connection": f"{row.seed}–{row.target}"
            + (f" given {given}" if (given := text(row.partial)) else ""),
            "Split": row.split,
            "Session": text(row.session),
            "Condition": row.condition,
            "Method": "" if row.method == "steady" else text(row.method),
            "n": row.n,
            "r": _interval(row.mean_r, row.r_low, row.r_high),
            "z": row.mean_z,
            "Effect": ""
            if plain
            else minus(row.effect) + (f", given {row.covariates}" if text(row.covariates) else ""),
            "Estimate": ""
            if plain
            else f"{cell(row.estimate)} ({cell(row.estimate_low)} to {cell(row.estimate_high)})",
            "Cohen's d": _interval(row.d, row.d_low, row.d_high),
            "t": row.t,
            "df": row.df,
            "p": row.p,
            "Holm's p": row.p_holm,
            "Subjects significant": row.n_significant,
            "Standing": "exploratory" if row.exploratory else row.independence,
        }
        for row in table.itertuples()
    ]
    return pd.DataFrame(rows).replace("", None).dropna(axis=1, how="all")


def _add_methods(section: Section, table: pd.DataFrame, tests: Sequence[PlannedTest]) -> None:
    sentences = []
    if any(test.table for test in tests):
        sentences.append("Connections from a table were tested on the subjects' values as it lists them.")
    if table["test"].isin(["one_sample", "paired"]).any():
        paired = ", and its changes by a paired t-test" if (table["test"] == "paired").any() else ""
        sentences.append(
            f"The mean z in the target was tested against zero over subjects{paired} (Hampson 2002)."
        )
    if questions := [
        test.question for test in tests if test.question.effect != "mean" or test.question.covariates
    ]:
        sentences += dict.fromkeys(map(people.model_sentence, questions))
    if (table["scale"] == "standardized").any() and (table["scale"] == "fisher").any():
        sentences.append("Differences were taken on Fisher's z, without standardisation.")
    if table["n_significant"].notna().any():
        sentences.append(
            "Each subject's largest z was corrected for the target's size by Bonferroni's method."
        )
    if table["test"].str.startswith("single").any():
        sentences.append(
            "With one subject, the correlation of the two regions' mean series was tested with effective "
            "degrees of freedom from their autocorrelations, by Bartlett's formula."
        )
    if table["p_holm"].count() > 1:
        sentences.append(
            f"P was two-sided, and corrected for {table['p_holm'].count()} tests by Holm's method."
        )
    section.methods = " ".join(sentences)
