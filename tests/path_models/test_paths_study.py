import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import gamma

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.groups.question import Question
from arcuate.report.section import Section
from arcuate.stages.path_models.groups import read_group, read_groups
from arcuate.stages.path_models.people import subject_tests
from arcuate.stages.path_models.report.questions import add_provenance
from arcuate.stages.path_models.sources import DataSource, GroupFile, GroupVolumes, Provenance
from arcuate.tables.results import read_result, write_result
from arcuate.timeseries.settings import Cleaning
from tests.paths.helpers import CHAIN, chain, quick, row

ODD = ["17/18", "19v", "Broca's <área>"]
FILES = {"x": {"matrix": "x.tsv", "n": 40}, "y": {"matrix": "y.tsv", "n": 40}}


@pytest.fixture
def folder(tmp_path):
    """Two matrices, and 8 subjects' series in which b → c is stronger in `task` and a → c exists."""
    rng = np.random.default_rng(0)
    for name in "xy":
        chain(rng, 40).corr().to_csv(tmp_path / f"{name}.tsv", sep="\t")
    for subject in range(8):
        for run in (1, 2):
            halves = [chain(rng, 60, second=second, direct=0.5, names=ODD) for second in (0.1, 0.7)]
            pd.concat(halves).to_csv(tmp_path / f"s{subject}_{run}.tsv", sep="\t", index=False)
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n120\t120\ttask\n")
    return tmp_path


def study(**model):
    return {
        "name": "tiny",
        "data": {"timeseries": "s{subject}_{run}.tsv", "events": "events.tsv", "tr": 2},
        "splits": {"odd": {"runs": "odd"}, "even": {"runs": "even"}},
        "connectivity": {"settle_s": 0, "cleaning": {"low_pass_hz": None}},
        "path_models": {"m": {"model": "19v ~ 17/18", **model}},
    }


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


def test_a_matrix_as_people_save_it_gives_the_same_fit(tmp_path):
    (tmp_path / "clean.tsv").write_text("r\ta\tb\tc\na\t1\t0.5\t-0.3\nb\t0.5\t1\t0.2\nc\t-0.3\t0.2\t1\n")
    (tmp_path / "typed.csv").write_text("Table 1\n;c;a;b\nc;1\na;−0,3;1\nb;0,2;0,5;1\n", encoding="utf-16")
    clean, typed = (
        quick(CHAIN, {"x": read_group(GroupFile(tmp_path / name, 30), "abc")})
        for name in ("clean.tsv", "typed.csv")
    )
    pd.testing.assert_frame_equal(clean.paths, typed.paths)


def saved(table, file):
    write_result(table, file, dict.fromkeys(table, ""))
    return file


def test_pet_scans_are_divided_by_whole_brain_flow_and_averaged(tmp_path):
    rng, segments, truth = np.random.default_rng(0), [], []
    for subject in range(5):
        relative, flow = 1 + 0.1 * chain(rng, 3), rng.uniform(30, 70, 3)
        files = {
            "data": saved(relative.mul(flow, axis=0), tmp_path / f"{subject}.tsv"),
            "confounds": saved(
                pd.DataFrame({"global_signal": flow, "censored": 0}), tmp_path / f"c{subject}.tsv"
            ),
        }
        segments.append(
            Segment(
                run=f"r{subject}",
                subject=str(subject),
                task="pet",
                tr_s=0,
                stop=3,
                scans=("x", "y", "x"),
                **files,
            )
        )
        truth.append(relative.iloc[[0, 2]].mean())
    groups, _ = read_groups(
        DataSource(volumes={name: GroupVolumes(segments, [name], []) for name in "xy"}), list("abc")
    )
    np.testing.assert_allclose(groups["x"].values[list("abc")], truth, rtol=1e-8)
    assert groups["y"].values["subject"].tolist() == list("01234")


