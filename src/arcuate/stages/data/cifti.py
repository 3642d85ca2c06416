"""CIFTI-2 runs as region time series: a ptseries as it is, and a dtseries averaged within a dlabel atlas."""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from arcuate.core.arrays import Floats, Integers
from arcuate.core.errors import InputError
from arcuate.core.limits import MOST_SERIES, MOST_TEXT_BYTES, MOST_VOLUMES
from arcuate.core.text import file_size, read_bytes

CIFTI = (".dtseries.nii", ".ptseries.nii")
_HEADER_BYTES = 540
_SAMPLED = 100
_CHUNK_VALUES = 4_000_000
_LEAST_COVERAGE = 0.5


@dataclass(frozen=True)
class CiftiHeader:
    volumes: int
    tr_s: float | None
    parcels: list[str]
    """Empty for a dense run."""


class Coverage(NamedTuple):
    """How many of a parcel's grayordinates have data in a run."""

    region: str
    with_data: int
    size: int

    @property
    def is_enough(self) -> bool:
        return self.with_data > 0 and self.with_data >= _LEAST_COVERAGE * self.size

    @property
    def loss(self) -> str:
        lost = self.size - self.with_data
        return f"left out where {self.region} is used: {lost} of its {self.size} vertices have no data"


def is_cifti(file: Path) -> bool:
    return file.name.endswith(CIFTI)


