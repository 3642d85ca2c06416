"""What each further subject of a connectome costs, beside reading, filtering and correlating in numpy.

Run `python -m benchmarks.small_jobs`, with ARCUATE_TEST_DATA set. The tables are those of `abide_ho`.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

FEW, MANY = 50, 350
STUDY = """
name: s
data: {timeseries: "{subject}.1D", tr: 2}
connectomes: {all: {}}
"""


def workflow_seconds(tables: list[Path]) -> float:
    """The CPU time of a whole run, from the check to the report."""
    with tempfile.TemporaryDirectory() as folder:
        for number, table in enumerate(tables):
            Path(folder, f"s{number}.1D").symlink_to(table)
        Path(folder, "study.yaml").write_text(STUDY)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "arcuate", "run", "study.yaml", "--cores", "1"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def numpy_seconds(tables: list[Path]) -> float:
    sections, began = signal.butter(8, 0.08, fs=0.5, output="sos"), time.process_time()
    with np.errstate(invalid="ignore"):
        for table in tables:
            np.corrcoef(signal.sosfiltfilt(sections, signal.detrend(np.loadtxt(table), axis=0), axis=0).T)
    return time.process_time() - began


if __name__ == "__main__":
    tables = sorted(Path(os.environ["ARCUATE_TEST_DATA"], "abide_ho/rois_ho").resolve().glob("*.1D"))
    workflow_ms = 1000 * (workflow_seconds(tables[:MANY]) - workflow_seconds(tables[:FEW])) / (MANY - FEW)
    with threadpool_limits(1):
        numpy_ms = 1000 * numpy_seconds(tables[FEW:MANY]) / (MANY - FEW)
    print(f"Each further subject: {workflow_ms:.1f} ms, against {numpy_ms:.1f} ms in numpy.")
    print(f"Ratio: {workflow_ms / numpy_ms:.1f}")
