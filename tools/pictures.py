"""Draws the manual's pictures: runs the studies that it shows, and copies their figures to docs/images.

    python -m tools.pictures [FOLDER]

`pain` is openly licensed and the other data are simulated. Add no study whose terms forbid publishing.
With FOLDER the studies and their results are kept there, and a second call redoes only what changed.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from arcuate.workflow.sources import ROOT

# Each path starts with the name of an example's study, or of a study file in a page of the manual.
PICTURES = {
    "activation.svg": "pain_task_roi/activation/figures/heat_regions.svg",
    "curves.svg": "pain_task_roi/bold_models/sustained/figures/curves.svg",
    "regions.svg": "language_regions/regions/figures/regions_1.svg",
    "network_models.svg": "two_groups/network_models/words/figures/differences.svg",
    "bold_models.svg": "recall/bold_models/recall/figures/curves.svg",
    "word_stores.svg": "words/word_stores/words/figures/entropy_and_rate.svg",
    "registration.svg": "prepared/quality/figures/registration.svg",
    "motion.svg": "restless/quality/figures/motion.svg",
    "speech_map.svg": "speech/activation/figures/speech_glass.svg",
    "pet_map.svg": "fluency/activation/fluency/figures/t_map.svg",
    "planted_path.svg": "planted/path_models/language/figures/estimates.svg",
    "coupling.svg": "motor_coupling/connections/figures/connections.svg",
    "groups.svg": "regulation/connections/figures/effects.svg",
    "components.svg": "pain_connectome/connectomes/change/figures/components.svg",
    "paths.svg": "pain_paths/path_models/pain/figures/diagram.svg",
}


def save_pictured_studies(folder: Path) -> list[Path]:
    """Copy each study file that has a picture out of the manual."""
    pictured = {figure.partition("/")[0] for figure in PICTURES.values()}
    files = []
    for page in sorted(ROOT.glob("docs/*.md")):
        for block, name in re.findall(r"(?ms)^```yaml\n(name: (\w+).*?)^```", page.read_text("utf-8")):
            if name in pictured:
                files.append(folder / f"{name}.yaml")
                files[-1].write_text(block, encoding="utf-8")
    return files


def draw(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    arcuate = [sys.executable, "-m", "arcuate"]
    if not (folder / "pain").exists():
        subprocess.run([*arcuate, "example", "pain"], cwd=folder, check=True)
    # The tables that the pages' studies name.
    shutil.copytree(ROOT / "examples/bold_models", folder / "pain", dirs_exist_ok=True)
    shutil.copytree(ROOT / "config", folder / "pain/config", dirs_exist_ok=True)
    studies = ["pain/study.yaml", *map(str, save_pictured_studies(folder / "pain"))]
    subprocess.run([*arcuate, "run", *studies], cwd=folder, check=True)
    for name, figure in PICTURES.items():
        shutil.copyfile(folder / "results" / figure, ROOT / "docs" / "images" / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        draw(Path(sys.argv[1] if sys.argv[1:] else temporary).resolve())
