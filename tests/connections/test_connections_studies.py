"""Every rule of regions and connections, from study files."""

import json
from dataclasses import replace

import nibabel
import numpy as np
import pandas as pd
import pytest
from nilearn.glm.first_level import make_first_level_design_matrix
from scipy import signal, stats

from arcuate.core.arrays import generator
from arcuate.core.dataset import Segment
from arcuate.images.nifti import read_volume, write_image
from arcuate.tables.results import read_result
from arcuate.timeseries.region_series import read_region_series
from scripts.regions import regions_series

pytestmark = pytest.mark.workflow

SHAPE, VOLUMES = (16, 12, 6), 300
AFFINE = np.array([[-5.0, 0, 0, 40], [0, 5, 0, -30], [0, 0, 5, 0], [0, 0, 0, 1]])
BROCA = "Broca's área"
CENTRES = {BROCA: [-25, -20, 10], "17/18": [25, -20, 10], "far": [25, 15, 15]}


def ball(centre):
    points = np.moveaxis(np.indices(SHAPE), 0, -1) @ AFFINE[:3, :3].T + AFFINE[:3, 3]
    return np.linalg.norm(points - centre, axis=-1) <= 8


@pytest.fixture(scope="module")
def images(run_study, tmp_path_factory):
    """Four subjects in whom Broca's area drives 17/18, which drives a third region. 04 lacks the third."""
    folder = tmp_path_factory.mktemp("images")
    (folder / "bids").mkdir()
    (folder / "bids/dataset_description.json").write_text('{"Name": "test", "BIDSVersion": "1.9.0"}')
    (folder / "bids/task-rest_bold.json").write_text('{"RepetitionTime": 2}')
    (folder / "bids/participants.tsv").write_text(
        "participant_id\tgroup\nsub-01\tx\nsub-02\tx\nsub-03\ty\nsub-04\ty\n"
    )
    for subject in ("01", "02", "03", "04"):
        rng = generator(0, "images", subject)
        data = 1000 + 8 * rng.standard_normal((*SHAPE, VOLUMES)) + 20 * rng.standard_normal(VOLUMES)
        for centre, series in zip(
            CENTRES.values(), rng.standard_normal((3, VOLUMES)).cumsum(axis=0), strict=True
        ):
            data[ball(centre)] += 6 * series
        if subject == "04":
            data[:7, 6:] = 0
        (func := folder / f"bids/sub-{subject}/func").mkdir(parents=True)
        write_image(func / f"sub-{subject}_task-rest_bold.nii.gz", data, AFFINE, 2.0)
    mirrored = np.array([[5.0, 0, 0, -35], *AFFINE[1:]])
    write_image(folder / "atlas.nii.gz", 7 * ball(CENTRES["far"])[::-1], mirrored)
    study = {
        "name": "images",
        "data": {"bids": "bids", "groups": "group"},
        "preprocess": "none",
        "splits": {"early": {"half": "first"}, "late": {"half": "second"}},
        "regions": {
            BROCA: {"within": {"sphere": CENTRES[BROCA], "radius": 8}},
            "17/18": {
                "within": {"box": CENTRES["17/18"], "size": [20, 20, 20]},
                "correlation": {"seed": BROCA, "split": "early", "p": 0.005},
            },
            "shared": {"correlation": {"seed": BROCA, "split": "early", "level": "group", "p": 0.01}},
            "far": {"within": {"atlas": "atlas.nii.gz", "labels": 7, "side": "right"}},
            "tiny": {"within": {"sphere": [1, 1, 11], "radius": 0.5}},
            "edge": {"within": {"sphere": [-25, 15, -2.5], "radius": 8}},
            "nowhere": {"within": {"sphere": [0, 0, 90], "radius": 5}},
        },
        "connections": [
            {"seed": BROCA, "target": "17/18", "split": "late"},
            {"seed": BROCA, "target": "17/18", "split": "early", "exploratory": True},
            {"seed": BROCA, "target": "far", "split": "late"},
            {"seed": BROCA, "target": "far", "split": "late", "partial": "17/18"},
            {"seed": BROCA, "target": "nowhere", "split": "late"},
        ],
        "seed_maps": [
            {"seed": "17/18", "minus": BROCA, "split": "late", "p": 0.05, "min_cluster": 5},
            {"seed": BROCA, "split": "late", "groups": "x - y", "p": 0.05, "min_cluster": 1},
        ],
        "rounds": {"search": {"seed": BROCA, "splits": ["early", "late"], "proposals": 1, "max_rounds": 2}},
    }
    return run_study(study, folder)


