"""Planted and real fields, from the sidecars to the corrected run."""

from functools import cache

import numpy as np
import pytest

from arcuate.core.errors import InputError
from arcuate.images.grids import Grid, resample, transform
from arcuate.images.motion import rigid
from arcuate.images.nifti import Image, read_image, read_volume
from arcuate.stages.preprocess import field_maps
from arcuate.stages.preprocess.files import unwarping_of
from arcuate.stages.preprocess.masks import flattened, without_scalp
from arcuate.study.draft import draft_study
from arcuate.tables.plain import read_sidecar, write_sidecar
from tests.preprocess.scans import GRID, prepare, reference_of, save, scan

STUDY = {"name": "s", "data": {"bids": "bids"}, "preprocess": {"space": "native"}}
BOLD, READOUT_S, ECHOES_S = "sub-01_task-rest_bold.nii", 0.02, (0.004, 0.016)
ORDERS = {
    "plain": GRID,
    "flipped": GRID.moved(np.diag([-1.0, 1, 1, 1])),
    "transposed": Grid(tuple(GRID.shape[axis] for axis in (2, 0, 1)), GRID.affine[:, [2, 0, 1, 3]]),
    "reversed": Grid(GRID.shape, GRID.affine @ np.c_[-np.eye(4, 3), [*np.subtract(GRID.shape, 1), 1]]),
}
STILL = (0.0,) * 6


@cache
def head(order="plain", pose=STILL):
    return scan(np.array([pose]), ORDERS[order])[..., 0]


def field_hz(grid, pose=STILL):
    """A peak in the frontal lobe, high enough to wrap the phase."""
    points = transform(np.linalg.inv(rigid(np.array(pose), np.zeros(3))), grid.points())
    return 70 * np.exp(-((points - [[15], [30], [20]]) ** 2).sum(axis=0) / 1500).reshape(grid.shape)


def distorted(order, direction):
    """As BIDS defines it: for `j`, a positive field moves signal towards higher j. No signal is lost."""
    axis, sign = "ijk".index(direction[0]), -1 if "-" in direction else 1
    true, shifts = (
        np.moveaxis(x, axis, 2) for x in (head(order), sign * READOUT_S * field_hz(ORDERS[order]))
    )
    places, result = np.arange(true.shape[2]), np.empty(true.shape, "f4")
    for line in np.ndindex(true.shape[:2]):
        result[line] = np.interp(places, places + shifts[line], true[line] / (1 + np.gradient(shifts[line])))
    return np.moveaxis(result, 2, axis)


def write_scans(root, kind="phasediff", order="plain", direction="j-", pose=STILL):
    """The field map lies on a grid of its own. Gives the run's file."""
    run, folder = root / "bids/sub-01/func" / BOLD, root / "bids/sub-01/fmap"
    readout = {"TotalReadoutTime": READOUT_S}
    if kind == "phases":
        readout = {"EffectiveEchoSpacing": READOUT_S / (ORDERS[order].shape["ijk".index(direction[0])] - 1)}
    write_sidecar(run, {"RepetitionTime": 1, "PhaseEncodingDirection": direction, **readout})
    save(run, distorted(order, direction)[..., None] * np.float32([1, 1.01, 1, 1.01]), ORDERS[order].affine)
    hz, random = field_hz(GRID, pose), np.random.default_rng(0)
    air = (head(pose=pose) < 50) * random.uniform(0, 2 * np.pi, GRID.shape)
    early, late = (2 * np.pi * hz * time_s + 1 for time_s in ECHOES_S)
    images = {
        "phasediff": {
            "phasediff": (
                (late - early + air + np.pi) % (2 * np.pi) * 4096 / (2 * np.pi),
                {"EchoTime1": ECHOES_S[0], "EchoTime2": ECHOES_S[1]},
            )
        },
        "phases": {
            f"phase{number}": (np.angle(np.exp(1j * phase)), {"EchoTime": time_s})
            for number, phase, time_s in zip((1, 2), (early, late), ECHOES_S, strict=True)
        },
        "direct": {"fieldmap": (2 * np.pi * hz, {"Units": "rad/s"})},
    }[kind]
    for suffix, (values, sidecar) in images.items():
        write_sidecar(folder / f"sub-01_{suffix}.nii", {"IntendedFor": f"func/{BOLD}", **sidecar})
        save(folder / f"sub-01_{suffix}.nii", values.astype("f4"))
    save(folder / f"sub-01_magnitude{'' if kind == 'direct' else 1}.nii", head(pose=pose))
    return run


def edit(file, **changes):
    write_sidecar(
        file, {k: value for k, value in (read_sidecar(file) | changes).items() if value is not None}
    )


def error_left(corrected, order, direction):
    """Where the field is strong, as a share of the error without correction."""
    near = (field_hz(ORDERS[order]) > 20) & (head(order) > 500)
    before, after = (
        np.linalg.norm((x - head(order))[near]) for x in (distorted(order, direction), corrected)
    )
    return after / before


@pytest.mark.parametrize("direction", ["i", "i-", "j", "j-", "k", "k-"])
@pytest.mark.parametrize("order", ORDERS)
def test_a_planted_field_is_undone_in_every_direction_and_order(
    tmp_path, plan_study, monkeypatch, order, direction
):
    kind = ["phasediff", "phases", "direct"][("ijk".index(direction[0]) + list(ORDERS).index(order)) % 3]
    write_scans(tmp_path, kind, order, direction)
    (run,) = plan_study(STUDY).dataset.runs
    assert run.field_map.kind == kind
    monkeypatch.setattr(field_maps, "register", lambda *_: None)
    unwarped = field_maps.unwarp(
        Image(distorted(order, direction), ORDERS[order].affine), run.field_map, None
    )
    assert error_left(unwarped.image.data, order, direction) < 0.4


