import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from tests.tools import SMALL_STUDY, succeed


@dataclass
class Project:
    """A user's folder: a study file on raw BIDS, and its results."""

    folder: Path
    study: dict

    @property
    def results(self):
        return self.folder / "results"

    @property
    def bids(self):
        return Path(self.study["data"]["bids"])

    def command(self, *options):
        (self.folder / "study.yaml").write_text(yaml.safe_dump(self.study, sort_keys=False))
        return [sys.executable, "-m", "arcuate", "run", "study.yaml", *map(str, options)]

    def run(self, *options, **keywords):
        return succeed(*self.command(*options), cwd=self.folder, **keywords)


@pytest.fixture(scope="session")
def baseline(tmp_path_factory):
    """The small study, run once on one core. Its scans lie in a folder with an awkward name."""
    study = yaml.safe_load(SMALL_STUDY.read_text())
    scanner = Project(tmp_path_factory.mktemp("scanner"), {"name": "scans", "data": study["data"]})
    scanner.run("--until", "phantom_subject", "phantom_summary")
    bids = shutil.copytree(scanner.results / "scans/phantom/bids", scanner.folder / "the lab's $scans")
    study["path_models"]["language"]["cross_check"] = False
    project = Project(tmp_path_factory.mktemp("baseline"), study | {"data": {"bids": str(bids)}})
    project.run("--cores", 1)
    return project


@pytest.fixture
def fresh(baseline, tmp_path):
    """The same study, not yet run."""
    return Project(tmp_path, yaml.safe_load(yaml.safe_dump(baseline.study, sort_keys=False)))


@pytest.fixture
def finished(baseline, fresh):
    """A copy of the finished study, to change."""
    shutil.copytree(baseline.results, fresh.results, symlinks=True)
    return fresh
