"""Whether the flag for a poor registration separates real scans from the same scans moved on purpose.

Run `python -m benchmarks.quality_flags`, with ARCUATE_TEST_DATA set. It takes a few minutes.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.images.grids import Grid, resample
from arcuate.images.motion import rigid
from arcuate.images.nifti import Image, read_image, read_volume
from arcuate.images.template import read_template, read_tissues
from arcuate.stages.phantom.anatomy import HEAD_CENTRE_MM
from arcuate.stages.preprocess.alignment import QUALITY_VOXEL_MM, registration_quality
from arcuate.stages.preprocess.anatomy import normalise
from arcuate.stages.preprocess.masks import representative_volume
from arcuate.stages.preprocess.misplacement import MOST_MISPLACEMENT_MM, misplacement_mm
from arcuate.stages.preprocess.registration import Registrar

_SCANS = (
    "spm_auditory/sub-*/func/*_bold.nii.gz",
    "studyforrest_localizer/sub-*/func/*_bold.nii.gz",
    "t1_bold_fieldmap/sub-*/func/*_bold.nii.gz",
    "pet_motor/*.nii.gz",
    "ixi_t1/sub-*/anat/*_T1w.nii.gz",
)
_SHIFTS, _TURNS = np.split(np.eye(6), 2)
_FAULTS = {
    "as registered": np.zeros((1, 6)),
    "shifted 5 mm": 5 * _SHIFTS,
    "shifted 10 mm": 10 * _SHIFTS,
    "turned 10°": np.radians(10) * _TURNS,
    "back to front, or upside down": np.pi * _TURNS[1:],
}


def faults(image: Image, to_image: Floats, registrar: Registrar) -> list[dict[str, object]]:
    rows, shown = [], Grid.mni(3.0)
    for fault, poses in _FAULTS.items():
        for pose in poses:
            matrix = to_image @ rigid(pose, HEAD_CENTRE_MM)
            by_fit = not registration_quality(image, matrix, registrar.tissues).is_good
            error_mm = misplacement_mm(Image(resample(*image, shown.moved(matrix)), shown.affine))
            flagged = by_fit or error_mm > MOST_MISPLACEMENT_MM
            rows.append({"fault": fault, "by_fit": by_fit, "flagged": flagged, "mm": error_mm})
    return rows


def summary(rows: list[dict[str, object]]) -> pd.DataFrame:
    return (
        pd.DataFrame(rows)
        .groupby("fault", sort=False)
        .agg(
            cases=("mm", "size"),
            least_mm=("mm", "min"),
            most_mm=("mm", "max"),
            by_fit=("by_fit", "sum"),
            flagged=("flagged", "sum"),
        )
        .round(1)
    )


def main() -> None:
    registrar = Registrar(read_template(), read_tissues().on(Grid.mni(QUALITY_VOXEL_MM)))
    folder, rows = Path(os.environ["ARCUATE_TEST_DATA"]), []
    for file in (file for pattern in _SCANS for file in folder.glob(pattern)):
        data, affine = read_image(file)
        image = Image(representative_volume(data), affine)
        found = registrar.to_template(image, None)
        assert found
        rows += faults(image, found.matrix, registrar)
    print(summary(rows).to_string())
    data, affine = read_volume(folder / "ixi_t1/sub-IXI039/anat/sub-IXI039_T1w.nii.gz")
    for fault, pose in {"back to front": np.pi * _TURNS[2], "on its back": np.pi / 2 * _TURNS[0]}.items():
        warped = normalise(Image(data, rigid(pose, np.zeros(3)) @ affine))
        print(f"The warp of a head whose header has it {fault}:", warped and warped.measures)


if __name__ == "__main__":
    main()
