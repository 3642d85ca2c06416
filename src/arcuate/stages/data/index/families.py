"""Which subjects are related, and so are not independent."""

import re
from collections import Counter

from arcuate.core.dataset import Dataset
from arcuate.core.errors import InputError
from arcuate.stages.data.index.people_tables import Participants, required
from arcuate.stages.data.settings import Data
from arcuate.tables.cells import folded

_KINSHIP = re.compile(
    r"fid|(family|fam|twin|twinpair|pair|sibling|sibship|household|mother|father|pedigree)(id|no|number|code)?"
)


def families_of(dataset: Dataset, data: Data, table: Participants | None) -> dict[str, str]:
    """The family of each subject who has a relative in the study."""
    if data.families:
        return _shared(required(table, data.families).column(data.families), dataset)
    if table and "families" not in data.model_fields_set:
        for name in table.columns:
            if _KINSHIP.fullmatch(folded(name)) and (related := _shared(table.column(name), dataset)):
                cause = f"{len(related)} subjects share their '{name}', and relatives are not independent"
                fix = f"Write `families: {name}` under `data`, or `families: null` if it names no family."
                raise InputError(cause, fix, table.file)
    return {}


def _shared(labels: dict[str, str], dataset: Dataset) -> dict[str, str]:
    present = {subject: labels[subject] for subject in dataset.subjects if subject in labels}
    sizes = Counter(present.values())
    return {subject: label for subject, label in present.items() if sizes[label] > 1}
