"""The workflow as a Snakemake user meets it: targets, a module, and options that it must refuse."""

import re
import subprocess
import sys

import numpy as np
import pytest

from arcuate.tables.results import read_result
from tests.tools import ROOT, blocks

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("plain snakemake")]
STUDY = "name: pain\ndata: {timeseries: series.tsv, tr: 2}\nconnections: [{seed: a, target: b}]\n"
PLAIN = ("-s", ROOT / "Snakefile", "--config", "studies=study.yaml")


@pytest.fixture
def snakemake(tmp_path):
    series = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=1)
    np.savetxt(tmp_path / "series.tsv", series, delimiter="\t", header="a\tb", comments="")
    (tmp_path / "study.yaml").write_text(STUDY)

    def run(*options):
        command = [sys.executable, "-m", "snakemake", *map(str, options), "--cores", "1"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_a_result_is_a_target_and_arcuate_run_goes_on_from_there(snakemake, arcuate, tmp_path):
    made = snakemake("results/pain/connections.tsv", *PLAIN)
    assert made.returncode == 0, made.stderr
    assert not (tmp_path / "results/pain/report.html").exists()
    again = arcuate("run", "study.yaml", "--cores", 1, "--", "pain/connections.tsv", cwd=tmp_path)
    assert "Nothing to do" in again.stdout, again.stderr


def test_the_manuals_module_feeds_a_users_rule_in_one_graph(snakemake, tmp_path):
    (example,) = blocks(ROOT / "docs/cluster.md", "python")
    changed = "use rule connections_tests from arcuate as arcuate_connections_tests with:\n    threads: 1\n"
    (tmp_path / "Snakefile").write_text(f'{example}\n{changed}\nonstart:\n    print("mine too")\n')

    def copied_r():
        finished = snakemake()
        assert finished.returncode == 0 and "mine too" in finished.stdout, finished.stderr
        return read_result(tmp_path / "coupling.tsv")["mean_r"][0]

    first = copied_r()
    (tmp_path / "study.yaml").write_text(STUDY + "connectivity: {cleaning: {low_pass_hz: null}}\n")
    assert first != copied_r() == read_result(tmp_path / "results/pain/connections.tsv")["mean_r"][0]


def test_a_snakemake_that_ignores_what_is_out_of_date_gives_an_error(snakemake, tmp_path):
    target = "results/pain/connections/values.tsv"
    assert snakemake(target, *PLAIN).returncode == 0
    (tmp_path / "study.yaml").write_text(STUDY + "connectivity: {cleaning: {low_pass_hz: null}}\n")
    deaf = "from arcuate.workflow.adapter import Snakemake\nSnakemake.force = lambda *_: None\n"
    (tmp_path / "Snakefile").write_text(f"{deaf}include: {str(ROOT / 'Snakefile')!r}\n")
    stale = snakemake(target, *PLAIN[2:])
    assert stale.returncode == 2 and re.search(r"values\.tsv: .*up to date", stale.stderr), stale.stderr


def test_a_container_is_refused(snakemake):
    refused = snakemake("--dry-run", "--sdm", "apptainer", *PLAIN)
    assert refused.returncode == 2 and "`--sdm conda`" in refused.stderr


def test_names_stay_names_and_a_default_for_each_cpu_keeps_the_estimate(snakemake):
    defaults = ("slurm_account=1234", "slurm_partition=all", "mem_mb_per_cpu=100")
    planned = snakemake("--dry-run", "--default-resources", *defaults, *PLAIN).stdout
    (resources,) = re.findall(r"(?s)rule connections_tests:.*?resources: (.*?)\n", planned)
    assert "slurm_partition=all" in resources and "mem_mb=400" in resources and "per_cpu" not in resources
