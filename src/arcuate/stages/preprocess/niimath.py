"""Arrays in and out of niimath, which does slice timing, motion estimation, registration and resampling.

Every transform here is a 4 × 4 matrix on world mm, and points from the fixed image to the moving one.
Each call of niimath has one thread, and a job makes several at once.
"""

import json
import math
import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import nibabel as nib
import niimath
import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid, resample, shrink, transform, translation
from arcuate.images.motion import rotation
from arcuate.images.nifti import Image, iter_volumes, read_volume, write_image
from arcuate.stages.preprocess.chunks import OnDisk, Volumes, do_in_parallel, in_parallel, slices
from arcuate.stages.preprocess.warps import Placement, Warp

HELLINGER, CORRELATION_RATIO = "fasthel", "fastcr"
_ITS_VARIABLES = ("FSL", "AFNI_", "AL_", "NIIMATH_", "OMP_")
"""niimath obeys these, so a user's settings for other tools must not reach it."""
_CHUNK_VALUES = 16_000_000
_FINEST_LEVEL_MM, _COARSEST_INPUT_MM = 2.0, 4.0


class NiimathFailed(RuntimeError):
    """niimath could not process these images."""


def shift_slices(data: Floats, tr_s: float, times_s: Sequence[float], axis: int, to_s: float) -> None:
    """Interpolate some slices of a run, in place, to one moment of their volume's acquisition.

    niimath wants that moment to lie among the slices' times. So each row goes in as a slice, and an empty row
    that was acquired at that moment follows them.
    """
    stored = np.moveaxis(data, axis, 2).T
    volumes, count, rows, columns = stored.shape
    as_rows = np.zeros((volumes, count * rows + 1, 1, columns), np.float32)
    as_rows[:, :-1, 0] = stored.reshape(volumes, -1, columns)
    with scratch() as folder:
        write_image(folder / "in.nii", as_rows.T, np.eye(4), tr_s)
        (folder / "times.txt").write_text(",".join(map(str, [*np.repeat(times_s, rows).tolist(), to_s])))
        _call(folder, "-stc", "--slicetiming", "@times.txt", "-tzero", str(to_s), "out.nii")
        # It may have more slices than `read_image` takes for a scan.
        shifted = nib.Nifti1Image.from_filename(folder / "out.nii").get_fdata(dtype=np.float32)
        stored[:] = shifted.T[:, :-1].reshape(stored.shape)


def estimate_motion(run: Volumes, reference: Image) -> Floats:
    """Volumes × 4 × 4: where each volume holds the points of a reference on the same grid."""
    box, to_world = _box(reference.grid)

    def estimate(chunk: slice) -> Floats:
        with scratch() as folder:
            write_image(folder / "reference.nii", reference.data, box)
            # A lone volume is not a series to niimath, so it goes in twice.
            count = chunk.stop - chunk.start
            write_image(folder / "in.nii", run[..., chunk if count > 1 else [chunk.start] * 2], box)
            _call(folder, "-moco", "-ref", "reference.nii", "-estimate", "motion.1D")
            return np.nan_to_num(np.loadtxt(folder / "motion.1D"))[:count]

    rows = np.concatenate(
        list(in_parallel(estimate, slices(run.shape[3], reference.data.size, _CHUNK_VALUES)))
    )
    return to_world @ np.array([_from_afni(row) for row in rows]) @ np.linalg.inv(to_world)


def resample_run(run: Volumes, run_grid: Grid, motion: Floats, placement: Placement) -> OnDisk:
    """Undo the motion and the distortion and move to another grid, in one cubic B-spline interpolation."""
    box, to_world = _box(run_grid)
    rows = np.array([_to_afni(matrix) for matrix in np.linalg.inv(to_world) @ motion @ to_world])
    result = OnDisk((*placement.grid.shape, len(rows)))
    with scratch() as shared:
        arguments = _resampling_arguments(shared, run_grid, placement)

        def resample_chunk(chunk: slice) -> None:
            with scratch() as folder:
                write_image(folder / "in.nii", run[..., chunk], box)
                np.savetxt(folder / "motion.1D", rows[chunk], fmt="%.8f")
                _call(folder, *arguments, "-hmc", "motion.1D", "out.nii")
                for index, volume in enumerate(iter_volumes(folder / "out.nii"), start=chunk.start):
                    result[..., index : index + 1] = volume[..., None]

        voxels = max(math.prod(run_grid.shape), math.prod(placement.grid.shape))
        do_in_parallel(resample_chunk, slices(len(rows), voxels, _CHUNK_VALUES))
    return result


def resample_volume(image: Image, placement: Placement) -> Floats:
    """One volume, by the same interpolation as `resample_run`, with no motion."""
    return resample_run(image.data[..., None], image.grid, np.eye(4)[None], placement)[..., :][..., 0]


def _resampling_arguments(folder: Path, run_grid: Grid, placement: Placement) -> list[str]:
    """Writes what all chunks share. The paths lead there from any other scratch folder."""
    box, to_world = _box(run_grid)
    target, from_target = _box(placement.grid)
    there = Path("..", folder.name)
    write_image(folder / "grid.nii", np.zeros(placement.grid.shape, bool), target)
    arguments = ["-resample", str(there / "grid.nii")]
    if placement.warp:
        points = transform(np.linalg.inv(to_world), placement.points())
        Warp.reaching(Grid(placement.grid.shape, target), points).write(folder / "warp.nii")
        np.savetxt(folder / "identity.mat", np.eye(4))
        arguments += ["-warp", str(there / "warp.nii"), str(there / "identity.mat")]
    else:
        matrix = np.linalg.inv(to_world) @ placement.matrix @ from_target
        (folder / "matrix.json").write_text(json.dumps({"fixed_to_moving": matrix.tolist()}))
        arguments += ["-mat", str(there / "matrix.json")]
    if placement.distortion:
        write_image(folder / "shifts.nii", placement.distortion.shifts, box)
        arguments += ["-vsm", str(there / "shifts.nii"), "ijk"[placement.distortion.axis], "-jacobian"]
    return arguments


