import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter

from arcuate.images.areas import sphere
from arcuate.images.grids import SIGMA_PER_FWHM, Grid
from arcuate.images.nifti import write_image
from arcuate.report.section import Section
from arcuate.stages.regions.closeness import closeness
from arcuate.stages.regions.plan_closeness import warn_if_close
from arcuate.stages.regions.recipe import CLOSE_PAIRS, REGION_COLUMNS
from arcuate.stages.regions.report import add_close_pairs
from arcuate.tables.results import read_result, write_result
from scripts.regions import regions_summary
from tests.regions.studies import GRID, study


@pytest.mark.parametrize(("apart_mm", "fwhm_mm"), [(8, 0), (12, 8), (16, 8), (24, 8)])
def test_the_predicted_correlation_is_that_of_smoothed_noise(apart_mm, fwhm_mm):
    grid = Grid.covering((-28, -16, -16), (28, 16, 16), 4)
    a, b = (sphere([x, 0, 0], 6, grid).voxels for x in (-12, apart_mm - 12))
    sigma = fwhm_mm * SIGMA_PER_FWHM / 4
    noise = gaussian_filter(np.random.default_rng(0).normal(size=(*grid.shape, 4000)), sigma, axes=(0, 1, 2))
    measured = np.corrcoef(noise[a].mean(axis=0), noise[b].mean(axis=0))[0, 1]
    assert closeness(np.argwhere(a), np.argwhere(b), grid, fwhm_mm).noise_r == pytest.approx(
        measured, abs=0.04
    )


@pytest.mark.parametrize(
    ("x", "smooth", "message"), [(-8, 0, "overlap by"), (4, 10, "reach of smoothing"), (4, 0, None)]
)
def test_fixed_regions_are_judged_before_any_job(tmp_path, plan_study, x, smooth, message):
    areas = {
        name: {"sphere": [at, 0, 0], "radius": 6} for name, at in (("a", -12), ("b", x), ("untested", -12))
    }
    plan = plan_study(study(tmp_path, smooth, **areas))
    warn_if_close(plan, [("b", "a"), ("a", "b"), ("a", "a")])
    assert [message in text and "untested" not in text for text in plan.warnings] == (
        [True] if message else []
    )


def test_selected_regions_are_judged_in_each_subject(tmp_path):
    centres = {"01": {"a": -12, "b": 12}, "02": {"a": -12, "b": -8}}
    for subject, regions in centres.items():
        rows = pd.DataFrame({"subject": subject, "region": list(regions)})
        write_result(rows, tmp_path / f"{subject}.tsv", REGION_COLUMNS)
        for name, x in regions.items():
            write_image(tmp_path / f"{subject}{name}.nii", sphere([x, 0, 0], 6, GRID).voxels, GRID.affine)
    masks = {name: [tmp_path / f"{subject}{name}.nii" for subject in centres] for name in "ab"}
    tables = [tmp_path / f"{subject}.tsv" for subject in centres]
    regions_summary.main({"table": tmp_path / "regions.tsv"}, tables, masks, ["b"], 6.0, "mni")
    tested, untested = Section("Regions"), Section("Regions")
    add_close_pairs(tested, read_result(tmp_path / CLOSE_PAIRS), [("b", "a")])
    add_close_pairs(untested, read_result(tmp_path / CLOSE_PAIRS), [])
    assert "a and b (in subject 02) overlap by 53%" in tested.warnings[0]
    assert not untested.warnings


@pytest.mark.parametrize(
    "analysis",
    [
        {"connections": [{"seed": "b", "target": target} for target in ("a", "own")]},
        {"path_models": {"m": {"model": "a ~ b\nown ~ b"}}},
    ],
)
def test_connections_and_paths_name_the_pairs_that_they_test(tmp_path, plan_study, analysis):
    write_image(tmp_path / "own-01.nii", sphere([12, 0, 0], 6, GRID).voxels, GRID.affine)
    spheres = {name: {"sphere": [x, 0, 0], "radius": 6} for name, x in (("a", -12), ("b", -8))}
    plan = plan_study(study(tmp_path, own={"mask": "own-{subject}.nii"}, **spheres) | analysis)
    assert any("a and b overlap" in text for text in plan.warnings)
    assert ["b", "own"] in plan.jobs["regions_figures"].arguments["tested"]
