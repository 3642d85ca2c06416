import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hypothesis import settings

from arcuate.study import load

ROOT = Path(__file__).parents[1]
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compile_once(tmp_path_factory):
    """Jobs would otherwise compile their kernels again in each test's results folder."""
    os.environ.setdefault("NUMBA_CACHE_DIR", str(tmp_path_factory.getbasetemp().parent / "numba"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real scans and time series."""
    folder = os.environ.get("ARCUATE_TEST_DATA")
    if not folder:
        pytest.skip("set ARCUATE_TEST_DATA to the folder of real scans")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def arcuate():
    """Runs the command in a folder, and returns the finished process."""

    def command(*arguments, cwd, **options):
        words = [sys.executable, "-m", "arcuate", *map(str, arguments)]
        return subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False, **options)

    return command


@pytest.fixture(scope="session")
def write_study():
    """Saves a study, given as text or as a dict, in a folder."""

    def write(study, folder):
        file = folder / "study.yaml"
        text = study if isinstance(study, str) else yaml.safe_dump(study, sort_keys=False, allow_unicode=True)
        file.write_text(text, encoding="utf-8")
        return file

    return write


@pytest.fixture
def plan_study(write_study, tmp_path):
    """Plans a study whose files lie in `tmp_path`, without running it. Raises InputError."""
    return lambda study: load.load_plan(write_study(study, tmp_path))


@pytest.fixture(scope="session")
def run_study(arcuate, write_study):
    """Runs a study in a folder, and returns the study's own results folder."""

    def run(study, folder):
        file = write_study(study, folder)
        finished = arcuate("run", file.name, "--cores", 1, cwd=folder)
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return max(folder.glob("results/*/report.html"), key=os.path.getmtime).parent

    return run


@pytest.fixture(scope="session")
def run_example(run_study, real_data, tmp_path_factory):
    """Runs a file of examples/, whose `data/` is the folder of real scans. Returns its results folder."""

    def run(name):
        folder = tmp_path_factory.mktemp(name)
        (folder / "data").symlink_to(real_data)
        for beside in (ROOT / "examples").iterdir():
            if beside.name != "data":
                (folder / beside.name).symlink_to(beside)
        return run_study((folder / f"{name}.yaml").read_text(encoding="utf-8"), folder)

    return run


@pytest.fixture
def index_data(plan_study, monkeypatch):
    """Plans a study's `data` section, and no analysis."""
    monkeypatch.setattr(load, "STAGES", ("data", "summary"))
    monkeypatch.setattr(load, "plan_summary", lambda plan: None)
    return lambda **keys: plan_study({"name": "test", "data": keys})


@pytest.fixture
def run_here(plan_study, tmp_path_factory):
    """Runs a study whose files lie in `tmp_path`, without Snakemake and by default without its figures."""
    from tests.in_process import run_plan

    def run(study, figures=False):
        return run_plan(plan_study({"name": "test", **study}), tmp_path_factory.mktemp("results"), figures)

    return run
