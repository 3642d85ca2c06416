"""A planned job, and the arguments that its script will receive."""

import dataclasses
import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

PENDING = "@job"
"""First part of a path that stands for a job's output, whose real name only its rule knows."""
ANY_OUTPUT = "*"
"""Stands for whichever output, where one job need only wait for another."""
VARIANTS = "variants"
"""The folder, within a study's, of the jobs that only a variant needs. Their keys start with it."""
FILE = "@file"
"""The key that marks a file among a job's arguments."""


@dataclass(frozen=True)
class Cost:
    """What a job is expected to need. Requests to a cluster and `arcuate check` start from it."""

    seconds: float = 0.5
    """CPU time, without that of starting the job."""
    memory_mb: float = 250.0
    threads: int = 1
    disk_mb: float = 0.0

    @property
    def local_seconds(self) -> float:
        """With what a local run spends on starting the job."""
        return self.seconds + 0.15


@dataclass(frozen=True)
class Job:
    """One run of `scripts/<rule>.py`. `job["name"]` stands for that output of its rule."""

    rule: str
    wildcards: dict[str, str]
    arguments: dict[str, Any]
    cost: Cost

    @property
    def study(self) -> str:
        """The study's folder; empty for a job over all studies."""
        return self.wildcards.get("study", "").partition("/")[0]

    @property
    def subject(self) -> str | None:
        """Whose job this is, going by a `subject` wildcard or by a run's key."""
        entity = re.search(r"[+.]sub-([^_.+]+)", self.key)
        subject = self.wildcards.get("subject")
        return subject.removeprefix("sub-") if subject else entity[1] if entity else None

    @property
    def identity(self) -> str:
        return f"{self.study}/{self.key}"

    @cached_property
    def parents(self) -> set[str]:
        """The identity of each job whose output this one takes."""
        return makers_of(self.arguments)

    @cached_property
    def key(self) -> str:
        """Unique within the study, and safe as a file name."""
        variant = self.wildcards.get("study", "").partition("/")[2]
        others = [value for name, value in self.wildcards.items() if name != "study"]
        parts = [part for part in (variant, self.rule) if part] + others
        return safe_name("+".join(parts).replace("/", "."), keep="+.", longest=200)

    def __getitem__(self, output: str) -> Path:
        return Path(PENDING, self.identity, output)

    def beside(self, output: str, relative: str) -> Path:
        """A further file of the job, relative to that output's folder. Its users wait for the output."""
        return self[output] / relative


def safe_name(name: str, keep: str = "", longest: int = 100) -> str:
    """A user's name as one part of a file name. Plain names are unchanged, and others stay distinct."""
    plain = re.sub(rf"[^A-Za-z0-9_\-{keep}]+", "_", name).lstrip("-")
    if plain == name and 0 < len(name) <= longest:
        return name
    return f"{plain[: longest - 9]}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def as_json(value: Any) -> Any:
    """Settings, dataclasses and containers as plain JSON values, with each path marked as a file."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Path):
        return {FILE: str(value)}
    if isinstance(value, BaseModel):
        return as_json(value.model_dump(by_alias=True))
    if dataclasses.is_dataclass(value):
        return {field.name: as_json(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if hasattr(value, "tolist"):  # a numpy array or number
        return value.tolist()
    raise TypeError(f"A job cannot receive a {type(value).__name__}")


def files_in(value: Any) -> list[str]:
    """Every file that `as_json` marked, in order."""
    if isinstance(value, dict):
        return [value[FILE]] if FILE in value else files_in(list(value.values()))
    if isinstance(value, list):
        return [file for item in value if isinstance(item, dict | list) for file in files_in(item)]
    return []


def makers_of(value: Any) -> set[str]:
    """The identity of each job that has yet to write one of these files."""
    pending = (file.split("/") for file in files_in(value) if file.startswith(f"{PENDING}/"))
    return {f"{study}/{key}" for _, study, key, *_ in pending}
