"""The words in which a rule says what it reads and which script it runs. `steps.py` fills in the rest."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from arcuate.workflow.sources import ROOT


@dataclass(frozen=True)
class MadeBy:
    makers: tuple[str, ...]

    def includes(self, maker: str) -> bool:
        return any(fnmatchcase(maker, pattern) for pattern in self.makers)


def made_by(*makers: str) -> MadeBy:
    """An input: the planned files that these rules make, or that the `user` gives. `*` is a wildcard."""
    return MadeBy(makers)


class Dispensable(str):
    """A large output, which stays deleted until a job needs it."""


def run_script(script: str) -> str:
    """The command that runs a script in the results folder, with its job on standard input."""
    return (
        "(cd {params.results:q} && printf %s {params.job:q} | env NUMBA_CACHE_DIR={params.kernels:q} "
        "NUMBA_NUM_THREADS={threads} ARCUATE_THREADS={threads} ARCUATE_LOG={params.log:q} {params.python} "
        f"{{params.root:q}}/{script}) > {{log:q}} 2>&1"
    )


def script_in(command: str) -> Path:
    """The script of a command that `run_script` gave. A rule is named after it."""
    (script,) = re.findall(r"scripts/\S+\.py", command)
    return ROOT / script
