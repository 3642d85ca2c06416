"""Nonlinear registration, on a coarse grid. benchmarks/preprocess_registration.py has real heads."""

import numpy as np
import pytest
import SimpleITK as sitk

from arcuate.core.errors import InputError
from arcuate.images.grids import Grid, centre_of_mass, resample, sample, transform, translation
from arcuate.images.motion import MM_AND_DEGREES, rigid, rigid_parameters
from arcuate.images.nifti import Image, read_volume
from arcuate.images.template import read_tissues
from arcuate.stages.phantom.anatomy import BOLD, T1W, head_image
from arcuate.stages.phantom.layout import scanner_grid
from arcuate.stages.preprocess import anatomy
from arcuate.stages.preprocess.files import mask_of, read_anatomy, read_t1w, transforms_of
from arcuate.stages.preprocess.masks import flattened, without_scalp
from arcuate.stages.preprocess.report.methods import methods
from arcuate.stages.preprocess.rigid import align_rigidly, leftover_shift_mm
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import Origin
from arcuate.stages.preprocess.warps import Warp
from arcuate.tables.plain import read_sidecar, write_sidecar
from scripts.preprocess import preprocess_anatomy
from tests.preprocess.scans import GRID, MARKER_MM, MNI, prepare, reference_of, save

LPS = np.array([[-1], [-1], [1]])


def in_template(head_mm):
    """The planted head: off centre, and with a bulge of 8 mm at the marker."""
    points = transform(rigid(np.array([4, -6, 5, 0.06, 0, 0.04]), np.zeros(3)), head_mm)
    bulge = np.exp(-((points - MARKER_MM[:, None]) ** 2).sum(axis=0) / 1800)
    return points + np.array([[0], [7], [-4]]) * bulge


def head(brightness, points_mm, voxel_mm):
    tissues = read_tissues()
    return sample(head_image(tissues, brightness, voxel_mm), tissues.grid.affine, in_template(points_mm))


@pytest.fixture(scope="module")
def warped(tmp_path_factory):
    folder, grid = tmp_path_factory.mktemp("a warp"), scanner_grid(4.0)
    shaded = head(T1W, grid.points(), 2.0) * (1 + grid.points()[0] / 300)
    t1w = save(folder / "t1w.nii", shaded.reshape(grid.shape).astype("f4"), grid.affine)
    file = folder / "sub-01_desc-preproc_T1w.nii.gz"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(anatomy, "GRID", Grid.mni(4.0))
        preprocess_anatomy.main({"t1w": file}, t1w, None)
    return file


def test_itk_reads_both_transforms_and_they_undo_the_planted_warp(warped):
    def by_itk(file, points_mm):
        field = sitk.DisplacementFieldTransform(sitk.ReadImage(file, sitk.sitkVectorFloat64))
        return LPS * np.transpose([field.TransformPoint(point) for point in (LPS * points_mm).T.tolist()])

    near = MARKER_MM[:, None] + np.random.default_rng(0).uniform(-10, 10, (3, 200))
    forward, backward = transforms_of(warped)
    in_head = by_itk(forward, near)
    by_matrix = transform(np.array(read_sidecar(warped)["TemplateToImage"]), near)
    errors = [np.linalg.norm(in_template(points) - near, axis=0).mean() for points in (in_head, by_matrix)]
    assert errors[0] < 1.5 < 4 < errors[1]
    assert np.linalg.norm(by_itk(backward, in_head) - near, axis=0).mean() < 0.3


def test_the_brain_is_cut_out_and_its_shading_removed(warped):
    brain, tissues = read_volume(warped), read_tissues()
    true, white = (
        sample(part, tissues.grid.affine, in_template(brain.grid.points())) > 0.5
        for part in (tissues.brain, tissues.white)
    )
    mask = read_volume(mask_of(warped)).data.ravel() > 0
    assert 2 * (mask & true).sum() / (mask.sum() + true.sum()) > 0.95
    left, right = (
        np.median(brain.data.ravel()[white & (side * brain.grid.points()[0] > 25)]) for side in (-1, 1)
    )
    assert left / right == pytest.approx(1, abs=0.05)  # 0.77 as planted