def test_a_condition_within_another_takes_its_volumes_from_it(tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n0\t40\twide\n10\t10\tnarrow\n")
    data = saved(chain(np.random.default_rng(0), 50), tmp_path / "run.tsv")
    segment = Segment(
        run="r", subject="1", task="t", data=data, events=tmp_path / "events.tsv", tr_s=1, stop=50
    )
    volumes = {name: GroupVolumes([segment], [name], []) for name in ("wide", "narrow")}
    source = DataSource(volumes=volumes, cleaning=Cleaning(low_pass_hz=None), settle_s=2)
    groups, notes = read_groups(source, list("abc"))
    kept = {name: group.runs["1"][0].dropna().index.tolist() for name, group in groups.items()}
    assert kept == {"wide": [*range(2, 10), *range(22, 40)], "narrow": [*range(12, 20)]}
    assert [note[:2] for note in notes] == [("overlapping conditions", "wide")]


def test_the_mean_responses_of_merged_conditions_make_no_path(tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n0\t200\thouse\n200\t200\tchair\n")
    rows = chain(np.random.default_rng(0), 400, first=0)
    rows.iloc[:200] += 5
    data = saved(rows, tmp_path / "run.tsv")
    segment = Segment(
        run="r", subject="1", task="t", data=data, events=tmp_path / "events.tsv", tr_s=1, stop=400
    )
    cleaning = Cleaning(low_pass_hz=None, high_pass_hz=None, detrend=False, task_responses="keep")
    source = DataSource(
        volumes={"things": GroupVolumes([segment], ["house", "chair"], [])}, cleaning=cleaning
    )
    assert abs(quick("b ~ a", read_groups(source, list("ab"))[0]).paths["estimate"][0]) < 0.15


def made_up_run(folder, subject, rows, events, confounds=None):
    (folder / f"e{subject}.tsv").write_text(
        "onset\tduration\ttrial_type\n" + "".join(f"{a}\t{b}\t{c}\n" for a, b, c in events)
    )
    files = {"data": saved(rows, folder / f"{subject}.tsv"), "events": folder / f"e{subject}.tsv"}
    if confounds:
        files["confounds"] = saved(pd.DataFrame({"censored": 0, **confounds}), folder / f"c{subject}.tsv")
    return Segment(run=f"r{subject}", subject=str(subject), task="t", tr_s=2, stop=len(rows), **files)


def evoked(events, volumes, delay_s=0):
    since = np.arange(volumes)[:, None] * 2 - delay_s - np.array([onset for onset, *_ in events])
    response = (gamma.cdf(since, 6) - gamma.cdf(since - events[0][1], 6)).sum(axis=1)
    return response / response.std()


def test_a_group_that_activates_less_has_the_same_paths(tmp_path):
    rng, volumes = np.random.default_rng(0), {}
    for name, size in (("x", 1.0), ("y", 0.3)):
        runs = []
        for subject in range(6):
            events = [(onset, 1, "go") for onset in np.cumsum(rng.uniform(6, 16, 33)).round(1)]
            rows = chain(rng, 200, first=0).add(size * evoked(events, 200, rng.uniform(-2, 2)), axis=0)
            runs.append(made_up_run(tmp_path, f"{name}{subject}", rows, events))
        volumes[name] = GroupVolumes(runs, [], [])

    def result(**cleaning):
        groups, _ = read_groups(DataSource(volumes=volumes, cleaning=Cleaning(**cleaning)), list("ab"))
        return quick("b ~ a", groups, resamples=99)

    removed, kept = result(), result(task_responses="keep")
    assert removed.paths["estimate"].abs().max() < 0.1
    assert kept.path_tests["p_calibrated"][0] <= 0.05 < removed.path_tests["p_calibrated"][0]


def test_short_blocks_are_taken_late_and_motion_and_a_lost_region_are_named(tmp_path):
    rng, runs = np.random.default_rng(0), []
    events = [(onset, 16, "task") for onset in range(16, 380, 32)]
    late = (np.arange(200) * 2 - 5) % 32 >= 16
    for subject in range(9):
        rows = chain(rng, 200, first=0.8 * late).add(evoked(events, 200), axis=0)
        rows["c" if subject else "a"] = 1.0
        motion = {"framewise_displacement": rng.uniform(0, 0.1, 200) + 0.05 * late}
        runs.append(made_up_run(tmp_path, subject, rows, events, motion))
    volumes = {name: GroupVolumes(runs, [name], [], name) for name in ("rest", "task")}
    groups, notes = read_groups(DataSource(volumes=volumes, settle_s=18, may_delay=True), list("ab"))
    assert [note[:2] for note in notes] == [("excluded", ""), ("more motion", "task")]
    result = quick("b ~ a", groups, resamples=199)
    assert result.subjects["subject"].nunique() == 8
    assert result.differences["difference"][0] > 0.4
    assert result.path_tests["p_calibrated"][0] < 0.05


def test_subjects_paths_are_tested_in_each_condition_and_between_them():
    rng, people = np.random.default_rng(0), [str(number) for number in range(20)]
    age, site = rng.uniform(20, 60, 20), np.arange(20) % 2
    values = {"rest": rng.normal(0.3, 0.1, 20), "task": rng.normal(0.01 * age + site, 0.1)}
    estimates = pd.concat(
        pd.DataFrame(
            {"subject": people, "group": name, "source": "a", "target": "b", "estimate": own}
        ).sample(frac=1, random_state=rng)
        for name, own in values.items()
    )
    numbers = {"age": dict(zip(people, age, strict=True)), "site": dict(zip(people, site, strict=True))}
    question = Question(effect="age", predictor="age", covariates=["site"], numbers=numbers)
    tests = subject_tests(estimates, {name: name for name in values}, question, 199, 0)
    assert tests["condition"].tolist() == ["rest", "task", "task - rest"]
    assert (tests["p_corrected"] < 0.05).tolist() == [False, True, True]
    peer = sm.OLS(values["task"] - values["rest"], sm.add_constant(np.c_[age, site])).fit(cov_type="HC2")
    assert tests.loc[2, ["estimate", "t"]].tolist() == pytest.approx([peer.params[1], peer.tvalues[1]])


def test_an_answer_names_its_data_and_warns_of_misfit(folder, run_here):
    """The planted direct path is missing from `chain`, and `searched` finds it in the odd runs."""
    model = {"model": f"19v ~ 17/18; `{ODD[2]}` ~ 19v", "resamples": 99, "cross_check": False}
    search = {"compare": {"split": "even"}, "search": {"allowed": f"`{ODD[2]}` ~ 17/18", "split": "odd"}}
    results = run_here(study() | {"path_models": {"chain": model, "searched": model | search}}, figures=True)

    (answer,) = results.section("path_models/chain").analyses()
    assert "8 subjects" in answer.findings[0]
    assert any("does not fit" in caveat for caveat in answer.caveats)
    for answer in results.section("path_models/searched").analyses():
        assert re.search("proposed.*'odd'.*tested.*'even'", answer.findings[-1])
        assert not any("does not fit" in caveat for caveat in answer.caveats)
    drawn = read_result(results.folder / "path_models/chain/figures/diagram.tsv")
    assert drawn["value"].tolist() == pytest.approx(
        results["path_models/chain/paths.tsv"]["standardized"], 1e-4
    )


def test_an_answer_says_which_data_selected_its_regions(plan_study):
    centres = {"a": [-48, 20, 12], "b": [-54, -44, 12]}
    active = {"activation": {"map": "speech", "t": 3}}
    tasks = {"story": {"blocks": {"conditions": ["rest", "speech"]}}, "rest": {}}
    plan = plan_study(
        {
            "name": "selected",
            "data": {"phantom": {"tasks": tasks}},
            "splits": {task: {"task": task} for task in tasks},
            "activation": {"speech": {"split": "story", "contrast": "speech - rest"}},
            "regions": {
                name: {"within": {"sphere": at, "radius": 12}, **active} for name, at in centres.items()
            },
            "path_models": {"m": {"model": "b ~ a", "compare": {"split": "rest"}}},
        }
    )
    section = Section("")
    add_provenance(section, Provenance(**plan.jobs["path_model_figures+m"].arguments["provenance"]), 0, False)
    assert re.search("a and b .*activation.*'story'.*tested.*'rest'", section.findings[0])


@pytest.mark.workflow
def test_search_test_and_stages_from_a_study_file(folder, run_study):
    compare = {"split": "even", "conditions": ["rest", "task"]}
    options = {"compare": compare, "resamples": 199, "cross_check": False}
    whole = study(pool="auto", **options)
    whole["connections"] = [{"seed": ODD[0], "target": ODD[2], "split": "odd"}]
    whole["region_components"] = {"all": {"compare": compare}}
    search = {"allowed": "connections", "split": "odd"}
    whole["path_models"]["later"] = {"model": f"`{ODD[2]}` ~ 19v", "fix": "m", "search": search, **options}
    ages = "".join(f"{subject}\t{age}\n" for subject, age in enumerate([31, 22, 45, 27, 60, 38, 52, 24]))
    (folder / "people.tsv").write_text(f"subject\tage\n{ages}")
    whole["data"]["participants"] = "people.tsv"
    whole["path_models"]["m"] |= {"predictor": "age", "exploratory": True}
    whole["path_models"]["whole"] = {"model": "19v ~ 17/18 + lag(19v)", "resamples": 99, "cross_check": False}
    results = run_study(whole, folder)

    def table(name):
        return read_result(results / f"path_models/later/{name}.tsv")

    paths = table("paths")
    assert json.loads((results / "path_models/m/model.json").read_text())["pooled"]
    assert paths.loc[paths["fixed"], "estimate"].nunique() == 1
    assert row(paths, group="task", source="19v")["estimate"] == pytest.approx(0.7, abs=0.12)
    assert row(paths, group="rest", source="19v")["estimate"] == pytest.approx(0.1, abs=0.12)
    (found,) = table("proposals").itertuples()
    assert (found.source, found.target, found.direction) == ("17/18", ODD[2], "undetermined")
    assert found.confirmed
    assert not ((paths["source"] == "17/18") & (paths["target"] == ODD[2])).any()
    assert row(table("tests"), test="difference")["p_calibrated"] < 0.05
    assert set(read_result(results / "region_components/all/loadings.tsv")["region"]) == set(ODD)
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "The paths differ between rest and task (calibrated p" in page
    assert "<área>" not in page
    assert "Exploratory: No path shows a clear slope on age (8 subjects; 3 tests" in page
    assert "speaks only of" not in page
    assert "strongest clear path is 17/18 → 19v" in page
    assert "over subjects after family-wise correction" in page
    own = table("subjects").query("group == 'task' and source == '19v'")
    assert own["subject"].tolist() == list("01234567")
    assert own["estimate"].mean() == pytest.approx(0.7, abs=0.12)


@pytest.mark.workflow
def test_attention_example(run_example):
    results = run_example("spm_attention_roi") / "path_models/attention"
    paths = read_result(results / "paths.tsv")
    assert set(paths["group"]) == {"attention", "no_attention"}
    assert (paths["estimate"] > 0).all()
    assert (
        row(read_result(results / "tests.tsv"), test="difference")["calibration"]
        == "permutation of blocks of volumes"
    )
    assert row(read_result(results / "cross_check.tsv"), model="free")["verdict"] == "agrees"
    assert "speaks only of the one person scanned" in (results / "section.json").read_text()


@pytest.mark.workflow
@pytest.mark.slow
def test_haxby_goes_through_the_whole_chain_in_native_space(run_example):
    results = run_example("haxby_slice")
    connection = read_result(results / "connections.tsv").iloc[0]
    assert (connection["split"], connection["independence"]) == ("even", "independent")
    assert connection["mean_r"] > 0.2
    assert connection["p"] < 0.01
    paths = read_result(results / "path_models/ventral/paths.tsv")
    assert set(paths["group"]) == {"animate", "inanimate"}
    assert row(paths, group="inanimate", target="medial_left")["estimate"] > 0
    assert (
        0
        < row(read_result(results / "path_models/ventral/tests.tsv"), test="difference")["p_calibrated"]
        <= 1
    )
    assert Path(results, "path_models/ventral/figures/diagram.svg").stat().st_size
