"""Estimates of the time, memory and threads that each job of preprocessing needs."""

import math
from pathlib import Path

from arcuate.core.dataset import Run
from arcuate.core.jobs import Cost
from arcuate.images.headers import Orientation, read_header
from arcuate.stages.preprocess.checks import voxel_width_mm
from arcuate.stages.preprocess.settings import Preprocess

_SECONDS_PER_THREAD, _LAPTOP_CORES = 7, 8


def of_anatomy(t1w: Path, orientation: Orientation | None, subjects: int) -> Cost:
    voxels = _t1w_voxels(t1w, orientation)
    seconds = 23 + voxels * 6e-7
    return Cost(seconds, 600 + 25 * voxels / 1e6, _threads(seconds, subjects, most=2), disk_mb=40)


def of_reference(
    run: Run, t1w: Path | None, orientation: Orientation | None, settings: Preprocess, subjects: int
) -> Cost:
    seconds = 0.2 + raw_voxels(run) * (1e-6 + 1e-8 * run.volumes) + (2 if run.field_map else 0)
    memory_mb = 250 + (100 + 15e-6 * _t1w_voxels(t1w, orientation) if t1w else 0) + 450e-6 * raw_voxels(run)
    if t1w and settings.registration == "nonlinear":
        seconds += 7
        memory_mb += 120
    elif settings.space == "mni":
        # Finer voxels make each search longer, down to 2 mm. A T1w adds its own search, and one against it.
        search_s = 0.6 + 50 / max(voxel_width_mm(run), 2) ** 3
        seconds += 2 * search_s + 8 if t1w else search_s + 0.5
    return Cost(seconds, memory_mb, _threads(seconds, subjects, most=2))


def of_run(run: Run, prepared_voxels: int, settings: Preprocess, runs: int) -> Cost:
    """Memory holds one chunk of the run for each thread, and never the whole run."""
    both_voxels = raw_voxels(run) + prepared_voxels
    values = run.volumes * both_voxels
    seconds = 0.1 + max(len(run.echoes), 1) * values * (1.6e-7 if settings.realign else 4e-8)
    seconds += 2 if run.field_map else 0
    threads = _threads(seconds, runs, most=4)
    slab = run.volumes * max(raw_voxels(run), prepared_voxels) ** (2 / 3)
    chunks_mb = threads * max(min(12e-6 * values, 150), slab * (40e-6 if settings.slice_timing else 16e-6))
    sampled_mb = 24e-6 * run.volumes * min(prepared_voxels, 20_000)
    memory_mb = 200 + 250e-6 * both_voxels + max(chunks_mb, sampled_mb)
    if settings.registration == "nonlinear":
        memory_mb += 100
    return Cost(seconds, memory_mb, threads, disk_mb=2e-6 * run.volumes * prepared_voxels)


def of_quality(runs: int, references: int) -> Cost:
    return Cost(0.1 + 0.01 * runs + 0.15 * references, 250 + 0.02 * runs)


def of_figures(runs: int, volume_mb: float) -> Cost:
    return Cost(3 + 0.002 * runs, 320 + 30 * volume_mb + 0.02 * runs)


def raw_voxels(run: Run) -> int:
    """Of one volume. It is a guess for an image that a job has yet to write."""
    return math.prod(run.shape[:3]) if run.shape else 100**3


def _t1w_voxels(t1w: Path, orientation: Orientation | None) -> int:
    return math.prod(read_header(t1w, orientation).shape) if t1w.is_absolute() else 128**3


def _threads(seconds: float, jobs: int, most: int) -> int:
    """Long jobs get several, unless there are enough such jobs to fill the cores."""
    return max(min(int(seconds / _SECONDS_PER_THREAD), _LAPTOP_CORES // jobs, most), 1)
