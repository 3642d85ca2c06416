import os
import random
import re
import shlex
import signal
import subprocess
import sys

import pytest

from arcuate.core.records import read_records
from tests.deployment.slurm import QUICK_SLURM, before_each_job, with_slurm
from tests.tools import ROOT, need, succeed, tables

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("baseline")]
KILLS = 20


def start(project):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(
        project.command("--cores", 2), cwd=project.folder, start_new_session=True, **options
    )


def fill_the_disk(project):
    """Runs on a 6 MB file system, and keeps whatever that leaves as the results folder."""
    need(os.geteuid() == 0, "root, to mount a small file system")
    script = f"""mkdir results && mount -t tmpfs -o size=6m tmpfs results
        {shlex.join(project.command("--cores", 2))}; echo "status $?"
        cp -a results kept"""
    output = succeed("unshare", "--mount", "bash", "-c", script, cwd=project.folder)
    (project.folder / "kept").replace(project.results)
    return output


def test_a_full_disk_and_twenty_kills_change_no_result(fresh, baseline):
    """Also shows that two cores give the tables of one."""
    output = fill_the_disk(fresh)
    assert "status 0" not in output and "disk is full" in output and "Traceback" not in output

    delays, kills = random.Random(0), 0
    while kills < KILLS:
        process = start(fresh)
        try:
            if kills % 5:  # otherwise the kill may come while the plan is being made
                process.stdout.readline()
            output, _ = process.communicate(timeout=delays.uniform(0.1, 3))
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
            kills += 1
        else:
            assert process.returncode == 0, output
            assert tables(fresh.results) == tables(baseline.results)
            next(fresh.results.glob("language/preprocessed/sub-01/func/*bold.nii.gz")).unlink()
            (fresh.results / "index.html").unlink()
    fresh.run("--cores", 2)
    assert tables(fresh.results) == tables(baseline.results)
    assert not list(fresh.results.glob(".arcuate/staging/*"))


def test_a_second_run_on_one_folder_is_turned_away(finished, baseline):
    finished.study["description"] = "Changed, so that there is work to do."
    first = start(finished)
    first.stdout.readline()
    os.killpg(first.pid, signal.SIGSTOP)
    second = subprocess.run(finished.command(), cwd=finished.folder, capture_output=True, text=True)
    os.killpg(first.pid, signal.SIGCONT)
    first.communicate()
    assert (first.returncode, second.returncode) == (0, 2)
    assert "Another run is using this results folder" in second.stderr
    assert tables(finished.results) == tables(baseline.results)


def test_a_failed_job_shows_its_cause_and_its_log(fresh):
    rows = ["claim\tpublished\tevidence\ttable\tcolumn", "A number\t1\tmodel run\tabsent.tsv\tx"]
    (fresh.folder / "claims.tsv").write_text("\n".join(rows))
    fresh.study = {"name": "failing", "claims": "claims.tsv"}
    failed = subprocess.run(fresh.command(), cwd=fresh.folder, capture_output=True, text=True)
    assert failed.returncode == 1 and "Traceback" not in failed.stderr
    assert "absent.tsv" in failed.stderr and "Log: results/failing/logs/claims.log" in failed.stderr


def test_results_never_go_into_the_input_folder(fresh):
    command = fresh.command("--results", fresh.bids / "results")
    refused = subprocess.run(command, cwd=fresh.folder, capture_output=True, text=True)
    assert "inside the input folder" in refused.stderr and not (fresh.bids / "results").exists()


def test_slurm_gives_the_tables_of_a_local_run(fresh, baseline):
    """The node has no network, and the installation is read-only."""
    command = fresh.command("--profile", "slurm", *QUICK_SLURM)
    root = shlex.quote(str(ROOT))
    script = f"""set -e; mount --bind {root} {root}; mount -o remount,bind,ro {root}
        {shlex.join(command)}; squeue --states all --noheader --format 'job %T'"""
    output = with_slurm("bash", "-c", script, cwd=fresh.folder)
    assert tables(fresh.results) == tables(baseline.results)
    states = re.findall(r"^job (\w+)", output, re.MULTILINE)
    assert set(states) == {"COMPLETED"}
    assert len(states) < 0.7 * len(read_records(fresh.results / "language")), "jobs were not grouped"


def test_slurm_from_plain_snakemake_with_a_relative_results_folder(tmp_path):
    (tmp_path / "own.yaml").write_text("name: own")
    plain = (sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--config", "studies=own.yaml")
    with_slurm(*plain, "--profile", ROOT / "profiles/slurm", *QUICK_SLURM, cwd=tmp_path)
    assert (tmp_path / "results/own/report.html").exists()


def test_a_slurm_job_that_fails_once_comes_back_with_more(bare):
    """One of the two is a job alone, and the other a subject's group of jobs."""
    bare.study = {"name": "s", "data": {"phantom": {"subjects": 1, "voxel_mm": 10}}, "preprocess": "none"}
    fail_once = f'job="$*"; [[ ${{job##*/}} == phantom_su* ]] && mkdir {bare.folder}/"${{job##*/}}" && exit 1'
    options = (
        "--profile",
        "slurm",
        *QUICK_SLURM,
        "--retries",
        1,
        *("--default-resources", "mem_mb_per_cpu=100"),  # which must not replace the estimates
        "--until",
        "phantom_summary",
        "preprocess_run",
    )
    script = f"""set -e; {before_each_job(bare.folder, fail_once)}
        {shlex.join(bare.command(*options))}; squeue --states all --noheader --format 'job %T %m %l'"""
    output = with_slurm("bash", "-c", script, cwd=bare.folder)
    requests = {"FAILED": [], "COMPLETED": []}
    for state, memory, unit, minutes in re.findall(r"^job (\w+) (\d+)([MG]) (\d+):00$", output, re.MULTILINE):
        requests[state].append((int(memory) * (1024 if unit == "G" else 1), int(minutes)))
    assert len(requests["FAILED"]) == 2, output
    assert sorted(requests["COMPLETED"]) == sorted(
        (2 * mb, 2 * minutes) for mb, minutes in requests["FAILED"]
    )


def test_slurm_jobs_of_a_killed_run_keep_the_next_run_out(bare):
    bare.study = {"name": "s"}
    on_slurm, local = shlex.join(bare.command("--profile", "slurm", *QUICK_SLURM)), shlex.join(bare.command())
    script = f"""({before_each_job(bare.folder, "sleep 300")}; exec {on_slurm}) & run=$!
        for _ in $(seq 240); do [[ $(squeue --noheader) ]] && break; sleep 0.5; done
        kill -9 $run; wait $run; {local}; echo "with jobs: $?"
        scancel --user root
        for _ in $(seq 240); do [[ $(squeue --noheader) ]] || break; sleep 0.5; done
        {local}; echo "without jobs: $?" """
    output = with_slurm("bash", "-c", script, cwd=bare.folder)
    assert "with jobs: 2" in output and "`scancel 1`" in output and "without jobs: 0" in output
