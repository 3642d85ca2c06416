"""Each change is judged by the set of jobs that it causes."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest

from arcuate.tables.plain import read_json
from benchmarks.reruns import Lab
from tests.tools import ROOT, tables

pytestmark = [pytest.mark.deployment, pytest.mark.xdist_group("baseline")]
LAST = {"flow", "power", "claims", "study_report", "index"}


def due(project, **keywords):
    """The (rule, subject) of each job that would run. The subject of a group step is empty."""
    jobs = set()
    for rule, body in re.findall(r"^ *rule (\w+):\n((?: +\w+: .*\n)+)", project.run("-n", **keywords), re.M):
        subject = re.search(r"wildcards: .*(?:subject=|sub-)(\d+)", body)
        jobs.add((rule, subject[1] if subject else ""))
    return jobs - {("all", "")}


def rules(jobs):
    return {rule for rule, _ in jobs}


def subjects(jobs):
    return {subject for _, subject in jobs} - {""}


@contextmanager
def replaced(file, content):
    """Replaces a file by one with an older time, as `rsync -a` may, and then puts it back."""
    before, status = file.read_bytes(), file.stat()
    file.write_bytes(content)
    os.utime(file, (1e9, 1e9))
    try:
        yield
    finally:
        file.write_bytes(before)
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_moved_project_redoes_only_the_report_that_names_its_paths(finished):
    assert rules(due(finished)) == {"study_report", "index"}
    finished.run()
    assert "Nothing to do" in finished.run()


def test_an_excluded_subject_leaves_no_trace_and_comes_back_unchanged(finished, baseline):
    finished.study["data"]["exclude"] = {"03": "fell asleep"}
    assert not subjects(due(finished))
    finished.run()
    assert not list(finished.results.glob("language/**/*sub-03*"))
    mentions = {
        name for name, text in tables(finished.results).items() if re.search(r"(^|\t)03\t", text, re.M)
    }
    assert mentions == {"language/excluded.tsv"}

    del finished.study["data"]["exclude"]
    assert subjects(due(finished)) == {"03"}
    finished.run()
    assert tables(finished.results) == tables(baseline.results)


def test_a_subject_removed_from_the_data(finished, tmp_path):
    shutil.move(finished.bids / "sub-02", tmp_path)
    try:
        jobs = due(finished)
    finally:
        shutil.move(tmp_path / "sub-02", finished.bids)
    assert not subjects(jobs) and {"activation_group", "connections_tests", "path_model"} <= rules(jobs)


def test_a_removed_analysis_leaves_no_trace(finished):
    del finished.study["path_models"]
    assert rules(due(finished)) == LAST
    finished.run()
    assert not (finished.results / "language/path_models").exists()
    assert "Path model" not in (finished.results / "language/report.html").read_text()


def test_a_scan_replaced_by_an_older_file(finished):
    scan = next(finished.bids.glob("sub-01/func/*story*.nii.gz"))
    with replaced(scan, scan.read_bytes()):
        jobs = due(finished)
    assert subjects(jobs) == {"01"} and ("preprocess_run", "01") in jobs


def test_an_events_file_replaced(finished):
    events = next(finished.bids.glob("sub-02/func/*story*events.tsv"))
    with replaced(events, b"onset\tduration\ttrial_type\n20\t20\tspeech\n60\t20\tspeech\n"):
        jobs = due(finished)
    assert subjects(jobs) == {"02"} and ("activation_subject", "02") in jobs
    assert not any(rule.startswith("preprocess") for rule in rules(jobs))


def test_a_sidecar_replaced(finished):
    sidecar = next(finished.bids.glob("sub-03/func/*story*bold.json"))
    with replaced(sidecar, b'{"RepetitionTime": 2.01, "TaskName": "story"}'):
        assert subjects(due(finished)) == {"03"}


def test_a_threshold_changed(finished):
    finished.study["regions"]["broca"]["activation"]["t"] = 2.5
    changed = rules(due(finished))
    assert {"regions_draw", "connections_tests"} <= changed
    assert not any(rule.startswith(("preprocess", "activation")) for rule in changed)


def test_a_model_changed(finished):
    finished.study["path_models"]["language"]["resamples"] = 500
    assert rules(due(finished)) == {"path_model", "path_model_figures", *LAST}


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        (None, set()),
        ("report/style.py", {"preprocess_figures", "path_model_figures"}),
        ("stages/activation/glm.py", {"activation_subject", "regions_draw"}),
    ],
)
def test_a_module_edited_in_a_moved_checkout(finished, tmp_path, module, expected):
    finished.run()
    checkout = tmp_path / "checkout"
    for part in ("src", "rules", "scripts", "envs", "config", "profiles"):
        shutil.copytree(ROOT / part, checkout / part, copy_function=shutil.copy)
    shutil.copy(ROOT / "Snakefile", checkout)
    if module:
        with (checkout / "src/arcuate" / module).open("a") as source:
            source.write("EDITED = True\n")
    changed = rules(due(finished, env=os.environ | {"PYTHONPATH": str(checkout / "src")}))
    assert expected <= changed and bool(changed) == bool(module)
    assert not changed & {"preprocess_reference", "preprocess_run"}
    if module == "report/style.py":
        assert all(rule.endswith("figures") for rule in changed - LAST)


def test_provenance_holds_settings_checksums_versions_and_seed(baseline):
    provenance = read_json(baseline.results / "language/provenance.json")
    scans = {str(scan.relative_to(baseline.folder)) for scan in baseline.bids.rglob("*bold.nii.gz")}
    assert scans and scans <= set(provenance["input_sha256"])
    assert provenance["settings"]["splits"]["blocks"]["gap_s"] == 30
    assert provenance["seed"] == 0 and {"arcuate", "numpy", "niimath"} <= set(provenance["versions"])


def test_random_edits_stops_and_deletions_end_as_a_fresh_run_does(tmp_path):
    lab = Lab(tmp_path)
    assert [lab.differences_after(seed) for seed in range(3)] == [[]] * 3
