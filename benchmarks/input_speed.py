"""CPU time of indexing and of reading images, against the usual libraries.

pybids and bids2table are not dependencies. Name an interpreter that has them with --peers.
"""

import argparse
import json
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import nibabel as nib
import numpy as np
from nibabel import cifti2

from arcuate.core.arrays import generator
from arcuate.images.nifti import read_masked, write_image

_MEASURE = """
import resource, sys
root = sys.argv[1]
{code}
used = resource.getrusage(resource.RUSAGE_SELF)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{{runs}} runs, {{used.ru_utime + used.ru_stime:.1f}} s, {{int(peak) / 1024:.0f}} MB")
"""
_ARCUATE = """
from pathlib import Path
from arcuate.cli import main
from arcuate.study.load import load_plans
study = Path(root, "{study}.yaml")
assert main(["check", str(study)]) == 0
runs = len(load_plans((study,), False)[0].dataset.runs)
"""
_CIFTI = """
from pathlib import Path
from arcuate.stages.data.cifti import DenseAtlas, read_cifti_series
read_cifti_series(Path(root, "run.dtseries.nii"), DenseAtlas(Path(root, "atlas.dlabel.nii")))
runs = 1
"""
_CIFTI_WHOLE = """
import nibabel
data, labels = (nibabel.load(f"{root}/{name}.nii").get_fdata() for name in ("run.dtseries", "atlas.dlabel"))
means = [data[:, labels[0] == label].mean(axis=1) for label in range(1, 401)]
runs = 1
"""
_STUDIES = {
    "scans": "data: {bids: .}\nactivation: {a: {contrast: c0 - c1}}",
    "tables": 'data: {timeseries: "derivatives/series/sub-{subject}_run-{run}.tsv", tr: 2}\n'
    "connections: [{seed: r0, target: r1}]",
}
_PEERS = {
    "bids2table, names and sidecars": """
import bids2table
rows = bids2table.index_dataset(root).to_pylist()
paths = [row["path"] for row in rows if (row["suffix"], row["ext"]) == ("bold", ".nii.gz")]
runs = len([bids2table.load_bids_metadata(f"{root}/{path}")["RepetitionTime"] for path in paths])
""",
    "pybids, names and sidecars": """
from bids import BIDSLayout
files = BIDSLayout(root).get(suffix="bold", extension=".nii.gz")
runs = len([file.get_metadata()["RepetitionTime"] for file in files])
""",
}


def write_dataset(root: Path, subjects: int) -> None:
    """Four runs for each subject, each with a sidecar, 60 events and a table of 200 volumes × 100 regions."""
    (root / "dataset_description.json").write_text(json.dumps({"Name": "scale", "BIDSVersion": "1.10.0"}))
    write_image(root / "image.nii.gz", np.ones((4, 4, 4, 200)), np.diag([3, 3, 3, 1]), tr_s=2)
    write_image(root / "anatomy.nii.gz", np.ones((4, 4, 4)), np.eye(4))
    random, names = generator(0, "series"), "\t".join(f"r{number}" for number in range(100))
    rows = ["\t".join(f"{value:.6g}" for value in row) for row in random.normal(size=(200, 100))]
    for name, text in _STUDIES.items():
        (root / f"{name}.yaml").write_text(f"name: {name}\n{text}\n")
    contents = {
        "bold.nii.gz": (root / "image.nii.gz").read_bytes(),
        "bold.json": json.dumps({"RepetitionTime": 2, "SliceTiming": [0, 0.5, 1, 1.5]}).encode(),
        "events.tsv": b"onset\tduration\ttrial_type\n"
        + b"".join(b"%d.5\t2\tc%d\n" % (6 * i, i % 3) for i in range(60)),
    }
    for subject in (f"sub-{number:04}" for number in range(subjects)):
        for folder in (f"{subject}/func", f"{subject}/anat", "derivatives/series"):
            (root / folder).mkdir(parents=True, exist_ok=True)
        (root / subject / f"anat/{subject}_T1w.nii.gz").hardlink_to(root / "anatomy.nii.gz")
        for run in range(1, 5):
            shuffled = "\n".join([names, *random.permutation(rows)])  # copies would be refused
            (root / f"derivatives/series/{subject}_run-{run}.tsv").write_text(shuffled)
            for suffix, content in contents.items():
                (root / subject / f"func/{subject}_task-a_run-{run}_{suffix}").write_bytes(content)


def write_cifti(root: Path) -> None:
    """A run of HCP's size, 91,282 grayordinates × 1,200 volumes, and an atlas of 400 parcels."""
    left, right = (
        cifti2.BrainModelAxis.from_surface(np.arange(count), 32_492, f"Cortex{side}")
        for side, count in (("Left", 29_696), ("Right", 29_716))
    )
    voxels = (np.arange(32**3) < 31_870).reshape(32, 32, 32)
    places = left + right + cifti2.BrainModelAxis.from_mask(voxels, "ThalamusLeft", np.eye(4))
    data = generator(0, "dense").standard_normal((len(places), 1200), np.float32).T
    cifti2.Cifti2Image(data, (cifti2.SeriesAxis(0, 0.72, 1200), places)).to_filename(
        root / "run.dtseries.nii"
    )
    names = cifti2.LabelAxis(["atlas"], [{key: (f"r{key}", (0, 0, 0, 1)) for key in range(1, 401)}])
    labels = generator(0, "labels").integers(1, 401, (1, len(places))).astype(np.float32)
    cifti2.Cifti2Image(labels, (names, places)).to_filename(root / "atlas.dlabel.nii")


def time_processes(root: Path, peers: str | None) -> None:
    trials = {
        **{f"arcuate check, {name}": (sys.executable, _ARCUATE.format(study=name)) for name in _STUDIES},
        **{name: (peers, code) for name, code in _PEERS.items() if peers},
        "CIFTI parcel means, arcuate": (sys.executable, _CIFTI),
        "CIFTI parcel means, nibabel's whole array": (sys.executable, _CIFTI_WHOLE),
    }
    for name, (python, code) in trials.items():
        command = [str(python), "-c", _MEASURE.format(code=code), str(root)]
        print(f"{name}: {subprocess.check_output(command, text=True).splitlines()[-1]}", flush=True)


def measure(name: str, action: Callable[[], object]) -> None:
    start = time.process_time()
    action()
    seconds = time.process_time() - start
    tracemalloc.start()
    action()
    print(f"{name}: {seconds:.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()


def time_images(file: Path) -> None:
    """70,000 voxels of a 3 mm grid, and 330 volumes."""
    distance = np.linalg.norm(np.moveaxis(np.indices((61, 73, 61)), 0, -1) - [30, 36, 30], axis=-1)
    mask, affine = distance < 25.55, np.diag([3.0, 3, 3, 1])
    data = np.zeros((*mask.shape, 330), np.float32, order="F")
    data[mask] = generator(0, "voxels").normal(1000, 10, (mask.sum(), 330))
    measure("write, nibabel", lambda: nib.Nifti1Image(data, affine).to_filename(file))
    measure("write, arcuate", lambda: write_image(file, data, affine))
    measure("masked read, nibabel", lambda: nib.nifti1.load(file).get_fdata(dtype=np.float32)[mask])
    measure("masked read, arcuate", lambda: read_masked(file, mask))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=1000)
    parser.add_argument("--peers", metavar="PYTHON")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        write_dataset(Path(folder), arguments.subjects)
        write_cifti(Path(folder))
        time_processes(Path(folder), arguments.peers)
        time_images(Path(folder, "run.nii.gz"))


if __name__ == "__main__":
    main()
