"""What the header of a NIfTI or Analyze image says, checked before any voxel is loaded."""

import io
import math
import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from isal import igzip, isal_zlib
from nibabel.nifti1 import Nifti1Header
from nibabel.nifti2 import Nifti2Header
from nibabel.spatialimages import HeaderDataError
from nibabel.spm2analyze import Spm2AnalyzeHeader

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError
from arcuate.core.limits import MOST_IMAGE_VALUES, MOST_VOLUMES, MOST_VOXELS, MOST_VOXELS_PER_AXIS
from arcuate.core.text import file_size, read_bytes
from arcuate.images.grids import Grid

Orientation = Literal["neurological", "radiological"]

GZIP = b"\x1f\x8b"
DAMAGED_GZIP: tuple[Any, ...] = (EOFError, igzip.BadGzipFile, isal_zlib.error)
_BEST_COMPRESSION = 1_032
_SECONDS = {8: 1.0, 16: 1e-3, 24: 1e-6}
_MILLIMETRES = {1: 1e3, 3: 1e-3}
_PLAUSIBLE_VOXEL_MM = (0.02, 100.0)
_PARTNERS = {".hdr": ".img", ".img": ".hdr", ".HDR": ".IMG", ".IMG": ".HDR"}


class NoOrientation(InputError):
    """An image whose header does not say which side is left."""

    def __init__(self, file: Path) -> None:
        super().__init__(
            "This image does not record which side is left",
            "For scans, set `orientation: neurological` (x runs from left to right) or `radiological` under "
            "`data`. Save a mask or an atlas as NIfTI with an sform.",
            file,
        )


@dataclass(frozen=True)
class Header:
    shape: tuple[int, int, int]
    volumes: int
    affine: Floats
    """From voxel indices to world millimetres, with x to the right."""
    tr_s: float
    """The step of the fourth axis, converted to seconds if it has a unit; 0 if there is none."""
    timed: bool
    """Whether that step has a unit of time."""
    slice_axis: int | None
    voxels: Path
    """The file that holds the voxels: the .img of a pair."""
    offset: int
    dtype: np.dtype[Any]
    slope: float
    intercept: float
    doubt: str
    """How the header contradicts itself; empty if it does not."""
    smoothed_mm: float
    """The FWHM of the smoothing that SPM noted in the header; 0 if there is no such note."""

    @property
    def grid(self) -> Grid:
        return Grid(self.shape, self.affine)

    @property
    def voxel_mm(self) -> tuple[float, ...]:
        return tuple(round(mm, 4) for mm in self.grid.voxel_mm.tolist())

    @property
    def volume_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def truncated(file: Path) -> InputError:
    return InputError("This image is cut short or damaged", "Copy or download it again.", file)


def image_files(file: Path) -> tuple[Path, Path]:
    """The files of an image's header and of its voxels. They differ for a .hdr and .img pair."""
    name = file.name.removesuffix(".gz")
    if name[-4:] not in _PARTNERS:
        return file, file
    partner = file.with_name(name[:-4] + _PARTNERS[name[-4:]])
    if not partner.exists() and (zipped := partner.with_name(partner.name + ".gz")).exists():
        partner = zipped
    return (file, partner) if name[-4:].lower() == ".hdr" else (partner, file)


