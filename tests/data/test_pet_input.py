"""Scans as laboratories store them: Analyze, scaled integers, odd grids, dynamic frames and BIDS."""

import json
import shutil

import nibabel as nib
import numpy as np
import pytest

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError, Problems
from arcuate.stages.activation.pet.scans import read_grey_matter, read_region_flow
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.pet import ScanIndex
from arcuate.stages.data.pet_table import add_scan_table, open_scan_table, subjects_of
from scripts.data.pet_stack import stack_scans

AFFINE = np.array([[4.0, 0, 0, -8], [0, 4, 0, -12], [0, 0, 4, -4], [0, 0, 0, 1]])
SCANS = np.random.default_rng(0).uniform(20, 80, (5, 6, 4, 4)).astype(np.float32)
FRAMES = {"FrameTimesStart": [0, 10, 30, 60], "FrameDuration": [10, 20, 30, 60]}


def save(file, data, affine=AFFINE):
    file.parent.mkdir(parents=True, exist_ok=True)
    nib.Nifti1Image(data, affine).to_filename(file)
    return file


def indexed(folder, text, orientation=None, window_s=None):
    (folder / "scans.tsv").write_text(text.replace(",", "\t"), encoding="utf-8")
    index, table = ScanIndex(Findings(), orientation, window_s), open_scan_table(folder / "scans.tsv")
    add_scan_table(index, table, subjects_of(table))
    if index.findings.problems:
        raise Problems(error for _, error in index.findings.errors())
    return index


def listing(*names):
    return "file,subject,condition\n" + "".join(f"{name},007,{'ab'[i % 2]}\n" for i, name in enumerate(names))


def stacked(index):
    return stack_scans(index.scans["007"], index.orientation)


def test_analyze_is_never_guessed_and_each_orientation_puts_left_where_it_says(tmp_path):
    image = nib.Spm2AnalyzeImage(SCANS[..., 0], None)
    image.header.set_zooms((4, 4, 4))
    image.header["origin"][:3] = (3, 4, 2)
    image.to_filename(tmp_path / "a.img")
    with pytest.raises(InputError, match=r"a\.hdr.*orientation: neurological"):
        indexed(tmp_path, listing("a.img"))
    neurological = indexed(tmp_path, listing("a.img"), "neurological")
    assert stacked(neurological).affine == pytest.approx(AFFINE)
    radiological = stacked(indexed(tmp_path, listing("a.hdr"), "radiological"))
    assert radiological.affine == pytest.approx(np.diag([-1, 1, 1, 1]) @ AFFINE)


def test_the_real_analyze_scans_equal_their_corrected_copy(tmp_path, real_data):
    files = sorted((real_data / "pet_motor/analyze").glob("*.hdr"))
    data, affine = stacked(indexed(tmp_path, listing(*files), "neurological"))
    copy = nib.load(real_data / "pet_motor/pet_motor_12scans.nii.gz")
    assert affine == pytest.approx(copy.affine)
    np.testing.assert_allclose(data, copy.get_fdata(), atol=0.02)


def test_integers_with_a_scale_of_their_own_and_nan_outside_equal_floats(tmp_path):
    expected = SCANS * np.float32([1, 10, 100, 1])
    expected[0] = 0
    for i in range(3):
        nib.Nifti1Image(expected[..., i], AFFINE, dtype=np.int16).to_filename(tmp_path / f"{i}.nii")
    save(tmp_path / "3.nii", np.where(expected[..., 3] > 0, expected[..., 3], np.nan))
    assert len({nib.load(tmp_path / f"{i}.nii").dataobj.slope for i in range(3)}) == 3
    data = stacked(indexed(tmp_path, listing(*(f"{i}.nii" for i in range(4))))).data
    assert data.dtype == np.float32
    np.testing.assert_allclose(data, expected, rtol=1e-3, atol=1e-2)


