"""Traces that pyactr printed. traces/make.py has the model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from arcuate.core.errors import InputError
from arcuate.stages.bold_models.traces import busy_times

TRACES = {name: Path(__file__).with_name("traces") / f"{name}.txt" for name in ("one", "two")}
ONE = TRACES["one"].read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_module_is_busy_as_long_as_the_model_says(encoding, tmp_path):
    (tmp_path / "t.txt").write_text(f"Trial 1\n{ONE}", encoding=encoding, newline="\r\n")
    modules, onsets, durations = zip(*busy_times(tmp_path / "t.txt"), strict=True)
    assert modules == ("procedural", "retrieval", "procedural", "imaginal", "procedural", "manual")
    assert durations == pytest.approx([0.05, 0.1342, 0.05, 0.2, 0.05, 0.55])
    assert onsets == pytest.approx(np.cumsum([0, *durations[:-1]]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE + ONE, "clock starts again"),
        (ONE[: ONE.index("(0.8842")], "manual module starts at 0.4842 s"),
        ("     0.050   PROCEDURAL             PRODUCTION-FIRED START", "no line like"),
    ],
    ids=["two trials", "cut short", "another program"],
)
def test_other_files_are_refused(text, cause, tmp_path):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(InputError, match=rf"t\.txt.*{cause}"):
        list(busy_times(tmp_path / "t.txt"))


def test_a_study_finds_the_module_that_drove_each_region(run_here, tmp_path):
    rng, times, rows = np.random.default_rng(0), np.arange(0, 20, 1.5), []
    busy = {
        "motor": {"one": [(0.48, 0.55)], "two": [(1.2, 0.55)]},
        "parietal": {"one": [(0.23, 0.2)], "two": [(0.23, 0.2), (0.95, 0.2)]},
    }
    for region, conditions in busy.items():
        for condition, spans in conditions.items():
            curve = sum(gamma.cdf(times - at, 6) - gamma.cdf(times - at - length, 6) for at, length in spans)
            for subject in range(6):
                noisy = 10 * curve + rng.normal(0, 0.01, len(times))
                labels = {"subject": subject, "region": region, "condition": condition}
                rows.append(pd.DataFrame({**labels, "time": times, "signal": noisy}))
    pd.concat(rows).to_csv(tmp_path / "curves.tsv", sep="\t", index=False)
    timeline = {"traces": {"one": str(TRACES["one"]), "two": [str(TRACES["two"])] * 2}}
    model = {"timeline": timeline, "curves": "curves.tsv", "bootstraps": 0}
    best = run_here({"bold_models": {"m": model}}, figures=True)["bold_models/m/assignments.tsv"].query(
        "best"
    )
    assert best.set_index("region")["module"].to_dict() == {"motor": "manual", "parietal": "imaginal"}
