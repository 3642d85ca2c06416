"""Stack one subject's PET scans into a run."""

import numpy as np

from arcuate.core.script import Outputs, run
from arcuate.images.grids import resample
from arcuate.images.nifti import Image, Orientation, iter_volumes, read_header, write_image
from arcuate.stages.data.pet import Scan


def stack_scans(scans: list[Scan], orientation: Orientation | None) -> Image:
    """x × y × z × scans, on the grid of the first. Each scan is the weighted sum of its frames."""
    grid = read_header(scans[0].file, orientation).grid
    stack = np.empty((*grid.shape, len(scans)), np.float32, order="F")
    for index, scan in enumerate(scans):
        file, header = scan.file, read_header(scan.file, orientation)
        total = np.zeros(header.shape, np.float32, order="F")
        frames = iter_volumes(file, scan.first, scan.first + len(scan.weights), orientation)
        for frame, weight in zip(frames, scan.weights, strict=True):
            total += weight * frame
        stack[..., index] = resample(total, header.affine, grid)
    return Image(stack, grid.affine)


def main(out: Outputs, scans: list[Scan], orientation: Orientation | None) -> None:
    """Reads the frames of each scan. Writes one image with a volume for each scan."""
    write_image(out["image"], *stack_scans(scans, orientation), space="native")


if __name__ == "__main__":
    run(main)