def unwrap_phase(radians: Floats, magnitude: Image) -> Floats:
    """The phase without its jumps of 2π, where the magnitude is positive, by ROMEO (Dymerska 2021)."""
    box = _box(magnitude.grid)[0]
    with scratch() as folder:
        write_image(folder / "in.nii", radians, box)
        write_image(folder / "magnitude.nii", magnitude.data, box)
        write_image(folder / "mask.nii", magnitude.data > 0, box)
        _call(folder, "-romeo", "magnitude.nii", "-k", "mask.nii", "-no-phase-rescale", "out.nii")
        return read_volume(folder / "out.nii").data


def correct_bias(image: Image, brain: Flags, shrink_by: int) -> Image:
    """The image without its slow shading, by N4 (Tustison 2010) on every `shrink_by`th voxel of the brain."""
    box = _box(image.grid)[0]
    with scratch() as folder:
        write_image(folder / "in.nii", image.data, box)
        write_image(folder / "brain.nii", brain & (image.data > 0), box)
        _call(
            folder, "-n4", "-weight", "brain.nii", "-shrink", str(shrink_by), "-iter", "30x30x30", "out.nii"
        )
        return Image(read_volume(folder / "out.nii").data, image.affine)


def register(moving: Image, fixed: Image, start: Floats, cost: str) -> Floats | None:
    """The affine transform between two volumes of any contrast, from a first guess. None if niimath gives up.

    niimath works down a fixed ladder of 8, 4 and 2 mm. Both images are therefore declared smaller than
    they are, until the last rung is about the moving image's voxel: finer work would only cost time.
    """
    moving_grid, fixed_grid = moving.grid, fixed.grid
    factor = float(np.clip(moving_grid.voxel_mm.prod() ** (1 / 3) / _FINEST_LEVEL_MM, 1, 2.5))
    smaller = np.diag([1 / factor] * 3 + [1.0])
    finer = moving_grid.with_voxels(np.minimum(moving_grid.voxel_mm, _COARSEST_INPUT_MM * factor))
    coarser = fixed_grid.with_voxels(np.full(3, _FINEST_LEVEL_MM * factor))
    with scratch() as folder:
        start_affine = smaller @ np.linalg.inv(start) @ finer.affine
        write_image(folder / "in.nii", resample(*moving, finer), start_affine)
        write_image(folder / "fixed.nii", shrink(fixed.data, fixed_grid, coarser), smaller @ coarser.affine)
        try:
            # Naming the cost also keeps niimath from falling back on a search that takes minutes.
            _call(folder, "-allineate", "fixed.nii", "-cost", cost, "-savemat", "m.json", "out.nii")
        except NiimathFailed:
            return None
        matrix = np.array(json.loads((folder / "m.json").read_text())["fixed_to_moving"])
    return start @ np.linalg.inv(smaller) @ matrix @ smaller


def _box(grid: Grid) -> tuple[Floats, Floats]:
    """An upright, centred header for the voxels, and the way from its space to the true one.

    niimath's motion parameters refer to the centre and axes of the header. Under this one they mean the
    same for oblique, flipped and transposed images.
    """
    box = np.diag([*grid.voxel_mm, 1.0]) @ translation((1 - np.array(grid.shape)) / 2)
    return box, grid.affine @ np.linalg.inv(box)


def _from_afni(row: Floats) -> Floats:
    """The matrix of a row of AFNI's motion parameters, in degrees and mm. `_to_afni` is its inverse."""
    roll, pitch, yaw = np.radians(row[:3])
    superior, left, posterior = row[3:]
    turn = rotation(2, -roll) @ rotation(0, pitch) @ rotation(1, yaw)
    return turn @ translation(np.array([left, posterior, -superior]))


def _to_afni(matrix: Floats) -> Floats:
    turn = matrix[:3, :3]
    left, posterior, inferior = turn.T @ matrix[:3, 3]
    angles = (
        np.arctan2(turn[0, 1], turn[1, 1]),
        np.arcsin(np.clip(turn[2, 1], -1, 1)),
        np.arctan2(-turn[2, 0], turn[2, 2]),
    )
    return np.array([*np.degrees(angles), -inferior, left, posterior])


@contextmanager
def scratch() -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        yield Path(folder)


def _call(folder: Path, *arguments: str) -> None:
    command = [niimath.bin, "in.nii", "-p", "1", "-gz", "0", *arguments]
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(_ITS_VARIABLES)}
    environment = inherited | {"FSLOUTPUTTYPE": "NIFTI"}
    finished = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if finished.returncode == -signal.SIGKILL:
        raise MemoryError
    if finished.returncode < 0:
        raise RuntimeError(f"niimath crashed: {finished.stderr}")
    if finished.returncode:
        raise NiimathFailed((finished.stderr.strip().splitlines() or ["no message"])[-1].strip("*- "))
