"""Runs the jobs of a local run as forks of one process that has imported the common libraries.

Most jobs would otherwise spend longer on imports than on their work. No job runs in the server itself, so
each starts from the same state, whatever ran before it.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from arcuate.core.records import STAGING

ADDRESS = STAGING / "jobs.socket"
"""Relative to the results folder, since a socket's whole path may hold only about 100 bytes."""
LAUNCHER = Path(__file__).with_name("launch.py")
# Not numba, which reads its cache folder and number of threads when it is imported.
_COMMON = (
    *("arcuate.core.script", "arcuate.core.settings", "pandas", "nibabel"),
    *("scipy.linalg", "scipy.ndimage", "scipy.optimize", "scipy.signal", "scipy.stats"),
    *("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
)


def start(variables: dict[str, str]) -> None:
    """Serve jobs until this process ends. Where that cannot be done, each job starts its own interpreter."""
    if sys.platform != "linux":  # macOS's system libraries do not survive a fork
        return
    with socket.socket(socket.AF_UNIX) as listener, suppress(OSError):  # some file systems hold no sockets
        STAGING.mkdir(exist_ok=True)
        listener.bind(str(ADDRESS))
        atexit.register(ADDRESS.absolute().unlink, missing_ok=True)
        ADDRESS.chmod(0o600)
        listener.listen(socket.SOMAXCONN)
        # The writing end stays open for as long as this process lives, however it ends.
        while_alive, keep_alive = os.pipe()
        atexit.register(_stop, spawn(listener, while_alive, variables), keep_alive)
        os.close(while_alive)


def _stop(server: int, keep_alive: int) -> None:
    """Wait for the server, so that the jobs' CPU time counts as the run's."""
    os.close(keep_alive)
    with suppress(ChildProcessError):
        os.waitpid(server, 0)


def spawn(listener: socket.socket, while_alive: int, variables: dict[str, str]) -> int:
    """Start the server, and return its process id."""
    descriptors = (listener.fileno(), while_alive)
    command = [sys.executable, "-m", __name__, *map(str, descriptors)]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(
        command, env=os.environ | variables, pass_fds=descriptors, stdin=quiet, stdout=quiet, stderr=quiet
    ).pid


def serve(listener: socket.socket, while_alive: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in _COMMON:
        with suppress(Exception):  # the job that needs it will show the cause in its log
            import_module(name)
    gc.freeze()
    signal.signal(signal.SIGCHLD, _collect_ended_jobs)
    while while_alive not in select.select([listener.fileno(), while_alive], [], [])[0]:
        with listener.accept()[0] as launcher:
            if os.fork() == 0:
                listener.close()
                _run_job(launcher)


def _collect_ended_jobs(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _run_job(launcher: socket.socket) -> NoReturn:
    """Take the launcher's streams and variables, run its script, and tell it if that succeeded."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for number, stream in enumerate(socket.recv_fds(launcher, 1, 3)[1]):
            os.dup2(stream, number)
        script, variables = json.loads(launcher.makefile("rb").readline())
        os.environ.clear()
        os.environ.update(variables)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=_end_with, args=(launcher,), daemon=True).start()
        succeeded = _succeeds(script)
        sys.stdout.flush()
        sys.stderr.flush()
        launcher.sendall(b"0" if succeeded else b"1")
    finally:
        os._exit(0)


def _succeeds(script: str) -> bool:
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        return not stop.code
    except BaseException:
        traceback.print_exc()
        return False
    return True


def _end_with(launcher: socket.socket) -> NoReturn:
    """Snakemake and the user know a job by its launcher, so ending that ends the job."""
    with suppress(OSError):
        launcher.recv(1)
    os._exit(1)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]))