def read_header(file: Path, orientation: Orientation | None = None) -> Header:
    """`orientation` is used only if the image records none."""
    head, voxels = image_files(file)
    fields = _fields(head)
    try:
        shape, volumes = _size(fields.get_data_shape(), head)
        dtype = fields.get_data_dtype()
        slope, intercept = fields.get_slope_inter()
        affine = _affine(fields, head, orientation)
        offset = int(fields["vox_offset"])
    except InputError:
        raise
    except (HeaderDataError, KeyError, ValueError, OverflowError) as error:
        raise InputError(f"The header is damaged ({error})", "Convert the image again.", head) from None
    if dtype.kind not in "iuf":
        raise InputError("This image holds colours or complex numbers", "Use the magnitude image.", head)
    nifti = isinstance(fields, Nifti1Header)
    unit = _SECONDS.get(int(fields["xyzt_units"]) & 56) if nifti else None
    step = float(fields["pixdim"][4]) * (unit or 1.0) if volumes > 1 else 0.0
    header = Header(
        shape=shape,
        volumes=volumes,
        affine=affine,
        tr_s=round(step, 6) if 0 < step < math.inf else 0.0,
        timed=unit is not None,
        slice_axis=fields.get_dim_info()[2] if nifti else None,
        voxels=voxels,
        offset=max(offset, fields.sizeof_hdr + 4 if head == voxels else 0),
        dtype=dtype,
        slope=1.0 if slope is None else slope,
        intercept=intercept or 0.0,
        doubt=_doubt(fields, affine) if nifti else "",
        smoothed_mm=_noted_smoothing(fields["descrip"].item()),
    )
    _check_voxel_size(header, head)
    _check_length(header)
    return header


def _first_bytes(file: Path) -> bytes:
    """Enough of the unpacked file for any header."""
    packed = read_bytes(file, 4096)
    if not packed.startswith(GZIP):
        return packed
    raw = b""
    try:
        while packed.startswith(GZIP) and len(raw) < Nifti2Header.sizeof_hdr:  # gzip may come in parts
            part = zlib.decompressobj(31)
            raw += part.decompress(packed, Nifti2Header.sizeof_hdr)
            packed = part.unused_data
    except zlib.error:
        raise truncated(file) from None
    return raw


def _fields(file: Path) -> Any:
    raw = _first_bytes(file)
    sizes = {int.from_bytes(raw[:4], "little"), int.from_bytes(raw[:4], "big")}
    kind: Any = Nifti2Header if Nifti2Header.sizeof_hdr in sizes else Nifti1Header
    if len(raw) >= 4 and kind.sizeof_hdr not in sizes:
        raise InputError("This is not a NIfTI or Analyze image", "Convert it, with dcm2niix for DICOM.", file)
    if len(raw) < kind.sizeof_hdr:
        raise truncated(file)
    if kind is Nifti1Header and raw[344:347] not in (b"n+1", b"ni1"):
        kind = Spm2AnalyzeHeader
    return kind(raw[: kind.sizeof_hdr], check=False)


def _size(dimensions: tuple[int, ...], file: Path) -> tuple[tuple[int, int, int], int]:
    x, y, z, *rest = (*dimensions, 1, 1, 1)
    volumes, shown = math.prod(rest), " × ".join(map(str, dimensions))
    if min(dimensions, default=0) < 1 or volumes != max(rest, default=1):
        raise InputError(f"An image cannot have the size {shown}", "Use a 3D or 4D image.", file)
    if (
        max(x, y, z) > MOST_VOXELS_PER_AXIS
        or x * y * z > MOST_VOXELS
        or volumes > MOST_VOLUMES
        or x * y * z * volumes > MOST_IMAGE_VALUES
    ):
        raise InputError(
            f"The size {shown} is beyond the limits of {MOST_VOXELS_PER_AXIS:,} voxels along an axis, "
            f"{MOST_VOXELS:,} in a volume, {MOST_VOLUMES:,} volumes and {MOST_IMAGE_VALUES:,} values",
            "Check the header, or crop the image.",
            file,
        )
    return (x, y, z), volumes


def _affine(fields: Any, file: Path, orientation: Orientation | None) -> Floats:
    nifti = isinstance(fields, Nifti1Header)
    if nifti and (fields["sform_code"] or fields["qform_code"]):
        fields["pixdim"][0] = -1 if fields["pixdim"][0] < 0 else 1  # the standard reads 0 as 1
        affine = fields.get_best_affine()
        affine[:3] *= _MILLIMETRES.get(int(fields["xyzt_units"]) & 7, 1.0)
    elif orientation is None:
        raise NoOrientation(file)
    else:
        fields["pixdim"][1:4] = np.abs(fields["pixdim"][1:4])
        fields.default_x_flip = orientation == "radiological"
        affine = fields.get_base_affine() if nifti else _analyze_affine(fields, file)
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-12:
        raise InputError("The header gives the voxels no size or position", "Convert the image again.", file)
    return affine


