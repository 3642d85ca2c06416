"""Blank slices, wrapped integers and mirrored runs."""

import numpy as np
import pytest

from arcuate.core.errors import InputError
from tests.data.files import put
from tests.preprocess.scans import GRID, prepare, reference_of, save, scan

FLIP = np.diag([-1.0, 1, 1, 1]) + np.eye(4, k=3) * (GRID.shape[0] - 1)


@pytest.mark.parametrize("lost", [np.s_[:, :, 10], np.s_[12], np.s_[:10, 14]])
def test_a_volume_that_lost_a_slice_is_censored_and_costs_no_voxel(lost, tmp_path):
    data = scan()
    whole = prepare(save(tmp_path / "a.nii", data), space="native", confounds=[])
    data[..., 3][lost] = 0
    damaged = prepare(save(tmp_path / "a.nii", data), space="native", confounds=[])
    assert np.flatnonzero(damaged.confounds["censored"]).tolist() == [3]
    assert damaged.mask.sum() >= 0.999 * whole.mask.sum()


@pytest.mark.parametrize(
    ("ghost", "stripes", "censored"), [(0, 0, []), (0.1, 0, [20, 21]), (0, 0.05, [20, 21])]
)
def test_ghosts_and_spikes_without_motion_are_censored_on_request(ghost, stripes, censored, tmp_path):
    head = scan()[..., :1]
    data = head + np.random.default_rng(0).normal(0, 0.005 * head.max(), (*head.shape[:3], 40))
    data[..., 20] += ghost * np.roll(head[..., 0], head.shape[1] // 2, axis=1)
    data[::2, ..., 20] += stripes * head.max()
    settings = {"space": "native", "confounds": [], "censor": {"std_dvars": 1.5}}
    prepared = prepare(save(tmp_path / "a.nii", data), **settings)
    assert np.flatnonzero(prepared.confounds["censored"]).tolist() == censored


def test_a_run_whose_integers_overflowed_is_left_out(tmp_path):
    data = scan()
    wrapped = (data * 36_000 / data.max()).astype(np.int32).astype(np.int16)
    [lost] = prepare(save(tmp_path / "a.nii", wrapped), space="native", confounds=[]).excluded
    assert "integers overflowed" in lost.reason


def lopsided():
    data = scan()
    data[4:9, 8:16, 8:14] *= 0.4
    return data


def test_a_header_that_swaps_left_and_right_is_refused_unless_the_voxels_do_too(index_data, tmp_path):
    data, folder = lopsided(), tmp_path / "raw/sub-1/func"
    put(folder / "sub-1_task-a_bold.json", {"RepetitionTime": 2})
    save(folder / "sub-1_task-a_run-1_bold.nii", data)
    save(folder / "sub-1_task-a_run-2_bold.nii", data[::-1] + 1, GRID.affine @ FLIP)
    assert len(index_data(bids="raw").dataset.runs) == 2
    save(folder / "sub-1_task-a_run-2_bold.nii", data + 1, GRID.affine @ FLIP)
    with pytest.raises(InputError, match=r"run-2_bold\.nii.*better when mirrored"):
        index_data(bids="raw")


def test_voxels_that_are_mirrored_under_the_same_header_stop_the_job(tmp_path):
    reference = reference_of(save(tmp_path / "a.nii", lopsided()), "native")
    with pytest.raises(InputError, match=r"b\.nii.*better when mirrored"):
        prepare(save(tmp_path / "b.nii", lopsided()[::-1]), reference, space="native")
