"""What the planner refuses, warns of and decides before any job starts."""

import pytest

from arcuate.core.errors import InputError
from tests.path_models.helpers import study
from tests.paths.helpers import CHAIN

FILES = {"x": {"matrix": "x.tsv", "n": 40}, "y": {"matrix": "y.tsv", "n": 40}}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"model": "f =~ 19v"}, "latent variables"),
        ({"model": "19w ~ 17/18"}, "Did you mean '19v'"),
        ({"model": "19v ~ 17/18; 17/18 ~ 19v"}, "unidentified loop"),
        ({"compare": {"conditions": ["rest", "tusk"]}}, "Did you mean 'task'"),
        ({"compare": {"conditions": ["rest", "rest"]}}, "listed twice"),
        ({"compare": {"groups": ["patients"]}}, "no group 'patients'"),
        ({"compare": {"splits": ["odd", "evn"]}}, "Did you mean 'even'"),
        ({"residuals": {"19v": -1}}, "Negative variance"),
        ({"resamples": 10**9}, "100,?000"),
        ({"fix": "later"}, "not a path model above"),
        ({"positions": {"19v": [0, 0]}}, "no place for '17/18'"),
        ({"nested": {"other": {"model": "17/18 ~ 19v"}}}, "not nested"),
        (
            {"search": {"allowed": "17/18 ~ 19v", "split": "odd"}},
            "Circular test: the search uses the split 'odd'",
        ),
        ({"search": {"allowed": "connections"}}, "the study tests none"),
        ({"model": CHAIN, "groups": FILES, "search": {"allowed": "c ~ a", "groups": FILES}}, "Circular test"),
        ({"model": "b ~ aa", "groups": FILES}, r"x\.tsv.*no region 'aa'. Did you mean 'a'"),
        ({"groups": {"x": {"matrix": "x.tsv"}}}, "needs `n`"),
        ({"compare": {"conditions": ["rest", "task"]}, "settle_s": 120}, "'rest' has no volumes left"),
        ({"search": {"allowed": "all", "halvings": 20, "split": "odd"}}, "more than one of"),
        ({"model": "19v ~ k*17/18; twice := 2*q"}, "'q' in the definition of twice labels no term"),
        ({"model": "19v ~ k*17/18; run := k.__class__('x')"}, "labels no term"),
        ({"model": CHAIN, "groups": FILES, "rivals": {"fork": "b ~ a; c ~ a"}}, "a matrix has none"),
        ({"predictor": "age"}, "needs a participants table"),
        ({"model": CHAIN, "groups": FILES, "covariates": "age"}, "need each subject's own paths"),
        ({"model": "b ~ lag(a)", "groups": FILES}, "Lags need time series"),
        ({"model": "19v ~ lag(19w)"}, "Did you mean '19v'"),
    ],
)
def test_faults_are_found_before_any_job(folder, plan_study, model, message):
    with pytest.raises(InputError, match=message):
        plan_study(study(**model))


def test_labels_that_tie_paths_across_groups_draw_a_warning(folder, plan_study):
    (warning,) = plan_study(study(model="b ~ p*a; c ~ q*b + a", groups=FILES)).warnings
    assert "a label ties a → b and b → c across the groups" in warning


def test_single_trials_cannot_be_compared(folder, plan_study):
    trials = "".join(f"{onset}\t1\ttask\n" for onset in range(10, 230, 11))
    (folder / "events.tsv").write_text(f"onset\tduration\ttrial_type\n{trials}")
    with pytest.raises(InputError, match=r"has no volumes left.*single trials"):
        plan_study(study(compare={"conditions": ["rest", "task"]}) | {"connectivity": {}})


