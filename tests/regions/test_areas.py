import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import shift

from arcuate.core.errors import InputError
from arcuate.images.areas import box, sphere
from arcuate.images.grids import Grid
from arcuate.images.nifti import write_image
from arcuate.images.voxels import Voxels
from arcuate.stages.regions.files import read_area
from arcuate.stages.regions.settings import Area
from tests.regions.studies import GRID, study

SHAPE = (20, 20, 20)
AFFINE = np.array([[3.0, 0, 0, -30], [0, 3, 0, -30], [0, 0, 3, -30], [0, 0, 0, 1]])


def world(mask, affine):
    return {tuple(point) for point in Voxels(mask, affine).world_mm.round(3) + 0.0}


@given(order=st.permutations([0, 1, 2]), flipped=st.integers(0, 2), radius=st.floats(3, 15))
def test_a_sphere_has_the_same_world_voxels_however_the_grid_is_stored(order, flipped, radius):
    other = AFFINE[:, [*order, 3]].copy()
    other[:, 3] += 19 * other[:, flipped]
    other[:, flipped] *= -1
    expected, found = (
        world(sphere([-7, 4, 10], radius, Grid(SHAPE, one)).voxels, one) for one in (AFFINE, other)
    )
    assert found == expected


def test_coverage_is_the_share_of_the_volume_in_the_brain():
    brain = np.zeros(SHAPE, bool)
    brain[:10] = True  # up to x = -1.5
    for centre_x, share in [(-15, 1), (-1.5, 0.5), (3.5, 5 / 32), (15, 0), (-31.5, 0.5), (-200, 0)]:
        place = sphere([centre_x, 0, 0], 10, Grid(SHAPE, AFFINE))
        assert place.covered_mm3(brain, AFFINE) / place.volume_mm3 == pytest.approx(share, abs=0.01)


def test_a_sphere_smaller_than_a_voxel_takes_the_nearest():
    place = sphere([1.0, 4.0, -2.0], 0.3, Grid(SHAPE, AFFINE))
    assert place.falls_between_voxels(AFFINE)
    assert world(place.drawn(AFFINE), AFFINE) == {(0, 3, -3)}
    assert not sphere([500, 0, 0], 0.3, Grid(SHAPE, AFFINE)).drawn(AFFINE).any()


def test_a_box_holds_its_voxels():
    assert box([0, 0, 0], [15, 9, 3], Grid(SHAPE, AFFINE)).voxels.sum() == 5 * 3 * 1


def test_atlas_labels_on_another_grid_agree_with_nilearn(real_data):
    from nilearn.image import resample_img

    atlas, shape = real_data / "atlases/brodmann.nii.gz", (45, 54, 45)
    affine = np.array([[-4.0, 0, 0, 88], [0, 4, 0, -124], [0, 0, 4, -70], [0, 0, 0, 1]])
    labels = resample_img(atlas, affine, shape, interpolation="nearest").get_fdata()
    both, left = (
        read_area(Area(atlas=atlas, labels=[44, 45], side=side), shape, affine).voxels
        for side in ("both", "left")
    )
    np.testing.assert_array_equal(both, np.isin(labels, [44, 45]))
    assert world(left, affine) == {point for point in world(both, affine) if point[0] < 0} != set()


CUBE = np.zeros(GRID.shape)
CUBE[3:5, 4:6, 4:6] = 1


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (CUBE + 1e-16 * np.random.default_rng(0).normal(size=GRID.shape), {}),
        (CUBE * np.linspace(3, 30, 10), {}),
        (0.8 * CUBE + 0.05, {"threshold": 0.5}),
    ],
)
def test_a_mask_is_its_cube_despite_rounding_or_a_map_of_values(tmp_path, plan_study, values, keys):
    write_image(file := tmp_path / "mask.nii", values, GRID.affine)
    assert not plan_study(study(tmp_path, a={"mask": "mask.nii", **keys})).warnings
    np.testing.assert_array_equal(read_area(Area(mask=file, **keys), GRID.shape, GRID.affine).voxels, CUBE)


def test_a_mask_that_fades_out_asks_for_a_threshold(tmp_path, plan_study):
    write_image(tmp_path / "mask.nii", shift(CUBE, 0.3, order=1), GRID.affine)
    with pytest.raises(InputError, match=r"mask.nii: This mask is not binary.*`threshold: 0.5`"):
        plan_study(study(tmp_path, a={"mask": "mask.nii"}))
    write_image(tmp_path / "mask.nii", shift(CUBE, 0.3, order=3), GRID.affine)
    with pytest.raises(InputError, match=r"mask.nii: This mask is not binary.*`threshold"):
        plan_study(study(tmp_path, a={"mask": "mask.nii"}))
