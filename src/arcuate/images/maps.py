"""The files of an activation map. Each is named after its t image: `x_t`, `x_effect`, `x_p` and so on."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Literal

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid
from arcuate.images.nifti import Orientation, read_header, write_image
from arcuate.tables.plain import write_sidecar

Space = Literal["mni", "native"]
_BLOCK_VALUES = 4_000_000


def companion(t_file: Path, kind: str) -> Path:
    return t_file.with_name(f"{t_file.name.removesuffix('_t.nii.gz')}_{kind}.nii.gz")


def grid_of(file: Path, orientation: Orientation | None = None) -> Grid:
    return read_header(file, orientation).grid


def write_map(
    t_file: Path,
    grid: Grid,
    space: Space,
    mask: Flags,
    described: dict[str, Any],
    **values: Floats,
) -> None:
    """Write each kind of value, given over the mask. Outside it, p is 1 and everything else 0."""
    t_file.parent.mkdir(parents=True, exist_ok=True)
    for kind, inside in values.items():
        volume = np.full(grid.shape, 1 if kind.startswith("p") else 0, np.float32)
        volume[mask] = inside
        write_image(companion(t_file, kind), volume, grid.affine, space=space)
    write_sidecar(t_file, described | {"Voxels": int(mask.sum())})


def in_blocks(rows: Iterable[Floats], count: int, voxels: int) -> Iterator[Floats]:
    """Turn one row for each subject into blocks of subjects × voxels, through a file so that few are held."""
    with TemporaryFile() as spool:
        for row in rows:
            spool.write(row.astype(np.float32).tobytes())
        width = max(_BLOCK_VALUES // count, 1)
        for first in range(0, voxels, width):
            block = np.empty((count, min(width, voxels - first)), np.float32)
            for index, row in enumerate(block):
                spool.seek(4 * (index * voxels + first))
                spool.readinto(row.data)
            yield block
