import numpy as np
import pytest
from scipy import stats

from arcuate.core.dataset import Segment
from arcuate.images.areas import sphere
from arcuate.images.nifti import read_volume, write_image
from arcuate.stages.regions.settings import ByCorrelation
from arcuate.timeseries.settings import Connectivity
from scripts.regions import regions_group_map
from tests.data.files import put_run
from tests.regions.studies import GRID


@pytest.mark.parametrize("split", [{"subjects": "odd"}, {"random_half": "first"}])
def test_half_of_the_subjects_select_a_region_for_all(split, plan_study, tmp_path):
    for subject in range(1, 5):
        put_run(tmp_path / "bids", f"sub-{subject}_task-rest", volumes=100)
    regions = {
        "seed": {"within": {"sphere": [0, 0, 0], "radius": 5}},
        "found": {"correlation": {"seed": "seed", "split": "half"}},
    }
    study = {"name": "s", "data": {"bids": "bids"}, "preprocess": "none"}
    plan = plan_study(study | {"splits": {"half": split}, "regions": regions})
    recipes = [job.arguments["recipes"] for job in plan.jobs.values() if job.rule == "regions_draw"]
    assert [bool(each["found"]["correlation"]) for each in recipes if "found" in each] == [True] * 4


def test_z_has_the_tail_area_of_the_one_sample_t():
    maps = np.random.default_rng(0).normal(0.3, 1, (5, 20))
    maps[0, 0] = np.nan
    expected = stats.norm.ppf(stats.t.cdf(stats.ttest_1samp(maps, 0).statistic, 4))
    np.testing.assert_allclose(regions_group_map.group_z(maps, list("abcde")), expected, atol=1e-6)


def test_the_group_map_finds_the_planted_partner_without_a_subject_whose_seed_is_empty(tmp_path):
    random = np.random.default_rng(0)
    seed, partner = (sphere([x, 0, 0], 5, GRID).voxels for x in (-12, 12))
    write_image(brain := tmp_path / "brain.nii", np.ones(GRID.shape, bool), GRID.affine)
    segments, masks = {}, {}
    for subject in "abcde":
        data = random.normal(100, 1, (*GRID.shape, 80))
        data[seed | partner] += random.normal(0, 2, 80)
        write_image(run := tmp_path / f"{subject}.nii", data, GRID.affine)
        segments[subject] = [
            Segment(run=subject, subject=subject, task="rest", data=run, mask=brain, tr_s=2, stop=80)
        ]
        masks[subject] = tmp_path / f"{subject}_seed.nii"
        write_image(masks[subject], seed & (subject != "b"), GRID.affine)
    out = {"map": tmp_path / "z.nii"}
    excluded = regions_group_map.main(out, segments, {"s": masks}, ByCorrelation(seed="s"), Connectivity())
    z = read_volume(out["map"]).data
    assert {one.subject for one in excluded} == {"b"}
    assert z[partner].min() > stats.norm.isf(0.025)
    assert abs(z[~(seed | partner)].mean()) < 0.3
