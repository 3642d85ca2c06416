"""Keeps a second run out of a results folder, which is the working directory.

`flock` tells whether a run on this machine is alive, but may not reach other machines. So a run also
creates a file that names it, which every network file system lets only one creator do.
"""

import atexit
import fcntl
import json
import os
import shutil
import socket
import subprocess
import uuid
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.records import OWNER, RUN_VARIABLE, STAGING, STATE

_UNLOCK = "If you are sure that it has ended, and all its jobs, run the same command once with `--unlock`."
_THIS_RUN = uuid.uuid4().hex
"""One run may hold several folders, if its workflow imports Arcuate more than once."""


@dataclass(frozen=True)
class Owner:
    run: str
    host: str
    executor: str = "local"
    submitted_from: str = ""
    """The working directory that Slurm lists for the run's jobs."""


def take_over(unlock: bool = False) -> None:
    """Become the only run here, and clear what a killed run left. `unlock` vouches that it has ended."""
    alone_on_host = _lock_on_this_host()
    if OWNER.exists():
        if not unlock:
            _require_ended(_read_owner(), alone_on_host)
        OWNER.unlink()
    owner = Owner(_THIS_RUN, socket.gethostname())
    try:
        file = OWNER.open("x", encoding="utf-8")
    except FileExistsError:
        raise _in_use() from None
    try:
        with file:
            json.dump(asdict(owner), file)
    except OSError as error:
        OWNER.unlink()
        raise InputError(
            f"Cannot write results here: {error.strerror}", "Free some space.", Path.cwd()
        ) from None
    os.environ[RUN_VARIABLE] = owner.run
    atexit.register(_release, OWNER.absolute(), owner.run)
    shutil.rmtree(Path(".snakemake", "locks"), ignore_errors=True)
    shutil.rmtree(STAGING, ignore_errors=True)


def note_cluster(executor: str, submitted_from: str) -> None:
    """Say that this run's jobs go to a cluster, where they can outlive it."""
    owner = replace(_read_owner(), executor=executor, submitted_from=submitted_from)
    partial = OWNER.with_suffix(".partial")
    partial.write_text(json.dumps(asdict(owner)), encoding="utf-8")
    partial.replace(OWNER)


def _lock_on_this_host() -> bool:
    """Take a lock that ends with this process. False where the file system has none."""
    descriptor = os.open(STATE / "lock", os.O_CREAT | os.O_WRONLY, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _in_use() from None
    except OSError:
        return False
    return True


def _require_ended(owner: Owner, alone_on_host: bool) -> None:
    if owner.host != socket.gethostname():
        cause = f"A run on {owner.host} is using this results folder, or was killed while it did"
        raise InputError(cause, f"Wait for it, or start this run on that machine. {_UNLOCK}", Path.cwd())
    if not alone_on_host:
        raise InputError("Another run may be using this results folder", _UNLOCK, Path.cwd())
    if owner.executor == "local":
        return
    jobs = _slurm_jobs(owner)
    if jobs is None:
        cause = f"A run that sent jobs to {owner.executor} was killed, and they may still be going"
        raise InputError(cause, _UNLOCK, Path.cwd())
    if jobs:
        fix = f"Wait for them, or end them with `scancel {' '.join(jobs)}`. If they are other work: {_UNLOCK}"
        raise InputError("Slurm jobs of an earlier run are still using this results folder", fix, Path.cwd())


def _slurm_jobs(owner: Owner) -> list[str] | None:
    """The queued and running jobs that may be this owner's. None if that cannot be found out."""
    if owner.executor != "slurm":
        return None
    command = ["squeue", "--noheader", "--format", "%i %Z"]
    try:
        listed = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    folders = dict(line.split(" ", 1) for line in listed.splitlines() if " " in line)
    folders.pop(os.environ.get("SLURM_JOB_ID", ""), None)
    return [job for job, folder in folders.items() if folder == owner.submitted_from]


def _read_owner(file: Path = OWNER) -> Owner:
    try:
        return Owner(**json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return Owner("", "an unknown machine")


def _release(file: Path, run: str) -> None:
    owner = _read_owner(file)
    if owner.run == run and not _slurm_jobs(owner):
        file.unlink()


def _in_use() -> InputError:
    fix = "Wait for it, or choose another folder with `--results`."
    return InputError("Another run is using this results folder", fix, Path.cwd())
