"""Matrices, series and events in the forms that other tools leave them in. The values are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.io import savemat

from arcuate.core.errors import InputError
from tests.in_process import tasks_of

NAMES = ["V1", "left_V5", "SPC", "PFC"]
SERIES = np.random.default_rng(0).normal(size=(8, 120, 4)) @ (np.eye(4) + 0.3)
R = np.array([np.corrcoef(series.T) for series in SERIES])
Z = np.arctanh(R * (1 - np.eye(4)))
EXPECTED_T = stats.ttest_1samp(Z[:, *np.triu_indices(4, 1)], 0).statistic


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = [*items]
    return array


def conn(z):
    """CONN has no diagonal, and more targets than sources."""
    z = np.where(np.eye(4, dtype=bool).reshape(4, 4, *[1] * (z.ndim - 2)), np.nan, z)
    return {
        "Z": np.concatenate([z[:, :1], z], axis=1),
        "names": cells(*NAMES),
        "names2": cells("Grey", *NAMES),
    }


def named(matrix):
    return pd.DataFrame(matrix, NAMES, NAMES)


FORMS = {
    "plain.txt": lambda file, k: np.savetxt(file, R[k]),
    "titled.csv": lambda file, k: np.savetxt(file, R[k], delimiter=",", header="Resting state", comments=""),
    "array.npy": lambda file, k: np.save(file, R[k]),
    "lab.mat": lambda file, k: savemat(file, {"fc": R[k], "tr": 2}),
    "conn.mat": lambda file, k: savemat(file, conn(Z[k])),
    "relmat.tsv": lambda file, k: named(R[k]).to_csv(file, sep="\t", index_label="Node"),
    "header.csv": lambda file, k: named(R[k]).to_csv(file, index=False),
    "pandas.csv": lambda file, k: pd.DataFrame(R[k]).to_csv(file),
    "german.csv": lambda file, k: named(R[k]).to_csv(file, sep=";", decimal=","),
    "reordered.csv": lambda file, k: named(R[k]).iloc[::-1, :: -1 if k else 1].to_csv(file),
    "triangle.csv": lambda file, k: named(np.where(np.tri(4), R[k], np.nan)).to_csv(file),
    "infinite.txt": lambda file, k: np.savetxt(file, Z[k] + np.diag([np.inf] * 4)),
}


def write(form, folder, save=None):
    for k in range(8):
        (save or FORMS[form])(folder / f"sub-{k}_{form}", k)
    return {"matrices": f"sub-{{subject}}_{form}"}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix_gives_the_same_t(form, run_here, tmp_path):
    results = run_here({"data": write(form, tmp_path), "connectomes": {"all": {}}})
    np.testing.assert_allclose(results["connectomes/all/all_edges.tsv"]["t"], EXPECTED_T, rtol=1e-4)


def test_conns_file_of_all_subjects_serves_connections_too(run_here, tmp_path):
    for number, z in enumerate((Z, Z + 0.1 * Z[::-1]), start=1):
        savemat(tmp_path / f"resultsROI_Condition00{number}.mat", conn(np.moveaxis(z, 0, 2)))
    data = {"matrices": "resultsROI_Condition{task}.mat"}
    study = {"data": data, "connections": [{"seed": "V1", "target": "SPC"}], "connectomes": {"all": {}}}
    first, _, change = run_here(study, figures=True)["connections.tsv"].itertuples()
    assert (first.t, change.condition) == (pytest.approx(EXPECTED_T[1]), "002 - 001")
    assert change.estimate == pytest.approx(0.1 * Z[:, 0, 2].mean())


def test_a_region_that_xcpd_left_empty_costs_only_its_own_edges(run_here, tmp_path):
    data = write("relmat.tsv", tmp_path)
    lacking = named(R[0]).copy()
    lacking.loc["PFC"] = lacking["PFC"] = np.nan
    lacking.to_csv(tmp_path / "sub-0_relmat.tsv", sep="\t", index_label="Node", na_rep="n/a")
    edges = run_here({"data": data, "connectomes": {"all": {}}})["connectomes/all/all_edges.tsv"]
    assert edges["n"].tolist() == [8, 8, 7, 8, 7, 7]


@pytest.mark.parametrize(
    ("matrix", "values", "message"),
    [
        (lambda k: R[k][:3], None, "not square"),
        (lambda k: SERIES[k], None, "not square"),
        (lambda k: R[k] + np.triu(R[k], 1) / 10, None, "not symmetric"),
        (lambda k: R[k], "z", "says z, but its diagonal is 1"),
        (lambda k: 3 * Z[k], "r", "says r, but it has values beyond 1"),
        (lambda k: 3 * Z[k] if k == 5 else R[k], None, "holds r, but"),
        (lambda k: Z[k] / 2, None, "do not show whether they are r or"),
        (lambda k: np.cov(SERIES[k].T * [[1], [2], [3], [4]]), "z", "diagonal varies"),
        (lambda k: R[k][: 4 - (k == 2), : 4 - (k == 2)], None, "has 3 regions"),
        (lambda k: R[min(k, 6)], None, "is the same as"),
    ],
)
def test_a_wrong_matrix_is_refused_with_its_file(matrix, values, message, index_data, tmp_path):
    data = write("m.txt", tmp_path, lambda file, k: np.savetxt(file, matrix(k)))
    with pytest.raises(InputError, match=f"sub-\\d_m.txt: .*{message}"):
        index_data(**data, values=values)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"path_models": {"m": {"model": "SPC ~ V1"}}}, "needs time series"),
        ({"splits": {"early": {"half": "first"}}}, "no halves"),
        ({"connectomes": {"all": {"correlation": "partial"}}}, "tested as they are"),
        ({"activation": {"on": {"contrast": "task"}}}, "`activation` is for"),
        ({"connectivity": {"cleaning": {"detrend": False}}}, "`connectivity` is for"),
    ],
)
def test_what_needs_series_is_refused_for_matrices(keys, message, plan_study, tmp_path):
    with pytest.raises(InputError, match=message):
        plan_study({"name": "test", "data": write("relmat.tsv", tmp_path), **keys})


@pytest.mark.parametrize(
    ("labels", "regions"),
    [
        (None, ["1", "2", "3", "4"]),
        ("\n".join(NAMES), NAMES),
        ("index,name\n0,nothing\n2,left_V5\n1,V1\n3,SPC\n4,PFC", NAMES),
    ],
)
def test_tables_without_a_header_are_numbered_or_named(labels, regions, run_here, tmp_path):
    write("series.txt", tmp_path, lambda file, k: np.savetxt(file, SERIES[k]))
    (tmp_path / "labels.csv").write_text(labels or "")
    cleaning = {"low_pass_hz": None, "high_pass_hz": None, "detrend": False}
    results = run_here(
        {
            "data": {"timeseries": "sub-{subject}_series.txt", "tr": 2},
            "connectivity": {"cleaning": cleaning},
            "connectomes": {"all": {"label_table": "labels.csv"} if labels else {}},
        }
    )
    assert results["connectomes/all/regions.tsv"]["region"].tolist() == regions
    np.testing.assert_allclose(results["connectomes/all/all_edges.tsv"]["t"], EXPECTED_T, rtol=1e-4)


def test_spm_and_fsl_files_give_what_plain_tables_give(run_here, plan_study, tmp_path):
    onsets, ratings = {"left_hand": [10, 90, 170], "foot": [50, 130, 210]}, [1.0, 4, 2]
    events = [(onset, 12, name, ratings[k]) for name in onsets for k, onset in enumerate(onsets[name])]
    pd.DataFrame(events, columns=["onset", "duration", "trial_type", "pain"]).to_csv(tmp_path / "events.csv")
    pmod = np.array([(cells("pain"), cells(np.array(ratings)))], [("name", object), ("param", object)])
    spm = {
        "names": cells(*onsets),
        "onsets": cells(*map(np.array, onsets.values())),
        "durations": cells(12, 12),
    }
    savemat(tmp_path / "onsets.mat", spm | {"pmod": pmod})
    for name, starts in (onsets | {"never": [0]}).items():
        np.savetxt(tmp_path / f"ev_{name}.txt", [(start, 12 * bool(start), bool(start)) for start in starts])
    for k in range(3):
        pd.DataFrame(SERIES[k], columns=NAMES).to_csv(tmp_path / f"s{k}.csv", index=False)
        for name, series in zip(NAMES, SERIES[k].T, strict=True):
            savemat(tmp_path / f"s{k}_VOI_{name}_1.mat", {"Y": series[:, None], "xY": {"name": name}})

    def study(timeseries, events, **keys):
        data = {"timeseries": timeseries, "events": events, "tr": 2}
        return {"name": "test", "data": data, "activation": {"on": {"contrast": "left_hand - foot"} | keys}}

    def t(*files, **keys):
        return run_here(study(*files, **keys))["activation/on/regions.tsv"].set_index("region")["t"][NAMES]

    voi, slope = (
        "s{subject}_VOI_{region}_1.mat",
        {"contrast": "left_hand:pain", "modulators": {"left_hand": "pain"}},
    )
    np.testing.assert_allclose(t(voi, "ev_{condition}.txt"), t("s{subject}.csv", "events.csv"), rtol=1e-6)
    np.testing.assert_allclose(
        t(voi, "onsets.mat", **slope), t("s{subject}.csv", "events.csv", **slope), rtol=1e-6
    )
    watched = tasks_of(plan_study(study(voi, "ev_{condition}.txt")))[0].inputs["user"]
    assert len(watched) == 4 + 3  # so that editing any of them reruns the job
