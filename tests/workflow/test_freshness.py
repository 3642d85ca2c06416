"""A finished run equals a fresh one, whatever came before it."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from arcuate.core.records import read_records
from arcuate.tables.results import read_result

pytestmark = pytest.mark.workflow


def study(confound):
    data = {"timeseries": "series.tsv", "tr": 2, "columns": ["a", "b"], "confounds": {"columns": confound}}
    return {"name": "s", "data": data, "connections": [{"seed": "a", "target": "b"}]}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory, run_study):
    """`a` and `b` share nothing but `wm`, which this run leaves in."""
    folder = tmp_path_factory.mktemp("first")
    series = np.random.default_rng(0).normal(size=(600, 4))
    series[:, :2] += 3 * series[:, 3:]
    np.savetxt(folder / "series.tsv", series, delimiter="\t", header="a\tb\tcsf\twm", comments="")
    run_study(study("csf"), folder)
    return folder


@pytest.fixture
def run(first_run, tmp_path, arcuate, write_study):
    """Runs on a copy of the first results, and returns what the command printed."""
    shutil.copytree(first_run / "results", tmp_path / "results", symlinks=True)

    def run(confound, *options):
        file = write_study(study(confound), first_run)
        finished = arcuate("run", file, "--cores", 1, *options, cwd=tmp_path)
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return finished.stdout + finished.stderr

    return run


def test_neither_a_stop_nor_touch_keeps_an_old_answer(run, tmp_path):
    def r():
        return read_result(tmp_path / "results/s/connections.tsv").mean_r[0]

    assert r() > 0.8
    assert "`--touch` makes no result current" in run("wm", "--touch")
    assert "1 job in" in run("wm", "--until", "separate_series")
    shutil.rmtree(tmp_path / "results/.snakemake")
    run("wm")
    assert abs(r()) < 0.2


def test_every_file_belongs_to_a_job_and_a_deleted_one_is_due(run, tmp_path):
    folder = tmp_path / "results/s"
    recorded = {name for record in read_records(folder).values() for name in (*record.files, record.log)}
    files = (file for file in folder.rglob("*") if file.is_file() and file.parent.name != ".jobs")
    assert {str(file.relative_to(folder.parent)) for file in files} == recorded

    (folder / "connections.json").unlink()
    assert "as s/connections.json was deleted" in run("csf", "--dry-run")


def test_loading_the_workflow_imports_nothing_heavy():
    heavy = "{'matplotlib', 'nilearn', 'numba'}"
    code = f"""import sys
from arcuate.workflow.request import Request
Request.from_config({{"studies": None, "results": "unused", "size": "quick"}}).plan()
import arcuate.workflow.steps
print({heavy} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