@contextmanager
def _readable(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in struct, the XML parser or anywhere in nibabel
        raise InputError(f"This is not a readable CIFTI-2 file ({error})", "Copy it again.", file) from None


def read_cifti_header(file: Path) -> CiftiHeader:
    """What the index needs, read many times faster than nibabel builds the whole header."""
    with _readable(file):
        head = read_bytes(file, _HEADER_BYTES)
        order = "<" if head[:4] == struct.pack("<i", _HEADER_BYTES) else ">"
        bits, *dims = struct.unpack_from(f"{order}h8q", head, 14)
        (offset,) = struct.unpack_from(f"{order}q", head, 168)
        volumes, places = dims[5:7]
        if head[4:7] != b"n+2" or not 0 < offset < MOST_TEXT_BYTES or not 0 < volumes <= MOST_VOLUMES:
            raise ValueError("its header is not that of a run")
        if file_size(file) < offset + volumes * places * bits // 8:
            raise InputError("This image is cut short or damaged", "Copy or download it again.", file)
        text = read_bytes(file, offset)
        root = ElementTree.fromstring(text[text.index(b"<CIFTI") : text.rindex(b"</CIFTI>")] + b"</CIFTI>")
        series = root.find(".//MatrixIndicesMap[@IndicesMapToDataType='CIFTI_INDEX_TYPE_SERIES']")
        if series is None or series.get("AppliesToMatrixDimension") != "0":
            raise ValueError("its rows are not a time series")
        step = float(series.get("SeriesStep", 0)) * 10.0 ** int(series.get("SeriesExponent", 0))
        parcels = [parcel.get("Name", "") for parcel in root.iter("Parcel")]
    # Programs that do not know the TR write 1.
    is_tr = series.get("SeriesUnit", "").upper() == "SECOND" and step not in (0, 1)
    return CiftiHeader(volumes, round(step, 6) if is_tr else None, _distinct(parcels, file))


def _distinct(names: list[str], file: Path) -> list[str]:
    """A name that occurs again gets `_2`, `_3` and so on."""
    if len(names) > MOST_SERIES:
        raise InputError(f"This has more than {MOST_SERIES:,} parcels", "Use a coarser atlas.", file)
    seen: Counter[str] = Counter()
    distinct = []
    for name in (name.strip() or "unnamed" for name in names):
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return distinct


def _load(file: Path) -> Any:
    from nibabel.cifti2.cifti2 import Cifti2Image

    read_bytes(file, 100)
    return Cifti2Image.from_filename(file, mmap=False)


class DenseAtlas:
    """The first map of a dlabel file. Label 0 is no region."""

    def __init__(self, file: Path) -> None:
        with _readable(file):
            image = _load(file)
            maps, self._places = image.header.get_axis(0), image.header.get_axis(1)
            if not hasattr(maps, "label") or not hasattr(self._places, "vertex"):
                raise InputError("This is no dense atlas", "Name a .dlabel.nii file.", file)
            labels = np.rint(np.nan_to_num(image.dataobj[0])).astype(int)
            keys = np.setdiff1d(labels, [0])
            self.names = _distinct([maps.label[0].get(key, [str(key)])[0] for key in keys.tolist()], file)
        self.file = file
        self._regions = np.where(labels == 0, -1, np.searchsorted(keys, labels))

    def regions_of(self, run: Path) -> Integers:
        """The position in `names` of each of a run's grayordinates, or -1, matched by their place."""
        with _readable(run):
            grayordinates, atlas = _load(run).header.get_axis(1), self._places
            meshes_agree = all(
                atlas.nvertices.get(name, size) == size for name, size in grayordinates.nvertices.items()
            )
            both_have_voxels = grayordinates.volume_mask.any() and atlas.volume_mask.any()
            grids_agree = not both_have_voxels or np.allclose(grayordinates.affine, atlas.affine, atol=1e-2)
            regions = dict(zip(_places(atlas), self._regions.tolist(), strict=True))
            numbers = np.array([regions.get(place, -1) for place in _places(grayordinates)])
        if not meshes_agree or not grids_agree or (numbers < 0).all():
            cause = f"This run and {self.file.name} are not on the same surface mesh and voxel grid"
            raise InputError(
                cause, "Use the atlas's version for this run's density, such as 32k or 91k.", run
            )
        return numbers


def _places(axis: Any) -> list[tuple[Any, ...]]:
    """Each grayordinate as a vertex of a structure's surface, or as a voxel."""
    columns = zip(axis.name.tolist(), axis.vertex.tolist(), axis.voxel.tolist(), strict=True)
    return [(name, vertex) if name in axis.nvertices else tuple(voxel) for name, vertex, voxel in columns]


def read_cifti_series(file: Path, atlas: DenseAtlas | None) -> tuple[list[str], Floats, list[Coverage]]:
    """The regions' names, their series as volumes × regions, and the regions that lost grayordinates.

    A dense run is read a few thousand grayordinates at a time. Those that are constant or have a gap are
    outside the scan, and a region with under half of its grayordinates left is NaN.
    """
    header = read_cifti_header(file)
    with _readable(file):
        stored = _load(file).dataobj
        if header.parcels or atlas is None:
            values = np.asarray(stored, float)
            return header.parcels, np.where(np.isfinite(values), values, np.nan), []
        regions = atlas.regions_of(file)
        sums, counts = np.zeros((len(atlas.names), header.volumes)), np.zeros(len(atlas.names))
        step = max(_CHUNK_VALUES // header.volumes, 1)
        for start in range(0, len(regions), step):
            series, owners = stored[:, start : start + step].T, regions[start : start + step]
            has_data = np.isfinite(series).all(axis=1) & (series != series[:, :1]).any(axis=1)
            owners = np.where(has_data, owners, -1)
            for region in np.setdiff1d(owners, [-1]):
                sums[region] += series[owners == region].sum(axis=0, dtype=float)
                counts[region] += np.count_nonzero(owners == region)
    sizes = np.bincount(regions[regions >= 0], minlength=len(counts))
    parcels = list(map(Coverage, atlas.names, counts.astype(int).tolist(), sizes.tolist()))
    counts[[not parcel.is_enough for parcel in parcels]] = np.nan
    return atlas.names, sums.T / counts, [parcel for parcel in parcels if parcel.with_data < parcel.size]


def cifti_sample(file: Path) -> Floats:
    """Volumes × the parcels or grayordinates that vary, among some in the middle of a run."""
    with _readable(file):
        stored = _load(file).dataobj
        first = max(stored.shape[1] - _SAMPLED, 0) // 2
        sample = np.nan_to_num(np.asarray(stored[:, first : first + _SAMPLED], float))
    return sample[:, np.ptp(sample, axis=0) > 0]
