"""How well registration aligns the anatomical labels of the 18 heads of `ixi_t1`.

Run `python -m benchmarks.preprocess_registration`, with ARCUATE_TEST_DATA set. It takes about 8 CPU minutes.
The settings were chosen on every other head. `--half held-out` registers only the rest.
"""

import argparse
import itertools
import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import binary_fill_holes, map_coordinates

from arcuate.core.arrays import Floats
from arcuate.images.grids import Grid, transform
from arcuate.images.nifti import Image, read_volume
from arcuate.stages.preprocess.files import mask_of, transforms_of
from arcuate.stages.preprocess.warps import Warp
from arcuate.tables.plain import read_sidecar
from scripts.preprocess import preprocess_anatomy

_POINTS = Grid.mni(2.0).points()
_CORTICAL_FLUID = 1


def mean_dice(heads: list[np.ndarray]) -> float:
    """Over all pairs of heads, and all the labels that either of a pair has."""
    means = []
    for first, second in itertools.combinations(heads, 2):
        both = np.bincount(first[first == second], minlength=256)[1:]
        sizes = (np.bincount(first, minlength=256) + np.bincount(second, minlength=256))[1:]
        means.append(np.mean(2 * both[sizes > 0] / sizes[sizes > 0]))
    return float(np.mean(means))


def _nearest(labels: Image, points_mm: Floats) -> np.ndarray:
    return map_coordinates(labels.data, transform(np.linalg.inv(labels.affine), points_mm), order=0).astype(
        int
    )


def _cpu_seconds() -> float:
    return time.process_time() + sum(os.times()[2:4])


def register(t1w: Path, labels: Image) -> tuple[np.ndarray, np.ndarray]:
    """Runs the job's script. Gives the labels on the 2 mm grid, after its affine step and after its warp."""
    with TemporaryDirectory() as folder:
        file, began = Path(folder, "sub-x_desc-preproc_T1w.nii.gz"), _cpu_seconds()
        preprocess_anatomy.main({"t1w": file}, t1w, None)
        seconds, found = _cpu_seconds() - began, read_sidecar(file)
        to_head, to_template = map(Warp.read, transforms_of(file))
        mask = read_volume(mask_of(file)).data > 0
    in_head = to_head(_POINTS)
    warped = _nearest(labels, in_head)
    missed_mm = np.linalg.norm(to_template(in_head) - _POINTS, axis=0)[warped > 0]
    brain = binary_fill_holes(labels.data > _CORTICAL_FLUID)
    print(
        f"{t1w.parts[-3]}: {seconds:.1f} CPU s; correlation {found['Warp']['correlation']:.2f}; "
        f"smallest Jacobian {found['Warp']['smallest_jacobian']:.2f}; "
        f"there and back {missed_mm.mean():.2f} mm (99% under {np.percentile(missed_mm, 99):.2f}); "
        f"Dice of the brain mask {2 * (mask & brain).sum() / (mask.sum() + brain.sum()):.2f}",
        flush=True,
    )
    return _nearest(labels, transform(np.array(found["TemplateToImage"]), _POINTS)), warped


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=["tuning", "held-out"])
    chosen = parser.parse_args().half
    root = Path(os.environ["ARCUATE_TEST_DATA"], "ixi_t1")
    files = sorted(root.glob("sub-*/anat/*_T1w.nii.gz"))
    for half, heads in {"tuning": files[::2], "held-out": files[1::2]}.items():
        if chosen in (None, half):
            labels = [read_volume(next(root.rglob(f"{file.parts[-3]}_dseg.nii.gz"))) for file in heads]
            affine, warped = map(list, zip(*map(register, heads, labels), strict=True))
            worst = min(np.mean([mean_dice([a, b]) for b in warped if b is not a]) for a in warped)
            print(
                f"{half} half: Dice {mean_dice(affine):.3f} affine, {mean_dice(warped):.3f} nonlinear; "
                f"{worst:.3f} for the head that agrees least with the others"
            )


if __name__ == "__main__":
    main()
