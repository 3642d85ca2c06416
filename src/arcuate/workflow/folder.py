"""Where the workflow's own files are, and the results folder that it works in."""

import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from arcuate.core.errors import InputError, cannot_write
from arcuate.core.records import STATE
from arcuate.workflow.sources import PACKAGE, ROOT, digest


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


def create(results: Path) -> None:
    try:
        (results / STATE).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(error.strerror or "", results) from None
    require_writable([results, results / STATE])


def require_writable(folders: Iterable[Path]) -> None:
    """A folder that is not there yet is judged by the one that will hold it."""
    for folder in folders:
        existing = next(each for each in (folder, *folder.parents) if each.exists())
        if not os.access(existing, os.W_OK):
            raise cannot_write("the folder is read-only", existing)


def job_environment(results: Path) -> dict[str, str]:
    """Variables under which a script finds only this package outside its environment.

    They also override those of the user's that would change a figure, stop a job or slow it.
    """
    return {
        "PYTHONPATH": str(_only_this_package(results)),
        "PYTHONSAFEPATH": "1",
        "MPLBACKEND": "agg",
        "MATPLOTLIBRC": os.devnull,
        "NUMBA_DISABLE_JIT": "0",
        **dict.fromkeys(("PYTHONDONTWRITEBYTECODE", "PYTHONOPTIMIZE", "PYTHONWARNINGS"), ""),
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    }


@cache
def kernel_cache(results: Path, kernels: str) -> str:
    """Where numba keeps code compiled from these sources for this kind of processor.

    numba numbers its files without a lock, and overlooks an edit to a function that another calls. Within
    one such folder, jobs that compile at the same moment write the same code, so either may win.
    """
    processors = Path("/proc/cpuinfo")
    lines = processors.read_text().splitlines() if processors.exists() else [platform.processor()]
    model = sorted({line for line in lines if line.startswith(("model", "flags", "Features", "CPU part"))})
    return str(results / os.environ.get("NUMBA_CACHE_DIR", STATE / "numba") / f"{kernels}-{digest(*model)}")


def _only_this_package(results: Path) -> Path:
    """A checkout's `src`. An installed package lies among all the others, so it gets a link of its own."""
    if not ROOT.is_relative_to(PACKAGE):
        return PACKAGE.parent
    isolated = results / STATE / f"python-{digest(str(PACKAGE))}"
    isolated.mkdir(exist_ok=True)
    with suppress(FileExistsError):
        (isolated / PACKAGE.name).symlink_to(PACKAGE)
    return isolated
