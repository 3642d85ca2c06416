import tempfile
from importlib import import_module
from pathlib import Path

import pytest
from pydantic import ConfigDict, validate_call

from arcuate.core.jobs import FILE, PENDING
from arcuate.report.section import Section


@pytest.fixture
def run_tables(plan_study, tmp_path, monkeypatch):
    """Runs a study of tables in this process, and saves no picture. Returns each rule's outputs."""
    monkeypatch.setattr(Section, "add_figure", lambda *arguments: None)

    folders = {}

    def located(value):
        if isinstance(value, list):
            return [located(item) for item in value]
        if not isinstance(value, dict):
            return value
        if FILE not in value:
            return {key: located(item) for key, item in value.items()}
        root, *parts = Path(value[FILE]).parts
        if root != PENDING:
            return value[FILE]
        _, key, output, *beside = parts
        return folders[key].joinpath(*beside or [f"{output}.out"])

    def run(study):
        outputs = {}
        for job in plan_study({"name": "test", **study}).jobs.values():
            if job.rule.startswith(("connections", "separate_series")):
                folders[job.key] = Path(tempfile.mkdtemp(dir=tmp_path))
                names = ("values", "table", "subjects", "section", "batch")
                outputs[job.rule] = {name: folders[job.key] / f"{name}.out" for name in names}
                stage = "data" if job.rule == "separate_series" else "connections"
                main = import_module(f"scripts.{stage}.{job.rule}").main
                typed = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(main)
                typed(out=outputs[job.rule], **located(job.arguments))
        return outputs

    return run
