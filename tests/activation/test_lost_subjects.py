"""The activation scripts on runs that are partly or wholly unusable."""

from dataclasses import replace

import numpy as np
import pytest

from arcuate.core.dataset import Segment
from arcuate.groups.question import Question
from arcuate.images.nifti import read_volume, write_image
from arcuate.stages.activation.design import Session, SubjectContrast
from arcuate.stages.activation.report.maps import maps_section
from arcuate.stages.activation.settings import Activation, FirstLevel, Peaks
from arcuate.tables.plain import read_sidecar, write_columns
from arcuate.timeseries.confounds import write_confounds
from arcuate.timeseries.hrf import regressor
from benchmarks.activation_speed import haxby_peaks
from scripts.activation import activation_group, activation_subject

ONSETS, SHAPE, AFFINE = np.arange(30.0, 240, 40), (5, 5, 3), np.diag([3.0, 3, 3, 1])
START_S = 10.0


def segment(folder, subject, censored=slice(0), spoilt=slice(0)):
    """A run of 120 volumes with a response of 2%. Spoilt volumes hold huge values."""
    files = [folder / f"{subject}_{name}" for name in ("bold.nii", "mask.nii", "confounds.tsv", "events.tsv")]
    data = np.random.default_rng(int(subject)).normal(100, 0.5, (*SHAPE, 120))
    data += 2 * regressor(ONSETS, np.full(6, 20), START_S + 2.0 * np.arange(120))
    data[..., spoilt] = 1e6
    flags = np.zeros(120, int)
    flags[censored] = 1
    write_image(files[0], data, AFFINE, 2.0)
    write_image(files[1], np.ones(SHAPE, bool), AFFINE)
    write_confounds(files[2], {"censored": flags})
    write_columns(files[3], {"onset": ONSETS, "duration": [20] * 6, "trial_type": ["task"] * 6})
    named = dict(zip(("data", "mask", "confounds", "events"), files, strict=True))
    return Segment(run=subject, subject=subject, task="x", tr_s=2.0, start_time_s=START_S, stop=120, **named)


def subject_map(part, method="glm"):
    file = part.data.parent / f"m/subjects/sub-{part.subject}_t.nii.gz"
    contrasts = {"m": SubjectContrast({"task": 1, "rest": -1}, [Session([part.run])])}
    return file, activation_subject.main({"t": file}, [part], contrasts, FirstLevel(method=method), "mni")


@pytest.mark.parametrize("method", ["glm", "blocks"])
def test_volumes_that_are_censored_or_outside_the_segment_do_not_count(tmp_path, method):
    def t(spoilt):
        part = replace(segment(tmp_path, "1", [47, 80, 119], spoilt), start=47)
        return read_volume(subject_map(part, method)[0]).data

    np.testing.assert_array_equal(t([0, 46, 47, 80, 119]), t([]))
    assert read_volume(tmp_path / "m/subjects/sub-1_effect.nii.gz").data.mean() == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize(("lost", "left"), [("3", ["1", "2"]), ("23", ["1"]), ("123", [])])
def test_the_group_goes_on_without_a_subject_whose_volumes_are_all_censored(tmp_path, lost, left):
    maps = {name: subject_map(segment(tmp_path, name, slice(120 * (name in lost)))) for name in "123"}
    assert [exclusion.subject for _, excluded in maps.values() for exclusion in excluded] == list(lost)
    out = {name: tmp_path / f"m/{name}.tsv" for name in ("peaks", "subjects")}
    out["group"] = tmp_path / "m/group_t.nii.gz"
    files, settings = {name: file for name, (file, _) in maps.items()}, Peaks(cluster=100)
    activation_group.main(out, files, {}, True, Question(), 1, settings, 100, 0, "mni")
    assert read_sidecar(out["group"])["Subjects"] == left
    section = maps_section(
        {"m": out["group"]}, {"m": Activation(contrast="task", peaks=settings)}, {}, {}, {}
    )
    assert any("is empty" in warning for warning in section.warnings) == (not left)


def test_haxby_house_against_face(real_data):
    """The known t of about 13 is that of least squares. These onsets already include the response's delay."""
    assert haxby_peaks(real_data / "haxby_slice", "glover")["nilearn ols"] == pytest.approx(13, abs=1)
    assert haxby_peaks(real_data / "haxby_slice", "none")["arcuate"] > 13
