"""One scan never counts under two names."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from arcuate.core.errors import InputError
from tests.data.files import put

SERIES = {"timeseries": "sub-{subject}.tsv", "tr": 2}


def table(seed):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(60, 5)), columns=list("abcde"))


def image(file, seed, volumes=6):
    file.parent.mkdir(parents=True, exist_ok=True)
    values = np.random.default_rng(seed).uniform(1, 2, (4, 4, 4, volumes)).astype("f4")
    nib.Nifti1Image(values, np.diag([3.0, 3, 3, 1])).to_filename(file)


@pytest.mark.parametrize(
    "copy", [table(0), table(0).round(3), table(0)[list("edcba")]], ids=["same", "rounded", "reordered"]
)
def test_a_table_that_was_saved_twice_is_refused_until_one_is_excluded(copy, index_data, tmp_path):
    for name, values in {"1": table(0), "2": table(1), "3": copy}.items():
        values.to_csv(tmp_path / f"sub-{name}.tsv", sep="\t", index=False)
    with pytest.raises(InputError, match=r"same numbers.*sub-1\.tsv = sub-3\.tsv\. .*`exclude`"):
        index_data(**SERIES)
    assert index_data(**SERIES, exclude=["3"]).dataset.subjects == ["1", "2"]


def test_a_run_is_a_copy_though_one_is_compressed(index_data, tmp_path):
    put(tmp_path / "bids/bold.json", {"RepetitionTime": 2})
    for subject, (seed, ending) in enumerate([(0, "nii"), (1, "nii"), (0, "nii.gz")]):
        image(tmp_path / f"bids/sub-{subject}/func/sub-{subject}_task-a_bold.{ending}", seed)
    with pytest.raises(InputError, match=r"sub-0_task-a_bold\.nii = sub-2_task-a_bold\.nii\.gz"):
        index_data(bids="bids")


def test_maps_and_pet_scans_can_be_copies_too(index_data, tmp_path):
    for subject, seed in enumerate([0, 1, 1]):
        image(tmp_path / f"con_{subject}.nii", seed, volumes=1)
    put(
        tmp_path / "scans.csv", "file,subject,condition\n" + "".join(f"con_{n}.nii,{n},a\n" for n in range(3))
    )
    for keys in ({"maps": "con_{subject}.nii"}, {"scans": "scans.csv"}):
        with pytest.raises(InputError, match=r"con_1\.nii = con_2\.nii"):
            index_data(**keys)


@pytest.mark.parametrize("labels", [("1", "1 copy"), ("01", "1"), ("p7", "P7"), ("07", "07_old")])
def test_labels_that_look_like_one_subject_are_refused_until_settled(labels, index_data, tmp_path):
    for seed, label in enumerate(labels):
        table(seed).to_csv(tmp_path / f"sub-{label}.tsv", sep="\t", index=False)
    with pytest.raises(InputError, match=r"\.tsv: .*two subjects.*`facts: \[distinct_names\]`"):
        index_data(**SERIES)
    assert len(index_data(**SERIES, facts="distinct_names").dataset.subjects) == 2
    assert index_data(**SERIES, exclude=[labels[1]]).dataset.subjects == [labels[0]]
