"""Whole runs of path models, from a study file to the answers in the report."""

import json
import re
from pathlib import Path

import pytest

from arcuate.report.section import Section
from arcuate.stages.path_models.report.questions import add_provenance
from arcuate.stages.path_models.sources import Provenance
from arcuate.tables.results import read_result
from tests.path_models.helpers import ODD, study
from tests.paths.helpers import row


def test_an_answer_names_its_data_and_warns_of_misfit(folder, run_here):
    """The planted direct path is missing from `chain`, and `searched` finds it in the odd runs."""
    model = {"model": f"19v ~ 17/18; `{ODD[2]}` ~ 19v", "resamples": 99, "cross_check": False}
    search = {"compare": {"split": "even"}, "search": {"allowed": f"`{ODD[2]}` ~ 17/18", "split": "odd"}}
    results = run_here(study() | {"path_models": {"chain": model, "searched": model | search}}, figures=True)

    (answer,) = results.section("path_models/chain").analyses()
    assert "8 subjects" in answer.findings[0]
    assert any("does not fit" in caveat for caveat in answer.caveats)
    for answer in results.section("path_models/searched").analyses():
        assert re.search("proposed.*'odd'.*tested.*'even'", answer.findings[0])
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
    section = Section("", findings=["The answer."])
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
