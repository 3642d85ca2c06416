"""Runs `arcuate` and its jobs as forks of a process that has imported everything.

The code is the product's own, less the seconds that each process would spend on its imports.
"""

import atexit
import os
import socket
import sys
import traceback
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from pathlib import Path

from arcuate.cli import main
from arcuate.workflow import fork_server
from arcuate.workflow.sources import kernel_hash, scripts, source_hash


def start(arguments: Sequence[str], folder: Path) -> int:
    """Start the command in a session of its own, and return its process id."""
    _import_all()
    if process := os.fork():
        return process
    os.setsid()
    os.chdir(folder)
    log = os.open("arcuate.log", os.O_CREAT | os.O_WRONLY | os.O_TRUNC)
    os.dup2(log, 1), os.dup2(log, 2)
    vars(fork_server)["spawn"] = _fork_the_server
    os._exit(_status(partial(main, arguments)))


@cache
def _import_all() -> None:
    for file in scripts().values():
        source_hash(file), kernel_hash(file)
        import_module(f"scripts.{file.parent.name}.{file.stem}")
    for name in (
        "arcuate.cli.run",
        "arcuate.study.load",
        "arcuate.workflow.steps",
        "scipy.signal",
        "scipy.stats",
    ):
        import_module(name)
    import_module("arcuate.paths").fit("b ~ a", _two_regions(), resamples=0, cross_check=False)
    import_module("arcuate.study.schema").Study.model_validate({"name": "warm"})
    import_module("snakemake.cli").parse_args([])
    figure = import_module("matplotlib.figure").Figure()
    figure.subplots().plot([0, 1])
    for kind in ("svg", "pdf", "png"):
        figure.savefig(os.devnull, format=kind)
    atexit._clear()


def _two_regions() -> dict[str, object]:
    from pandas import DataFrame

    from arcuate.paths import Matrix

    return {"all": Matrix(DataFrame([[1, 0.5], [0.5, 1]], ["a", "b"], ["a", "b"]), 50)}


def _fork_the_server(listener: socket.socket, while_alive: int, variables: dict[str, str]) -> int:
    if process := os.fork():
        return process
    for descriptor in set(range(3, 256)) - {listener.fileno(), while_alive}:
        os.closerange(descriptor, descriptor + 1)
    fork_server.serve(listener, while_alive)
    os._exit(0)


def _status(function: Callable[[], object]) -> int:
    """The exit status of a process that did just this."""
    try:
        outcome = function()
    except SystemExit as stop:
        outcome = 1 if isinstance(stop.code, str) else stop.code
    except BaseException:
        traceback.print_exc()
        outcome = 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    return outcome if isinstance(outcome, int) else 0