def test_flipped_transposed_and_qform_only_scans_land_at_the_same_places(tmp_path):
    image = nib.Nifti1Image(SCANS[..., 0], AFFINE)
    image.to_filename(tmp_path / "plain.nii")
    image.as_reoriented([[0, -1], [1, 1], [2, 1]]).to_filename(tmp_path / "flipped.nii")
    image.as_reoriented([[2, 1], [0, -1], [1, 1]]).to_filename(tmp_path / "transposed.nii")
    qform = nib.Nifti1Image(SCANS[..., 0], None)
    qform.set_qform(AFFINE, 1)
    qform.to_filename(tmp_path / "qform.nii")
    data = stacked(indexed(tmp_path, listing("plain.nii", "flipped.nii", "transposed.nii", "qform.nii"))).data
    np.testing.assert_allclose(data, SCANS[..., [0] * 4], rtol=1e-5)


def test_rows_choose_the_volumes_of_a_4d_file(tmp_path):
    save(tmp_path / "my scans/all.nii.gz", SCANS)
    assert (stacked(indexed(tmp_path, listing(*["my scans\\all.nii.gz"] * 4))).data == SCANS).all()
    rows = "File,Subject,Condition,Volume\nmy scans/all.nii.gz,sub-007,no,3\nmy scans/all.nii.gz,007,on,1\n"
    index = indexed(tmp_path, rows)
    assert [scan.condition for scan in index.scans["007"]] == ["no", "on"]
    assert (stacked(index).data == SCANS[..., [3, 1]]).all()


@pytest.mark.parametrize(
    ("window_s", "seconds"),
    [(None, [10, 20, 30, 60]), ((10, 60), [0, 20, 30, 0]), ((25, 90), [0, 5, 30, 30])],
)
def test_dynamic_frames_count_for_their_time_inside_the_window(tmp_path, window_s, seconds):
    save(tmp_path / "dynamic.v2.nii.gz", SCANS)
    (tmp_path / "dynamic.v2.json").write_text(json.dumps(FRAMES))
    data = stacked(indexed(tmp_path, listing("dynamic.v2.nii.gz"), window_s=window_s)).data
    np.testing.assert_allclose(data[..., 0], np.average(SCANS, axis=3, weights=seconds), rtol=1e-5)


def test_frames_that_cannot_be_placed_are_refused_or_flagged(tmp_path):
    save(tmp_path / "d.nii", SCANS)
    with pytest.raises(InputError, match=r"d\.nii.*no frame times.*equal_frames"):
        indexed(tmp_path, listing("d.nii"))
    with pytest.raises(InputError, match=r"d\.nii.*4 frames.*FrameTimesStart"):
        indexed(tmp_path, listing("d.nii"), window_s=(0, 60))
    (tmp_path / "d.json").write_text(json.dumps(FRAMES))
    index = indexed(tmp_path, listing("d.nii"), window_s=(60, 600))
    index.require_alike()
    assert "only part" in index.findings.warnings()[0]
    save(tmp_path / "late.nii", SCANS + 1)
    (tmp_path / "late.json").write_text(json.dumps(FRAMES | {"FrameTimesStart": [80, 90, 110, 140]}))
    with pytest.raises(InputError, match=r"d\.nii.*only 60 to 120 s.*`window_s: \[80, 120\]`"):
        indexed(tmp_path, listing("d.nii", "late.nii"), window_s=(60, 600)).require_alike()
    with pytest.raises(InputError, match="span 0 to 120 s"):
        indexed(tmp_path, listing("d.nii"), window_s=(30_000, 90_000))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (listing("one.nii", "one.nii"), "Line 3.*listed twice"),
        (listing("all.nii", "all.nii"), "4 volumes but 2 rows"),
        ("file,condition,volume\nall.nii,a,4\n", "no volume 4.*0 to 3"),
        ("file,subject\none.nii,1\n", "no column 'condition'"),
        ("file,subject,condition\n", "no scans"),
        ("file,condition,volume,group\nall.nii,a,0,x\nall.nii,b,1,y\n", "two groups"),
        (listing("gone.nii", "empty.nii"), r"(?s)gone\.nii.*does not exist.*empty\.nii.*empty"),
        (listing("cut.nii.gz"), r"cut\.nii\.gz.*cut short"),
        (listing("link.nii"), r"link\.nii.*broken link"),
    ],
)
def test_faults_name_the_file_and_the_cause(tmp_path, rows, message):
    save(tmp_path / "one.nii", SCANS[..., 0])
    save(tmp_path / "all.nii", SCANS)
    cut = save(tmp_path / "cut.nii.gz", SCANS)
    cut.write_bytes(cut.read_bytes()[:900])
    (tmp_path / "empty.nii").touch()
    (tmp_path / "link.nii").symlink_to("nowhere")
    with pytest.raises(InputError, match=message):
        indexed(tmp_path, rows)


