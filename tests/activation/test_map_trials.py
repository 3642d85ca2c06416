"""Baselines, slopes, variants and power for maps of images, against independent fits at a voxel."""

import json
import re
from itertools import product

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from scipy import stats

from arcuate.images.grids import Grid
from arcuate.images.nifti import write_image
from arcuate.report.brain import smooth_map
from arcuate.timeseries.hrf import regressor

SEED, TARGET = [-30, -20, 10], [30, 20, 30]
TIMES = {"pre": 0, "mid": 1, "post": 3}
SUBJECTS = [f"{number:02}" for number in range(1, 9)]
AS_GIVEN = {"realign": False, "space": "given", "smooth": 10, "mask": "intensity"}
RESPONSE = {"contrast": "go - rest", "permutations": 256}
COUPLING = {"seed": "seed", "conditions": "whole_run", "min_cluster": 4, "permutations": 256}
TRIAL = {
    "data": {"bids": "bids", "groups": "group"},
    "preprocess": "none",
    "connectivity": {"cleaning": {"global_signal": False, "low_pass_hz": None}},
    "activation": {
        "change": {
            **RESPONSE,
            "sessions": "post - pre",
            "baseline": "pre",
            "groups": "drug - placebo",
            "peaks": {"p": 0.05},
        },
        "slope": {**RESPONSE, "slope": TIMES},
    },
    "regions": {"seed": {"within": {"sphere": SEED, "radius": 12}}},
    "seed_maps": [
        {**COUPLING, "p": 0.05, "sessions": ["pre", "post"], "baseline": "pre", "groups": "drug - placebo"},
        {**COUPLING, "slope": TIMES},
    ],
    "variants": {"unadjusted": {"activation": {"change": {"baseline": None}}}},
}


def write_phantom(folder):
    """A box of 140 voxels. Only in `post` does the target respond, by 8%, and follow the seed.

    In the group `drug`, it follows the seed more closely.
    """
    grid, random = Grid.covering((-30, -20, 0), (30, 20, 30), 10.0), np.random.default_rng(0)
    seed, target = (
        np.linalg.norm(grid.points().T - mm, axis=1).reshape(grid.shape) < 18 for mm in (SEED, TARGET)
    )
    onsets, groups = np.arange(20, 200, 40), dict(zip(SUBJECTS, ["drug"] * 4 + ["placebo"] * 4, strict=True))
    response = regressor(onsets, np.full(5, 20), 2.0 * np.arange(110))
    for subject, session in product(SUBJECTS, TIMES):
        data, activity = random.normal(100, 1, (*grid.shape, 110)), random.normal(size=110)
        data[seed] += activity
        if session == "post":
            data[target] += 8 * response + activity * (3 if groups[subject] == "drug" else 0.8)
        (func := folder / f"sub-{subject}/ses-{session}/func").mkdir(parents=True)
        write_image(func / f"sub-{subject}_ses-{session}_task-go_bold.nii.gz", data, grid.affine, 2.0)
    tables = {
        "task-go_events.tsv": {"onset": onsets, "duration": 20, "trial_type": "go"},
        "participants.tsv": {"participant_id": [f"sub-{name}" for name in groups], "group": groups.values()},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / name, sep="\t", index=False)
    (folder / "dataset_description.json").write_text('{"Name": "trial", "BIDSVersion": "1.9.0"}')
    (folder / "task-go_bold.json").write_text('{"RepetitionTime": 2}')


def value_at(file, point=TARGET):
    image = nib.load(file)
    return image.get_fdata()[tuple(np.linalg.solve(image.affine, [*point, 1])[:3].round().astype(int))]


def group_difference(change, baseline=None):
    """The estimate and t of drug − placebo, by statsmodels."""
    people = pd.DataFrame({"change": change, "baseline": baseline, "drug": [1] * 4 + [0] * 4})
    fit = smf.ols("change ~ drug" + ("" if baseline is None else " + baseline"), people).fit(cov_type="HC2")
    return pytest.approx((fit.params["drug"], fit.tvalues["drug"]), rel=1e-3)


def mean(values):
    return pytest.approx((np.mean(values), stats.ttest_1samp(values, 0).statistic), rel=1e-3)


def effect_and_t(t_file):
    return value_at(str(t_file).replace("_t.nii", "_effect.nii")), value_at(t_file)


def opened_at(analysis):
    (viewer,) = (block for block in analysis.details if block["kind"] == "viewer")
    return json.loads(re.search(r'"start":(\[.*?\])', viewer["html"])[1])


def named_peak(analysis):
    place = re.search(r"is strongest .*?\((\S+), (\S+), (\S+)\)", analysis.findings[0])
    return [float(mm.replace("−", "-")) for mm in place.groups()]


