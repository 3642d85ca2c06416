"""Settings of a study's summary."""

from typing import Annotated

from arcuate.core.scope import ALWAYS
from arcuate.core.settings import File, Settings


class SummaryKeys(Settings):
    claims: Annotated[File | None, ALWAYS] = None
    """A table of published or expected numbers to set beside the results."""
