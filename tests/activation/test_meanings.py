"""A condition, a modulator and a subject's map each mean one thing."""

import nibabel as nib
import numpy as np
import pytest

from arcuate.core.errors import InputError
from arcuate.timeseries.hrf import regressor
from tests.data.files import as_text, put

DATA = {"timeseries": "sub-{subject}.tsv", "tr": 2, "events": "events.tsv"}
TIMES_S = 2.0 * np.arange(240)


def save(folder, header, events, evoking):
    """Region `a` responds by 1 to each of the `evoking` events."""
    put(folder / "events.tsv", as_text([["onset", "duration", "trial_type", *header], *events]))
    response = regressor([row[0] for row in evoking], [row[1] for row in evoking], TIMES_S, "spm")
    for subject in range(5):
        values = np.random.default_rng(subject).normal(0, 0.2, (240, 2)) + np.outer(response, [1, 0])
        put(folder / f"sub-{subject}.tsv", as_text([["a", "b"], *values.tolist()]))


def effect(run_here, contrast, data=DATA, **keys):
    results = run_here({"data": data, "activation": {"x": {"contrast": contrast, "units": "data", **keys}}})
    return results["activation/x/regions.tsv"].estimate[0]


def test_blocks_within_blocks_are_refused_with_both_readings(run_here, tmp_path):
    motion = [[onset, 20, "motion"] for onset in range(20, 460, 40)]
    save(tmp_path, [], motion + [[onset, 20, "attend"] for onset, _, _ in motion[::2]], motion)
    with pytest.raises(InputError, match=r"write `motion \+ attend`.*additive_conditions"):
        effect(run_here, "attend - rest")
    assert effect(run_here, "attend + motion") == pytest.approx(1, abs=0.1)
    assert effect(run_here, "attend - rest", DATA | {"facts": "additive_conditions"}) == pytest.approx(
        0, abs=0.1
    )


@pytest.mark.parametrize("column", ["modulation", "Rating"])
def test_a_column_modulates_once(column, run_here, tmp_path):
    events = [[onset, 4, "word", *[1 + onset * 7 % 5] * 2] for onset in range(10, 460, 16)]
    save(tmp_path, ["modulation", "rating"], events, events)
    assert effect(run_here, f"word:{column}", modulators={"word": column}) == pytest.approx(0, abs=0.04)


def test_unknown_times(run_here, tmp_path):
    events = [[onset, 4, "word"] for onset in range(10, 460, 16)]
    save(tmp_path, [], [*events, ["n/a", 4, "word"]], events)
    assert effect(run_here, "word - rest") == pytest.approx(1, abs=0.1)
    save(tmp_path, [], [[2, "n/a", "word"], *events], events)
    with pytest.raises(InputError, match=r"events\.tsv: 'word' has a duration of n/a on line\(s\) 2,"):
        effect(run_here, "word - rest")


def save_maps(folder, change=lambda subject, values: values, kind=nib.Nifti1Image, ending="nii"):
    for subject in range(8):
        values = np.random.default_rng(subject).normal(size=(9, 9, 9))
        values[4, 4, 4] += 20
        kind(np.float32(change(subject, values)), np.diag([8.0, 8, 8, 1])).to_filename(
            folder / f"{subject}.{ending}"
        )
    return {"data": {"maps": f"{{subject}}.{ending}"}, "activation": {"x": {"permutations": 200}}}


def test_a_hole_in_one_subject_removes_nothing_from_the_group(run_here, tmp_path):
    study = save_maps(tmp_path, lambda subject, values: values * (subject > 0 or np.arange(9) != 4))
    peak = run_here(study)["activation/x/peaks.tsv"].iloc[0]
    assert (peak.x, peak.y, peak.z) == (32, 32, 32) and peak.p_corrected < 0.05


def test_a_map_in_other_units_is_left_out_and_two_kinds_are_refused(run_here, tmp_path):
    results = run_here(save_maps(tmp_path, lambda subject, values: values * (100 if subject == 3 else 1)))
    assert [one.subject for one in results.excluded] == ["3"]
    assert results["activation/x/peaks.tsv"].effect[0] == pytest.approx(20, abs=1)
    with pytest.raises(InputError, match="different scales"):
        run_here(save_maps(tmp_path, lambda subject, values: values * (100 if subject % 2 else 1)))


def test_analyze_maps_are_read_as_the_study_orients_them(run_here, tmp_path):
    study = save_maps(tmp_path, kind=nib.AnalyzeImage, ending="hdr")
    study["data"]["orientation"] = "neurological"
    assert run_here(study)["activation/x/peaks.tsv"].effect[0] == pytest.approx(20, abs=1)
