"""Run a network through the phantom's runs, once for each subject."""

from collections.abc import Iterator
from itertools import cycle, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.dataset import REST
from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.columns import SCANS
from arcuate.stages.network_models.description import Description, region_name
from arcuate.stages.network_models.drive import Pace, lesioned, percent_signal, session
from arcuate.stages.network_models.files import EVERYONE
from arcuate.stages.network_models.links import Link, build_network
from arcuate.stages.network_models.settings import Scans
from arcuate.stages.network_models.simulate import Simulation, noise_keys
from arcuate.stages.phantom.settings import PhantomBlocks, PhantomTask
from arcuate.tables.results import read_result, write_result

RUNS_AT_ONCE = 64


class RunKey(NamedTuple):
    subject: str
    session: str
    task: str
    run: int


def batches(
    subjects: list[str], sessions: list[str], tasks: dict[str, PhantomTask]
) -> Iterator[tuple[int, list[RunKey]]]:
    """Runs of one length, which can be simulated side by side."""
    by_length: dict[int, list[RunKey]] = {}
    for label, task in tasks.items():
        keys = product(subjects, sessions or [""], [label], range(1, task.runs + 1))
        by_length.setdefault(task.volumes, []).extend(RunKey(*key) for key in keys)
    for volumes, keys_of_length in by_length.items():
        for first in range(0, len(keys_of_length), RUNS_AT_ONCE):
            yield volumes, keys_of_length[first : first + RUNS_AT_ONCE]


def block_spans(blocks: PhantomBlocks, duration_s: float) -> Iterator[tuple[float, float]]:
    """The start and end, in seconds, of every block but those of rest."""
    onsets_s = np.arange(blocks.start_s, duration_s, blocks.duration_s)
    for onset_s, condition in zip(onsets_s, cycle(blocks.conditions), strict=False):
        if condition != REST:
            yield onset_s, onset_s + blocks.duration_s


def main(
    out: Outputs,
    description: Description,
    seed: int,
    wirings: Path | None,
    settings: Scans,
    subjects: dict[str, str],
    fitted_as: dict[str, str],
    sessions: list[str],
    tasks: dict[str, PhantomTask],
    tr_s: float,
    regions: list[str],
) -> None:
    """Read the fitted weights, if there are any.

    Write each run's BOLD in percent to `signals.tsv`, and each group's true weights to `planted.tsv`.
    """
    network = build_network(description, seed)
    gains = network.gains_by_group(read_result(wirings) if wirings else None)
    brains = {
        group: lesioned(network, gains[name], settings.lesions.get(group, []))
        for group, name in fitted_as.items()
    }

    def scan(key: RunKey) -> Simulation:
        random, task = generator(seed, "network scans", *key), tasks[key.task]
        duration_s = task.volumes * tr_s
        spans_s = list(block_spans(task.blocks, duration_s)) if task.blocks else [(0.0, duration_s)]
        pace = Pace() if task.blocks else Pace(settings.shown, settings.attended)
        phases = session(network, duration_s, spans_s, pace, random)
        return Simulation(phases, noise_keys(random, 1)[0], *brains[subjects[key.subject]])

    names, tables = [region_name(*region) for region in network.wiring.regions], []
    for volumes, keys in batches(list(subjects), sessions, tasks):
        percent = percent_signal(network, list(map(scan, keys)), np.arange(volumes) * tr_s, settings.percent)
        for key, signal in zip(keys, percent, strict=True):
            labels = pd.DataFrame(key._asdict() | {"volume": np.arange(volumes)})
            tables.append(labels.join(pd.DataFrame(signal, columns=names)[regions]))
    signals = pd.concat(tables).drop(columns=[] if sessions else "session")
    write_result(signals, out["signals"], SCANS | dict.fromkeys(regions, "The network's BOLD, in percent"))
    planted = [
        (group or EVERYONE, *link, weight)
        for group, (multipliers, _) in brains.items()
        for link, weight in network.weights_between_regions(multipliers).items()
    ]
    write_result(pd.DataFrame(planted, columns=["group", *Link._fields, "weight"]), out["planted"], SCANS)


if __name__ == "__main__":
    run(main)
