import pytest
import yaml

from arcuate.tables.results import read_result
from tests.tools import ROOT


@pytest.mark.slow
def test_the_pain_example_answers_its_questions(real_data, run_here, tmp_path):
    (tmp_path / "data").symlink_to(real_data)
    (tmp_path / "bold_models").symlink_to(ROOT / "examples/bold_models")
    study = yaml.safe_load((ROOT / "examples/pain_task_roi.yaml").read_text(encoding="utf-8"))
    for model in study["path_models"].values():
        model |= {"resamples": 99, "cross_check": False}
    study["bold_models"]["sustained"]["bootstraps"] = 100
    study["bold_models"]["sustained"]["modules"]["hand"] = "L_MOTnet_dl"
    results = run_here(study).folder

    # An independent GLM of these series gave t(32) = 12.0 and 20.0.
    for name, region, t in (("heat", "AINS_ad", 12), ("rating", "L_MOTnet_dl", 20)):
        found = read_result(results / f"activation/{name}/regions.tsv").set_index("region")["t"]
        assert (found.idxmax(), found.max()) == (region, pytest.approx(t, abs=0.5))
    insula = read_result(results / "connections.tsv").query("target == 'ACcor_d'").set_index("condition")
    assert insula["t"][["heat", "rating"]].min() > 10 and insula["p"]["heat - rating"] > 0.05
    paths = read_result(results / "path_models/pain/paths.tsv")
    assert set(paths["group"]) == {"heat", "rating"} and (paths["ci_low"] > 0).all()
    found = read_result(results / "path_models/found/proposals.tsv").query("confirmed")
    assert ["L_MOTnet_dl", "R_MOTnet_dl", "undetermined"] in found[
        ["source", "target", "direction"]
    ].to_numpy().tolist()
    fits = read_result(results / "bold_models/sustained/fits.tsv")
    assert (fits["p_response_corrected"] < 1e-6).all() and fits["r2"].min() > 0.9
    assert read_result(results / "bold_models/sustained/rivals.tsv")["low"].iloc[-1] > 0
