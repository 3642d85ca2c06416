"""Indexes PET scans. Each subject's become one run, whose volumes are scans with a condition each."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

from arcuate.core.dataset import Dataset, Exclusion, Run
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, safe_name
from arcuate.planning.plan import Plan
from arcuate.stages.data.bids import BidsFile, BidsFolder, run_key
from arcuate.stages.data.index.choice import choose
from arcuate.stages.data.index.copies import image_copies, refuse_copies
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.pet import ScanIndex
from arcuate.stages.data.pet_table import add_scan_table, open_scan_table, subjects_of
from arcuate.stages.data.settings import Data
from arcuate.stages.phantom.layout import scanner_grid
from arcuate.stages.phantom.pet_settings import PetPhantom

_TASK = "pet"


def _run(subject: str, file: Path, scans: Sequence[str], order: Sequence[str] = (), **grid: Any) -> Run:
    return Run(
        key=f"sub-{safe_name(subject)}_task-{_TASK}",
        subject=subject,
        task=_TASK,
        file=file,
        volumes=len(scans),
        tr_s=0.0,
        conditions=tuple(dict.fromkeys(order or scans)),
        scans=tuple(scans),
        **grid,
    )


def _chosen(subjects: Iterable[str], data: Data, findings: Findings) -> tuple[list[str], list[Exclusion]]:
    return choose(list(dict.fromkeys(subjects)), lambda subject: {"sub": subject}, data, findings)


def _stacked(plan: Plan, index: ScanIndex) -> Dataset:
    if index.window_s and not index.dynamic:
        index.findings.warn("`window_s` has no effect, as no scan is dynamic")
    index.require_one_window()
    refuse_copies(image_copies(index.headers, index.orientation))
    runs = []
    for subject, scans in index.scans.items():
        grid = index.header(scans[0].files[0])
        volume_mb = max(prod(index.header(scan.files[0]).shape) for scan in scans) * 4e-6
        frames = sum(len(scan.weights) for scan in scans)
        cost = Cost(
            0.1 + frames * volume_mb / 50, 200 + (len(scans) + 8) * volume_mb, disk_mb=len(scans) * volume_mb
        )
        job = plan.add("pet_stack", {"subject": subject}, cost, scans=scans, orientation=index.orientation)
        conditions = [scan.condition for scan in scans]
        runs.append(_run(subject, job["image"], conditions, shape=grid.shape, voxel_mm=grid.voxel_mm))
    return Dataset("pet", runs, groups=index.groups)


def index_scan_table(plan: Plan, data: Data, findings: Findings) -> Dataset:
    assert data.scans is not None
    table, index = open_scan_table(data.scans), ScanIndex(findings, data.orientation, data.window_s)
    subjects, excluded = _chosen(subjects_of(table), data, findings)
    add_scan_table(index, table, set(subjects))
    return replace(_stacked(plan, index), excluded=excluded)


def index_bids_pet(
    plan: Plan, layout: BidsFolder, files: list[BidsFile], data: Data, findings: Findings
) -> Dataset:
    if len(tracers := sorted({file.entities["trc"] for file in files if "trc" in file.entities})) > 1:
        fix = f"Choose one, as in `select: {{trc: {tracers[0]}}}`."
        raise InputError(f"There are several tracers: {', '.join(tracers)}", fix, data.bids)
    index, seen = ScanIndex(findings, data.orientation, data.window_s), set()
    for file in files:
        if (key := run_key(file.entities)) in seen:
            findings.warn("A further reconstruction of a scan is left out; choose with `select`", file.path)
            continue
        seen.add(key)
        with findings.at("bids"):
            index.add_bids(file.path, file.entities, layout.metadata(file), layout.events(file))
    return _stacked(plan, index)


def index_pet_phantom(plan: Plan, phantom: PetPhantom, data: Data, findings: Findings) -> Dataset:
    shape = scanner_grid(phantom.voxel_mm).shape
    subjects, excluded = _chosen((f"{number + 1:02}" for number in range(phantom.subjects)), data, findings)
    size_mb = prod(shape) * len(phantom.conditions) * 4e-6
    runs = []
    for subject in subjects:
        number = int(subject) - 1
        job = plan.add(
            "pet_phantom",
            {"subject": subject},
            Cost(seconds=0.6 + size_mb / 5, memory_mb=300 + 3 * size_mb, disk_mb=size_mb),
            phantom=phantom.model_copy(update={"subjects": 1}),
            subject=number,
            seed=plan.study.seed,
        )
        grid = {"shape": shape, "voxel_mm": (phantom.voxel_mm,) * 3}
        runs.append(_run(subject, job["image"], phantom.order(number), phantom.conditions, **grid))
    return Dataset("pet", runs, simulated=True, excluded=excluded)
