"""Indexes PET scans. Each subject's become one run, whose volumes are scans with a condition each."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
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
from arcuate.stages.data.pet import ScanIndex, injection_start_s
from arcuate.stages.data.pet_likeness import is_uncorrected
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
    return choose(list(dict.fromkeys(subjects)), data, findings, lambda subject: {"sub": subject})


def _new_index(data: Data, findings: Findings) -> ScanIndex:
    return ScanIndex(
        findings, data.orientation, data.window_s, from_injection=data.window_from == "injection"
    )


def _stacked(plan: Plan, index: ScanIndex) -> Dataset:
    if index.window_s and not index.dynamic:
        index.findings.warn("`window_s` has no effect, as no scan is dynamic")
    index.require_alike()
    refuse_copies(image_copies(index.headers, index.orientation))
    runs = []
    for subject, scans in index.scans.items():
        grid = index.header(scans[0].file)
        volume_mb = max(prod(index.header(scan.file).shape) for scan in scans) * 4e-6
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
    table, index = open_scan_table(data.scans), _new_index(data, findings)
    subjects, excluded = _chosen(subjects_of(table), data, findings)
    add_scan_table(index, table, set(subjects))
    return replace(_stacked(plan, index), excluded=excluded)


def index_bids_pet(
    plan: Plan, layout: BidsFolder, files: list[BidsFile], data: Data, findings: Findings
) -> Dataset:
    if len(tracers := sorted({file.entities["trc"] for file in files if "trc" in file.entities})) > 1:
        fix = f"Choose one, as in `select: {{trc: {tracers[0]}}}`."
        raise InputError(f"There are several tracers: {', '.join(tracers)}", fix, data.bids)
    index, forms = _new_index(data, findings), defaultdict(list)
    for file in files:
        forms[run_key(file.entities)].append(file)
    scans = []
    for first, *others in (
        sorted(versions, key=lambda file: is_uncorrected(file.entities)) for versions in forms.values()
    ):
        scans.append(first)
        for file in others:
            findings.warn("A further reconstruction of a scan is left out; choose with `select`", file.path)
    for parts in _injections(scans, layout):
        with findings.at("bids"):
            file = _part_in_window(parts, layout, index)
            index.add_bids(file.path, file.entities, layout.metadata(file), layout.events(file))
    return _stacked(plan, index)


def _injections(scans: Sequence[BidsFile], layout: BidsFolder) -> list[list[BidsFile]]:
    """Runs of one task belong to one injection if they share its time, and their frames follow each other."""
    injections: dict[tuple[object, ...], list[list[BidsFile]]] = defaultdict(list)
    for file in scans:
        sidecar = layout.metadata(file)
        name = run_key({key: label for key, label in file.entities.items() if key != "run"})
        earlier = injections[name, str(sidecar.get("TimeZero")), injection_start_s(sidecar)]
        if earlier and _follows(sidecar, layout.metadata(earlier[-1][-1])):
            earlier[-1].append(file)
        else:
            earlier.append([file])
    order = {file.path: place for place, file in enumerate(scans)}
    return sorted(chain.from_iterable(injections.values()), key=lambda parts: order[parts[0].path])


def _follows(sidecar: dict[str, Any], before: dict[str, Any]) -> bool:
    try:
        ended_s = before["FrameTimesStart"][-1] + before["FrameDuration"][-1]
        return injection_start_s(sidecar) is not None and sidecar["FrameTimesStart"][0] >= ended_s - 1
    except (LookupError, TypeError):
        return False


def _part_in_window(parts: list[BidsFile], layout: BidsFolder, index: ScanIndex) -> BidsFile:
    """The runs of one injection are not separate measurements, so only one of them can be used."""
    inside = [
        part for part in parts if index.has_frames_in_window(part.path, layout.metadata(part))
    ] or parts[:1]
    if len(inside) > 1:
        cause = f"This run and {inside[0].path.name} are parts of one injection, and would count as two scans"
        fix = "Give a `window_s` that lies in one of them, or choose as in `select: {run: 2}`."
        raise InputError(cause, fix, inside[1].path)
    for part in (part for part in parts if part is not inside[0]):
        index.findings.warn("A run of an injection that lies outside `window_s` is left out", part.path)
    return inside[0]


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
