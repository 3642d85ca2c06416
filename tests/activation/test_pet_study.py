"""PET from a study file: what the plan refuses, and what the workflow finds."""

from itertools import pairwise

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from arcuate.core.errors import InputError
from arcuate.report.section import Section
from arcuate.stages.phantom.pet_settings import PetPhantom
from arcuate.tables.results import read_result

TEMPORAL, PREFRONTAL = {"talairach": [-54, -20, 4]}, [-42, 26, 26]
SOURCE, TARGET = [36, -70, 20], [40, 30, 20]
POINTS = {"temporal": TEMPORAL, "prefrontal": PREFRONTAL, "air": [200, 0, 0]}
FIXED = {"inference": "fixed_effects"}
TEST = {
    "region": "store",
    "intrinsic": ["animals", "letter"],
    "control": "counting",
    "extrinsic": "lexical",
    **FIXED,
}
STUDY = {
    "name": "words",
    "data": {
        "phantom": {
            "modality": "pet",
            "subjects": 2,
            "conditions": ["rest1", "rest2", "counting", "lexical", "animals", "letter"] * 2,
            "voxel_mm": 8,
            "noise": {"motion_mm": 0, "anatomy": 0, "voxel": 3},
            "regions": {
                "source": {"centre": SOURCE, "radius": 20, "fluctuation": 8},
                "target": {"centre": TARGET, "radius": 20, "fluctuation": 3, "follows": {"source": -0.8}},
                "temporal": {
                    "centre": TEMPORAL,
                    "radius": 16,
                    "percent": {"lexical": 12, "animals": -12, "letter": -12},
                },
                "prefrontal": {
                    "centre": PREFRONTAL,
                    "radius": 16,
                    "percent": {"lexical": -8, "animals": 12, "letter": 12},
                },
            },
        }
    },
    "preprocess": {"realign": False, "space": "given", "smooth": 12, "mask": "intensity"},
    "splits": {
        "one": {"subjects": "01", "half": "first"},
        "odd": {"subjects": "odd"},
        "even": {"subjects": "even"},
    },
    "activation": {
        "intrinsic": {
            "contrast": "(animals + letter) / 2 - counting",
            "means_at": POINTS,
            "permutations": 200,
            **FIXED,
        },
        "extrinsic": {"contrast": "lexical - counting", "permutations": 200, "peaks": {"p": 1e-20}, **FIXED},
        "people": {"contrast": "lexical - animals", "global": "proportional", "means_at": POINTS},
        "both": {"conjunction": ["-intrinsic", "extrinsic"], "means_at": POINTS},
        "seeded": {"correlation": {"seed": PREFRONTAL, "radius": 8}, "means_at": POINTS},
    },
    "regions": {
        name: {"within": {"sphere": centre, "radius": 10}}
        for name, centre in {"store": TEMPORAL, "source": SOURCE, "target": TARGET}.items()
    },
    "path_models": {
        "link": {
            "model": "target ~ source",
            "resamples": 100,
            "cross_check": False,
        }
    },
    "word_stores": {"model": {"repeats": 5, "modulation": {"step": 0.1}, "test": TEST}},
}


@given(st.integers(2, 9))
def test_the_phantom_balances_order_as_a_latin_square(count):
    phantom = PetPhantom(modality="pet", conditions=list("abcdefghi"[:count]))
    rows = [phantom.order(subject) for subject in range(2 * count)]
    assert all(sorted(line) == phantom.conditions for line in [*rows, *zip(*rows[:count], strict=True)])
    pairs = pd.Series([pair for row in rows for pair in pairwise(row)]).value_counts()
    assert len(pairs) == count * (count - 1)
    assert set(pairs) == {2}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"contrast": "lexical - countng"}, "Did you mean 'counting'"),
        ({"contrast": "lexical"}, "must cancel"),
        ({"contrast": "lexical - counting", "method": "blocks"}, "`method` is for fMRI"),
        ({"conjunction": ["intrinsic", "seeded"]}, "'seeded' is not a map with a `contrast`"),
        ({"conjunction": ["intrinsic", "extrinsic"], "global": "none"}, "`global` does not apply"),
        ({"contrast": "lexical - counting", "covariates": "mean_fd", **FIXED}, "need a test over subjects"),
        ({"split": "one"}, "exactly one of"),
        ({"contrast": "rest1 - rest2", "split": "one"}, "no degrees of freedom"),
    ],
)
def test_a_map_that_cannot_be_made_is_refused_before_any_job(plan_study, entry, message):
    activation = {**STUDY["activation"], "wrong": entry}
    with pytest.raises(InputError, match=message):
        plan_study({**STUDY, "activation": activation})


def test_a_region_cannot_be_tested_on_the_scans_that_selected_it(plan_study):
    region = {**STUDY["regions"]["store"], "activation": {"map": "extrinsic", "t": 3}}
    with pytest.raises(InputError, match="circular"):
        plan_study({**STUDY, "regions": STUDY["regions"] | {"store": region}})
    exploratory = {"word_stores": {"model": {"test": {**TEST, "exploratory": True}}}}
    plan = plan_study(
        {**STUDY, "regions": STUDY["regions"] | {"store": region}, "path_models": {}, **exploratory}
    )
    assert any("is exploratory" in warning for warning in plan.warnings)
    independent = {
        "activation": {"extrinsic": {"contrast": "lexical - counting", "split": "odd"}},
        "regions": STUDY["regions"] | {"store": region},
        "word_stores": {"model": {"test": {**TEST, "split": "even"}}},
    }
    job = plan_study(STUDY | independent).jobs["word_store_order+model"]
    assert [segment["subject"] for segment in job.arguments["segments"]] == ["02"]


