"""Checks that the PET scans of a study were made alike, from the fields that BIDS gives them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from arcuate.stages.data.index.findings import Findings
from arcuate.tables.cells import folded, is_missing

_IN_ALL_SCANS = ("attenuation correction", "ImageDecayCorrected", "TracerRadionuclide")
_IN_A_SUBJECTS_SCANS = (
    "TracerName",
    "ModeOfAdministration",
    "ReconMethodName",
    "ReconFilterType",
    "ReconFilterSize",
)
_UNCORRECTED = re.compile(r"no|none|nac|false|uncorrected|noattenuationcorrection")


def is_uncorrected(entities: Mapping[str, str]) -> bool:
    """BIDS reserves `rec-nacstat` and `rec-nacdyn` for images without attenuation correction."""
    return entities.get("rec", "").lower().startswith("nac")


@dataclass
class Likeness:
    values: dict[str, dict[str, dict[str, Path]]] = field(default_factory=lambda: defaultdict(dict))
    """By field and subject, each value with a scan that has it."""

    def add(self, subject: str, file: Path, entities: Mapping[str, str], metadata: Mapping[str, Any]) -> None:
        is_raw = is_uncorrected(entities) or _UNCORRECTED.fullmatch(
            folded(str(metadata.get("AttenuationCorrection", "")))
        )
        stated = {**metadata, "attenuation correction": "none" if is_raw else "applied"}
        for name in (*_IN_ALL_SCANS, *_IN_A_SUBJECTS_SCANS):
            if not is_missing(value := _plain(name, stated.get(name, ""))):
                self.values[name].setdefault(subject, {}).setdefault(value, file)

    def audit(self, findings: Findings) -> None:
        for name, subjects in self.values.items():
            everyone = {value: file for values in subjects.values() for value, file in values.items()}
            compared = [everyone] if name in _IN_ALL_SCANS else list(subjects.values())
            if mixed := next((values for values in compared if len(values) > 1), None):
                (value, file), (other, other_file), *_ = mixed.items()
                cause = f"Its {name} is '{value}', but that of {other_file.name} is '{other}'"
                fix = "Compare scans that were made alike: choose with `select`, or `exclude` some."
                findings.doubt("alike_scans", cause, fix, file)
            elif len(everyone) > 1:
                findings.warn(f"{name} differs between subjects. Adjust for it where people are compared")


def _plain(name: str, value: Any) -> str:
    """`C11` and `11C` are one radionuclide."""
    text = f"{value:g}" if isinstance(value, float) else str(value).casefold().strip()
    if name == "TracerRadionuclide" and not is_missing(text):
        return "".join(re.findall(r"\d", text) + re.findall(r"[a-z]", text)[:1])
    return text
