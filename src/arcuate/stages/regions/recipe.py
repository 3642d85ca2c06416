"""What a job needs to know to draw one region in one subject, and the names and columns of its files."""

from dataclasses import dataclass, field
from pathlib import Path

from arcuate.core.dataset import Segment
from arcuate.core.jobs import safe_name
from arcuate.stages.regions.settings import Region
from arcuate.tables.glossary import terms

REGION_COLUMNS = {
    "voxels": "The number of the region's voxels; 0 if it is empty in this subject.",
    "volume_mm3": "Its volume.",
    "x": "Its centre of mass, in world mm; negative is left.",
    "y": "Its centre of mass, in world mm; negative is posterior.",
    "z": "Its centre of mass, in world mm; negative is inferior.",
    "coverage": "The share of the volume of `within` that lies in the subject's brain mask.",
    "note": "Why it is empty, or how it departs from its definition.",
    "label": "The one or two regions of the AAL atlas that hold most of it; n/a outside adult MNI space.",
}

CLOSE_PAIRS = "close_pairs.tsv"
PAIR_COLUMNS = {
    **terms("subject", "region"),
    "other": "Another that overlaps it or lies close. One of the two, at least, differs between subjects.",
    "shared": "The share of the smaller one's voxels that the other has too.",
    "noise_r": "The correlation of their means in white noise, smoothed as the runs were.",
}


@dataclass(frozen=True)
class Recipe:
    region: Region
    """The region's settings, with this subject's files and thresholds filled in."""
    activation: Path | None = None
    """The t map that selects it."""
    correlation: Path | None = None
    """The group's seed map that selects it; without one, the subject's own is made from `segments`."""
    segments: list[Segment] = field(default_factory=list)


def series_file_name(run: str) -> str:
    return f"{safe_name(run)}_timeseries.tsv"


def mask_file_name(region: str) -> str:
    return f"{safe_name(region)}_mask.nii.gz"


def share_file_name(region: str) -> str:
    return f"{safe_name(region)}_share.nii.gz"
