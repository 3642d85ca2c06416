"""Simulate one subject's raw scans, and write what was planted in a folder apart from them."""

from pathlib import Path
from typing import Any

import numpy as np

from arcuate.core.arrays import generator
from arcuate.core.dataset import REST
from arcuate.core.script import Outputs, run
from arcuate.images.motion import PARAMETERS
from arcuate.images.nifti import write_image
from arcuate.images.template import read_tissues
from arcuate.stages.phantom.files import DriveTable
from arcuate.stages.phantom.layout import PhantomRun, t1w_file
from arcuate.stages.phantom.scanner import Scanner, head_motion
from arcuate.stages.phantom.settings import Phantom
from arcuate.stages.phantom.signals import Effects, Event, task_events
from arcuate.tables.plain import write_columns, write_sidecar


def main(
    out: Outputs,
    phantom: Phantom,
    seed: int,
    subject: str,
    group: str,
    runs: list[PhantomRun],
    signals: Path | None,
    events: Path | None,
) -> None:
    """Write one subject's BIDS runs and events, and the motion, signals and effects that were planted.

    `signals` and `events` are the tables of a model that drives the phantom, if there is one.
    """
    folder, truth = out["scans"].parent, out["truth"].parent
    scanner = Scanner(phantom, read_tissues(), seed, subject)
    effects = Effects.draw(phantom, seed, subject, group)
    driven_signals, driven_events = DriveTable(signals), DriveTable(events)
    for scan in runs:
        stream, volumes = (seed, "phantom", scan.key), phantom.tasks[scan.task].volumes
        image = folder / scan.file("bold.nii.gz")
        write_sidecar(image, {"TaskName": scan.task, "RepetitionTime": phantom.tr})
        timeline = _events(phantom, scan, driven_events.rows(scan), generator(*stream, "events"), folder)
        courses = (
            effects.responses(timeline, scan.session, np.arange(volumes) * phantom.tr)
            + effects.fluctuations(timeline, scan.session, volumes, generator(*stream, "activity"))
            + driven_signals.signals(scan, list(phantom.regions), volumes)
        )
        motion = head_motion(phantom.noise, volumes, generator(*stream, "motion"))
        data = scanner.scan(courses, scanner.placement(scan.session, scan.key), motion, generator(*stream))
        write_image(image, data, scanner.grid.affine, phantom.tr, "native")
        write_columns(truth / f"{scan.key}_motion.tsv", dict(zip(PARAMETERS, motion.T, strict=True)))
        write_columns(truth / f"{scan.key}_signals.tsv", dict(zip(phantom.regions, courses.T, strict=True)))
    if phantom.t1w:
        (anatomy := folder / t1w_file(runs[0])).parent.mkdir(parents=True)
        write_image(anatomy, *scanner.t1w(), space="native")
    write_columns(out["scans"], {"filename": [scan.file("bold.nii.gz") for scan in runs]})
    planted = {
        "group": group,
        "mni_to_scanner": {
            s.key: scanner.placement(s.session, s.key) @ scanner.head.to_scanner for s in runs
        },
        "centres": scanner.centres,
        "activation_percents": effects.percents,
        "path_weights": effects.weights,
    }
    write_sidecar(out["truth"], planted)


def _events(
    phantom: Phantom,
    scan: PhantomRun,
    driven: dict[str, list[Any]],
    random: np.random.Generator,
    folder: Path,
) -> list[Event]:
    """Write the run's events file, if it has one. A steady state began long before its run."""
    task = phantom.tasks[scan.task]
    if not scan.has_events:
        return [] if scan.task == REST else [Event(-1e3, 1e9, scan.task)]
    designed = task_events(task, phantom.tr, random)
    columns = {name: [getattr(event, name) for event in designed] for name in Event._fields} | driven
    write_columns(folder / scan.file("events.tsv"), columns)
    return list(map(Event, *(columns[name] for name in Event._fields)))


if __name__ == "__main__":
    run(main)
