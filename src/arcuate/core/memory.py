"""The most memory that a job held at once, together with the programs that it started."""

import resource
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

_INTERVAL_S = 0.025


class PeakMemory:
    """Inside `with`, adds up the resident memory of this process and its descendants, 40 times a second.

    The kernel keeps only each process's own peak, and those peaks need not coincide. The largest of them
    covers a spike between two samples, and is all that is known where there is no /proc, as on macOS.
    """

    def __init__(self) -> None:
        self._peak_bytes = 0
        self._stop = threading.Event()
        self._sampler = threading.Thread(target=self._sample, daemon=True)

    def __enter__(self) -> Self:
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._sampler.join()

    @property
    def mb(self) -> int:
        """In units of 2^20 bytes, as Slurm counts."""
        largest = max(
            resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        )
        largest_bytes = largest if sys.platform == "darwin" else largest * 1024
        return round(max(self._peak_bytes, largest_bytes) / 2**20)

    def _sample(self) -> None:
        job = psutil.Process()
        earlier: set[int] = set()
        while not self._stop.wait(_INTERVAL_S):
            children = set(_descendants(job.pid))
            # Until a new child has loaded its program it may share its parent's memory, and report it all.
            if settled := children & earlier:
                job_bytes = job.memory_info().rss
                children_bytes = sum(_added_bytes(child, job) for child in settled)
                # Pages that the job frees meanwhile become private to a fork, and would count twice.
                job_bytes = min(job_bytes, job.memory_info().rss)
                self._peak_bytes = max(self._peak_bytes, job_bytes + children_bytes)
            earlier = children


def _descendants(pid: int) -> Iterator[int]:
    """psutil's `children` reads every process of the machine, which is too slow for each sample."""
    with suppress(OSError):  # the process has ended, or there is no /proc
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                for child in map(int, (thread / "children").read_bytes().split()):
                    yield child
                    yield from _descendants(child)


def _added_bytes(pid: int, job: psutil.Process) -> int:
    """A fork of the job adds only its private pages. Those are slow to count, so programs count whole."""
    try:
        child = psutil.Process(pid)
        return child.memory_full_info().uss if child.cmdline() == job.cmdline() else child.memory_info().rss
    except psutil.Error:  # it has ended meanwhile
        return 0
