"""What all regions of a table share and the brain did not make, and runs that are too short to use."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcuate.core.dataset import Artefacts
from arcuate.core.errors import InputError
from arcuate.stages.data.screen import find_artefacts
from arcuate.tables.fmriprep import MOTION
from tests.data.files import as_text, put, put_run

PAIR = [{"seed": "r0", "target": "r1"}]
DATA = {"timeseries": "sub-{subject}.tsv", "tr": 2}


def noise(seed, volumes=200, regions=12):
    return 1000 + 5 * np.random.default_rng(seed).normal(size=(volumes, regions))


def save(folder, tables, header=None):
    for subject, values in enumerate(tables, 1):
        names = header(values.shape[1]) if header else [f"r{n}" for n in range(values.shape[1])]
        put(folder / f"sub-{subject}.tsv", as_text([names, *values.round(4).tolist()]).replace("nan", "n/a"))


def stepped(values):
    values[100:] *= 1.05


def spiked(values):
    values[[40, 41, 150]] += 300


def zeroed(values):
    values[[20, 90]] = 0


def held(values):
    values[60:90] = values[60] + 50


@pytest.mark.parametrize(
    ("damage", "rows"),
    [(stepped, "row 101"), (spiked, "rows 41, 42, 151"), (zeroed, "rows 21, 91"), (held, "rows 61 to 90")],
)
def test_shared_artefacts_make_no_correlation(damage, rows, run_here, tmp_path):
    tables = [noise(seed) for seed in range(8)]
    for values in tables:
        damage(values)
    save(tmp_path, tables)
    results = run_here({"data": DATA, "connections": PAIR})
    assert abs(results["connections.tsv"].mean_r[0]) < 0.12
    assert f"sub-1.tsv ({rows})" in results.warnings[0]
    trusting = run_here({"data": DATA | {"facts": "clean_series"}, "connections": PAIR})
    assert trusting["connections.tsv"].mean_r[0] > 0.5


@given(st.integers(0, 10_000), st.integers(1, 30), st.integers(3, 300), st.sampled_from([0, 1, 4]))
def test_noise_is_not_flagged_however_it_is_rounded(seed, regions, volumes, decimals):
    assert find_artefacts(noise(seed, volumes, regions).round(decimals)) == Artefacts()


def test_a_response_to_a_block_is_no_step(index_data, tmp_path):
    values = noise(0, regions=3)
    values[50:100] += 60
    save(tmp_path, [values])
    put(tmp_path / "events.tsv", "onset\tduration\ttrial_type\n100\t100\ttask\n")
    assert index_data(**DATA).dataset.runs[0].artefacts.steps == (50, 100)
    assert not index_data(**DATA, events="events.tsv").dataset.runs[0].artefacts


@pytest.mark.parametrize("padding", [None, 0, np.nan])
def test_a_short_run_is_left_out_and_shown_however_it_is_padded(padding, run_here, tmp_path):
    tables = [noise(seed) for seed in range(4)]
    tables[3][15:] = padding
    save(tmp_path, [*tables[:3], tables[3][: 15 if padding is None else None]])
    results = run_here({"data": DATA}, figures=True)
    assert [(one.subject, one.reason) for one in results.excluded] == [
        ("4", "It has 15 usable volumes, where the other runs have 200")
    ]
    assert [block["name"] for block in results.section("series").blocks] == ["carpet_sub-4_task-task"]


def test_a_mostly_censored_run_is_left_out_unless_the_study_allows_it(plan_study, tmp_path):
    tables = [noise(seed) for seed in range(3)]
    tables[0][np.arange(200) % 5 < 3] = np.nan
    save(tmp_path, tables)
    study = {"name": "s", "data": DATA}
    assert plan_study(study).dataset.excluded[0].reason == "120 of 200 volumes are censored"
    assert not plan_study(study | {"preprocess": {"censor": {"most": 0.7}}}).dataset.excluded


def test_an_aborted_scan_is_named_and_its_events_are_not_blamed(index_data, tmp_path):
    for run, volumes in enumerate([60, 2, 60], 1):
        put_run(tmp_path / "raw", f"sub-1_task-a_run-{run}", volumes=volumes)
    put(tmp_path / "raw/task-a_events.tsv", "onset\tduration\n20\t20\n60\t20\n100\t20\n")
    [lost] = index_data(bids="raw").dataset.excluded
    assert (lost.run, lost.reason) == (
        "sub-1_task-a_run-2",
        "It has 2 usable volumes, where the other runs have 60",
    )


@pytest.mark.parametrize("form", ["whole", "fisher", "triangle", "named rows"])
def test_a_matrix_is_no_series(form, index_data, tmp_path):
    r, names = np.corrcoef(noise(0).T), [f"r{n}" for n in range(12)]
    values = {"fisher": np.arctanh(r - np.eye(12)), "triangle": np.tril(r)}.get(form, r).tolist()
    rows = [names, *values]
    if form == "named rows":
        rows = [[name, *row] for name, row in zip(["region", *names], rows, strict=True)]
    put(tmp_path / "sub-1.tsv", as_text(rows))
    with pytest.raises(InputError, match=r"sub-1\.tsv.*is a matrix"):
        index_data(**DATA)


@pytest.mark.parametrize("name", ["V{}", "{}", "ROI_{}"])
def test_columns_known_only_by_position_must_agree_in_number(name, index_data, tmp_path):
    save(tmp_path, [noise(0), noise(1, regions=11)], lambda count: [name.format(n + 1) for n in range(count)])
    with pytest.raises(InputError, match=r"sub-2\.tsv.*11 columns and others 12"):
        index_data(**DATA)
    assert index_data(**DATA, facts="numbered_regions").dataset.runs[1].lacks == (name.format(12),)


def test_the_regions_mean_is_removed_only_if_that_is_written(run_here, tmp_path):
    save(tmp_path, [noise(seed, regions=30) + noise(seed + 50, regions=1) for seed in range(6)])
    analyses = {"connections": PAIR, "connectomes": {"all": {}}, "path_models": {"m": {"model": "r1 ~ r0"}}}
    analyses["path_models"]["m"] |= {"cross_check": False, "resamples": 100}
    for cleaning, expected in [({}, 0.5), ({"global_signal": True}, -1 / 29)]:
        results = run_here({"data": DATA, "connectivity": {"cleaning": cleaning}, **analyses})
        obtained = [
            results["connections.tsv"].mean_r[0],
            np.tanh(results["connectomes/all/all_edges.tsv"].estimate[0]),
            results["path_models/m/paths.tsv"].estimate[0],
        ]
        assert obtained == pytest.approx([expected] * 3, abs=0.12)


def test_a_faulty_table_gives_one_error(plan_study, tmp_path):
    save(tmp_path, [noise(seed) for seed in range(6)])
    put(tmp_path / "sub-6.tsv", "")
    data, asked = DATA | {"groups": {"a": [1, 2, 3], "b": [4, 5, 6]}}, {"groups": "a - b"}
    with pytest.raises(InputError) as raised:
        plan_study({"name": "s", "data": data, "connections": [PAIR[0] | asked], "connectomes": {"c": asked}})
    assert [error.cause.endswith("sub-6.tsv: This file is empty") for error in raised.value.errors] == [True]


@pytest.mark.parametrize("folder", ["pilot {old}", "x{run}", "x*"])
def test_the_studys_own_folder_is_no_pattern(folder, write_study, tmp_path):
    from arcuate.study.load import load_plan

    save(tmp_path / folder, [noise(0), noise(1)])
    save(tmp_path / "x2", [noise(2), noise(3)])
    assert len(load_plan(write_study({"name": "s", "data": DATA}, tmp_path / folder)).dataset.runs) == 2


def test_confounds_as_other_tools_write_them(run_here, tmp_path):
    """fMRIPrep has a column for each spike, and C-PAC's `censor` is 1 for a volume to keep."""
    save(tmp_path, [noise(0), noise(1)])
    volumes = np.arange(200)
    put(tmp_path / "1.txt", as_text([["censor"], *[[int(n != 7)] for n in volumes]]))
    spikes = [[1, int(n == 3), int(n == 9)] for n in volumes]
    put(tmp_path / "2.txt", as_text([["censor", "motion_outlier00", "motion_outlier01"], *spikes]))
    results = run_here(
        {"data": DATA | {"confounds": {"table": "{subject}.txt", "columns": "motion_outlier*"}}}
    )
    first, second = (results[f"series/sub-{n}/sub-{n}_task-task/confounds.tsv"] for n in (1, 2))
    assert np.flatnonzero(first.censored).tolist() == [7]
    assert second.filter(like="nuisance").to_numpy().argmax(axis=0).tolist() == [3, 9]


@pytest.mark.parametrize("lacking", [1, 2])
def test_motion_in_only_some_tables_of_confounds_is_refused(lacking, index_data, tmp_path):
    save(tmp_path, [noise(0), noise(1)])
    for subject in (1, 2):
        names = ["csf"] if subject == lacking else MOTION
        put(tmp_path / f"{subject}.txt", as_text([names, *noise(subject, regions=len(names)).tolist()]))
    with pytest.raises(InputError, match=rf"{lacking}\.txt.*motion parameters"):
        index_data(**DATA, confounds={"table": "{subject}.txt"})


def test_a_row_for_each_session_serves_the_session_in_use(index_data, tmp_path):
    for session in (1, 2):
        save(tmp_path / str(session), [noise(session)])
    put(tmp_path / "people.tsv", "participant_id\tsession_id\tage\nsub-1\tses-1\t20\nsub-1\tses-2\t22\n")
    data = {"timeseries": "{session}/sub-{subject}.tsv", "tr": 2, "participants": "people.tsv"}
    assert index_data(**data, sessions=2).dataset.participants["1"]["age"] == "22"
