"""The two real cohorts, from their released files, against answers that were computed separately."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import yaml

from tests.tools import ROOT


@pytest.fixture
def run_cohort(real_data, run_here, tmp_path):
    (tmp_path / "data").symlink_to(real_data)
    return lambda name, **options: run_here(
        yaml.safe_load((ROOT / f"examples/{name}.yaml").read_text()), **options
    )


@pytest.mark.slow
def test_abide_gives_its_known_answers(run_cohort, real_data):
    results = run_cohort("abide_ho")

    def postcentral(table):
        return results[table].query("seed == '#1701' and target == '#1702'")

    people = pd.read_csv(real_data / "abide_ho/participants.tsv", sep="\t", dtype={"participant_id": str})
    saved = [
        np.load(results.folder / f"matrices/full/sub-{name}_all.npz") for name in people["participant_id"]
    ]
    place = tuple(list(saved[0]["regions"]).index(name) for name in ("#1701", "#1702"))
    people["z"] = [np.arctanh(float(matrices["matrix"][place])) for matrices in saved]
    fit = smf.ols("z ~ diagnosis + site + age + mean_fd", people).fit(cov_type="HC2")
    edge = postcentral("connectomes/autism/all_edges.tsv").iloc[0]
    assert edge["t"] == pytest.approx(-fit.tvalues["diagnosis[T.control]"], abs=1e-3)
    motion = postcentral("connectomes/autism/qc_fc_edges.tsv")["after"].item()
    assert motion == pytest.approx(people["z"].corr(people["mean_fd"]), abs=1e-3)

    blocks = results["connectomes/autism/networks.tsv"].set_index(["seed", "target"])
    assert len(blocks) == 36 and not blocks["confirmed"].any()
    assert blocks["t"].abs().idxmax() == ("Default", "Limbic")
    assert blocks.loc[("Default", "Limbic"), ["estimate", "t"]].tolist() == pytest.approx(
        [-0.0276, -2.28], rel=5e-3
    )
    components = results["connectomes/autism/components.tsv"].query("confirmed")
    assert components[["sign", "edges"]].to_numpy().tolist() == [[-1, 57], [1, 41]]
    sites = postcentral("connectomes/autism/sites.tsv")["estimate"]
    assert sites.tolist() == pytest.approx([-0.170, -0.247, -0.195, -0.127, -0.172], abs=1e-3)

    power = postcentral("power.tsv").iloc[0]
    assert (round(power["d_detectable"], 2), power["n_needed"], power["basis"]) == (0.3, 62, "selected")
    variants = postcentral("variants.tsv")
    assert variants["n"].tolist() == [353, 353, 322, 353, 301]
    assert variants["estimate"].tolist() == pytest.approx([-0.172, -0.223, -0.191, -0.159, -0.170], abs=1e-3)
    assert variants["t"].tolist() == pytest.approx([-4.78, -6.02, -4.97, -4.38, -4.26], abs=0.03)

    proposals = results["connectomes/autism/edges.tsv"]
    onward = proposals["t"] * np.sign(proposals["t_proposed"])
    assert ((onward > 0).sum(), proposals["confirmed"].sum()) == (19, 3)


def test_the_trial_gives_its_known_answers_and_says_what_it_rules_out(run_cohort):
    results = run_cohort("stages_trial", figures=True)
    first = results["variants.tsv"].query(
        "analysis == 'connectomes/treatment' and seed == '1' and target == '2'"
    )
    assert first["estimate"].tolist() == pytest.approx([0.0348, 0.0067], abs=1e-4)
    assert first["t"].tolist() == pytest.approx([0.41, 0.08], abs=0.01)
    edges = results["connectomes/treatment/all_edges.tsv"]
    assert not edges["confirmed"].any()
    bound = edges[["low", "high"]].abs().max().max()
    assert f"beyond ±{bound:.2f}" in results.section("connectomes/treatment").findings[0]
    flow = results["flow.tsv"].query("analysis == 'connectomes/treatment'")
    assert flow["remaining"].tolist() == [55, 37, 37]
