"""What users made with a release opens in this one."""

import os
import subprocess
import sys

import numpy as np
import pytest

from arcuate.tables.results import read_result
from tests.tools import ROOT, need, succeed

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("upgrade")]
RELEASES = {"release 1": "1172d29", "release 2": "9052754"}
STUDY = """
name: s
data: {timeseries: series.tsv, tr: 2}
connectivity: {cleaning: {high_pass_hz: null}}
connections: [{seed: a, target: b}]
path_models: {m: {model: b ~ a, resamples: 19, cross_check: false}}
"""


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASES[request.param]], cwd=ROOT, capture_output=True)
    need(archive.returncode == 0, "the project's git history")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def test_its_study_files_are_valid(release, real_data):
    (release / "examples/data").symlink_to(real_data)
    studies = [*release.glob("config/studies/*.yaml"), *release.glob("examples/*.yaml")]
    assert succeed(sys.executable, "-m", "arcuate", "check", *studies).count("is valid") == len(studies)


def test_its_results_folder_is_taken_over(release, tmp_path):
    np.savetxt(
        tmp_path / "series.tsv", np.random.default_rng(0).normal(size=(200, 2)), header="a b", comments=""
    )
    (tmp_path / "s.yaml").write_text(STUDY)
    (tmp_path / "other.yaml").write_text("name: other")
    command, results = [sys.executable, "-m", "arcuate", "run", "s.yaml"], tmp_path / "results"
    succeed(*command, "other.yaml", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(release / "src")})
    (results / "s/path_models/m/mine.txt").write_text("my notes")
    files = [file for file in results.glob("[!.]*/**/*.*") if not {".jobs", "logs"} & set(file.parts)]
    before = {
        name: read_result(results / "s" / name) for name in ("connections.tsv", "path_models/m/paths.tsv")
    }

    (results / "s/excluded.tsv").write_text("my edit")
    (tmp_path / "s.yaml").rename(tmp_path / "renamed.yaml")
    command[-1] = "renamed.yaml"

    succeed(*command, cwd=tmp_path)
    assert [kept.read_text() for kept in results.glob("replaced.*/s/excluded.tsv")] == ["my edit"]
    assert [file for file in files if not file.exists()] == []
    assert (results / "s/path_models/m/mine.txt").read_text() == "my notes"
    assert "other/report.html" in (results / "index.html").read_text()
    for name, old in before.items():
        new, numbers = read_result(results / "s" / name), old.select_dtypes("number").columns
        assert set(old) <= set(new)
        np.testing.assert_allclose(new[numbers].astype(float), old[numbers].astype(float), rtol=1e-6)
    assert "Nothing to do" in succeed(*command, cwd=tmp_path)
