import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from tests.tools import TUTORIAL, blocks, succeed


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
    """The tutorial, followed as written but on one core, in a folder with an awkward name."""
    folder = tmp_path_factory.mktemp("tutorial") / "the lab's $folder"
    folder.mkdir()
    text = blocks(TUTORIAL, "yaml")[0]
    (folder / "language.yaml").write_text(text)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    commands = "".join(blocks(TUTORIAL, "sh")).replace("run language.yaml", "run language.yaml --cores 1")
    succeed("bash", "-ec", commands, cwd=folder, env=os.environ | {"PATH": path})
    study = yaml.safe_load(text)
    return Project(folder, study | {"data": {"bids": str(folder / study["data"]["bids"])}})


@pytest.fixture
def fresh(baseline, tmp_path):
    """The same study, not yet run."""
    return Project(tmp_path, yaml.safe_load(yaml.safe_dump(baseline.study, sort_keys=False)))


@pytest.fixture
def finished(baseline, fresh):
    """A copy of the finished study, to change."""
    shutil.copytree(baseline.results, fresh.results, symlinks=True)
    (fresh.results / "language/.jobs/deed").unlink()  # it names the tutorial's own study file
    return fresh


@pytest.fixture
def bare(tmp_path):
    """A folder for a study that needs no scans."""
    return Project(tmp_path, {})