def test_each_answer_says_which_data_selected_its_regions_and_which_tested_them(images):
    held_out, circular, fixed, *_ = json.loads((images / "connections/section.json").read_text())["findings"]
    assert f"17/18 was selected by correlation with {BROCA} in the split 'early'" in held_out
    assert "split 'late', in volumes that selected neither" in held_out
    assert "split 'early'" in circular and "circular" in circular and "neither" not in circular
    assert "fixed beforehand" in fixed and "selected" not in fixed


def test_regions_lie_where_they_were_planted(images):
    table = read_result(images / "regions/regions.tsv").set_index(["region", "subject"])
    for name, centre in CENTRES.items():
        np.testing.assert_allclose(table.loc[(name, "01"), ["x", "y", "z"]].astype(float), centre, atol=1)
    shared = [read_volume(file).data > 0 for file in sorted(images.glob("regions/sub-*/shared_mask.nii.gz"))]
    assert all(np.array_equal(mask, shared[0]) for mask in shared)
    assert shared[0][ball(CENTRES["17/18"])].mean() > 0.5


def test_coverage_and_empty_regions_are_reported_by_name(images):
    table = read_result(images / "regions/regions.tsv").set_index(["region", "subject"])
    assert table.loc[("edge", "01"), "coverage"] == pytest.approx(0.5, abs=0.01)
    assert table.loc[("tiny", "01"), "voxels"] == 1
    warnings = " ".join(json.loads((images / "regions/section.json").read_text())["warnings"])
    for words in (
        "far is empty in subject 04",
        "nowhere is empty",
        "edge lies partly outside",
        "tiny is smaller",
    ):
        assert words in warnings
    excluded = read_result(images / "excluded.tsv")
    assert list(excluded.loc[excluded["reason"].str.contains("far is empty"), "subject"]) == ["04"]


def test_connections_recover_the_chain(images):
    direct, circular, indirect, partialled, untested = read_result(images / "connections.tsv").itertuples()
    assert (direct.n, direct.confirmed, direct.seed, direct.target) == (4, True, BROCA, "17/18")
    assert (circular.exploratory, circular.confirmed, circular.independence) == (True, False, "circular")
    assert (indirect.n, untested.n) == (3, 0)
    # The planted covariance over the SDs of the seed's mean and of one voxel; the standard error is 0.07.
    assert indirect.mean_r == pytest.approx(36 / np.sqrt(39 * 172), abs=0.2)
    assert abs(partialled.mean_r) < 0.15
    page = (images / "report.html").read_text()
    assert "Exploratory, not a test" in page
    assert "could not be tested" in page


def test_group_maps_are_t_tests_of_the_subjects_maps(images):
    maps = read_result(images / "connections/group/maps.tsv")
    contrast = maps[maps["minus"] == BROCA].iloc[0]
    fits = read_result(images / "connections/group/fits.tsv")
    late = fits[fits["map"].str.contains("split-late") & ~fits["map"].str.contains("partial")]
    first, second = (
        [
            read_volume(images / f"connections/sub-{row.subject}/{row.file}").data[8:]
            for row in rows.itertuples()
        ]
        for _, rows in late.groupby("map")
    )
    found = read_volume(images / "connections/group" / contrast["file"]).data[8:]
    np.testing.assert_allclose(found, stats.ttest_rel(first, second).statistic, rtol=1e-3, atol=1e-3)


def test_groups_are_compared_on_fishers_z_with_corrected_peaks(images):
    folder = images / "connections/group"
    (row,) = read_result(folder / "maps.tsv").query("effect == 'x - y'").itertuples()
    name = f"{row.file.partition('_effect')[0]}_r.nii.gz"
    r = [read_volume(file).data[8:] for file in sorted(images.glob(f"connections/sub-*/{name}"))]
    expected = stats.ttest_ind(np.arctanh(r[:2]), np.arctanh(r[2:]), equal_var=False).statistic
    np.testing.assert_allclose(read_volume(folder / row.file).data[8:], expected, rtol=1e-3, atol=1e-3)
    clusters = read_result(folder / "clusters.tsv").query("file == @row.file")
    assert set(np.sign(clusters["peak"])) == {-1, 1}
    assert clusters["voxels"].sum() == np.count_nonzero(read_volume(folder / row.thresholded_file).data)
    assert (clusters[["p_corrected", "p_cluster"]] >= 1 / 16).all(
        axis=None
    )  # four people allow 16 sign flips
    assert "no cluster that survives correction" in (images / "report.html").read_text()


