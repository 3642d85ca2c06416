import pandas as pd
import pytest

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.images.coordinates import mni_to_talairach
from arcuate.stages.bold_models.settings import Curves, Timeline
from arcuate.stages.bold_models.task_models import (
    read_clusters,
    read_curves,
    read_latencies,
    read_task_model,
    read_timeline,
)
from arcuate.stages.bold_models.trials import kept_trials

STEPS = """step,module,duration,after,conditions
see,eyes,0.1,,
think,mind,thought,,hard
press,hand,0.3,,"easy, hard"
"""
FILES = {
    "timeline.csv": "condition,module,onset,duration\neasy,mind,0,1\nhard,mind,0,2\n",
    "steps.csv": STEPS,
    "curves.csv": "condition,region,time,signal\n"
    + "".join(f"{c},a,{t},{t}\n" for c in ("easy", "hard") for t in range(6)),
    "latencies.csv": "condition,latency\neasy,0.4\nhard,1.0\n",
    "given.csv": "module,scale,exponent,magnitude\nmind,1,5,1\n",
}
TASK = {"steps": "steps.csv", "durations": {"thought": 0.5}}


@pytest.fixture
def plan_model(plan_study, tmp_path):
    def plan(files=None, study=None, **changes):
        for name, text in (FILES | (files or {})).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        model = {"timeline": "timeline.csv", "curves": "curves.csv"} | changes
        return plan_study({"name": "s", "bold_models": {"m": model}} | (study or {}))

    return plan


def rules(plan):
    return {job.rule for job in plan.jobs.values() if job.rule.startswith("bold_")}


def test_durations_are_fitted_to_the_named_amounts_of_practice_only(run_here, tmp_path):
    (tmp_path / "steps.csv").write_text(STEPS)
    (tmp_path / "times.csv").write_text("condition,practice,latency\nhard,1,1.0\nhard,2,9\nhard,3,1.2\n")
    timeline = TASK | {"durations": {"thought": "fit"}, "fitted_to": [1, 3]}
    results = run_here({"bold_models": {"m": {"timeline": timeline, "latencies": "times.csv"}}})
    assert results["bold_models/m/durations.tsv"]["duration"].item() == pytest.approx(1.1 - 0.1 - 0.3)
    assert len(results["bold_models/m/latencies.tsv"]) == 3


def test_published_clusters_may_be_in_talairach_space(tmp_path):
    file = tmp_path / "clusters.csv"
    file.write_text("region,talairach_x,talairach_y,talairach_z\nmotor,-36,-24,49\n")
    assert mni_to_talairach(read_clusters(file).loc[0, ["x", "y", "z"]]) == pytest.approx((-36, -24, 49))
    file.write_text("region,x,y\nmotor,-36,-24\n")
    with pytest.raises(InputError, match=r"clusters\.csv.*no coordinates"):
        read_clusters(file)


