"""Slurm's own reasons reach the user. The tests' Slurm keeps no accounts, so a script lists them."""

import re
import shlex

import pytest

from tests.deployment.slurm import QUICK_SLURM, before_each_job, with_slurm

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("slurm errors")]
SUBJECT = {"name": "s", "data": {"phantom": {"subjects": 1, "voxel_mm": 10}}, "preprocess": "none"}


def on_slurm(project, *options, before="true"):
    """The output of a run, then its status, and each job that Slurm has seen."""
    accounts = project.folder / "accounts/sacctmgr"
    accounts.parent.mkdir()
    accounts.write_text("#!/bin/sh\necho lab; echo 1234\n")
    accounts.chmod(0o755)
    command = shlex.join(project.command("--profile", "slurm", *QUICK_SLURM, *options))
    script = f"""export PATH={accounts.parent}:$PATH; {before}
        timeout -s KILL 240 {command} 2>&1; echo "status $?"
        squeue --states all --noheader --format 'job %T %a %P'"""
    return with_slurm("bash", "-c", script, cwd=project.folder)


@pytest.mark.parametrize(
    ("resource", "reason"),
    [
        ("slurm_account=lba", "lba appears to be invalid.*lab"),
        ("slurm_partition=mian", "invalid partition.*mian"),
    ],
)
def test_a_job_that_is_not_accepted_ends_the_run_with_the_reason(resource, reason, bare):
    bare.study = SUBJECT
    output = on_slurm(bare, "--retries", 2, "--default-resources", resource)
    assert len(re.findall(f"error: Slurm did not accept .*{reason}.*--default-resources", output)) == 1, (
        output
    )
    assert "status 1" in output and "without a message" not in output


def test_an_account_may_be_a_number_and_a_partition_a_word_of_python(bare):
    bare.study = SUBJECT
    names = ("slurm_account=1234", "slurm_partition=all")
    output = on_slurm(bare, "--until", "preprocess_run", "--default-resources", *names)
    assert re.findall(r"^(?:status|job) (.*)", output, re.MULTILINE) == ["0", "COMPLETED 1234 all"], output


def test_a_time_limit_is_named_with_the_way_to_raise_it(bare):
    bare.study = {"name": "s"}
    output = on_slurm(
        bare, "--set-resources", "claims:runtime=1", before=before_each_job(bare.folder, "sleep 300")
    )
    assert re.search(r"time limit of 1 minute.*`--set-resources claims:runtime=", output), output
    assert "status 1" in output and "without a message" not in output
