import copy
import json

import numpy as np
import pytest

from arcuate.core.errors import InputError
from arcuate.images.nifti import write_image

AREA = {"sphere": [-40, 0, 20], "radius": 15}
STUDY = {
    "name": "plan",
    "data": {
        "phantom": {
            "subjects": 4,
            "tasks": {
                "story": {"runs": 2, "blocks": {"conditions": ["rest", "speech"], "duration_s": 45}},
                "rest": {"runs": 2},
                "listen": {"runs": 2},
            },
        }
    },
    "splits": {
        "blocks": {"task": "story"},
        "steady": {"task": ["rest", "listen"]},
        "odd": {"runs": "odd"},
        "early": {"half": "first"},
        "late": {"half": "second"},
        "some": {"subjects": "odd"},
        "others": {"subjects": "even"},
    },
    "activation": {"speech": {"split": "blocks", "contrast": "speech - rest"}},
    "regions": {
        "caudate": {
            "within": AREA,
            "correlation": {"seed": "premotor", "split": "blocks", "condition": "speech"},
        },
        "premotor": {
            "within": AREA,
            "correlation": {"seed": "broca", "split": "steady", "condition": "rest"},
        },
        "broca": {"within": AREA, "activation": {"map": "speech"}},
        "wernicke": {"within": AREA},
    },
}


def study(regions=None, **keys):
    changed = copy.deepcopy(STUDY) | keys
    changed["regions"] |= regions or {}
    return changed


def connection(seed, target, split=None, **keys):
    return [{"seed": seed, "target": target, "split": split, **keys}]


def standing(plan):
    (job,) = (job for job in plan.jobs.values() if job.rule == "connections_tests")
    return job.arguments["tests"]["0"]["independence"]


@pytest.mark.parametrize(
    "test",
    [
        connection("premotor", "broca", "steady"),
        connection("broca", "premotor", "steady", conditions="rest"),
        connection("broca", "premotor"),
        connection("broca", "premotor", "odd"),
        connection("broca", "premotor", "late"),
        connection("broca", "premotor", "steady", conditions="whole_run"),
        connection("broca", "premotor", "steady", partial="wernicke"),
        connection("wernicke", "premotor", "steady"),
    ],
)
def test_a_circular_test_is_refused_with_its_region_and_split(plan_study, test):
    with pytest.raises(InputError, match=r"circular.*'premotor' was selected.*'steady'.*exploratory: true"):
        plan_study(study(connections=test))


def test_conditions_of_one_run_are_not_independent(plan_study):
    with pytest.raises(InputError, match=r"circular.*'caudate'.*'blocks'"):
        plan_study(study(connections=connection("caudate", "premotor", "blocks", conditions="rest")))


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        (connection("broca", "wernicke"), "independent"),
        (connection("premotor", "broca", "blocks"), "independent"),
        (connection("premotor", "broca", "steady", conditions="listen"), "independent"),
        (connection("caudate", "premotor", "steady", conditions="listen"), "independent"),
        (connection("premotor", "wernicke", "steady", partial="broca"), "partialled"),
        (connection("caudate", "broca", "steady", partial="premotor"), "partialled"),
    ],
)
def test_sound_tests_pass_without_a_warning(plan_study, test, expected):
    plan = plan_study(study(connections=test))
    assert standing(plan) == expected
    assert not [warning for warning in plan.warnings if "The test of" in warning]


def test_the_weaker_dependence_is_flagged_with_its_remedy(plan_study):
    plan = plan_study(study(connections=connection("caudate", "broca", "steady")))
    assert standing(plan) == "dependent"
    assert any("partial: [premotor]" in warning for warning in plan.warnings)


def test_exploratory_allows_a_circular_test_and_says_so(plan_study):
    plan = plan_study(study(connections=connection("premotor", "broca", "steady", exploratory=True)))
    assert standing(plan) == "circular"
    assert any("exploratory" in warning for warning in plan.warnings)
    assert "exploratory" in plan.hypotheses[-1].question


@pytest.mark.parametrize(
    ("selecting", "testing", "by_group"), [("early", "late", False), ("some", "others", True)]
)
def test_halves_and_subjects_are_independent(plan_study, selecting, testing, by_group):
    found = {"found": {"correlation": {"seed": "wernicke", "split": selecting}}}
    plan = plan_study(study(found, connections=connection("wernicke", "found", testing)))
    assert standing(plan) == "independent"
    assert any(job.rule == "regions_group_map" for job in plan.jobs.values()) == by_group