def test_rounds_find_the_driven_region(images):
    first = read_result(images / "rounds/search/proposals.tsv").iloc[0]
    assert (first["proposed_in"], first["tested_in"], first["outcome"]) == ("early", "late", "confirmed")
    assert np.linalg.norm(first[["x", "y", "z"]].astype(float) - CENTRES["17/18"]) <= 8


def test_region_series_are_raw_means(images, tmp_path):
    file = images.parents[1] / "bids/sub-02/func/sub-02_task-rest_bold.nii.gz"
    run = Segment(run="run", subject="02", task="rest", data=file, tr_s=2, stop=VOLUMES)
    masks = {name: images / f"regions/sub-02/{name}_mask.nii.gz" for name in ("far", "nowhere")}
    regions_series.main({"table": tmp_path / "runs.tsv"}, [run], masks)
    series = read_region_series(replace(run, data=tmp_path / "run_timeseries.tsv", start=100), list(masks))
    expected = nibabel.load(file).get_fdata()[ball(CENTRES["far"])].mean(axis=0)
    np.testing.assert_allclose(series.means["far"], expected[100:], rtol=1e-6)
    assert series.unusable == {"nowhere": "the region nowhere is empty"}


def test_one_subjects_table_with_blocks_and_nothing_leaking_between_halves(run_here, tmp_path):
    rng = generator(0, "table")
    a, b, c = rng.standard_normal((3, 1200))
    task = np.arange(1200) // 100 % 2
    series = pd.DataFrame({"a": a, "b": b + 2 * a * task, "c": c})
    series.loc[:599, "c"] += 1e6 * a[:600]
    series.to_csv(tmp_path / "sub-1.tsv", sep="\t", index=False)
    events = pd.DataFrame({"onset": np.arange(200, 2400, 400), "duration": 200, "trial_type": "on"})
    events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    study = {
        "name": "table",
        "data": {"timeseries": "sub-{subject}.tsv", "tr": 2, "events": "events.tsv"},
        "splits": {"late": {"half": "second", "gap_s": 0}},
        "connections": [
            {"seed": "a", "target": "b"},
            {"seed": "a", "target": "c", "split": "late", "conditions": "whole_run"},
        ],
    }
    rest, on, change, late = run_here(study)["connections.tsv"].itertuples()
    assert (rest.test, change.condition) == ("single_subject", "on - rest")
    assert on.r_low < 2 / np.sqrt(5) < on.r_high
    assert on.df == pytest.approx(6 * 91 * 4 * (0.08 - 1 / 128), rel=0.25)
    assert (rest.confirmed, on.confirmed, change.confirmed) == (False, True, True)
    assert abs(late.mean_r) < 0.2


def test_alice_gives_the_known_connection(run_example, real_data):
    results = run_example("alice_listening_roi")
    (row,) = read_result(results / "connections.tsv").itertuples()
    assert (round(row.mean_r, 2), round(row.t, 1), row.df) == (0.64, 15.2, 26)
    (excluded,) = read_result(results / "excluded.tsv").itertuples()
    assert excluded.subject == "s33"
    assert "constant" in excluded.reason
    sections = signal.butter(8, 0.08, fs=0.5, output="sos")

    def low_passed(columns):
        return signal.sosfiltfilt(sections, signal.detrend(columns, axis=0), axis=0)

    r = []
    for file in (real_data / "alice_listening_roi/10mm").glob("s*.txt"):
        if not file.name.startswith("s33"):
            series = low_passed(np.loadtxt(file)[:, [5, 2]])
            drifts = make_first_level_design_matrix(2.0 * np.arange(len(series)), high_pass=1 / 128)
            drifts["parabola"] = np.linspace(-1, 1, len(series)) ** 2
            design = np.column_stack([low_passed(drifts.drop(columns="constant")), drifts["constant"]])
            r.append(np.corrcoef((series - design @ np.linalg.lstsq(design, series)[0]).T)[0, 1])
    assert row.t == pytest.approx(stats.ttest_1samp(np.arctanh(r), 0).statistic)
    proposals = read_result(results / "rounds/language/proposals.tsv")
    assert list(proposals.groupby("round")["tested_in"].first()) == ["second", "first", "second"]
    assert set(proposals.loc[proposals["round"] == 2, "partial"]) == {"LIFG"}
