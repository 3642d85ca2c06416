"""The whole study file. Each stage adds its own top-level keys."""

from typing import Annotated, Any

from pydantic import Field

from arcuate.core.scope import ALWAYS
from arcuate.core.settings import Name, Settings
from arcuate.stages.activation.settings import ActivationKeys
from arcuate.stages.bold_models.settings import BoldModelKeys
from arcuate.stages.connections.settings import ConnectionKeys
from arcuate.stages.connectomes.settings import ConnectomeKeys
from arcuate.stages.data.settings import DataKeys
from arcuate.stages.network_models.settings import NetworkModelKeys
from arcuate.stages.path_models.settings import PathModelKeys
from arcuate.stages.preprocess.settings import PreprocessKeys
from arcuate.stages.regions.settings import RegionKeys
from arcuate.stages.splits.settings import SplitKeys
from arcuate.stages.summary.settings import SummaryKeys
from arcuate.stages.word_stores.settings import WordStoreKeys


class StudyKeys(Settings):
    name: Annotated[Name, ALWAYS]
    """Names the study's folder among the results."""
    title: Annotated[str | None, ALWAYS] = None
    """The report's heading; the name by default."""
    description: Annotated[str | None, ALWAYS] = None
    """A paragraph under the heading."""
    seed: Annotated[int, ALWAYS] = Field(0, ge=0)
    """Seeds simulations, resamples and random halves. Registration and starting values use fixed draws."""
    full_size: Annotated[dict[str, Any], ALWAYS] = {}
    """Settings that `--full` merges over the rest of the file, which can then hold a quick version."""
    variants: Annotated[dict[Name, dict[str, Any]], ALWAYS] = Field({}, max_length=50)
    """Other reasonable choices, by name. Each is merged over the rest of the file, in which it replaces a
    list whole. The study's estimates are computed again under each, and set beside the main ones."""


# The list of stages. Each is planned after those below it, and may import them.
class Study(
    SummaryKeys,
    WordStoreKeys,
    NetworkModelKeys,
    BoldModelKeys,
    PathModelKeys,
    ConnectomeKeys,
    ConnectionKeys,
    RegionKeys,
    ActivationKeys,
    SplitKeys,
    PreprocessKeys,
    DataKeys,
    StudyKeys,
):
    """One study: its data, and the questions asked of them."""


STAGES = tuple(keys.__module__.split(".")[-2] for keys in reversed(Study.__bases__) if keys is not StudyKeys)
"""The name of each stage's package, in the order of planning."""
