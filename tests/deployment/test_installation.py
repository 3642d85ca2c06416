"""Arcuate installed as users install it, and run in an empty folder outside the checkout."""

import csv
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from arcuate.core.records import read_records
from arcuate.stages.summary.counterparts import paper_figures
from arcuate.tables.plain import read_json
from arcuate.tables.results import read_result
from arcuate.workflow.folder import bundled_studies
from arcuate.workflow.sources import scripts
from tests.deployment.remaining import write_remaining
from tests.tools import ROOT, need, page_faults, succeed

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("installation")]
OLDEST, NEWEST = "3.11", "3.13"
UV = Path(sys.executable).with_name("uv")
PUBLIC_COLUMNS = {
    "claims.tsv": "study claim published obtained tolerance evidence verdict note",
    "*/excluded.tsv": "subject run reason",
    "hamp*/preprocessed/**/*_timeseries.tsv": "trans_x trans_y trans_z rot_x rot_z framewise_displacement",
    "*/activation/*/peaks.tsv": "map x y z t",
    "*/connections.tsv": "seed target split condition n mean_r mean_z t df p",
    "*/path_models/*/paths.tsv": "group source target estimate se standardized",
    "*/path_models/*/tests.tsv": "test chi2 df p_nominal p_calibrated",
    "*/path_models/*/effects.tsv": "group source target direct indirect total",
    "*/bold_models/*/fits.tsv": "module region scale exponent magnitude chi2 df p",
    "*/network_models/*/weights.tsv": "group side source target weight",
    "*/network_models/*/fit.tsv": "group side region observed modelled",
}
OWN_STUDY = """
name: own
path_models:
  chain:
    model: b ~ a
    groups: {one: {matrix: one.tsv, n: 40}}
    cross_check: false
"""


