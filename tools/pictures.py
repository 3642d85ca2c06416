"""Draws the manual's pictures: runs two examples, and copies figures of their reports to docs/images.

    python -m tools.pictures [FOLDER]

`pain` is openly licensed and `phantom` is simulated. Add no example whose terms forbid publishing.
With FOLDER the examples and their results are kept there, and a second call redoes only what changed.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from arcuate.workflow.sources import ROOT

PICTURES = {
    "activation.svg": "pain_task_roi/activation/figures/heat_regions.svg",
    "coupling.svg": "pain_task_roi/connections/figures/connections_2.svg",
    "groups.svg": "pain_task_roi/connections/figures/effects_3.svg",
    "paths.svg": "pain_task_roi/path_models/pain/figures/diagram.svg",
    "curves.svg": "pain_task_roi/bold_models/sustained/figures/curves.svg",
    "regions.svg": "phantom/regions/figures/regions_1.svg",
}


def draw(folder: Path) -> None:
    arcuate = [sys.executable, "-m", "arcuate"]
    for name in ("pain", "phantom"):
        if not (folder / name).exists():
            subprocess.run([*arcuate, "example", name], cwd=folder, check=True)
        subprocess.run([*arcuate, "run", f"{name}/study.yaml", "--cores", "1"], cwd=folder, check=True)
    for name, figure in PICTURES.items():
        shutil.copyfile(folder / "results" / figure, ROOT / "docs" / "images" / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        draw(Path(sys.argv[1] if sys.argv[1:] else temporary))
