"""What runs around each script: typed arguments in, and files that appear whole or not at all."""

import json
import os
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, validate_call

from arcuate.core.dataset import Exclusion
from arcuate.core.errors import InputError, explaining_failed_writes
from arcuate.core.foreign import in_the_way, recorded_files, refusal
from arcuate.core.memory import PeakMemory
from arcuate.core.records import (
    OWNER,
    RUN_VARIABLE,
    STAGING,
    Record,
    checksum,
    is_result_path,
    read_record,
    record_file,
    write_record,
)

Outputs = dict[str, Path]
"""Where a script writes each output of its rule."""
Main = Callable[..., Sequence[Exclusion] | None]
_LIBRARIES = (
    "arcuate",
    "matplotlib",
    "nibabel",
    "niimath",
    "nilearn",
    "numba",
    "numpy",
    "pandas",
    "scipy",
    "semopy",
)


def threads() -> int:
    """The number of threads that this job was given."""
    return int(os.environ.get("ARCUATE_THREADS", "1"))


def run(main: Main) -> None:
    """Run a script's `main` on the job that arrives on standard input, inside the results folder."""
    job = json.load(sys.stdin)
    try:
        with explaining_failed_writes(Path.cwd()):
            STAGING.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=STAGING.absolute(), ignore_cleanup_errors=True) as folder:
                _run_staged(main, job, Path(folder))
    except InputError as error:
        sys.exit(f"error: {error}")
    except MemoryError:
        sys.exit(
            "error: Out of memory. Run fewer jobs at once, or pass `--retries` to ask a cluster for more."
        )


def in_batches(for_subject: Main) -> Main:
    """The `main` of a script whose job is a batch of subjects. Its output `batch` lists them."""

    def main(out: Outputs, subjects: dict[str, dict[str, Any]]) -> list[Exclusion]:
        typed, excluded = _typed(for_subject), []
        for share in subjects.values():
            files = {name: out["batch"].parent / file for name, file in share["files"].items()}
            for file in files.values():
                file.parent.mkdir(parents=True, exist_ok=True)
            excluded += list(typed(out=files, **share["arguments"]) or [])
        out["batch"].write_text("".join(f"{subject}\n" for subject in subjects), encoding="utf-8")
        return excluded

    return main


def _typed(main: Main) -> Main:
    """A function that takes its arguments as JSON values, and converts them to the types that it declares."""
    return validate_call(config=ConfigDict(arbitrary_types_allowed=True))(main)


def _run_staged(main: Main, job: dict[str, Any], staging: Path) -> None:
    began = time.perf_counter()
    # Scratch files land in the staging folder too, so that a killed job leaves nothing elsewhere.
    results, scratch = staging / "results", staging / "scratch"
    out = {name: results / path for name, path in job["outputs"].items()}
    for folder in (scratch, *(path.parent for path in out.values())):
        folder.mkdir(parents=True, exist_ok=True)
    tempfile.tempdir = str(scratch)

    with PeakMemory() as peak:
        excluded = _typed(main)(out=out, **job["arguments"])
    if missing := [name for name, path in out.items() if not path.exists()]:
        raise RuntimeError(f"The script did not write: {', '.join(missing)}")

    written = {str(path.relative_to(results)): path for path in sorted(results.rglob("*")) if path.is_file()}
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    record = Record(
        rule=job["rule"],
        files=list(written),
        log=os.environ["ARCUATE_LOG"],
        excluded=[asdict(exclusion) for exclusion in excluded or []],
        checksums={file: checksum(Path(file)) for file in job["raw"]},
        versions=_versions(),
        seconds=round(time.perf_counter() - began, 2),
        cpu_seconds=round(sum(used.ru_utime + used.ru_stime for used in usage), 2),
        peak_mb=peak.mb,
        requested_mb=job["requested_mb"],
        interpreter=sys.executable,
        fingerprint=job["fingerprint"],
        digests={name: checksum(path) for name, path in written.items()},
    )
    _require_own_run()
    _publish(record, record_file(job["study"], job["key"]), results)


def _require_own_run() -> None:
    """A job can outlive the run that started it. It must not then write over the results of the next."""
    run_id = os.environ.get(RUN_VARIABLE)
    if run_id and not (OWNER.exists() and run_id in OWNER.read_text(encoding="utf-8")):
        raise InputError("The run that started this job has ended", "Its results were not kept.")


def _publish(record: Record, file: Path, staged: Path) -> None:
    """Move a job's files into place. The record gets its fingerprint only once they are all there."""
    earlier = read_record(file)
    replaced = earlier.files if earlier else []
    # Some files are named only as the job runs, so the check before the first job cannot know them all.
    taken = in_the_way(record.files, replaced)
    if taken and (foreign := in_the_way(taken, recorded_files(file.parents[1]))):
        raise refusal(foreign)
    for path in map(Path, filter(is_result_path, replaced)):
        path.unlink(missing_ok=True)
    write_record(replace(record, fingerprint={}), file)
    for path in map(Path, record.files):
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(staged / path, path)
    write_record(record, file)


def _versions() -> dict[str, str]:
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
    if "picsl_greedy" in sys.modules:  # it does not state its version
        loaded["picsl-greedy"] = version("picsl-greedy")
    return {"python": sys.version.split()[0]} | {
        name: str(release) for name, release in loaded.items() if release
    }