@pytest.fixture(scope="module")
def environ():
    """The caller's variables, with pyenv's Pythons on the path."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [
        str(folder) for version in (OLDEST, NEWEST) for folder in pyenv.glob(f"versions/{version}*/bin")
    ]
    return os.environ | {
        "PATH": os.pathsep.join([*folders, os.environ["PATH"]]),
        "UV_PYTHON_DOWNLOADS": "never",
    }


def new_python(folder, version, environ):
    need(shutil.which(f"python{version}", path=environ["PATH"]), f"Python {version}")
    succeed(UV, "venv", "--no-project", "--python", version, folder, env=environ)
    return folder / "bin"


def install(binaries, source):
    constraint = ROOT / "requirements/lock.txt"
    succeed(UV, "pip", "install", "--python", binaries / "python", "--constraint", constraint, source)


@pytest.fixture(scope="module")
def bundled(tmp_path_factory, environ):
    """The bundled studies, from a wheel on the newest Python, with each rule in its own environment."""
    home = tmp_path_factory.mktemp("wheel")
    succeed(UV, "build", "--wheel", "--out-dir", home, ROOT)
    binaries = new_python(home / "venv", NEWEST, environ)
    install(binaries, next(home.glob("*.whl")))

    need(conda := shutil.which("conda", path=environ["PATH"]), "conda")
    # As most people start: conda's (base) is active, and Arcuate's own environment lies in front of it.
    base = Path(conda).resolve().parents[1]
    activated = succeed("bash", "-c", 'source "$0/bin/activate" && env -0', base, env=environ)
    variables = dict(entry.split("=", 1) for entry in activated.split("\0") if "=" in entry)
    variables |= {
        "CONDA_CHANNELS": "conda-forge",
        "NUMBA_CACHE_DIR": str(home / "numba"),
        "PATH": f"{binaries}{os.pathsep}{variables['PATH']}",
    }
    options = {"cwd": tmp_path_factory.mktemp("empty"), "env": variables}
    command = [binaries / "arcuate", "run", "--sdm", "conda", "--conda-prefix", home / "envs"]
    succeed(*command, **options)
    results = options["cwd"] / "results"
    records = [record for study in results.iterdir() for record in read_records(study).values()]
    return SimpleNamespace(home=home, command=command, options=options, results=results, records=records)


def test_every_bundled_study_has_its_claims_judged(bundled):
    claims = read_result(bundled.results / "claims.tsv")
    assert set(claims.study) == {file.stem for file in bundled_studies()}
    assert list(claims.claim[claims.note.fillna("").str.contains("has no such row")]) == []
    assert set(claims.verdict[claims.evidence == "simulated scans"]) == {"not checkable", "no claim"}


@pytest.mark.parametrize(
    ("study", "figures", "tables"),
    [
        ("friston1991", 4, 0),
        ("qin2003", 6, 2),
        ("winder2007", 7, 3),
        ("hampson2002", 6, 2),
        ("mcintosh1994", 5, 3),
    ],
)
def test_every_figure_of_a_paper_has_a_counterpart_or_a_reason(bundled, study, figures, tables):
    rows = paper_figures(read_json(bundled.results / study / "summary.json")["claims"])
    assert [row["name"].split()[0] for row in rows] == ["Figure"] * figures + ["Table"] * tables
    assert all(row["anchor"] or row["note"] for row in rows)
    assert "which this report does not have" not in (bundled.results / study / "report.html").read_text()


@pytest.mark.parametrize(("pattern", "columns"), PUBLIC_COLUMNS.items())
def test_public_columns_are_there_and_described(bundled, pattern, columns):
    files = list(bundled.results.glob(pattern))
    assert files
    for file in files:
        assert set(columns.split()) <= set(read_result(file)) == set(read_json(file.with_suffix(".json")))


def test_no_verdict_changes_unseen(bundled):
    columns = ["study", "claim", "verdict", "recovered"]
    pinned, found = (
        {tuple(row[name] for name in columns) for row in csv.DictReader(file.open(), delimiter="\t")}
        for file in (ROOT / "tests/summary/bundled_verdicts.tsv", bundled.results / "claims.tsv")
    )
    assert found == pinned


def test_each_job_used_the_python_of_its_environment(bundled):
    assert {Path(record.interpreter).parents[2] for record in bundled.records} == {bundled.home / "envs"}


def test_each_kernel_is_cached_in_one_form(bundled):
    """Jobs that compile at once could otherwise store one form under the number of another."""
    cached = [file.name for file in (bundled.home / "numba").rglob("*.nbc")]
    assert cached and all(name.endswith(".1.nbc") for name in cached)


def test_a_second_run_does_nothing(bundled):
    assert "Nothing to do" in succeed(*bundled.command, **bundled.options)


def test_each_job_stays_under_its_memory_request(bundled):
    assert {record.rule for record in bundled.records if record.peak_mb > record.requested_mb} == set()


def test_every_page_works_offline(bundled, tmp_path):
    pages = [bundled.results / "index.html", *bundled.results.glob("*/report.html")]
    assert {page: faults for page in pages if (faults := page_faults(page, tmp_path))} == {}


def test_every_rule_runs_in_its_own_environment(bundled, tmp_path):
    results = bundled.home / "remaining"
    succeed(*bundled.command, "--results", results, *write_remaining(tmp_path), **bundled.options)
    records = [
        *bundled.records,
        *(one for study in results.iterdir() for one in read_records(study).values()),
    ]
    assert {"index", *(record.rule for record in records)} == set(scripts())
    assert len({record.interpreter for record in records}) == len(list(ROOT.glob("envs/*.yaml")))


def test_an_undeclared_import_fails(bundled):
    script = next(bundled.home.glob("venv/lib/*/site-packages/arcuate/_workflow/scripts/summary/index.py"))
    text = script.read_text()
    script.unlink()  # it may be a link into uv's cache
    script.write_text(f"import snakemake\n{text}")
    failed = subprocess.run(bundled.command, capture_output=True, text=True, **bundled.options)
    script.write_text(text)
    assert failed.returncode == 1 and "No module named 'snakemake'" in failed.stderr


def test_from_git_with_the_oldest_python_and_libraries(tmp_path, environ):
    binaries = new_python(tmp_path / "venv", OLDEST, environ)
    bounds = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [bound.partition(",")[0].replace(">=", "==") for bound in bounds]
    succeed(UV, "pip", "install", "--python", binaries / "python", f"git+{ROOT.as_uri()}", *oldest)
    succeed(binaries / "arcuate", "run", ROOT / "examples/phantom.yaml", cwd=tmp_path)
    folder = tmp_path / "a study"
    folder.mkdir()
    (folder / "one.tsv").write_text("\ta\tb\na\t1\t0.5\nb\t0.5\t1\n")
    (folder / "own.yaml").write_text(OWN_STUDY)
    assert succeed(binaries / "arcuate", "check", cwd=folder).count("is valid") == len(bundled_studies())

    snakefile = next(tmp_path.glob("venv/lib/*/site-packages/arcuate/_workflow/Snakefile"))
    plain = [binaries / "snakemake", "-s", snakefile, "--directory", folder, "--config", "studies=own.yaml"]
    succeed(*plain, "--cores", 1, cwd=tmp_path)
    assert read_result(folder / "results/own/path_models/chain/paths.tsv").estimate[0] == pytest.approx(0.5)
    assert "Nothing to do" in succeed(binaries / "arcuate", "run", "own.yaml", cwd=folder)

    assert "good condition" in succeed(*plain, "--lint", cwd=tmp_path)
    succeed(*plain, "--report", tmp_path / "workflow.html", cwd=tmp_path)
    assert "path_model" in (tmp_path / "workflow.html").read_text()


def test_tables_need_neither_niimath_nor_greedy(tmp_path, environ, real_data):
    """Real studies, from a wheel and through plain Snakemake."""
    succeed(UV, "build", "--wheel", "--out-dir", tmp_path, ROOT)
    binaries = new_python(tmp_path / "venv", OLDEST, environ)
    pip = (UV, "pip", "install", "--python", binaries / "python", "--no-deps", "--compile-bytecode")
    succeed(*pip, "--requirement", ROOT / "requirements/tables.txt", next(tmp_path.glob("*.whl")))
    snakefile = next(tmp_path.glob("venv/lib/*/site-packages/arcuate/_workflow/Snakefile"))
    shutil.copytree(snakefile.with_name("examples"), folder := tmp_path / "examples")
    (folder / "data").symlink_to(real_data)
    studies = "studies=pain_task_roi.yaml,abide_ho.yaml"
    succeed(binaries / "snakemake", "-s", snakefile, "--cores", 2, "--config", studies, cwd=folder)
    assert len(list(folder.glob("results/*/report.html"))) == 2

    refused = subprocess.run(
        [binaries / "arcuate", "check", "phantom.yaml"], cwd=folder, capture_output=True, text=True
    )
    assert refused.returncode == 2 and "`pip install niimath`" in refused.stderr
