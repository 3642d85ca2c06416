"""The whole study file. Each stage adds its own top-level keys."""

from typing import Any

from pydantic import Field

from arcuate.study.sections.activation import ActivationKeys
from arcuate.study.sections.bold_models import BoldModelKeys
from arcuate.study.sections.connections import ConnectionKeys
from arcuate.study.sections.data import DataKeys
from arcuate.study.sections.network_models import NetworkModelKeys
from arcuate.study.sections.path_models import PathModelKeys
from arcuate.study.sections.preprocess import PreprocessKeys
from arcuate.study.sections.regions import RegionKeys
from arcuate.study.sections.word_stores import WordStoreKeys
from arcuate.study.settings import File, Name, Settings
from arcuate.study.splits import Split


class StudyKeys(Settings):
    name: Name
    """Names the study's folder among the results."""
    title: str | None = None
    """The report's heading; the name by default."""
    description: str | None = None
    """A paragraph under the heading."""
    seed: int = Field(0, ge=0)
    """Seeds every random draw."""
    claims: File | None = None
    """A table of published or expected numbers to set beside the results."""
    full_size: dict[str, Any] = {}
    """Settings that `--full` merges over the rest of the file, which can then hold a quick version."""


class SplitKeys(Settings):
    splits: dict[Name, Split] = {}
    """Named parts of the data. A hypothesis proposed in one is tested in another."""


# Pydantic lists the keys of the last base first.
class Study(
    WordStoreKeys,
    NetworkModelKeys,
    BoldModelKeys,
    PathModelKeys,
    ConnectionKeys,
    RegionKeys,
    ActivationKeys,
    SplitKeys,
    PreprocessKeys,
    DataKeys,
    StudyKeys,
):
    """One study: its data, and the questions asked of them."""
