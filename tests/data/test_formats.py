"""XCP-D's folder and CIFTI files give the series that were put in them."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel import cifti2

from arcuate.core.errors import InputError
from arcuate.stages.data.cifti import DenseAtlas, read_cifti_header, read_cifti_series
from tests.data.files import BLOCKS, as_text, prepared_tables, put, put_run

VALUES = np.random.default_rng(0).normal(size=(18, 2)).round(4)
MARKS = np.isin(np.arange(18), [0, 7, 8])


def put_xcpd(root, run, rows):
    stem = f"{root}/sub-1/func/sub-1_task-a{run}"
    for atlas in ("4S156Parcels", "4S1056Parcels"):
        put(
            root / f"{stem}_space-MNI_seg-{atlas}_stat-mean_timeseries.tsv",
            as_text([["a", "b"], *rows.tolist()]),
        )
    put(root / f"{stem}_space-MNI_desc-denoised_bold.json", {"RepetitionTime": 2, "StartTime": 0.9})
    for suffix, column in {"outliers": MARKS.astype(int), "motion": 0.1 + MARKS}.items():
        put(root / f"{stem}_{suffix}.tsv", as_text([["framewise_displacement"], *column[:, None].tolist()]))


def test_xcpd_runs_keep_their_clock_whether_censored_or_interpolated(index_data, tmp_path):
    root = tmp_path / "xcp_d"
    put_xcpd(root, "_run-1", VALUES[~MARKS])
    put_xcpd(root, "_run-2", VALUES + 1)
    put_xcpd(root, "", np.vstack([VALUES, VALUES]))
    for run in "12":
        put_run(tmp_path / "raw", f"sub-1_task-a_run-0{run}", volumes=20)
    put(tmp_path / "raw/task-a_events.tsv", BLOCKS)
    plan = index_data(bids="raw", derivatives="xcp_d")
    assert [(run.volumes, run.tr_s, run.start_time_s) for run in plan.dataset.runs] == [(18, 2, 4.9)] * 2
    assert [warning[:46] for warning in plan.warnings] == ["The tables of space-MNI_seg-4S156Parcels are u"]
    for shift, (series, confounds) in enumerate(prepared_tables(plan, tmp_path)):
        np.testing.assert_allclose(series[~MARKS], VALUES[~MARKS] + shift)
        np.testing.assert_allclose(confounds.iloc[:, :2], np.column_stack([0.1 + MARKS, MARKS]))
    chosen = index_data(bids="xcp_d", select={"seg": "4S1056Parcels"})
    assert ("4S1056" in chosen.dataset.runs[0].file.name, chosen.warnings) == (True, [])
    pattern = "xcp_d/sub-1/func/sub-{subject}_task-a_run-{run}_*_seg-4S156Parcels_stat-mean_timeseries.tsv"
    assert [run.volumes for run in index_data(timeseries=pattern).dataset.runs] == [18, 18]


def surface(vertices, size=10):
    return cifti2.BrainModelAxis.from_surface(np.array(vertices), size, "CortexLeft")


def put_atlas(file, places, labels):
    names = {0: "???", 3: "V1", 7: "thalamus", 9: "outside"}
    maps = cifti2.LabelAxis(["atlas"], [{key: (name, (0, 0, 0, 1)) for key, name in names.items()}])
    cifti2.Cifti2Image(np.float32([labels]), (maps, places)).to_filename(file)


def test_a_dense_run_is_averaged_by_place_and_not_by_position(index_data, tmp_path):
    voxels = cifti2.BrainModelAxis.from_mask(np.ones((2, 1, 1)), "ThalamusLeft", np.eye(4))
    data = np.random.default_rng(0).normal(size=(30, 7)).astype(np.float32)
    data[:, 2] = 100
    axes = (cifti2.SeriesAxis(0, 0.72, 30), surface([1, 2, 4, 5, 8]) + voxels)
    cifti2.Cifti2Image(data, axes).to_filename(tmp_path / "s.dtseries.nii")
    put_atlas(tmp_path / "a.dlabel.nii", voxels + surface(range(10)), [7, 7, 9, 3, 0, 9, 3, 3, 9, 0, 0, 0])
    plan = index_data(timeseries="s.dtseries.nii", atlas="a.dlabel.nii")
    assert (plan.dataset.runs[0].tr_s, plan.dataset.columns) == (0.72, ["V1", "thalamus", "outside"])
    [(series, _)] = prepared_tables(plan, tmp_path)
    expected = {"V1": data[:, [0, 3]].mean(axis=1), "thalamus": data[:, 5:].mean(axis=1), "outside": np.nan}
    pd.testing.assert_frame_equal(series, pd.DataFrame(expected), check_dtype=False, atol=1e-6)

    with pytest.raises(InputError, match="dense run has no regions"):
        index_data(timeseries="s.dtseries.nii")
    put_atlas(tmp_path / "a.dlabel.nii", surface(range(12), 12), [3] * 12)
    with pytest.raises(InputError, match="not on the same surface mesh"):
        index_data(timeseries="s.dtseries.nii", atlas="a.dlabel.nii")
    whole = (tmp_path / "s.dtseries.nii").read_bytes()
    for size in (10, 600, len(whole) - 4):
        with pytest.raises(InputError, match=r"cut\.dtseries\.nii"):
            read_cifti_header(put(tmp_path / "cut.dtseries.nii", whole[:size]))


def test_the_formats_own_parcel_means_are_reproduced(real_data):
    folder = real_data / "cifti_examples"
    [dense], [parcels], [atlas] = (
        folder.glob(f"*.{kind}.nii") for kind in ("dtseries", "ptseries", "dlabel")
    )
    names, expected, _ = read_cifti_series(parcels, None)
    assert names == list(nib.load(parcels).header.get_axis(1).name)
    own, means, _ = read_cifti_series(dense, DenseAtlas(atlas))
    np.testing.assert_allclose(means[:, [own.index(name) for name in names]], expected, rtol=1e-5)


def test_xcpd_names_its_dummy_volumes_its_atlas_and_its_outliers_in_several_ways(index_data, tmp_path):
    root = tmp_path / "derived/xcp_d-1a2b"
    put_xcpd(root, "", VALUES[~MARKS])
    columns = [["framewise_displacement", "denoising"], *([0, int(mark)] for mark in MARKS)]
    put(root / "sub-1/func/sub-1_task-a_outliers.tsv", as_text(columns))
    put(tmp_path / "raw/task-a_events.tsv", BLOCKS)
    data = {"bids": "raw", "derivatives": "derived", "select": {"atlas": "4S156Parcels"}}
    with pytest.raises(InputError, match=r"dummy volumes.*start_time_s"):
        index_data(**data)
    put(root / "sub-1/func/sub-1_task-a_space-MNI_desc-linc_qc.tsv", "mean_fd\tnum_dummy_volumes\n0.1\t3\n")
    [run] = index_data(**data).dataset.runs
    assert (run.volumes, run.start_time_s) == (18, 6.9)