@pytest.mark.parametrize("injected_s", [0, 120])
def test_events_of_a_dynamic_scan_count_from_its_first_frame(tmp_path, injected_s):
    frames = FRAMES | {"FrameTimesStart": [injected_s + start for start in FRAMES["FrameTimesStart"]]}
    events = tmp_path / "events.tsv"
    events.write_text("onset\tduration\ttrial_type\n0\t20\ta\n10\t20\ta\n45\t75\tb\n")
    index = ScanIndex(Findings())
    index.add_bids(save(tmp_path / "d.nii", SCANS), {"sub": "007", "task": "t"}, frames, events)
    assert [scan.condition for scan in index.scans["007"]] == ["a", "b"]
    expected = [np.average(SCANS, axis=3, weights=seconds) for seconds in ([10, 20, 0, 0], [0, 0, 15, 60])]
    np.testing.assert_allclose(stacked(index).data, np.stack(expected, axis=3), rtol=1e-5)


def test_bids_tasks_are_conditions_and_reconstructions_are_not_scans(tmp_path, plan_study):
    for dose, name in enumerate(["task-rest_rec-a", "task-rest_rec-b", "task-move_run-1", "task-move_run-2"]):
        save(tmp_path / f"bids/sub-007/pet/sub-007_{name}_pet.nii.gz", SCANS + dose)
    (tmp_path / "bids/pet.json").write_text(json.dumps(FRAMES))
    plan = plan_study({"name": "x", "preprocess": "none", "data": {"bids": "bids", "window_s": [10, 60]}})
    assert plan.dataset.runs[0].scans == ("move", "move", "rest")
    assert plan.jobs["pet_stack+007"].arguments["scans"][0]["weights"] == [0.4, 0.6]
    assert any("reconstruction" in warning for warning in plan.warnings)
    for tracer in ("water", "fdg"):
        save(tmp_path / f"bids/sub-008/pet/sub-008_trc-{tracer}_pet.nii.gz", SCANS)
    with pytest.raises(InputError, match=r"several tracers.*select"):
        plan_study({"name": "x", "preprocess": "none", "data": {"bids": "bids"}})


@pytest.mark.parametrize(
    ("layout", "scans"),
    [("pet002", [("baseline", "rescan")] * 2), ("pet005", [("baseline", "eyes closed", "eyes open")])],
)
def test_real_bids_layouts(tmp_path, plan_study, real_data, layout, scans):
    for source in (real_data / "bids_examples" / layout).rglob("*.*"):
        copy = tmp_path / source.relative_to(real_data / "bids_examples")
        copy.parent.mkdir(parents=True, exist_ok=True)
        if source.name.endswith("_pet.nii.gz"):
            frames = json.loads(source.with_name(source.name.replace(".nii.gz", ".json")).read_text())
            save(copy, np.ones((5, 6, 4, len(frames["FrameDuration"])), np.float32))
        elif ".nii" not in source.name:
            shutil.copyfile(source, copy)
    plan = plan_study({"name": "x", "preprocess": "none", "data": {"bids": layout, "facts": "alike_scans"}})
    assert [run.scans for run in plan.dataset.runs] == scans


