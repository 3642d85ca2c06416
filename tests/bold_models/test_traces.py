"""Traces that pyactr printed (traces/make.py has the model), and one constructed in Lisp ACT-R's format."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from arcuate.core.errors import InputError
from arcuate.stages.bold_models.traces import busy_times

TRACES = {name: Path(__file__).with_name("traces") / f"{name}.txt" for name in ("one", "two")}
ONE = TRACES["one"].read_text()
LISP = Path(__file__).with_name("traces").joinpath("lisp_constructed.txt").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_module_is_busy_as_long_as_the_model_says(encoding, tmp_path):
    (tmp_path / "t.txt").write_text(f"Trial 1\n{ONE}", encoding=encoding, newline="\r\n")
    modules, onsets, durations = zip(*busy_times(tmp_path / "t.txt"), strict=True)
    assert modules == ("procedural", "retrieval", "procedural", "imaginal", "procedural", "manual")
    assert durations == pytest.approx([0.05, 0.1342, 0.05, 0.2, 0.05, 0.55])
    assert onsets == pytest.approx(np.cumsum([0, *durations[:-1]]))


def test_a_lisp_trace_is_timed_from_its_first_line(tmp_path):
    (tmp_path / "t.txt").write_text(LISP)
    times = pd.DataFrame(busy_times(tmp_path / "t.txt"), columns=["module", "onset", "duration"]).round(6)
    spans = {name: rows[["onset", "duration"]].to_numpy().tolist() for name, rows in times.groupby("module")}
    assert spans == {
        "procedural": [[0, 0.05], [0.135, 0.05], [0.235, 0.05], [0.585, 0.05], [0.835, 0.05]],
        "visual": [[0.05, 0.085]],
        "retrieval": [[0.185, 0.1], [0.285, 0.3]],  # the second request abandons the first
        "imaginal": [[0.635, 0.2]],
        "manual": [[0.885, 0.55]],
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE + ONE, "clock starts again"),
        (ONE[: ONE.index("(0.8842")], "manual module starts at 0.4842 s"),
        ("module,onset\nretrieval,0.05", "no line like"),
        (LISP.replace("PRODUCTION-SELECTED", "CONFLICT-RESOLUTION"), "trace-detail high"),
        (LISP.replace("   PROCEDURAL", "  MODEL1  PROCEDURAL"), "several models"),
        (LISP[: LISP.index("    13.435")], "manual module starts at 0.885 s"),
    ],
    ids=["two trials", "cut short", "another program", "default detail", "two models", "Lisp cut short"],
)
def test_other_files_are_refused(text, cause, tmp_path):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(InputError, match=rf"t\.txt.*{cause}"):
        list(busy_times(tmp_path / "t.txt"))


def write_curves(busy, file):
    """Each region responds with a gamma of shape 6, and a magnitude of 10, to its spans of activity."""
    rng, times, rows = np.random.default_rng(0), np.arange(0, 20, 1.5), []
    for region, conditions in busy.items():
        for condition, spans in conditions.items():
            curve = sum(gamma.cdf(times - at, 6) - gamma.cdf(times - at - length, 6) for at, length in spans)
            for subject in range(6):
                noisy = 10 * curve + rng.normal(0, 0.01, len(times))
                labels = {"subject": subject, "region": region, "condition": condition}
                rows.append(pd.DataFrame({**labels, "time": times, "signal": noisy}))
    pd.concat(rows).to_csv(file, sep="\t", index=False)


def test_a_study_recovers_the_response_to_a_lisp_trace(run_here, tmp_path):
    (tmp_path / "t.txt").write_text(LISP)
    write_curves({"prefrontal": {"recall": [(0.185, 0.4)]}}, tmp_path / "curves.tsv")
    model = {"timeline": {"traces": {"recall": "t.txt"}}, "curves": "curves.tsv", "bootstraps": 0}
    fits = run_here({"bold_models": {"m": model | {"modules": {"retrieval": "prefrontal"}}}})
    fit = fits["bold_models/m/fits.tsv"].iloc[0]
    assert list(fit[["scale", "exponent", "magnitude"]]) == pytest.approx([1, 5, 10], rel=0.03)


def test_a_study_finds_the_module_that_drove_each_region(run_here, tmp_path):
    busy = {
        "motor": {"one": [(0.48, 0.55)], "two": [(1.2, 0.55)]},
        "parietal": {"one": [(0.23, 0.2)], "two": [(0.23, 0.2), (0.95, 0.2)]},
    }
    write_curves(busy, tmp_path / "curves.tsv")
    timeline = {"traces": {"one": str(TRACES["one"]), "two": [str(TRACES["two"])] * 2}}
    model = {"timeline": timeline, "curves": "curves.tsv", "bootstraps": 0}
    best = run_here({"bold_models": {"m": model}}, figures=True)["bold_models/m/assignments.tsv"].query(
        "best"
    )
    assert best.set_index("region")["module"].to_dict() == {"motor": "manual", "parietal": "imaginal"}