@pytest.fixture(scope="module")
def words(run_study, tmp_path_factory):
    return run_study(STUDY, tmp_path_factory.mktemp("words"))


def points(results, name):
    return read_result(results / "activation" / name / "points.tsv").set_index("point")


@pytest.mark.workflow
def test_the_phantoms_planted_effects_are_recovered(words):
    intrinsic, both = points(words, "intrinsic"), points(words, "both")
    assert intrinsic.t["temporal"] < 0 < intrinsic.t["prefrontal"]
    assert (intrinsic.loc[["temporal", "prefrontal"], "p_corrected"] < 0.05).all()
    assert both.p_corrected["temporal"] < 0.05
    assert both.t["prefrontal"] < 0
    assert points(words, "seeded").r["temporal"] < -0.9
    order = read_result(words / "word_stores/model/order.tsv").set_index("step")
    assert list(order.index) == ["intrinsic < control", "control < extrinsic", "whole order"]
    assert order.p["whole order"] == order.p.max() < 0.001


@pytest.mark.workflow
def test_findings_say_of_whom_they_speak(words):
    def finding(folder):
        return Section.load(words / folder / "section.json").analyses()[-1].findings[0]

    for folder in ("activation/intrinsic", "activation/both", "activation/seeded", "word_stores/model"):
        assert "only of the people scanned" in finding(folder)
    assert finding("activation/people").startswith("Across 2 subjects")
    assert "no peak that survives" in finding("activation/people")
    assert "ruled out" in finding("activation/people")
    own = read_result(words / "activation/people/subjects.tsv").query("point == 'temporal'")["effect"]
    assert points(words, "people").t["temporal"] == pytest.approx(
        stats.ttest_1samp(own, 0).statistic, rel=1e-4
    )


def test_too_few_scans_for_a_test_over_subjects_fall_back_with_a_warning(plan_study, tmp_path):
    (people := tmp_path / "people.tsv").write_text("participant_id\tage\n01\t30\n02\t41\n")
    phantom = {"modality": "pet", "subjects": 2, "conditions": ["a", "b", "c"]}
    data = {"phantom": phantom, "participants": str(people)}  # it describes the people, and asks nothing
    study = {"name": "x", "data": data, "activation": {"m": {"contrast": "a - b"}}}
    assert any("as fixed effects" in warning for warning in plan_study(study).warnings)
    study["activation"]["m"]["inference"] = "random_effects"
    with pytest.raises(InputError, match="too few"):
        plan_study(study)


@pytest.mark.workflow
def test_measured_global_flow_follows_the_planted_one(words):
    truth = pd.concat(map(read_result, sorted(words.glob("phantom/*_truth.tsv")))).query(
        "region == 'temporal'"
    )
    scans = read_result(words / "activation/intrinsic/scans.tsv")
    assert list(scans.condition) == list(truth.condition)
    assert np.corrcoef(scans.global_flow, truth.global_factor)[0, 1] > 0.99


@pytest.mark.workflow
def test_a_path_model_of_pet_regions_finds_the_planted_path_and_not_global_flow(words):
    (estimate,) = read_result(words / "path_models/link/paths.tsv").estimate
    assert estimate == pytest.approx(-0.8, abs=0.3)


@pytest.mark.workflow
def test_a_point_outside_the_brain_and_a_map_without_peaks_stop_nothing(words):
    assert np.isnan(points(words, "intrinsic").t["air"])
    assert read_result(words / "activation/extrinsic/peaks.tsv").empty
    assert "no value at air" in (words / "report.html").read_text(encoding="utf-8")


@pytest.mark.workflow
def test_pet_motor_finds_the_hand_area_on_the_right(run_example, real_data):
    folder = run_example("pet_motor") / "activation/left_hand"
    peak = read_result(folder / "peaks.tsv").iloc[0]
    assert (peak.x, peak.y, peak.z, peak.df) == (34, -26, 44, 9)
    assert peak.t == pytest.approx(10.2, abs=0.2)
    assert nib.load(folder / "group_t.nii.gz").get_data_dtype() == np.float32

    copy = nib.load(real_data / "pet_motor/pet_motor_12scans.nii.gz")
    voxel = np.linalg.solve(copy.affine, [34, -26, 44, 1])[:3].round().astype(int)
    scans = read_result(folder / "scans.tsv").assign(y=copy.get_fdata()[tuple(voxel)])
    model = smf.ols("y ~ condition + global_flow", scans).fit()
    assert peak.t == pytest.approx(-model.tvalues["condition[T.baseline]"], rel=1e-3)


def test_pet_motor_without_an_orientation_is_refused(plan_study, real_data, tmp_path):
    files = sorted((real_data / "pet_motor/analyze").glob("*.hdr"))
    (tmp_path / "scans.tsv").write_text("file\tcondition\n" + "".join(f"{file}\tany\n" for file in files))
    with pytest.raises(InputError, match=r"does not record which side is left.*orientation"):
        plan_study({"name": "x", "data": {"scans": "scans.tsv"}})