AREA = {"sphere": [-40, 0, 20], "radius": 15}
BLOCKS = {"conditions": ["rest", "speech"], "duration_s": 45}
SELECTED = {
    "name": "selected",
    "data": {"phantom": {"subjects": 2, "tasks": {"story": {"blocks": BLOCKS}, "rest": {}, "listen": {}}}},
    "splits": {"blocks": {"task": "story"}, "steady": {"task": ["rest", "listen"]}},
    "activation": {"speech": {"split": "blocks", "contrast": "speech - rest"}},
    "regions": {
        "a": {"within": {"sphere": [40, 0, 20], "radius": 8}},
        "active": {"within": AREA, "activation": {"map": "speech"}},
        "linked": {"within": AREA, "correlation": {"seed": "a", "split": "steady", "condition": "rest"}},
    },
}
KEPT = {"cleaning": {"task_responses": "keep"}}


@pytest.mark.parametrize("analysis", ["path_models", "region_components"])
@pytest.mark.parametrize(
    ("region", "keys", "is_circular"),
    [
        ("linked", {"compare": {"split": "steady", "conditions": ["rest", "listen"]}}, True),
        ("linked", {"compare": {"split": "steady", "conditions": "listen"}}, False),
        ("active", {"compare": {"split": "blocks"}, **KEPT}, True),
        ("active", {"compare": {"split": "blocks"}}, False),
    ],
)
def test_regions_selected_by_the_same_data(plan_study, analysis, region, keys, is_circular):
    uses = {"model": f"{region} ~ lag(a)"} if analysis == "path_models" else {"sets": {"s": ["a", region]}}
    if is_circular:
        with pytest.raises(InputError, match=rf"is circular: '{region}' was selected.*exploratory: true"):
            plan_study(SELECTED | {analysis: {"m": uses | keys}})
    plan = plan_study(SELECTED | {analysis: {"m": uses | keys | {"exploratory": is_circular}}})
    assert any("is exploratory" in warning for warning in plan.warnings) == is_circular


def test_a_path_from_a_condition_is_not_tested_on_the_data_that_found_its_response(plan_study):
    def planned(model):
        return plan_study(SELECTED | {"path_models": {"m": {"model": model, "compare": {"split": "blocks"}}}})

    with pytest.raises(InputError, match="is circular: 'active' was selected by its activation"):
        planned("active ~ speech + a")
    assert "path_model+m" in planned("active ~ a + a:speech").jobs


@pytest.mark.parametrize(("split", "high_pass_hz"), [("blocks", 1 / 64), ("steady", "drift")])
def test_the_drifts_of_a_selecting_map_are_filtered_from_its_own_data(plan_study, split, high_pass_hz):
    maps = {name: keys | {"high_pass_s": 64} for name, keys in SELECTED["activation"].items()}
    model = {"model": "active ~ a", "compare": {"split": split}}
    plan = plan_study(SELECTED | {"activation": maps, "path_models": {"m": model}})
    (job,) = (job for job in plan.jobs.values() if job.rule == "path_model")
    assert job.arguments["source"]["cleaning"]["high_pass_hz"] == high_pass_hz


def test_an_indefinite_matrix_is_refused_with_its_file(folder, plan_study):
    (folder / "y.tsv").write_text("\ta\tb\tc\na\t1\nb\t.9\t1\nc\t-.9\t.9\t1\n")
    with pytest.raises(InputError, match=r"y\.tsv.*indefinite matrix in group 'y'"):
        plan_study(study(model=CHAIN, groups=FILES))


def test_connections_that_allow_a_path_must_come_from_other_data(folder, plan_study):
    searching = study(compare={"split": "even"}, search={"allowed": "connections", "split": "odd"})
    with pytest.raises(InputError, match="Circular test: the connection 17/18–19v"):
        plan_study(searching | {"connections": [{"seed": "17/18", "target": "19v", "split": "even"}]})


def test_groups_splits_and_conditions_are_crossed(folder, plan_study):
    crossed = study(compare={"splits": ["odd", "even"], "groups": ["young", "old"], "conditions": "task"})
    crossed["data"]["groups"] = {"young": list("012"), "old": list("34567")}
    (job,) = (job for job in plan_study(crossed).jobs.values() if job.rule == "path_model")
    sizes = {name: len(group["segments"]) for name, group in job.arguments["source"]["volumes"].items()}
    assert sizes == {"odd/young/task": 3, "odd/old/task": 5, "even/young/task": 3, "even/old/task": 5}