def test_rounds_refuse_overlapping_splits(plan_study):
    with pytest.raises(InputError, match=r"circular.*'steady'.*'odd'"):
        plan_study(study(rounds={"search": {"seed": "broca", "splits": ["steady", "odd"]}}))


def test_rounds_partial_out_what_selected_their_seed(plan_study):
    plan = plan_study(study(rounds={"search": {"seed": "caudate", "splits": ["steady", "blocks"]}}))
    (job,) = (job for job in plan.jobs.values() if job.rule == "connections_rounds")
    assert job.arguments["seeds"] == {"caudate": ["premotor", "broca"]}


def test_an_override_reaches_only_its_subject(plan_study):
    plan = plan_study(study({"broca": {"activation": {"map": "speech", "t": 2, "subjects": {4: {"t": 5}}}}}))
    jobs = [job.arguments for job in plan.jobs.values() if job.rule == "regions_draw"]
    thresholds = {job["subject"]: job["recipes"]["broca"]["region"]["activation"]["t"] for job in jobs}
    assert thresholds == {"01": 2, "02": 2, "03": 2, "04": 5}
    assert json.dumps(jobs[0]).count('"t": 5') == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"connections": connection("broka", "wernicke")}, "Did you mean 'broca'"),
        ({"connections": connection("broca", "wernicke", "stedy")}, "Did you mean 'steady'"),
        (
            {"connections": connection("broca", "wernicke", "steady", conditions="speech")},
            "no condition 'speech'",
        ),
        ({"connections": connection("broca", "broca")}, "both the seed and the target"),
        ({"connections": 2 * connection("broca", "wernicke")}, "listed twice"),
        ({"connectivity": {"cleaning": {"high_pass_hz": 0.1}}}, "No frequency lies above"),
        ({"regions": {"broca": {"correlation": {"seed": "caudate"}}}}, "seed one another"),
        ({"regions": {"new": {"correlation": {"seed": "broka"}}}}, "Did you mean 'broca'"),
        ({"regions": {"new": {"within": {"sphere": [0, 0, 0]}}}}, "no `radius`"),
        ({"regions": {"new": {"within": {"atlas": "labels.nii.gz", "labels": [44]}}}}, "no label 44"),
        ({"regions": {"new": {"within": {"mask": "label.nii.gz"}}}}, "Did you mean 'labels.nii.gz'"),
        (
            {"regions": {"new": {"activation": {"map": "speech", "subjects": {"9": {"t": 1}}}}}},
            "no subject '9'",
        ),
    ],
)
def test_mistakes_are_named(plan_study, tmp_path, changes, message):
    write_image(tmp_path / "labels.nii.gz", np.arange(8).reshape(2, 2, 2), np.eye(4))
    with pytest.raises(InputError, match=message):
        plan_study(study(**changes))


def test_a_cutoff_above_nyquist_is_reported(plan_study):
    slow = study(connections=connection("broca", "wernicke"))
    slow["data"]["phantom"]["tr"] = 7
    assert any("low-pass filter was skipped" in warning for warning in plan_study(slow).warnings)


def test_a_table_of_values_with_a_repeated_row_is_refused(plan_study, tmp_path):
    (tmp_path / "z.tsv").write_text("subject\tcondition\tmean_z\n1\trest\t0.2\n1\trest\t0.3\n")
    with pytest.raises(InputError, match=r"z\.tsv.*second row"):
        plan_study({"name": "given", "connections": connection("a", "b", table="z.tsv")})


@pytest.mark.parametrize(("split", "high_pass_hz"), [("blocks", 1 / 64), ("steady", "drift")])
def test_regions_selected_by_activation_lose_the_drifts_of_their_map(plan_study, split, high_pass_hz):
    active = {"wernicke": {"within": AREA, "activation": {"map": "speech"}}}
    keys = study(active, connections=connection("broca", "wernicke", split))
    plan = plan_study(keys | {"activation": {"speech": keys["activation"]["speech"] | {"high_pass_s": 64}}})
    job = next(job for job in plan.jobs.values() if job.rule == "connections_subject")
    assert job.arguments["settings"]["cleaning"]["high_pass_hz"] == high_pass_hz
