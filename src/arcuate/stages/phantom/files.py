"""The tables through which a model drives the phantom."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.stages.phantom.layout import PhantomRun
from arcuate.tables.results import read_result

_KEYS = ("subject", "session", "task", "run")


class DriveTable:
    """Signals or events for all of a subject's runs. Without a file it is empty."""

    def __init__(self, file: Path | None) -> None:
        self._table = read_result(file, text=_KEYS) if file else None

    def rows(self, run: PhantomRun) -> dict[str, list[Any]]:
        """The other columns of the run's rows. A table without one of the keys serves all its values."""
        if (table := self._table) is None:
            return {}
        for key, label in zip(_KEYS, (run.subject, run.session, run.task, str(run.number)), strict=True):
            if key in table and label is not None:
                table = table[table[key] == label]
        return {name: table[name].tolist() for name in table if name not in _KEYS and len(table)}

    def signals(self, run: PhantomRun, regions: Sequence[str], volumes: int) -> Floats:
        """Volumes × regions, zero where the table is silent."""
        signals = np.zeros((volumes, len(regions)))
        if rows := self.rows(run):
            volume = np.array(rows["volume"], int)
            for index, name in enumerate(regions):
                if name in rows:
                    signals[volume[volume < volumes], index] = np.array(rows[name])[volume < volumes]
        return signals