def test_baselines_and_slopes_of_activation_and_seed_maps(run_here, tmp_path, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *arguments, **options: None)  # half the time of a figure
    write_phantom(tmp_path / "bids")
    results = run_here(TRIAL, figures=True)
    maps = results.folder / "activation"

    def effects(name, point=TARGET):
        return np.array(
            [value_at(maps / name / f"subjects/sub-{who}_effect.nii.gz", point) for who in SUBJECTS]
        )

    (at_pre,) = (effects(folder.name) for folder in maps.glob("change_at_baseline*"))
    assert (at_pre.mean(), effects("change").mean()) == pytest.approx((0, 8), abs=2)
    assert effect_and_t(maps / "change/group_t.nii.gz") == group_difference(effects("change"), at_pre)
    assert effect_and_t(maps / "slope/group_t.nii.gz") == mean(effects("slope"))
    assert effects("slope").mean() == pytest.approx(np.polyfit([0, 1, 3], [0, 0, 8], 1)[0], rel=0.25)

    def fisher_z(session):
        name = f"seed-seed_session-{session}_condition-whole_run_r.nii.gz"
        return np.arctanh([value_at(results.folder / f"connections/sub-{who}" / name) for who in SUBJECTS])

    z = {session: fisher_z(session) for session in TIMES}
    files = results["connections/group/maps.tsv"].drop_duplicates("session").set_index("session")["file"]
    change, slope = (
        results.folder / "connections/group" / files[name] for name in ("post - pre", "slope over time")
    )
    assert effect_and_t(change) == group_difference(z["post"] - z["pre"], z["pre"])
    assert effect_and_t(slope) == mean(np.polyfit(list(TIMES.values()), list(z.values()), 1)[0])

    variant = (
        results["variants.tsv"].query("variant == 'unadjusted' and analysis == 'activation/change'").iloc[0]
    )
    peak = [float(mm) for mm in variant["seed"].split(",")]
    assert (variant["estimate"], variant["t"]) == group_difference(effects("change", peak))
    assert {name.partition("/")[0] for name in results["power.tsv"]["analysis"]} == {
        "activation",
        "seed_maps",
    }

    seed_maps = {each.question: each for each in results.section("connections/group").analyses()}
    (over_time,) = (each for question, each in seed_maps.items() if "slope over time" in question)
    for analysis in (results.section("activation").analyses()[1], over_time):
        assert "per unit of time" in analysis.findings[0]
        assert opened_at(analysis) == named_peak(analysis)
        assert np.linalg.norm(np.subtract(named_peak(analysis), TARGET)) < 25
        assert analysis.picture["tsv_gz"]
    before, _, adjusted = (each for question, each in seed_maps.items() if "differ between" in question)
    assert "ruled out" in before.findings[0]
    assert any("at the strongest peak" in block.get("caption", "") for block in adjusted.details)


def test_a_pet_map_has_power_and_a_p_under_each_variant(run_here):
    regions = {"target": {"centre": TARGET, "radius": 20, "percent": {"task": 15}}}
    phantom = {"modality": "pet", "subjects": 7, "conditions": ["rest", "task"], "voxel_mm": 10}
    entry = {"contrast": "task - rest", "global": "proportional", "permutations": 128}
    results = run_here(
        {
            "data": {"phantom": {**phantom, "regions": regions, "noise": {"motion_mm": 0, "anatomy": 0}}},
            "preprocess": AS_GIVEN,
            "activation": {"task": entry},
            "variants": {"doubled": {"activation": {"task": {"global_flow": 100}}}},
        }
    )
    main, doubled = (rows.iloc[0] for _, rows in results["variants.tsv"].groupby("variant", sort=False))
    values = results["activation/task/subjects.tsv"].query("point == 'strongest increase'")["effect"]
    assert (doubled["estimate"], doubled["t"]) == mean(2 * values)
    assert doubled["p"] == pytest.approx(main["p"], rel=1e-3)
    anywhere = results["power.tsv"].iloc[0]
    noncentrality = anywhere["d_detectable"] * np.sqrt(7)
    assert stats.nct.sf(stats.t.isf(0.025, 6), 6, noncentrality) == pytest.approx(0.8, abs=0.005)


@pytest.mark.parametrize("voxel_mm", [1.0, 2.0, 3.4, 8.0])
@pytest.mark.parametrize("t", [3.01, -9.0])
def test_a_smooth_picture_shows_a_lone_voxel_that_passed(voxel_mm, t):
    voxels = Grid.covering((-21, -21, -21), (21, 21, 21), voxel_mm)
    pixels = Grid.covering((-20, -20, -20), (20, 20, 20), 2.0)
    statistic = np.full(voxels.shape, 0.5)
    statistic[3, 3, 3] = t
    shown = smooth_map((statistic, voxels.affine), 3.0, pixels)
    assert (np.sign(t) * shown).max() > 3


def test_a_smooth_picture_shows_most_of_what_passed_and_nothing_else():
    coarse, fine = (Grid.covering((-20, -20, -20), (20, 20, 20), mm) for mm in (5.0, 1.0))
    distance_mm = np.linalg.norm(coarse.points() - 2, axis=0).reshape(coarse.shape)
    t = 16 - distance_mm + np.random.default_rng(0).normal(size=coarse.shape)
    shown = smooth_map((t, coarse.affine), 3.0, fine)
    own_voxel = t[tuple(np.round((fine.points() + 20) / 5).astype(int))].reshape(fine.shape)
    assert (np.sign(shown) * own_voxel)[shown != 0].min() > 3
    assert abs(shown[shown != 0]).min() > 3
    assert (shown > 0).sum() > 0.7 * (own_voxel > 3).sum()
    assert len(np.unique(shown)) > 10 * t.size
