"""Test each connection, whether its subjects' values were computed or given in a table."""

from pathlib import Path

import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.core.stats import holm
from arcuate.stages.connections.analyses import Comparison, PlannedTest, condition_method
from arcuate.stages.connections.columns import CONNECTION_COLUMNS, SUBJECT_COLUMNS, VALUE_COLUMNS
from arcuate.stages.connections.inference import (
    Row,
    cell_rows,
    comparison_test,
    value_table,
    with_subject_tests,
)
from arcuate.tables.results import read_result, write_result
from arcuate.tables.tables import read_table
from arcuate.timeseries.settings import Connectivity

_LABELS = ("seed", "target", "split", "exploratory", "independence")


def main(out: Outputs, tests: dict[int, PlannedTest], values: list[Path], settings: Connectivity) -> None:
    """Reads the subjects' measured values, or a connection's own table. Writes each test and those values."""
    measured = pd.concat(map(read_result, values)) if values else pd.DataFrame(columns=list(VALUE_COLUMNS))
    results, subjects = [], []
    for place, test in tests.items():
        subject_rows = _given(test.table) if test.table else measured[_rows_of(test, measured)]
        subject_rows = subject_rows[subject_rows["condition"].isin(test.conditions)]
        subject_rows = with_subject_tests(value_table(subject_rows), test.alpha)
        labels = {name: getattr(test, name) for name in _LABELS}
        labels |= {
            "partial": ", ".join(test.partial),
            "connection": place + 1,
            "effect": test.question.effect,
        }
        rows = [_test_row(subject_rows, comparison, test, settings) for comparison in test.comparisons]
        results += [row | labels for row in [row for row in rows if row["n"]] or rows[:1]]
        subjects.append(subject_rows.assign(**labels))
    table = pd.DataFrame(results, columns=list(CONNECTION_COLUMNS))
    # Values that were computed elsewhere are a family of their own.
    p = table["p"].astype(float).where(~table["exploratory"])
    table["p_holm"] = p.groupby(table["scale"] == "given").transform(lambda family: holm(family.to_numpy()))
    alphas = table["connection"].map({place + 1: test.alpha for place, test in tests.items()})
    table["confirmed"] &= table["p_holm"] < alphas
    write_result(table, out["table"], CONNECTION_COLUMNS)
    write_result(pd.concat(subjects)[list(SUBJECT_COLUMNS)], out["subjects"], SUBJECT_COLUMNS)


def _rows_of(test: PlannedTest, measured: pd.DataFrame) -> pd.Series:
    """Connections that ask for the same values in a session share the rows of the first of them."""
    return measured["connection"] == measured["session"].astype("string").fillna("").map(test.measured_as)


def _given(file: Path) -> pd.DataFrame:
    optional = ["mean_r", "max_z", "voxels"]
    numbers = ["mean_z", *optional]
    table = read_table(file, text=["subject", "condition"], numbers=numbers, optional=optional, gaps=numbers)
    table = table.filter(["subject", "condition", *numbers]).dropna(subset="mean_z")
    return table.assign(scale="given", unscaled_z=table["mean_z"])


def _test_row(values: pd.DataFrame, comparison: Comparison, test: PlannedTest, settings: Connectivity) -> Row:
    """A row of connections.tsv, without the connection's labels."""
    unscaled = comparison.is_unscaled(test.question, settings)
    row = comparison_test(values, comparison, test.question, unscaled)
    first_cell = cell_rows(values, *comparison.cells[0][:2])
    scale = first_cell["scale"].iloc[0] if len(first_cell) else None
    if scale == "standardized" and (unscaled or row["test"].startswith("single")):
        scale = "slope" if first_cell["region_se"].notna().any() else "fisher"
    # Removing the global signal makes negative correlations by itself (Murphy 2009).
    suspect = test.global_signal and row["t"] < 0 and row["test"] in ("one_sample", "single_subject")
    row |= {"condition": comparison.condition, "session": comparison.session, "scale": scale}
    row["method"] = condition_method(comparison.condition, test.method) if test.method else None
    row["confirmed"] = not suspect  # so far as it passes Holm's correction
    row["covariates"] = ", ".join(comparison.asked(test.question).adjusted_for)
    if not comparison.is_difference and len(judged := first_cell.dropna(subset="significant")):
        passed = judged.loc[judged["significant"], "subject"]
        row |= {"n_significant": len(passed), "significant_subjects": ", ".join(passed)}
    return row


if __name__ == "__main__":
    run(main)