def test_a_model_fits_only_where_it_has_curves(plan_model):
    assert rules(plan_model(modules={"mind": "a"})) == {"bold_timeline", "bold_fit", "bold_figures"}
    assert (
        rules(plan_model(curves="none")) == rules(plan_model(curves={})) == {"bold_timeline", "bold_figures"}
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modules": {"mnd": "a"}}, "no module 'mnd'. Did you mean 'mind'"),
        ({"modules": {"mind": "b"}}, "no region 'b'"),
        ({"held_out": ["easy", "hard"]}, "leaves no condition"),
        ({"held_out": "hart"}, "Did you mean 'hard'"),
        ({"timeline": {"table": "timeline.csv", "stretch": "mind"}}, "curves.response_time"),
        ({"timeline": {"table": "timeline.csv", "response": "mind"}}, "`response`.*curves.response_time"),
        (
            {"timeline": {"table": "timeline.csv", "response": "hand"}, "curves": {"response_time": "rt"}},
            "`response`.*no module 'hand'",
        ),
        ({"curves": {"response_time": "rt", "carry_over": False}}, "`response_time`.*carry_over"),
        ({"timeline": TASK | {"fitted_to": [1]}}, "`fitted_to` has no duration"),
        (
            {
                "timeline": TASK | {"durations": {"thought": "fit"}, "fitted_to": [2]},
                "latencies": "latencies.csv",
            },
            "`fitted_to`.*no practice '2'",
        ),
        ({"published_clusters": "given.csv"}, "`published_clusters`.*anova"),
        ({"anova": {}}, "needs curves measured in scans"),
        ({"bootstraps": 10}, "100 or more"),
        ({"rivals": {"main": "timeline.csv"}}, "another name"),
        ({"curves": {"table": "curves.csv", "method": "deconvolve"}}, "applies to curves measured"),
        ({"curves": {"table": "curves.csv", "conditions": "medium"}}, "no condition 'medium'"),
        ({"curves": {"scans": 3}}, "end before the response"),
        ({"curves": {"method": "deconvolve"}}, "Add a `data` section"),
        ({"timeline": TASK | {"table": "timeline.csv"}}, "exactly one"),
        ({"timeline": TASK | {"durations": {}}}, "steps.csv: the duration 'thought' has no value"),
        ({"timeline": TASK | {"durations": {"thought": 650}}}, "milliseconds"),
        ({"timeline": TASK | {"durations": {"thought": "fit"}}}, "nothing to fit `thought`"),
        ({"timeline": TASK | {"speeds_up": "thought"}}, "nothing to fit `learning_rate`"),
        ({"timeline": TASK | {"response": "think"}}, "not a step of every condition"),
        ({"timeline": TASK | {"sessions": {"day1": 1}}}, "no condition 'easy'"),
    ],
)
def test_faults_in_the_study_file_are_named(plan_model, changes, message):
    with pytest.raises(InputError, match=message):
        plan_model(**changes)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("timeline.csv", "0,2", "0,2000", "timeline.csv.*milliseconds"),
        ("timeline.csv", "0,2", "-1,2", "'onset' has the value -1"),
        ("timeline.csv", "hard,", "other,", "The timeline of 'rival' has no condition 'hard'"),
        ("steps.csv", "0.1,,", "0.1,press,", "not listed above it"),
        ("steps.csv", "0.3,,", "0.3,thnk,", "Did you mean 'think'"),
        ("steps.csv", "press", "see", "'see' is taken"),
        ("steps.csv", "0.3", "-3", "duration -3"),
        ("curves.csv", "hard,a,5", "hard,a,4", "more than one row for condition hard, region a, time 4"),
        ("latencies.csv", "1.0", "1000", "milliseconds"),
        ("latencies.csv", "hard", "hart", "no condition 'hart'"),
        ("given.csv", "1,5", "0,5", "'scale' has the value 0"),
    ],
)
def test_faults_in_the_tables_are_named_before_any_job(plan_model, name, old, new, message):
    model = {
        "timeline": TASK,
        "rivals": {"rival": "timeline.csv"},
        "latencies": "latencies.csv",
        "parameters": "given.csv",
    }
    with pytest.raises(InputError, match=message):
        plan_model({name: FILES[name].replace(old, new)}, **model)


def test_conditions_that_the_timeline_lacks_are_left_out_with_a_warning(plan_model):
    plan = plan_model({"timeline.csv": FILES["timeline.csv"].replace("hard", "other")})
    assert plan.warnings == ["BOLD model m leaves out hard, which its timeline lacks."]


def test_a_region_chosen_by_the_same_trials_is_refused(plan_model):
    trials = {"runs": 2, "trials": {"conditions": ["easy", "hard"]}}
    study = {
        "data": {"phantom": {"tasks": {"t": trials}}},
        "splits": {"odd": {"runs": "odd"}, "even": {"runs": "even"}},
        "activation": {"map": {"split": "odd", "contrast": "hard - easy"}},
        "regions": {
            "a": {"within": {"sphere": [0, 0, 0], "radius": 20}, "activation": {"map": "map", "t": 2}}
        },
    }
    assert "bold_fit" in rules(plan_model(study=study, curves={"split": "even"}))
    with pytest.raises(InputError, match="circular: 'a' was selected by its activation"):
        plan_model(study=study, curves={})
    assert "is exploratory" in " ".join(plan_model(study=study, curves={}, exploratory=True).warnings)


