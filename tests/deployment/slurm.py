"""Runs commands beside a real Slurm of one node."""

import os
import shutil

from tests.tools import ROOT, need, succeed

QUICK_SLURM = (
    *("--cores", 2, "--retries", 0, "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1),
)


def with_slurm(*command, cwd):
    need(os.geteuid() == 0 and shutil.which("slurmctld"), "root and Debian's Slurm packages")
    return succeed("bash", ROOT / "tests/deployment/with_slurm.sh", *command, cwd=cwd)


def before_each_job(folder, command):
    """Shell lines that put a command in front of every job, which starts through `env`."""
    wrapper = folder / "bin/env"
    wrapper.parent.mkdir()
    wrapper.write_text(
        f'#!/bin/bash\nif [[ $* == *ARCUATE_LOG* ]]; then {command}; fi\nexec /usr/bin/env "$@"\n'
    )
    wrapper.chmod(0o755)
    return f"export PATH={wrapper.parent}:$PATH"