def test_an_excluded_subjects_files_are_not_opened(tmp_path, plan_study):
    save(tmp_path / "all.nii", SCANS)
    (tmp_path / "scans.csv").write_text(listing(*["all.nii"] * 4) + "gone.nii,008,a\n")
    plan = plan_study({"name": "x", "preprocess": "none", "data": {"scans": "scans.csv", "exclude": ["008"]}})
    assert [key for key in plan.jobs if key.startswith("pet_stack")] == ["pet_stack+007"]
    assert [exclusion.subject for exclusion in plan.dataset.excluded] == ["008"]


def test_conditions_that_differ_only_in_case_are_refused(tmp_path, plan_study):
    save(tmp_path / "all.nii", SCANS)
    (tmp_path / "scans.csv").write_text(listing(*["all.nii"] * 3) + "all.nii,007,B\n")
    with pytest.raises(InputError, match="'b' and 'B' would count as two conditions"):
        plan_study({"name": "x", "preprocess": "none", "data": {"scans": "scans.csv"}})


def test_people_under_another_heading_are_not_taken_for_one(tmp_path, plan_study):
    save(tmp_path / "all.nii", SCANS)
    rows = (f"all.nii,{patient},{condition}\n" for patient in "12" for condition in "ab")
    (tmp_path / "scans.csv").write_text("file,patient,condition\n" + "".join(rows))
    with pytest.raises(InputError, match=r"scans\.csv: .*several people.*one_subject"):
        plan_study({"name": "x", "preprocess": "none", "data": {"scans": "scans.csv"}})


def test_blank_scans_and_empty_regions_are_left_out_and_grids_are_matched(tmp_path):
    blank = SCANS * np.float32([1, 1, 0, 1])
    save(tmp_path / "A.nii", blank)
    nib.Nifti1Image(SCANS, AFFINE).as_reoriented([[0, -1], [1, 1], [2, 1]]).to_filename(tmp_path / "B.nii")
    segments = [
        Segment(
            run=who,
            subject=who,
            task="pet",
            data=tmp_path / f"{who}.nii",
            tr_s=0,
            stop=4,
            scans=tuple("abab"),
        )
        for who in "AB"
    ]
    scans = read_grey_matter(segments, 0)
    np.testing.assert_allclose(scans.values, SCANS.reshape(-1, 4).T[[0, 1, 3, 0, 1, 2, 3]], rtol=1e-5)
    assert [(each.run, each.reason) for each in scans.excluded] == [("A, scan 3", "The scan is blank")]
    with pytest.raises(InputError, match="lower `grey_matter`"):
        read_grey_matter(segments, 2)

    region = (SCANS[..., 0] > 60).astype(np.uint8)
    masks = {"A": save(tmp_path / "none.nii", 0 * region), "B": save(tmp_path / "some.nii", region)}
    table, excluded = read_region_flow(segments, "store", masks)
    assert table.flow.to_numpy() == pytest.approx(SCANS[region > 0].mean(axis=0))
    assert (excluded[-1].subject, excluded[-1].reason) == ("A", "The region 'store' is empty")


def test_units_are_converted_to_the_first_scans_or_refused(tmp_path):
    for name, (unit, size) in {
        "a": ("kBq/mL", 1),
        "b": ("Bq/ml", 1e-3),
        "c": ("uCi/cc", 37),
        "d": ("SUV", 1),
    }.items():
        save(tmp_path / f"{name}.nii", SCANS[..., 0] / size)
        (tmp_path / f"{name}.json").write_text(json.dumps({"Units": unit}))
    data = stacked(indexed(tmp_path, listing("a.nii", "b.nii", "c.nii"))).data
    np.testing.assert_allclose(data, SCANS[..., [0, 0, 0]], rtol=1e-5)
    with pytest.raises(InputError, match=r"d\.nii: This scan is in SUV, but others are in kBq/mL"):
        indexed(tmp_path, listing("a.nii", "d.nii"))
