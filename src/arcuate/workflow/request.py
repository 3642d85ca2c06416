"""Which studies a run is asked for, and the jobs that they come to."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arcuate.core.errors import InputError, closest, nearest
from arcuate.core.jobs import Cost, Job, as_json, safe_name
from arcuate.workflow.folder import bundled_studies, refuse_inside

if TYPE_CHECKING:
    from arcuate.planning.plan import Plan

_KEYS = ("studies", "results", "size")


@dataclass(frozen=True)
class Request:
    files: tuple[Path, ...]
    results: Path
    full_size: bool

    @classmethod
    def from_config(cls, config: Mapping[str, Any], among_others: bool = False) -> "Request":
        """`among_others` allows the keys of a workflow that imports this one, unless they look misspelt."""
        for key in config.keys() - _KEYS:
            if not among_others or closest(key, _KEYS, likeness=0.85):
                raise InputError(f"'{key}' is not a setting of the workflow", nearest(key, _KEYS), "config")
        if (size := config.get("size", "quick")) not in ("quick", "full"):
            raise InputError(f"The size is '{size}'", "Choose quick or full.", "config")
        named = config.get("studies") or bundled_studies()
        files = named if isinstance(named, list) else str(named).split(",")
        return cls(tuple(map(Path, files)), Path(str(config.get("results", "results"))), size == "full")

    def prefix(self) -> str:
        """The results folder as it was written, with a slash. Empty if Snakemake works inside it."""
        if self.results.resolve() == Path.cwd():
            return ""
        if re.search(r"[{}<>]", str(self.results)):
            fix = "Choose another as `results`, or use `arcuate run`."
            raise InputError("Snakemake would take this folder's brackets for wildcards", fix, self.results)
        return f"{self.results}/"

    def as_config(self) -> list[str]:
        """The values of Snakemake's `--config` that ask for the same."""
        return [
            f"studies={json.dumps([str(file) for file in self.files], ensure_ascii=False)}",
            f"results={self.results}",
            f"size={'full' if self.full_size else 'quick'}",
        ]

    def plan(self) -> "Studies":
        # Imported here because a cluster job, which reads the saved plan, needs none of the planners.
        from arcuate.study.load import load_plans

        plans = load_plans(self.files, self.full_size)
        sources = [dict(plan.study.data).values() for plan in plans if plan.study.data]
        refuse_inside(
            self.results, [v for values in sources for v in values if isinstance(v, Path) and v.is_dir()]
        )
        return Studies({safe_name(plan.study.name): plan for plan in plans}, self.results.absolute())


@dataclass(frozen=True)
class Studies:
    plans: dict[str, "Plan"]
    """By the name of each study's folder."""
    results: Path

    def jobs(self) -> list[Job]:
        """Every study's jobs, and the index, which also lists the studies that earlier runs left here."""
        earlier = {
            str(file.relative_to(self.results)): hashlib.sha256(file.read_bytes()).hexdigest()
            for file in sorted(self.results.glob("*/summary.json"))
            if file.parent.name not in self.plans and (file.parent / "report.html").exists()
        }
        summaries = [plan.jobs["study_report"]["summary"] for plan in self.plans.values()]
        index = Job("index", {}, as_json({"summaries": summaries, "earlier": earlier}), Cost())
        return [*(job for plan in self.plans.values() for job in plan.jobs.values()), index]
