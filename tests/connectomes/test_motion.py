"""QC-FC on simulated cohorts with a planted artefact."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from arcuate.core.arrays import generator
from arcuate.report.section import Section
from arcuate.stages.connectomes.motion import qc_fc

REGIONS = [f"r{number}" for number in range(12)]


@pytest.fixture
def study(tmp_path):
    """Motion adds noise that neighbours on a line share. It is fast, so the low-pass filter removes it."""
    motion_mm, places_mm = np.linspace(0.05, 0.6, 24), 10.0 * np.arange(12)
    spread = np.exp(-(((places_mm - places_mm[:, None]) / 25) ** 2))
    for number, size in enumerate(motion_mm):
        random = generator(number, "qc-fc")
        fast = np.fft.irfft(np.fft.rfft(random.normal(size=(12, 200))) * (np.fft.rfftfreq(200, 2) > 0.17))
        fast *= np.hanning(200)  # a filter cannot tell fast from slow at the very ends of a run
        series = random.normal(size=(200, 12)) + 6 * size * fast.T @ spread
        pd.DataFrame(series, columns=REGIONS).to_csv(tmp_path / f"{number:02}.tsv", sep="\t", index=False)
    people = {"participant_id": [f"{number:02}" for number in range(24)], "mean_fd": motion_mm}
    pd.DataFrame(people | {"age": np.arange(24) % 5}).to_csv(tmp_path / "people.csv", index=False)
    pd.DataFrame({"name": REGIONS, "x": places_mm, "y": 0, "z": 0}).to_csv(tmp_path / "at.csv", index=False)
    keys = {"label_table": "at.csv", "permutations": 200}
    return {
        "name": "test",
        "data": {"timeseries": "{subject}.tsv", "tr": 2, "participants": "people.csv"},
        "connectomes": {"all": keys, "aging": keys | {"predictor": "age", "covariates": []}},
    }


def test_a_planted_artefact_shows_before_cleaning_and_not_after(study, plan_study, run_here):
    plan = plan_study(study)
    assert sum(job.rule == "connectomes_motion" for job in plan.jobs.values()) == 1
    before, after = run_here(study)["connectomes/all/qc_fc.tsv"].itertuples()
    assert before.p < 0.01 and before.median_r > 0.3 and before.distance_rho < -0.7
    assert after.p > 0.05 and abs(after.median_r) < 0.1 and abs(after.distance_rho) < 0.3


def test_an_artefact_that_cleaning_leaves_is_among_the_answers(study, run_here):
    results = run_here(study | {"connectivity": {"cleaning": {"low_pass_hz": None}}}, figures=True)
    section = Section.load(results.folder / "connectomes/all/qc_fc_section.json")
    assert not section.quality_control and "still depends" in section.findings[0]
    assert "the model of aging leaves motion out" in section.warnings[0]


def test_qc_fc_agrees_with_scipy_where_edges_are_missing():
    random = generator(0, "missing")
    motion_mm, z = random.gamma(2, 0.1, 40), random.normal(size=(40, 60))
    z[random.random(z.shape) < 0.2], z[10:, 0], z[:, 1] = np.nan, np.nan, 0.3
    r, summary = qc_fc(z, motion_mm, np.full(60, np.nan), random)
    tests = [stats.pearsonr(motion_mm[np.isfinite(edge)], edge[np.isfinite(edge)]) for edge in z.T[2:]]
    np.testing.assert_allclose(r, [np.nan, np.nan, *(test.statistic for test in tests)])
    assert summary["share_significant"] == np.mean([test.pvalue < 0.05 for test in tests])
    assert qc_fc(z, np.zeros(40), np.ones(60), random)[1]["edges"] == 0


def test_chance_allows_for_edges_that_vary_together():
    random = generator(0, "null")
    cohorts = (random.normal(size=(30, 20)) + random.normal(size=(30, 1)) for _ in range(200))
    p = [qc_fc(z, random.gamma(2, 0.1, 30), np.arange(20.0), random)[1]["p"] for z in cohorts]
    assert 0.02 <= np.mean(np.less(p, 0.05)) <= 0.09
