"""What a user asks of Slurm, kept as it was meant, and Slurm's reasons for ending a job, in plain words."""

import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from arcuate.core.words import counted

ERROR = "error: Slurm"
"""How each explanation starts."""
_NAMES = ("slurm_account", "slurm_partition", "slurm_cluster", "cluster", "clusters", "qos", "constraint")
_SET_NAMES = "Check `--default-resources slurm_account=NAME slurm_partition=NAME`."
_LIMITS = {
    "TIMEOUT": ("time limit of {minutes}", "runtime=MINUTES"),
    "OUT_OF_MEMORY": ("memory limit of {mem_mb} MB", "mem_mb=MB"),
}


def keep_as_meant(resources: dict[str, Any], defaults: Mapping[str, Any]) -> None:
    """Undo two changes to the resources that a user states.

    Snakemake would add up an account such as `1234` over a group's jobs, and evaluate a partition such as
    `all` as Python. Slurm's plugin would let a default memory for each CPU replace the job's own estimate.
    """
    if "mem_mb_per_cpu" in defaults and resources["mem_mb_per_cpu"].raw == defaults["mem_mb_per_cpu"].raw:
        del resources["mem_mb_per_cpu"]
    for name in resources.keys() & _NAMES:
        if re.fullmatch(r"[\w.,-]+", written := str(resources[name].raw or "")):
            resources[name] = type(resources[name])(name, written)


class Failures:
    """Says each reason once, however many jobs it ends."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def explain(self, message: str, rules: Sequence[str], resources: Mapping[str, Any]) -> None:
        if (explanation := _explanation(message, rules, resources)) and explanation not in self._said:
            self._said.add(explanation)
            print(f"{ERROR} {explanation}", file=sys.stderr)


def _explanation(message: str, rules: Sequence[str], resources: Mapping[str, Any]) -> str:
    """Empty for a job that failed by itself, whose log has the cause."""
    ended = re.search(r"SLURM status is: '(\w+)", message)
    if not ended:
        reason = re.sub(
            r"(?s)^SLURM sbatch failed.*? was '|'\.\s+sbatch call.*|^Job submission.*?: ", "", message
        )
        return f"did not accept a job: {' '.join(reason.split()).rstrip('.')}. {_SET_NAMES}"
    job = f"a job of {', '.join(rules)}"
    if ended[1] in _LIMITS:
        limit, setting = _LIMITS[ended[1]]
        fix = f"Raise it with `--set-resources {rules[-1]}:{setting}`, or with `--retries`: each doubles it."
        limit = limit.format(minutes=counted(resources["runtime"], "minute"), mem_mb=resources["mem_mb"])
        return f"ended {job} at its {limit}. {fix}"
    if ended[1] == "FAILED":
        return ""
    return f"ended {job} with the state {ended[1]}. Run the same command again."
