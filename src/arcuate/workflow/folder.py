"""Where the workflow's own files are, and the results folder that it works in."""

import fcntl
import hashlib
import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from arcuate.errors import InputError
from arcuate.workflow.records import STAGING, STATE
from arcuate.workflow.sources import PACKAGE

# A wheel carries the Snakefile and its folders inside the package; a checkout has them at its root.
ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]


def bundled_studies() -> list[Path]:
    return sorted((ROOT / "config" / "studies").glob("*.yaml"))


def refuse_inside(results: Path, input_folders: Iterable[Path]) -> None:
    """Input folders are never written to, but for the `derivatives` folder that BIDS sets aside."""
    results = results.resolve()
    for folder in map(Path.resolve, input_folders):
        if results.is_relative_to(folder) and folder / "derivatives" not in results.parents:
            raise InputError(
                f"The results would be written inside the input folder {folder}",
                "Choose another place with `--results`.",
                results,
            )


def enter(results: Path) -> None:
    try:
        (results / STATE).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fix = "Choose another place with `--results`."
        raise InputError(f"Cannot write results here: {error.strerror}", fix, results) from None
    os.chdir(results)


def take_over() -> None:
    """Become the only run in this results folder, and clear what a killed run left.

    The system releases this lock when its process dies, which Snakemake's own lock files do not do. Where
    the file system has no locks, those files stay in charge.
    """
    lock = os.open(STATE / "lock", os.O_CREAT | os.O_WRONLY, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        fix = "Wait for it, or choose another folder with `--results`."
        raise InputError("Another run is using this results folder", fix, Path.cwd()) from None
    except OSError:
        return
    shutil.rmtree(Path(".snakemake", "locks"), ignore_errors=True)
    shutil.rmtree(STAGING, ignore_errors=True)


def job_environment() -> dict[str, str]:
    """Variables under which a script finds this package, and only this package, outside its environment."""
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    caches = {
        "NUMBA_CACHE_DIR": os.environ.get("NUMBA_CACHE_DIR", str(STATE.absolute() / "numba")),
        "PYTHONDONTWRITEBYTECODE": "",  # or every job would compile its imports again
    }
    return {
        "PYTHONPATH": str(_only_this_package()),
        "PYTHONSAFEPATH": "1",
        "MPLBACKEND": "agg",
        **single,
        **caches,
    }


def _only_this_package() -> Path:
    """A checkout's `src`. An installed package lies among all the others, so it gets a link of its own."""
    if not ROOT.is_relative_to(PACKAGE):
        return PACKAGE.parent
    isolated = STATE.absolute() / f"python-{hashlib.sha256(bytes(PACKAGE)).hexdigest()[:8]}"
    isolated.mkdir(exist_ok=True)
    with suppress(FileExistsError):
        (isolated / PACKAGE.name).symlink_to(PACKAGE)
    return isolated


def prefer_own_python() -> None:
    """Jobs without a conda environment use the Python that runs Snakemake, activated or not."""
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
