"""How planning and running grow with the number of subjects.

python -m benchmarks.scale plan    a dry run of 1,000 subjects × 4 runs, beside one of as many empty jobs
python -m benchmarks.scale run     the whole chain on 10 and on 100 phantom subjects
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import yaml

from arcuate.core.records import read_records
from arcuate.workflow.sources import ROOT

_EMPTY_JOBS = """
rule all:
    input: expand("{{n}}.txt", n=range({jobs}))
rule job:
    output: "{{n}}.txt"
    shell: "touch {{output}}"
"""


def measured(folder: Path, *words: str) -> tuple[str, float]:
    """Run a Python module and print its cost. Returns its output and its CPU seconds."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([sys.executable, "-m", *words], cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        output = log.read()
    if status:
        sys.exit(output[-2000:])
    cpu = usage.ru_utime + usage.ru_stime
    print(
        f"{words[0]}: {time.perf_counter() - began:.0f} s, {cpu:.0f} CPU s, {usage.ru_maxrss / 1024:.0f} MB"
    )
    return output, cpu


def small_study() -> dict[str, Any]:
    return dict(yaml.safe_load((ROOT / "examples" / "phantom.yaml").read_text()))


def write_bids(root: Path, subjects: int) -> None:
    root.mkdir()
    (root / "dataset_description.json").write_text('{"Name": "Scale", "BIDSVersion": "1.9.0"}')
    image = nib.Nifti1Image(np.ones((16, 16, 16, 60), np.int16), np.diag([12.0, 12, 12, 1]))
    image.header.set_zooms((12, 12, 12, 2))
    image.to_filename(scan := root.with_name("scan.nii.gz"))
    for subject in (f"sub-{number:04d}" for number in range(1, subjects + 1)):
        (folder := root / subject / "func").mkdir(parents=True)
        for stem in (f"{subject}_task-{run}" for run in ("story_run-1", "story_run-2", "rest", "listen")):
            (folder / f"{stem}_bold.nii.gz").write_bytes(scan.read_bytes())
            (folder / f"{stem}_bold.json").write_text('{"RepetitionTime": 2}')
            if "story" in stem:
                (folder / f"{stem}_events.tsv").write_text("onset\tduration\ttrial_type\n20\t40\tspeech\n")


def plan(folder: Path, subjects: int) -> None:
    write_bids(folder / "bids", subjects)
    (folder / "study.yaml").write_text(yaml.safe_dump(small_study() | {"data": {"bids": "bids"}}))
    output, ours = measured(folder, "arcuate", "run", "study.yaml", "--dry-run")
    jobs = int(re.findall(r"^total +(\d+)", output, re.MULTILINE)[-1])
    (folder / "Snakefile").write_text(_EMPTY_JOBS.format(jobs=jobs))
    _, bare = measured(folder, "snakemake", "--dry-run")
    print(f"{subjects} subjects, {jobs} jobs: {ours / bare:.1f} times the dry run of as many empty jobs")


def run(folder: Path, sizes: list[int]) -> None:
    """One small run for each subject, split in halves, so that the workflow's own costs dominate."""
    study = small_study()
    study["data"]["phantom"]["tasks"] = {
        "story": study["data"]["phantom"]["tasks"]["story"] | {"volumes": 140}
    }
    study["splits"] = {"blocks": {"half": "first"}, "steady": {"half": "second"}}
    study["data"]["phantom"]["paths"].pop()
    study["path_models"]["language"]["compare"] = {"split": "steady"}
    peaks: dict[str, dict[int, int]] = defaultdict(dict)
    for subjects in sizes:
        study["data"]["phantom"]["subjects"] = subjects
        (folder / "study.yaml").write_text(yaml.safe_dump(study))
        _, cpu = measured(folder, "arcuate", "run", "study.yaml", "--results", str(subjects))
        records = read_records(folder / str(subjects) / study["name"]).values()
        for record in records:
            peaks[record.rule][subjects] = max(record.peak_mb, peaks[record.rule].get(subjects, 0))
        share = max(record.peak_mb / record.requested_mb for record in records)
        page_mb = (folder / str(subjects) / study["name"] / "report.html").stat().st_size / 1e6
        print(f"{subjects} subjects: {cpu / subjects:.1f} CPU s each, a report of {page_mb:.1f} MB")
        print(f"The largest peak memory is {share:.0%} of its job's request")
    for rule, by_size in sorted(peaks.items()):
        print(f"{rule:28}", *(f"{peak:5d} MB" for peak in by_size.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["plan", "run"])
    parser.add_argument("subjects", type=int, nargs="*")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.part == "plan":
            plan(Path(scratch), *arguments.subjects[:1] or [1000])
        else:
            run(Path(scratch), arguments.subjects or [10, 100])