def test_the_field_follows_a_head_that_moved_since_it_was_mapped(tmp_path, plan_study):
    file = write_scans(tmp_path, "direct", pose=(-14.0, 10.0, 0.0, 0.0, 0.0, 0.1))
    field_map = plan_study(STUDY).dataset.runs[0].field_map
    prepared = prepare(file, reference_of(file, "native", field_map=field_map), field_map=field_map)
    assert error_left(prepared.data[..., 0], "plain", "j-") < 0.4
    before, after = np.moveaxis(
        read_image(unwarping_of(file.with_name("x_desc-preproc_bold.nii.gz"))).data, 3, 0
    )
    np.testing.assert_allclose(before, 1.005 * distorted("plain", "j-"), atol=0.1)
    assert error_left(after, "plain", "j-") < 0.4


def test_a_field_map_with_the_wrong_sign_is_not_applied(tmp_path, plan_study):
    edit(write_scans(tmp_path), PhaseEncodingDirection="j")
    scanned = Image(distorted("plain", "j-"), GRID.affine)
    unwarped = field_maps.unwarp(scanned, plan_study(STUDY).dataset.runs[0].field_map, None)
    assert unwarped.image is scanned and not unwarped.distortion.shifts.any()


def test_a_real_run_matches_its_magnitude_image_better_once_corrected(real_data, tmp_path, plan_study):
    (run,) = plan_study(STUDY | {"data": {"bids": str(real_data / "t1_bold_fieldmap")}}).dataset.runs
    copy, magnitude = save(tmp_path / "run.nii", *read_image(run.file)), read_volume(run.field_map.magnitude)
    brain = without_scalp(flattened(magnitude)).data > 0.5
    agreements = []
    for field_map in (None, run.field_map):
        prepared = prepare(copy, field_map=field_map)
        mean = resample(prepared.data.mean(axis=3), prepared.affine, magnitude.grid)
        agreements.append(np.corrcoef(mean[brain], magnitude.data[brain])[0, 1])
    assert agreements[1] > agreements[0] + 0.01


@pytest.mark.parametrize(
    ("of_run", "of_map", "warning"),
    [
        ({}, {"IntendedFor": [f"bids::sub-01/func/{BOLD}.gz"]}, None),
        ({"B0FieldSource": "b0"}, {"IntendedFor": None, "B0FieldIdentifier": ["b0"]}, None),
        ({"B0FieldSource": "other"}, {"IntendedFor": 7, "B0FieldIdentifier": "b0"}, "no field map has"),
        ({}, {"IntendedFor": "func/sub-01_task-rest_run-2_bold.nii"}, "no field map has"),
        ({"B0FieldSource": "pair", "B0FieldIdentifier": "pair"}, {"IntendedFor": None}, "opposed"),
    ],
)
def test_a_run_gets_the_map_that_names_it_or_else_a_warning(tmp_path, plan_study, of_run, of_map, warning):
    edit(write_scans(tmp_path), **of_run)
    edit(tmp_path / "bids/sub-01/fmap/sub-01_phasediff.nii", **of_map)
    plan = plan_study(STUDY)
    assert (plan.dataset.runs[0].field_map is None) == bool(warning)
    assert [warning in text and "uncorrected" in text for text in plan.warnings] == [True] * bool(warning)


def test_an_opposed_epi_leaves_the_run_uncorrected_and_says_so(tmp_path, plan_study):
    folder = write_scans(tmp_path).parents[1] / "fmap"
    for ending in ("nii", "json"):
        (folder / f"sub-01_phasediff.{ending}").rename(folder / f"sub-01_dir-PA_epi.{ending}")
    (warning,) = plan_study(STUDY).warnings
    assert "opposed" in warning
    assert BOLD in warning


@pytest.mark.parametrize(
    ("kind", "name", "field", "value"),
    [
        ("phasediff", f"func/{BOLD}", "PhaseEncodingDirection", None),
        ("phasediff", f"func/{BOLD}", "PhaseEncodingDirection", ["y"]),
        ("phasediff", f"func/{BOLD}", "TotalReadoutTime", None),
        ("phasediff", f"func/{BOLD}", "TotalReadoutTime", 34.0),
        ("phasediff", "fmap/sub-01_phasediff.nii", "EchoTime2", None),
        ("phases", "fmap/sub-01_phase2.nii", "EchoTime", "short"),
        ("direct", "fmap/sub-01_fieldmap.nii", "Units", None),
    ],
)
def test_missing_metadata_is_named_and_is_an_error_if_field_maps_are_asked_for(
    tmp_path, plan_study, kind, name, field, value
):
    write_scans(tmp_path, kind)
    edit(tmp_path / "bids/sub-01" / name, **{field: value})
    with pytest.raises(InputError, match=f"{name}: .*{field}"):
        plan_study(STUDY | {"preprocess": {"field_maps": True}})
    plan = plan_study(STUDY)
    assert field in plan.warnings[0] and not plan.study.preprocess.field_maps


def test_a_draft_turns_on_what_the_scans_allow(tmp_path, plan_study):
    anatomy = write_scans(tmp_path).parents[1] / "anat"
    settings = plan_study(draft_study(tmp_path / "bids", tmp_path)).study.preprocess
    assert (settings.field_maps, settings.registration) == (True, "affine")
    anatomy.mkdir()
    save(anatomy / "sub-01_T1w.nii", head())
    assert "preprocess_anatomy+01" in plan_study(draft_study(tmp_path / "bids", tmp_path)).jobs
