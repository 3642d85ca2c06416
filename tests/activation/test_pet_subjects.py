"""PET contrasts as tests over subjects."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from arcuate.core.errors import InputError
from arcuate.groups.inference import group_test
from arcuate.groups.question import Question
from arcuate.report.people import add_people
from arcuate.report.section import Section
from arcuate.stages.activation.pet.design import build_design
from arcuate.stages.activation.pet.subjects import over_subjects, subject_values
from arcuate.stages.activation.pet_settings import PetAdjustment
from benchmarks.calibration._pet import SCENARIOS, p_values

DIFFERENCE = {"a": 1, "b": -1}


def one_voxel(conditions, weights, question=None, **keys):
    """Scans with a letter for each, in a string for each subject, and the test of one voxel."""
    rows = [(f"{number:02}", name) for number, own in enumerate(conditions) for name in own]
    scans, random = pd.DataFrame(rows, columns=["subject", "condition"]), np.random.default_rng(0)
    flows = random.normal(50, 4, len(scans)) + 3 * (scans.condition == "a")
    scans["flow"] = 50 * flows / flows.mean()
    scans["y"] = 1.2 * scans.flow + random.normal(size=len(scans))
    design = build_design(scans.condition, scans.subject, scans.flow.to_numpy(), PetAdjustment(**keys))
    own = subject_values(design, over_subjects(design, weights, question or Question()))
    return scans, own, group_test(own.question, own.subjects, own.rows @ scans.y.to_numpy())


def differences(scans, first="a", second="b"):
    means = scans.pivot_table(["y", "flow"], "subject", "condition").swaplevel(axis=1)
    return (means[first] - means[second]).dropna()


def test_without_ancova_it_is_the_paired_t_test_of_those_who_have_both_conditions():
    scans, own, test = one_voxel(["aab"] * 5 + ["ac"], DIFFERENCE, **{"global": "none"})
    assert (test.t[0], test.df[0]) == pytest.approx((stats.ttest_1samp(differences(scans).y, 0).statistic, 4))
    assert list(own.question.left_out) == ["05"]


def test_with_two_scans_each_the_change_is_taken_at_no_change_of_global_flow():
    scans, _, test = one_voxel(["ab"] * 9, DIFFERENCE)
    model = smf.ols("y ~ flow", differences(scans)).fit(cov_type="HC2")
    assert test.t[0] == pytest.approx(model.tvalues["Intercept"])


def test_the_report_describes_people_whose_change_of_global_flow_is_a_covariate():
    _, values, _ = one_voxel(["ab"] * 9, DIFFERENCE)
    section = Section("PET")
    add_people(section, "activation/m", values.question, values.subjects)
    assert "change in global flow" in str(section.blocks)


def test_with_scans_to_spare_the_standard_error_is_the_jackknifes():
    scans, _, test = one_voxel(["ab" * 6] * 8, DIFFERENCE)

    def mean(kept):
        slope = smf.ols("y ~ subject * condition + flow", kept).fit().params["flow"]
        return (differences(kept).y - slope * differences(kept).flow).mean()

    without = [mean(scans[scans.subject != subject]) for subject in scans.subject.unique()]
    assert (test.se[0], test.df[0]) == pytest.approx((np.sqrt(7) * np.std(without), 7))


def test_conditions_that_different_people_have_are_groups_with_their_own_variances():
    scans, _, test = one_voxel(["a"] * 4 + ["b"] * 9, DIFFERENCE)
    model = smf.ols("y ~ condition + flow", scans).fit(cov_type="HC2")
    assert test.t[0] == pytest.approx(-model.tvalues["condition[T.b]"])


def test_an_interaction_is_the_same_by_groups_or_by_conditions_named_for_them():
    groups = {f"{number:02}": "x" if number < 4 else "y" for number in range(10)}
    question = Question(contrasts=[{"x": 1, "y": -1}], groups=groups)
    scans, _, by_groups = one_voxel(["ab"] * 10, DIFFERENCE, question, **{"global": "none"})
    change = differences(scans).y
    assert by_groups.t[0] == pytest.approx(stats.ttest_ind(change[:4], change[4:], equal_var=False).statistic)

    scans, _, named = one_voxel(
        ["ab"] * 4 + ["cd"] * 6, {"a": 1, "b": -1, "c": -1, "d": 1}, **{"global": "none"}
    )
    welch = stats.ttest_ind(differences(scans).y, differences(scans, "c", "d").y, equal_var=False)
    assert named.t[0] == pytest.approx(welch.statistic)


def test_a_level_of_flow_needs_a_comparison_of_people():
    with pytest.raises(InputError, match="must cancel"):
        one_voxel(["a"] * 6, {"a": 1})
    ages = {f"{number:02}": float(number**2) for number in range(8)}
    scans, _, test = one_voxel(["a"] * 8, {"a": 1}, Question(predictor="age", numbers={"age": ages}))
    model = smf.ols("y ~ age + flow", scans.assign(age=list(ages.values()))).fit(cov_type="HC2")
    assert test.t[0] == pytest.approx(model.tvalues["age"])


@pytest.mark.parametrize("start", ["8 subjects × 12 scans", "8 against 24"])
def test_subjects_own_effects_and_unequal_groups_make_no_peaks(start):
    """Pooling the scans finds a peak in over a third of such studies."""
    scenario = next(scenario for name, scenario in SCENARIOS.items() if name.startswith(start))
    assert np.mean([p_values(scenario, number, False)["any peak"] <= 0.05 for number in range(50)]) <= 0.14
    assert p_values(scenario, 0, True)["one voxel"] < 0.05
