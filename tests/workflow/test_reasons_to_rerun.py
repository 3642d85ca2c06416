"""Only a change of behaviour reruns a job, and a new subject reruns little."""

import pytest
import yaml

import arcuate
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost
from arcuate.planning.plan import Plan
from arcuate.study.schema import STAGES, Study
from arcuate.workflow import programs
from arcuate.workflow.sources import dependencies, scripts, source_hash
from arcuate.workflow.tasks import subject_groups
from tests.tools import ROOT

CODE = '''"""A module."""
__version__ = "1"
def scale(x, by=2):
    """Scales."""
    return [x * by], "twice"  # a comment
'''


@pytest.mark.parametrize(
    ("old", "new", "reruns"),
    [
        ("A module.", "Other words.", False),
        ('    """Scales."""\n', "\n\n", False),
        ("a comment", "another", False),
        ('"1"', '"2"', False),
        ("by=2", "by=2.0", True),
        ("x * by", "by * x", True),
        ('[x * by], "twice"', '[x * by, "twice"],', True),
        ("twice", "thrice", True),
    ],
)
def test_a_scripts_hash_follows_its_behaviour(old, new, reruns, tmp_path):
    (before := tmp_path / "before.py").write_text(CODE)
    (after := tmp_path / "after.py").write_text(CODE.replace(old, new))
    assert (source_hash(before) != source_hash(after)) == reruns


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == arcuate.__version__


def test_a_script_imports_no_later_stage():
    order = ["phantom", *STAGES]
    for script in scripts().values():
        inside = (
            file.relative_to(ROOT / "src/arcuate").parts for file in dependencies(script).modules - {script}
        )
        stages = {parts[1] for parts in inside if parts[0] == "stages" and len(parts) > 2}
        assert all(order.index(stage) <= order.index(script.parent.name) for stage in stages), script


def test_a_thousand_subjects_are_few_submissions_and_a_new_one_redoes_under_a_tenth():
    def batches(subjects):
        plan = Plan(Study(name="s"), None)
        for subject in (f"{number:04}" for number in range(subjects)):
            series = plan.add_to_batch("first", {}, subject, {"table": subject}, Cost())
            plan.add_to_batch("second", {}, subject, {"matrix": subject}, Cost(), series=series["table"])
        return plan.jobs

    before, after = batches(1000), batches(1001)
    redone = [job for key, job in after.items() if job.arguments != before[key].arguments]
    assert sum(len(job.arguments["subjects"]) for job in redone) < 2 * 100
    assert len(set(subject_groups(after.values()).values())) == 16


@pytest.mark.parametrize(("missing", "t1w"), [("niimath", False), ("picsl_greedy", True)])
def test_a_study_that_needs_a_missing_program_is_refused(missing, t1w, plan_study, monkeypatch):
    monkeypatch.setattr(programs, "find_spec", lambda name: None if name == missing else name)
    plan = plan_study({"name": "s", "data": {"phantom": {"subjects": 1, "t1w": t1w}}})
    with pytest.raises(InputError, match=f"`pip install {missing.replace('_', '-')}`"):
        programs.require_programs([plan])
