"""No run loses a file of the user's, or the results of another study."""

import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path
from resource import RLIMIT_FSIZE, setrlimit

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.workflow
STUDY = """
name: s
data: {timeseries: "COHORT/sub-{subject}.tsv", tr: 2}
connections: [{seed: a, target: b}]
"""
HARMLESS = [
    "notes.txt",
    "mine/index.html",
    "s/notes.txt",
    "s/mine.tsv",
    "s/connections/notes.md",
    "s/logs/my.log",
]


@pytest.fixture(scope="module")
def first_run(tmp_path_factory, run_study):
    folder = tmp_path_factory.mktemp("jane.doe")
    for seed, cohort in enumerate(("main", "pilot")):
        (folder / cohort).mkdir()
        for number, series in enumerate(np.random.default_rng(seed).normal(size=(3, 150, 2))):
            np.savetxt(folder / cohort / f"sub-{number}.tsv", series, header="a b", comments="")
    (folder / "pilot.yaml").write_text(STUDY.replace("COHORT", "pilot"))
    run_study(STUDY.replace("COHORT", "main"), folder)
    return folder


@pytest.fixture
def project(first_run, tmp_path):
    """A copy of the whole project: data, study files and results."""
    return shutil.copytree(first_run, tmp_path / "copy", symlinks=True)


def visible(results):
    files = (file.relative_to(results) for file in results.rglob("*") if not file.is_dir())
    return sorted(str(file) for file in files if not any(part.startswith(".") for part in file.parts))


@pytest.mark.slow
def test_no_run_changes_a_foreign_file(first_run, arcuate):
    planned = visible(first_run / "results")

    @settings(max_examples=8)
    @given(st.sets(st.sampled_from(range(len(planned))), max_size=6), st.sets(st.sampled_from(HARMLESS)))
    @example(set(range(len(planned))), set())
    @example(set(), set(HARMLESS))
    def check(chosen, harmless):
        in_the_way = {planned[number] for number in chosen}
        with tempfile.TemporaryDirectory() as results, chdir(results):
            for name in in_the_way | harmless:
                Path(name).parent.mkdir(parents=True, exist_ok=True)
                Path(name).write_text("mine")
            ended = arcuate("run", "study.yaml", "--results", results, "--cores", 1, cwd=first_run)
            assert all(Path(name).read_text() == "mine" for name in in_the_way | harmless)
            assert ended.returncode == (2 if in_the_way else 0), ended.stderr
            assert all(f"{name}: " in ended.stderr for name in in_the_way)
            assert set(visible(Path())) == harmless | (in_the_way or set(planned))

    check()


def test_links_folders_and_an_input_are_in_the_way_too(project, arcuate):
    (project / "new/s/report.html").mkdir(parents=True)
    (project / "new/s/connections").write_text("mine")
    (project / "new/index.html").symlink_to("nowhere")
    errors = arcuate("run", "study.yaml", "--results", "new", cwd=project).stderr
    assert all(f"new/{name}: " in errors for name in ("s/report.html", "s/connections", "index.html"))

    (project / "results/claims.tsv").write_text("claim,published,evidence,note\nx,>0,published data,y\n")
    with (project / "study.yaml").open("a") as study:
        study.write("claims: results/claims.tsv\n")
    assert "results/claims.tsv: The study reads this" in arcuate("run", "study.yaml", cwd=project).stderr


def test_an_edited_result_is_kept_whatever_makes_its_job_run(project, arcuate):
    methods = project / "results/s/methods.md"
    before = methods.stat()
    edited = methods.read_text().swapcase()
    methods.write_text(edited)
    os.utime(methods, ns=(before.st_atime_ns, before.st_mtime_ns))
    ended = arcuate("run", "study.yaml", "--forceall", cwd=project)
    (kept,) = project.glob("results/replaced.*")
    assert visible(kept) == ["s/methods.md"] and kept.name in ended.stderr
    assert (kept / "s/methods.md").read_text() == edited != methods.read_text()


@pytest.mark.parametrize("owner", ["in place", "moved away", "not noted"])
def test_another_study_file_of_the_same_name_is_refused(project, arcuate, owner):
    if owner == "moved away":
        deed = project / "results/s/.jobs/deed"
        deed.write_text(deed.read_text().replace("study.yaml", "gone.yaml"))
    if owner == "not noted":
        (project / "results/s/.jobs/deed").unlink()
    report = (project / "results/s/report.html").read_bytes()
    ended = arcuate("run", "pilot.yaml", cwd=project)
    assert ended.returncode == 2 and "pilot.yaml:2: name: " in ended.stderr
    assert "results/s belongs to another study file" in ended.stderr
    assert (project / "results/s/report.html").read_bytes() == report


def test_a_renamed_study_file_keeps_its_results_and_a_copy_does_not_get_them(project, arcuate):
    (project / "study.yaml").write_text((project / "study.yaml").read_text() + "title: New\n")
    assert arcuate("run", "study.yaml", cwd=project).returncode == 0
    (project / "study.yaml").rename(project / "final.yaml")
    assert "Nothing to do" in arcuate("run", "final.yaml", cwd=project).stdout
    shutil.copy(project / "final.yaml", project / "variant.yaml")
    assert "final.yaml" in arcuate("run", "variant.yaml", cwd=project).stderr


def test_no_result_holds_a_path_of_this_machine(first_run):
    results = first_run / "results"
    assert [name for name in visible(results) if b"jane.doe" in (results / name).read_bytes()] == []
    assert '"main/sub-0.tsv"' in (results / "s/provenance.json").read_text()


def test_no_old_report_outlives_a_failed_run(project, arcuate):
    study = project / "study.yaml"
    study.write_text(study.read_text().replace("target: b", "target: b, alpha: 0.01"))
    limit = 20_000  # the tables fit, and the figures do not
    failed = arcuate(
        "run", study.name, cwd=project, preexec_fn=lambda: setrlimit(RLIMIT_FSIZE, (limit, limit))
    )
    assert (
        failed.returncode
        and "Cannot write results here" in failed.stderr
        and "Traceback" not in failed.stderr
    )
    assert not {"index.html", "s/report.html", "s/methods.md", "s/provenance.json"} & set(
        visible(project / "results")
    )