def test_a_run_is_resampled_through_the_warp(warped):
    points = transform(rigid(np.array([3, 2, -4, 0, 0.03, 0]), np.zeros(3)), GRID.points())
    spot = np.exp(-((in_template(points) - MARKER_MM[:, None]) ** 2).sum(axis=0) / 200)
    data = head(BOLD, points, 8.0)[:, None] * (1 + 0.05 * np.outer(spot, [0, 1, 0, 1]))
    file = save(warped.with_name("run.nii"), data.reshape(*GRID.shape, 4).astype("f4"))
    reference = reference_of(file, t1w=warped.with_name("t1w.nii"), anatomy=warped)
    assert read_sidecar(reference)["Route"] == "nonlinear"
    assert np.linalg.norm(prepare(file, reference, anatomy=warped).marker_mm() - MARKER_MM) < 2.5


def test_a_real_run_is_aligned_with_the_t1w_of_its_session_from_a_wrong_start(real_data):
    """The headers are right to a mm or two. Much fluid lies over this brain, which misleads an affine fit."""
    folder = real_data / "t1_bold_fieldmap/sub-01"
    t1w, run = (flattened(read_t1w(next(folder.glob(f"{kind}/*.nii.gz")), None)) for kind in ("anat", "func"))
    brain = Image(resample(*without_scalp(run), t1w.grid), t1w.affine)
    centre_mm = centre_of_mass(*brain)
    found = align_rigidly(
        run, t1w, brain, [rigid(np.array([3, -4, 7, 3, 0, -2]) * MM_AND_DEGREES, centre_mm)]
    )
    assert abs(rigid_parameters(found, centre_mm) / MM_AND_DEGREES).max() < 2
    for shift_mm in (0, 8):
        aligned = resample(*run, t1w.grid.moved(translation([0, 0, shift_mm]) @ found))
        assert leftover_shift_mm(aligned, t1w.data, brain.data > 0, t1w.grid) == pytest.approx(
            shift_mm, abs=2.1
        )


def test_a_blank_t1w_leaves_nothing_to_warp_by(tmp_path):
    file = tmp_path / "sub-01_desc-preproc_T1w.nii.gz"
    preprocess_anatomy.main({"t1w": file}, save(tmp_path / "t1w.nii", np.zeros(GRID.shape, "f4")), None)
    assert read_anatomy(file) is None


def test_a_fold_is_found_and_smoothed_away():
    grid = Grid((12, 12, 12), np.diag([-1.5, 1.5, 1.5, 1]))
    stretched = Warp.reaching(grid, np.diag([1.5, 1, 0.5]) @ grid.points())
    np.testing.assert_allclose(stretched.jacobians(), 0.75, atol=1e-5)
    folded = Warp(grid, np.zeros((*grid.shape, 3), "f4"))
    folded.shifts_mm[5:7, 5:7, 5:7, 1] = 4
    assert folded.jacobians().min() < 0 < anatomy.unfolded(folded)[0].jacobians().min()


def test_only_subjects_with_a_t1w_are_warped_and_only_to_mni(tmp_path, plan_study):
    for name in ("sub-a/func/sub-a_task-x_bold", "sub-b/func/sub-b_task-x_bold", "sub-a/anat/sub-a_T1w"):
        write_sidecar(file := tmp_path / f"bids/{name}.nii", {"RepetitionTime": 1})
        save(file, np.ones((*MNI.shape, 4 if "bold" in name else 1), "u1"), MNI.affine)
    study = {"name": "s", "data": {"bids": "bids"}, "preprocess": {"registration": "nonlinear"}}
    plan = plan_study(study)
    assert [job.subject for job in plan.jobs.values() if job.rule == "preprocess_anatomy"] == ["a"]
    assert plan.warnings == ["Registration is only affine for subjects with no T1w image: b."]
    with pytest.raises(InputError, match="space: mni"):
        plan_study(study | {"preprocess": {"registration": "nonlinear", "space": "native"}})


def test_the_methods_name_only_the_routes_that_subjects_took():
    def said(*routes):
        text = methods(Preprocess(), Origin("bids"), (3, 3, 3), set(routes), unsteady=False)
        return "greedy" in text, "registration was affine" in text

    assert said("nonlinear") == (True, False)
    assert said("nonlinear", "direct") == (True, True)
    assert said("direct") == (False, False)