def _doubt(fields: Any, affine: Floats) -> str:
    """A NIfTI header places its voxels twice: by the sform, which wins, and by the qform and `pixdim`."""
    if not (fields["sform_code"] and fields["qform_code"]):
        return ""
    if (np.linalg.det(affine) < 0) != (fields["pixdim"][0] < 0):
        return "The header's sform and qform disagree about left and right"
    stated = np.abs(fields["pixdim"][1:4]) * _MILLIMETRES.get(int(fields["xyzt_units"]) & 7, 1.0)
    # An affine registration stored in the sform may stretch the voxels a little.
    if not 0.5 < math.prod(stated.tolist()) / abs(np.linalg.det(affine)) < 2:
        return "The header's sform and qform disagree about the voxel size"
    return ""


def _noted_smoothing(description: bytes) -> float:
    """SPM adds a note such as `conv(8,8,8)` each time that it smooths."""
    return math.hypot(*map(float, re.findall(rb"conv ?\((?:gaus )?(\d+\.?\d*),", description)))


def _check_voxel_size(header: Header, file: Path) -> None:
    """The thickness of a single slice may be anything."""
    low, high = _PLAUSIBLE_VOXEL_MM
    sizes = header.voxel_mm
    if any(length > 1 and not low <= mm <= high for length, mm in zip(header.shape, sizes, strict=True)):
        raise InputError(
            f"Its voxels measure {' × '.join(f'{mm:.3g}' for mm in sizes)} mm, which is implausible",
            "The header's units are probably wrong, such as metres for mm. Correct them.",
            file,
        )


def _analyze_affine(fields: Any, file: Path) -> Floats:
    """From the origin field, or from the .mat file in which SPM keeps any change of position."""
    sidecar = file.with_suffix(".mat")
    if not sidecar.exists():
        return fields.get_origin_affine()
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        stored = loadmat(io.BytesIO(read_bytes(sidecar)), variable_names=["mat", "M"])
        # `mat` includes any flip from left to right; the older `M` does not.
        flip = np.diag([-1 if fields.default_x_flip and "mat" not in stored else 1, 1, 1, 1])
        affine = flip @ np.atleast_3d(stored["mat" if "mat" in stored else "M"])[..., 0].astype(float)
    except (MatReadError, KeyError, ValueError, OSError):
        raise InputError(
            "This holds no SPM position matrix", "Remove it, or convert to NIfTI.", sidecar
        ) from None
    affine[:3, 3] += affine[:3, :3].sum(axis=1)  # MATLAB counts voxels from 1
    return affine


def _check_length(header: Header) -> None:
    """Catch a file that was cut short. A gzip file ends with its unpacked length, modulo 2³²."""
    size, needed = file_size(header.voxels), header.offset + header.volumes * header.volume_bytes
    if not is_zipped(header.voxels):
        if size < needed:
            raise truncated(header.voxels)
        return
    if size * _BEST_COMPRESSION < needed:
        raise truncated(header.voxels)
    with header.voxels.open("rb") as stream:
        stream.seek(-4, os.SEEK_END)
        if int.from_bytes(stream.read(), "little") == needed % 2**32:
            return
    # Padding, or a file packed in several parts, also changes that length. Only unpacking can tell.
    try:
        with igzip.open(header.voxels) as unpacked:
            if unpacked.seek(needed) == needed:
                return
    except DAMAGED_GZIP:
        pass
    raise truncated(header.voxels)


def is_zipped(file: Path) -> bool:
    # The raw voxels of a pair may start with any bytes, so there only the name can tell.
    return file.suffix.lower() != ".img" and read_bytes(file, 2) == GZIP
