"""False alarms of the screens on real runs, and how often they find planted steps and spikes."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Floats, generator
from arcuate.images.nifti import read_image
from arcuate.stages.data.screen import find_artefacts
from arcuate.stages.preprocess.masks import damaged_volumes, representative_volume, why_wrapped
from arcuate.tables.series import NoHeader, series_values

_TABLES = (
    "abide_ho/rois_ho/*.1D",
    "alice_listening_roi/*mm/*.txt",
    "nitime_roi/fmri_timeseries.csv",
    "pain_task_roi/*/*_timeseries.tsv",
    "spm_attention_roi/timeseries.tsv",
    "stages_sessions/ses-*/*.txt",
)
_SHIFT_SD = {"steps": 5, "spikes": 10}


def real_runs(data: Path) -> Iterator[tuple[str, Floats]]:
    """Each real table's set, and its volumes × the regions that vary."""
    for pattern in _TABLES:
        for file in sorted(data.glob(pattern)):
            try:
                values = series_values(file)[1]
            except NoHeader as error:
                values = series_values(file, [f"r{number}" for number in range(error.width)])[1]
            if pattern.startswith("stages"):
                values = values.T  # it has a row for each region
            if (varies := np.ptp(values, axis=0) > 0).any():
                yield pattern.partition("/")[0], values[:, varies]


def is_found(series: Floats, kind: str, random: np.random.Generator) -> bool:
    row, planted = int(random.integers(20, len(series) - 20)), series.copy()
    planted[row : row + 1 if kind == "spikes" else None] += _SHIFT_SD[kind] * series.std(axis=0)
    return row in getattr(find_artefacts(planted), kind)


def main(data: Path) -> None:
    random = generator(0, "screen")
    runs = list(real_runs(data))
    for name in dict.fromkeys(name for name, _ in runs):
        flags = [bool(find_artefacts(series)) for each, series in runs if each == name]
        print(f"{name}: {sum(flags)} of {len(flags)} tables flagged")
    for kind, size in _SHIFT_SD.items():
        found = [is_found(series, kind, random) for _, series in runs]
        print(f"Planted {kind} of {size} SD: {np.mean(found):.1%} found")
    images = [file for file in sorted(data.rglob("*_bold.nii*")) if file.stat().st_size > 10_000]
    flagged = 0
    for file in images:
        volumes = read_image(file).data
        typical = representative_volume(volumes)
        flagged += bool(why_wrapped(typical) or damaged_volumes(volumes, typical).any())
    print(f"Images: {flagged} of {len(images)} flagged")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real scans")
    main(parser.parse_args().data.resolve())