@pytest.mark.parametrize(
    ("onsets", "curves", "message"),
    [
        ([20, 60, 100, 150], {"only": {"accuracy": 1}}, "no column 'accuracy'"),
        ([20, 60, 100, 150], {"only": {"correct": "right"}}, "No trial of easy and hard has correct = right"),
        ([0, 2], {}, "No trial has the 3 scans of its baseline"),
        ([20, 24, 60, 64, 110, 114], {"method": "deconvolve"}, "cannot be deconvolved"),
    ],
)
def test_trials_that_give_no_curves_are_refused_before_any_job(plan_model, onsets, curves, message):
    def plan(onsets, curves):
        events = "".join(f"{onset},1,{('easy', 'hard')[n % 2]},1\n" for n, onset in enumerate(onsets))
        files = {
            "sub-1.csv": "a,b\n" + "".join(f"{n % 7},{n % 5}\n" for n in range(100)),
            "events.csv": f"onset,duration,trial_type,correct\n{events}",
        }
        data = {"timeseries": "sub-{subject}.csv", "events": "events.csv", "tr": 2}
        return plan_model(files, {"data": data}, curves=curves)

    with pytest.raises(InputError, match=message):
        plan(onsets, curves)
    assert "bold_fit" in rules(plan([20, 60, 100, 150], {"method": curves.get("method", "average")}))


def test_events_that_a_job_will_write_are_not_read_while_planning(plan_model):
    codes = {10: "easy", 30: "hard"}
    series = "a,event\n" + "".join(f"{n % 7},{codes.get(n, 0)}\n" for n in range(60))
    data = {"timeseries": "series.csv", "events": {"column": "event"}, "tr": 2}
    assert "bold_fit" in rules(plan_model({"series.csv": series}, {"data": data}, curves={}))


def test_tables_from_a_european_spreadsheet_read_the_same(tmp_path):
    def saved(text):
        (tmp_path / "table.csv").write_text(text.replace(",", ";").replace(".", ","), encoding="utf-16")
        return tmp_path / "table.csv"

    model = read_task_model(saved(STEPS.replace('"easy, hard"', "easy")), Timeline(**TASK))
    assert (model.latency_s("hard"), model.latency_s("easy")) == pytest.approx((0.6, 0.4))
    timeline = read_timeline(saved("Condition,Session,Module,Onset,Duration\n007,no,m,0.5,1.5\n"))
    assert timeline.loc[0, ["condition", "onset"]].tolist() == ["007_no", 0.5]
    assert list(read_latencies(saved("condition,latency\na,1.5\na,n/a\n"))["latency"]) == [1.5]
    settings = Curves(table="t", columns={"time": "scan", "condition": "event"}, time_unit_s=1.5)
    curves = read_curves(saved("Event,region,scan,signal,condition\ngo,17/18,2,0.25,x\n"), settings)
    assert curves.loc[0, ["condition", "region", "time", "signal"]].tolist() == ["go", "17/18", 3.0, 0.25]


def test_trials_are_chosen_however_truth_is_spelt(tmp_path):
    segment = Segment(
        run="r", subject="s", task="t", data=tmp_path, events=tmp_path / "events.tsv", tr_s=1, stop=1
    )
    events = pd.DataFrame({"Correct": ["TRUE", "1.0", "no", ""], "hand": ["left", "right", "left", "left"]})
    assert list(kept_trials(events, {"correct": ["1"]}, segment)) == [True, True, False, False]
    assert list(kept_trials(events, {"correct": ["true"], "hand": ["Left"]}, segment)) == [
        True,
        False,
        False,
        False,
    ]
    with pytest.raises(InputError, match=r"events\.tsv: there is no column 'accuracy'"):
        kept_trials(events, {"accuracy": ["1"]}, segment)
