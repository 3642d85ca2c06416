"""Run a network through the phantom's runs, once for each subject."""

from collections.abc import Iterator
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.arrays import Floats, generator
from arcuate.io.results import read_result, write_result
from arcuate.models.network.columns import SCANS
from arcuate.models.network.description import Description, region_name
from arcuate.models.network.drive import Pace, percent_signal, scaled, session
from arcuate.models.network.links import Link, Network, build_network
from arcuate.models.network.simulate import Run, noise_keys
from arcuate.models.network.wiring import Place
from arcuate.study.dataset import REST
from arcuate.study.sections.network_models import Lesion, Scans
from arcuate.study.sections.phantom import PhantomBlocks, PhantomTask
from arcuate.workflow.job import Outputs, run

RUNS_AT_ONCE = 64


def block_spans(blocks: PhantomBlocks, duration_s: float) -> Iterator[tuple[float, float]]:
    onsets_s = np.arange(blocks.start_s, duration_s, blocks.duration_s)
    for onset_s, condition in zip(onsets_s, cycle(blocks.conditions), strict=False):
        if condition != REST:
            yield onset_s, onset_s + blocks.duration_s


def lesioned(network: Network, gains: Floats, lesions: list[Lesion]) -> tuple[Floats, dict[Place, float]]:
    factors: dict[Link, float] = {}
    recurrence: dict[Place, float] = {}
    for lesion, side in product(lesions, network.wiring.description.sides):
        if lesion.side not in (side, "both"):
            continue
        if lesion.source and lesion.target:
            link = Link(side, lesion.source, lesion.target)
            factors[link] = factors.get(link, 1) * lesion.scale
        elif lesion.population and lesion.recurrence is not None:
            recurrence[side, lesion.population] = lesion.recurrence
    return scaled(network, gains, factors), recurrence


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
    tr: float,
    regions: list[str],
) -> None:
    network = build_network(description, seed)
    gains = network.gains_by_group(read_result(wirings) if wirings else None)
    brains = {
        group: lesioned(network, gains[name], settings.lesions.get(group, []))
        for group, name in fitted_as.items()
    }
    names = [region_name(*region) for region in network.wiring.regions]
    tables = []
    for label, task in tasks.items():
        duration_s, volumes = task.volumes * tr, np.arange(task.volumes)
        spans_s = list(block_spans(task.blocks, duration_s)) if task.blocks else [(0.0, duration_s)]
        pace = Pace() if task.blocks else Pace(settings.shown, settings.attended)
        keys = list(product(subjects, sessions or [""], [label], range(1, task.runs + 1)))
        for first in range(0, len(keys), RUNS_AT_ONCE):
            streams = {
                key: generator(seed, "network scans", *key) for key in keys[first : first + RUNS_AT_ONCE]
            }
            runs = [
                Run(
                    session(network, duration_s, spans_s, pace, random),
                    noise_keys(random, 1)[0],
                    *brains[subjects[key[0]]],
                )
                for key, random in streams.items()
            ]
            for key, signal in zip(
                streams, percent_signal(network, runs, volumes * tr, settings.percent), strict=True
            ):
                labels = dict(zip(["subject", "session", "task", "run"], key, strict=True)) | {
                    "volume": volumes
                }
                tables.append(pd.DataFrame(labels).join(pd.DataFrame(signal, columns=names)[regions]))
    signals = pd.concat(tables).drop(columns=[] if sessions else "session")
    write_result(signals, out["signals"], SCANS | dict.fromkeys(regions, "The network's BOLD, in percent"))
    planted = [
        (group or "all", *link, weight)
        for group, (multipliers, _) in brains.items()
        for link, weight in network.weights_between_regions(multipliers).items()
    ]
    write_result(pd.DataFrame(planted, columns=["group", *Link._fields, "weight"]), out["planted"], SCANS)


if __name__ == "__main__":
    run(main)
