"""The field map of each raw run, matched by B0FieldSource or by IntendedFor."""

import math
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from arcuate.core.dataset import FieldMap, Run
from arcuate.core.errors import InputError
from arcuate.images.headers import read_header
from arcuate.stages.data.bids import NIFTI, BidsFile, BidsFolder, acquisition, entities_of
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.settings import Data

_MEASURED = ("phasediff", "phase1", "fieldmap")
_DIRECTIONS = ("i", "j", "k", "i-", "j-", "k-")
_HZ_PER_UNIT = {"Hz": 1.0, "rad/s": 1 / (2 * math.pi), "T": 42.577478e6}
_LONGEST_S = {"TotalReadoutTime": 0.5, "EffectiveEchoSpacing": 0.01}
_LONGEST_ECHO_S = 0.2
_OR_WITHOUT = "or write `field_maps: false`."


def with_field_maps(
    runs: list[Run],
    images: list[BidsFile],
    layout: BidsFolder,
    data: Data,
    findings: Findings,
    required: bool,
) -> list[Run]:
    """A run that no usable field map serves stays as it is. `required` makes faulty metadata an error."""
    by_path = {image.path: image for image in images}
    by_subject: dict[str, list[BidsFile]] = {}
    for suffix in (*_MEASURED, "epi"):
        for file in layout.find(suffix):
            by_subject.setdefault(file.entities["sub"], []).append(file)
    if not by_subject and not required:
        return runs
    corrected = []
    for run in runs:
        with findings.at("bids"), findings.without("their field maps", required=required):
            image = by_path[run.file]
            if chosen := _choose(image, by_subject.get(run.subject, []), layout, findings):
                run = replace(run, field_map=_field_map(chosen, run, layout.metadata(image), layout, data))
        corrected.append(run)
    return corrected


def _choose(image: BidsFile, maps: list[BidsFile], layout: BidsFolder, findings: Findings) -> BidsFile | None:
    sidecar = layout.metadata(image)
    sources = _texts(sidecar, "B0FieldSource")
    named = [file for file in maps if sources & _texts(layout.metadata(file), "B0FieldIdentifier")]
    serving = [*named, *(file for file in maps if _is_intended(image, layout.metadata(file)))]
    measured = [file for file in serving if file.suffix in _MEASURED]
    if not measured:
        if serving or sources & _texts(sidecar, "B0FieldIdentifier"):
            why = (
                "Pairs of opposed phase encoding cannot be used, so some runs stay uncorrected for distortion"
            )
        else:
            why = "Some runs stay uncorrected for distortion: no field map has their B0FieldSource, or names "
            why += "them in IntendedFor"
        findings.warn(why, image.path)
        return None
    # Converters give the field maps of all sessions one identifier.
    ranks = {
        file.path: (file not in named, file.entities.get("ses") != image.entities.get("ses"))
        for file in measured
    }
    best = min(measured, key=lambda file: ranks[file.path])
    if list(ranks.values()).count(ranks[best.path]) > 1:
        findings.warn("Several field maps serve one run, and the first is used", best.path)
    return best


def _texts(sidecar: dict[str, Any], key: str) -> set[str]:
    """BIDS allows one text or a list of them."""
    value = sidecar.get(key)
    return {each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)}


def _is_intended(image: BidsFile, sidecar: dict[str, Any]) -> bool:
    """Only the names count, so that paths and `bids::` URIs both work, and any echo stands for its run."""
    names = (PurePosixPath(path.replace("\\", "/")).name for path in _texts(sidecar, "IntendedFor"))
    return any(
        "_bold." in name and acquisition(entities_of(name)) == acquisition(image.entities) for name in names
    )


def _field_map(file: BidsFile, run: Run, of_run: dict[str, Any], layout: BidsFolder, data: Data) -> FieldMap:
    axis, readout_s = _readout(run, of_run)
    magnitude = _companion(file, layout, "magnitude1", "magnitude", "magnitude2")
    second = _companion(file, layout, "phase2") if file.suffix == "phase1" else None
    images = (file.path, second.path) if second else (file.path,)
    grid = read_header(magnitude.path, data.orientation).grid
    for image in images:
        header = read_header(image, data.orientation)
        if header.volumes > 1 or not header.grid.matches(grid):
            cause = "This field map is not one volume on the grid of its magnitude image"
            raise InputError(cause, f"Convert it again, {_OR_WITHOUT}", image)
    if file.suffix == "fieldmap":
        if (units := str(layout.metadata(file).get("Units"))) not in _HZ_PER_UNIT:
            cause = "This field map needs Units of Hz, rad/s or T"
            raise InputError(cause, f"Set them in its sidecar, {_OR_WITHOUT}", file.path)
        return FieldMap("direct", images, magnitude.path, _HZ_PER_UNIT[units], axis, readout_s)
    echoes = (
        [(file, "EchoTime"), (second, "EchoTime")] if second else [(file, "EchoTime1"), (file, "EchoTime2")]
    )
    early_s, late_s = (_seconds(layout.metadata(one), key, _LONGEST_ECHO_S, one.path) for one, key in echoes)
    if early_s == late_s:
        raise InputError("The two echoes of this field map have one EchoTime", "Correct them.", file.path)
    hz_per_radian = 1 / (2 * math.pi * (late_s - early_s))
    return FieldMap(
        "phases" if second else "phasediff", images, magnitude.path, hz_per_radian, axis, readout_s
    )


def _readout(run: Run, sidecar: dict[str, Any]) -> tuple[int, float]:
    """The axis of phase encoding, and the total readout time with the sign of its direction."""
    if (direction := sidecar.get("PhaseEncodingDirection")) not in _DIRECTIONS:
        cause = "Its field map needs this run's PhaseEncodingDirection: i, j, k, i-, j- or k-"
        raise InputError(cause, f"Set it in the run's sidecar, {_OR_WITHOUT}", run.file)
    axis = "ijk".index(direction[0])
    key = next((key for key in _LONGEST_S if sidecar.get(key) is not None), None)
    if key is None:
        cause = "Its field map needs this run's TotalReadoutTime or EffectiveEchoSpacing"
        raise InputError(cause, f"Set one in the run's sidecar, {_OR_WITHOUT}", run.file)
    readout_s = _seconds(sidecar, key, _LONGEST_S[key], run.file)
    if key == "EffectiveEchoSpacing":
        readout_s *= run.shape[axis] - 1
    return axis, -readout_s if direction.endswith("-") else readout_s


def _seconds(sidecar: dict[str, Any], key: str, longest_s: float, image: Path) -> float:
    value = sidecar.get(key)
    if not isinstance(value, float) or not 0 < value < longest_s:
        cause = f"Correcting distortion needs this image's {key}, as a number of seconds under {longest_s:g}"
        raise InputError(cause, f"Set it in its sidecar, {_OR_WITHOUT}", image)
    return value


def _companion(file: BidsFile, layout: BidsFolder, *suffixes: str) -> BidsFile:
    for suffix in suffixes:
        for path, entities in layout.beside(file, suffix, *NIFTI):
            if entities == file.entities:
                return BidsFile(path, entities, suffix)
    wanted = "magnitude" if file.suffix == "fieldmap" else suffixes[0]
    raise InputError(f"This field map has no {wanted} image beside it", f"Add it, {_OR_WITHOUT}", file.path)
