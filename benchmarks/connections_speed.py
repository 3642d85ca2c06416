"""Time and memory from a compressed run to a seed map, against nilearn and bare decompression.

    python -m benchmarks.connections_speed [--voxels 70000] [--volumes 330] [--longer 10]

Each case runs in a process of its own. Times are CPU seconds after the imports, the best of `--repeats`;
memory is the whole process's peak.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from isal import igzip

from arcuate.core.arrays import Floats, generator
from arcuate.images.nifti import read_volume, write_image

TR_S, SEED_VOXELS = 1.0, 50
AFFINE = np.diag([3.0, 3.0, 3.0, 1.0])
Case = Callable[[], Floats | None]


def write_run(folder: Path, n_voxels: int, n_volumes: int) -> None:
    """An ellipsoid of float32 noise with a shared signal, in a 3 mm MNI box, as preprocessing leaves it."""
    shape = np.array([61, 73, 61])
    radius = np.linalg.norm((np.moveaxis(np.indices(tuple(shape)), 0, -1) - shape / 2 + 0.3) / shape, axis=-1)
    mask = radius.argsort(axis=None).argsort().reshape(radius.shape) < n_voxels
    rng = generator(0, "speed")
    data = np.zeros((n_volumes, *shape[::-1]), np.float32)
    for volume in data:
        volume[mask.T] = 1000 + 3 * rng.standard_normal() + 10 * rng.standard_normal(n_voxels, np.float32)
    write_image(folder / "mask.nii.gz", mask, AFFINE)
    write_image(folder / "bold.nii.gz", data.T, AFFINE, TR_S)


def decompress(folder: Path, n_seeds: int) -> Case:
    def case() -> None:
        with igzip.open(folder / "bold.nii.gz") as stream:
            while stream.read(2**20):
                pass

    return case


def arcuate(folder: Path, n_seeds: int) -> Case:
    from scipy import optimize, signal  # noqa: F401  (imported on first use, which is not what is timed)

    from arcuate.core.dataset import Segment
    from arcuate.images.nifti import read_header
    from arcuate.timeseries.correlation import Request
    from arcuate.timeseries.recordings import Locations, read_grid
    from arcuate.timeseries.seed_maps import seed_map
    from arcuate.timeseries.settings import Cleaning, Connectivity

    def case() -> Floats:
        file = folder / "bold.nii.gz"
        run = Segment(
            run="run", subject="1", task="rest", data=file, tr_s=TR_S, stop=read_header(file).volumes
        )
        seeds = {str(seed): np.arange(SEED_VOXELS) + 500 * seed for seed in range(n_seeds)}
        requests = [Request(seed, ("rest",)) for seed in seeds]
        found = Locations(read_grid([folder / "mask.nii.gz"])).correlate(
            [run], requests, seeds, Connectivity(cleaning=Cleaning(high_pass_hz=None))
        )
        return [seed_map(found, request) for request in requests][0].r  # noqa: RUF015  (all are timed)

    return case


def nilearn(folder: Path, n_seeds: int) -> Case:
    from nilearn import masking, signal

    warnings.simplefilter("ignore", DeprecationWarning)

    def case() -> Floats:
        series = masking.apply_mask(folder / "bold.nii.gz", folder / "mask.nii.gz")
        cleaned = signal.clean(
            np.column_stack([series, series[:, :SEED_VOXELS].mean(axis=1, dtype=float).astype(series.dtype)]),
            detrend=True,
            standardize="zscore_sample",
            confounds=series.mean(axis=1, dtype=float),
            low_pass=0.08,
            t_r=TR_S,
            butterworth__order=8,
            butterworth__copy=True,
        )
        return cleaned[:, -1] @ cleaned[:, :-1] / (len(cleaned) - 1)

    return case


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak
        return next(int(line.split()[1]) for line in status.open() if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def timed(tool: str, folder: Path, n_seeds: int, repeats: int) -> dict[str, float]:
    case = {"decompress": decompress, "arcuate": arcuate, "nilearn": nilearn}[tool](folder, n_seeds)
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        r = case()
        seconds.append(time.process_time() - began)
    if r is not None:
        np.save(folder / f"{tool}.npy", r)
    return {"seconds": min(seconds), "peak_mb": peak_mb()}


def measure(tool: str, folder: Path, repeats: int, n_seeds: int = 1) -> dict[str, float]:
    words = [sys.executable, "-m", "benchmarks.connections_speed", "--case", tool, str(folder), str(n_seeds)]
    found = json.loads(subprocess.check_output([*words, "--repeats", str(repeats)]))
    print(f"{tool:>10}, {n_seeds:2} seeds: {found['seconds']:6.2f} s {found['peak_mb']:6.0f} MB", flush=True)
    return found


def compare(folder: Path, n_voxels: int, n_volumes: int, longer: int, repeats: int) -> None:
    write_run(folder, n_voxels, n_volumes)
    bare, ours, peer = (measure(tool, folder, repeats) for tool in ("decompress", "arcuate", "nilearn"))
    gap = np.abs(np.load(folder / "arcuate.npy") - np.load(folder / "nilearn.npy")).max()
    ten = measure("arcuate", folder, repeats, n_seeds=10)
    allowed_mb = 3 * 4e-6 * read_volume(folder / "mask.nii.gz").data.sum() * n_volumes + 300
    print(f"Largest difference from nilearn's r: {gap:.1e} (target 1e-4)")
    print(f"nilearn's time over ours: {peer['seconds'] / ours['seconds']:.1f} (target 12 or more)")
    print(f"Our time over decompression: {ours['seconds'] / bare['seconds']:.2f} (target 3 or less)")
    print(f"Peak memory: {ours['peak_mb']:.0f} MB (target {allowed_mb:.0f} or less)")
    print(f"Ten seeds over one: {ten['seconds'] / ours['seconds']:.2f} (target 1.5 or less)")
    if longer > 1:
        write_run(folder, n_voxels, n_volumes * longer)
        long = measure("arcuate", folder, repeats)
        ratios = ", ".join(f"{name} × {long[name] / ours[name]:.1f}" for name in ours)
        print(f"At {longer} times the volumes: {ratios} (target {1.1 * longer:.0f} or less)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--voxels", type=int, default=70_000)
    parser.add_argument("--volumes", type=int, default=330)
    parser.add_argument("--longer", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--case", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.case:
        tool, folder, n_seeds = arguments.case
        print(json.dumps(timed(tool, Path(folder), int(n_seeds), arguments.repeats)))
        return
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder), arguments.voxels, arguments.volumes, arguments.longer, arguments.repeats)


if __name__ == "__main__":
    main()
