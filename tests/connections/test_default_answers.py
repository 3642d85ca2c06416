"""Studies that set nothing get the right answer, on simulated data that mislead a plainer method."""

import numpy as np
import pandas as pd
import pytest

from arcuate.core.arrays import generator
from arcuate.core.errors import InputError
from arcuate.images.motion import PARAMETERS

DATA = {"timeseries": "sub-{subject}.tsv", "tr": 2}
PAIR = {"seed": "a", "target": "b"}
GROUPS = PAIR | {"groups": "patient - control"}


def save(file, **columns):
    pd.DataFrame(columns).to_csv(file, sep="\t", index=False)


@pytest.fixture
def answer(run_here):
    def row(connection, data=DATA, **study):
        outputs = run_here({"data": data, "connections": [connection], **study})
        return outputs["connections.tsv"].iloc[0]

    return row


@pytest.fixture
def cohort(tmp_path):
    """Writes people whose coupling has these values of Fisher's z. Returns the study's `data`."""

    def write(z, **columns):
        rng = generator(0, "cohort")
        for subject, r in enumerate(np.tanh(z)):
            a, noise = rng.normal(size=(2, 200))
            save(tmp_path / f"sub-{subject}.tsv", a=a, b=r * a + np.sqrt(1 - r * r) * noise)
        save(tmp_path / "people.tsv", subject=range(len(z)), **columns)
        return DATA | {"participants": "people.tsv", "groups": "group"}

    return write


@pytest.mark.parametrize("shape", [lambda s: 1 - np.exp(-s / 150), lambda s: np.sin(s / 60)])
def test_a_shared_drift_is_no_connection(shape, answer, tmp_path):
    rng, drift = generator(0, "drift"), shape(2.0 * np.arange(300))
    for subject in range(12):
        a, b = 100 + drift + 0.2 * rng.normal(size=(2, 300))
        save(tmp_path / f"sub-{subject}.tsv", a=a, b=b)
    assert abs(answer(PAIR)["mean_r"]) < 0.08
    assert answer(PAIR, connectivity={"cleaning": {"high_pass_hz": None}})["mean_r"] > 0.35


def test_a_table_of_confounds_has_its_motion_removed(answer, tmp_path):
    rng = generator(0, "confounds")
    for subject in range(12):
        motion = rng.normal(size=(6, 200))
        a, b = motion[1] + rng.normal(size=(2, 200))
        save(tmp_path / f"sub-{subject}.tsv", a=a, b=b)
        save(tmp_path / f"motion-{subject}.tsv", **dict(zip(PARAMETERS, motion, strict=True)))
    table = {"table": "motion-{subject}.tsv"}
    assert abs(answer(PAIR, DATA | {"confounds": table})["mean_r"]) < 0.08
    assert answer(PAIR, DATA | {"confounds": table | {"columns": []}})["mean_r"] > 0.4


def test_people_are_compared_at_equal_motion(answer, cohort):
    rng, is_patient = generator(0, "motion"), np.arange(40) % 2
    motion_mm = rng.uniform(0.05, 0.3, 40) + 0.15 * is_patient
    columns = {
        "group": np.where(is_patient, "patient", "control"),
        "age": 100 * motion_mm + 9 * rng.normal(size=40),
    }
    data = cohort(0.1 + 2 * motion_mm, **columns, mean_fd=["n/a", *motion_mm[1:]])
    for question in (GROUPS, PAIR | {"predictor": "age"}):
        adjusted = answer(question, data)
        assert (adjusted["covariates"], adjusted["n"]) == ("mean_fd", 39)
        assert adjusted["p"] > 0.05 > 0.001 > answer(question | {"covariates": []}, data)["p"]
    assert not answer(PAIR | {"groups": "patient"}, data)["covariates"]


def test_numbered_places_are_categories_and_other_few_numbers_must_be_declared(answer, cohort):
    site = np.repeat([1, 2, 3], 20)
    is_patient = np.arange(60) % 20 < np.where(site == 2, 16, 4)
    columns = {"site": site, "SITE_ID": 13 * site - 2, "ward": site**2 + 10, "age": 20 + site}
    data = cohort(np.where(site == 2, 0.7, 0.2), group=np.where(is_patient, "patient", "control"), **columns)
    right = answer(GROUPS | {"covariates": "factor(ward)"}, data)
    for name in ("site", "SITE_ID"):
        assert answer(GROUPS | {"covariates": name}, data)["t"] == pytest.approx(right["t"])
    with pytest.raises(InputError, match=r"people\.tsv: .*'ward'.*`factor\(ward\)`.*`numeric\(ward\)`"):
        answer(GROUPS | {"covariates": "ward"}, data)
    for amount in ("numeric(site)", "age"):
        assert right["p"] > 0.05 > 0.01 > answer(GROUPS | {"covariates": amount}, data)["p"]


@pytest.mark.parametrize(
    ("column", "values", "code"),
    [
        ("age", range(20, 76, 5), 999),
        ("age", range(20, 76, 5), 99),
        ("age", range(20, 76, 5), -1),
        ("iq", [*range(80, 135, 5), 998], 999),
        ("sex", [1, 2] * 6, 9),
        ("weight", np.linspace(50, 95, 12), 999.9),
        ("mean_fd", np.linspace(0.1, 0.4, 12), -9),
    ],
)
def test_a_code_for_a_missing_value_is_refused_unless_it_is_real(column, values, code, cohort, plan_study):
    data = cohort(np.zeros(14), group=["patient", "control"] * 7, **{column: [code, *values, code]})
    question = GROUPS if column == "mean_fd" else PAIR | {"predictor": column}
    study = {"name": "s", "data": data, "connections": [question]}
    with pytest.raises(
        InputError, match=rf"people\.tsv: '{column}' .*subject 0, subject 13.*n/a.*real_values"
    ):
        plan_study(study)
    assert plan_study(study | {"data": data | {"real_values": {column: [code, 998]}}}).jobs


@pytest.mark.parametrize(
    "values", [[85, 99, 110, 120], [60, 80, 95, 99], [-1, 0, 1, 0], [-1, 1, 1, -1], [-9, -4, 3, 12]]
)
def test_values_among_their_like_are_no_codes(values, cohort, plan_study):
    data = cohort(np.zeros(4), group=["a"] * 4, x=values)
    assert plan_study({"name": "s", "data": data, "connections": [PAIR | {"predictor": "x"}]}).jobs


@pytest.mark.parametrize(
    ("study", "line"),
    [
        ({"connections": [PAIR | {"condition": "listen"}]}, "`conditions: listen`"),
        ({"connectivity": {"cleaning": {"task_responses": "canonical"}}}, "`task_responses: flexible`"),
    ],
)
def test_a_withdrawn_setting_gets_the_line_to_write(study, line, plan_study):
    with pytest.raises(InputError, match=line):
        plan_study({"name": "s", **study})
