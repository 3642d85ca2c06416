"""Voxels of NIfTI and Analyze images, streamed one volume at a time."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy
from isal import igzip
from nibabel.nifti1 import Nifti1Header
from nibabel.nifti2 import Nifti2Header
from numpy.typing import NDArray

from arcuate.core.arrays import Flags, Floats
from arcuate.core.errors import InputError
from arcuate.images.grids import TIE_BREAK_MM, Grid, centre_of_mass, translation
from arcuate.images.headers import DAMAGED_GZIP, Header, is_zipped, truncated
from arcuate.images.headers import Orientation as Orientation
from arcuate.images.headers import read_header as read_header

NIFTI1_LONGEST = 32_767
"""The most voxels along an axis, or volumes, that a NIfTI-1 header can count."""


class Image(NamedTuple):
    data: Floats
    affine: Floats

    @property
    def grid(self) -> Grid:
        return Grid(self.data.shape[:3], self.affine)


def read_image(
    file: Path, start: int = 0, stop: int | None = None, orientation: Orientation | None = None
) -> Image:
    """Volumes `start:stop` as x × y × z × time in float32, with zero for NaN and infinity."""
    header = read_header(file, orientation)
    span = _span(header, start, stop)
    data = np.empty((len(span), *header.shape[::-1]), np.float32)
    for index, stored in enumerate(_stored_volumes(header, span)):
        _scale(stored, header, data[index].reshape(-1))
    return Image(data.T, header.affine)


def read_volume(file: Path, orientation: Orientation | None = None) -> Image:
    """A 3D image, such as a mask, an atlas or a map."""
    if (volumes := read_header(file, orientation).volumes) > 1:
        raise InputError(f"This image has {volumes} volumes", "Give a 3D image here.", file)
    data, affine = read_image(file, orientation=orientation)
    return Image(data[..., 0], affine)


def iter_volumes(
    file: Path, start: int = 0, stop: int | None = None, orientation: Orientation | None = None
) -> Iterator[Floats]:
    """The volumes of `read_image`, with only one in memory."""
    header = read_header(file, orientation)
    for stored in _stored_volumes(header, _span(header, start, stop)):
        yield _scale(stored, header, np.empty(stored.size, np.float32)).reshape(header.shape, order="F")


def read_masked(
    file: Path, mask: Flags, start: int = 0, stop: int | None = None, as_stored: bool = False
) -> Floats:
    """Voxels × time, equal to `read_image(...).data[mask]`. Its transpose is contiguous.

    `as_stored` is faster, and leaves the voxels in the file's order: that of `volume.T[mask.T]`.
    """
    header = read_header(file)
    if mask.shape != header.shape:
        raise InputError(f"Its grid is {header.shape}, but its mask's is {mask.shape}", "Use one grid.", file)
    span = _span(header, start, stop)
    if as_stored:
        positions = np.flatnonzero(mask.T)
    else:
        positions = np.ravel_multi_index(np.nonzero(mask), mask.shape, order="F")
    data = np.empty((len(span), positions.size), np.float32)
    for index, stored in enumerate(_stored_volumes(header, span)):
        # With its default mode, `take` would go through a buffer.
        direct = data[index] if stored.dtype == data.dtype else None
        _scale(stored.take(positions, out=direct, mode="wrap"), header, data[index])
    return data.T


def read_on_grid(
    file: Path, shape: Sequence[int], affine: Floats, orientation: Orientation | None = None
) -> Floats:
    """A 3D image's nearest voxel at each centre of another grid, in world coordinates; zero outside it."""
    data, source_affine = read_volume(file, orientation)
    if data.shape == tuple(shape) and np.allclose(source_affine, affine, atol=1e-4):
        return data
    to_source = np.linalg.solve(source_affine, translation(np.full(3, TIE_BREAK_MM)) @ affine)
    return scipy.ndimage.affine_transform(
        data, to_source, output_shape=tuple(shape), order=0, mode="grid-constant"
    )


def write_image(
    file: Path,
    data: NDArray[Any],
    affine: Floats,
    tr_s: float | None = None,
    space: Literal["mni", "native"] = "mni",
) -> None:
    """Write NIfTI, compressed if the name ends in .gz. The same arguments give the same bytes.

    Floats are stored as float32, flags as uint8, and integers in at most 32 bits.
    """
    wide = "i4" if data.dtype.itemsize > 4 else data.dtype
    dtype = np.dtype({"f": "f4", "b": "u1"}.get(data.dtype.kind, wide))
    volumes = (volume.T for volume in data.T) if data.ndim > 3 else [data]
    write_volumes(file, volumes, data.shape, affine, tr_s, space, dtype.str)


def write_volumes(
    file: Path,
    volumes: Iterable[NDArray[Any]],
    shape: tuple[int, ...],
    affine: Floats,
    tr_s: float | None = None,
    space: Literal["mni", "native"] = "mni",
    stored_as: str = "f4",
) -> None:
    """`write_image`, with only one volume in memory. `shape` is that of the whole image."""
    dtype = np.dtype(stored_as).newbyteorder("<")
    header = (Nifti1Header if max(shape) <= NIFTI1_LONGEST else Nifti2Header)(endianness="<")
    voxels_start = header.sizeof_hdr + 4
    header.set_data_shape(shape)
    header.set_data_dtype(dtype)
    header.set_qform(affine, "mni" if space == "mni" else "scanner")
    header.set_sform(affine, "mni" if space == "mni" else "scanner")
    header.set_xyzt_units("mm", "sec" if tr_s else None)
    header.set_data_offset(voxels_start)
    header["pixdim"][4] = tr_s or 0
    with file.open("wb") as plain:
        zipped = file.suffix == ".gz"
        with (
            igzip.IGzipFile("", "wb", compresslevel=1, fileobj=plain, mtime=0) if zipped else plain as stream
        ):
            stream.write(header.binaryblock.ljust(voxels_start, b"\0"))
            for volume in volumes:
                stream.write(np.ascontiguousarray(volume.T, dtype).reshape(-1).view(np.uint8).data)


def _span(header: Header, start: int, stop: int | None) -> range:
    span = range(start, header.volumes if stop is None else stop)
    if start < 0 or span.stop > header.volumes:
        raise InputError(
            f"Volumes {start} to {span.stop} are needed, but the image has {header.volumes}",
            "If it was replaced during the run, start again.",
            header.voxels,
        )
    return span


def _stored_volumes(header: Header, span: range) -> Iterator[NDArray[Any]]:
    """Each volume as it is stored, flat and read-only."""
    try:
        with igzip.open(header.voxels) if is_zipped(header.voxels) else header.voxels.open("rb") as stream:
            stream.seek(header.offset + span.start * header.volume_bytes)
            for _ in span:
                # A gzip stream's `readinto` would read, and then copy.
                if len(stored := stream.read(header.volume_bytes)) != header.volume_bytes:
                    raise truncated(header.voxels)
                yield np.frombuffer(stored, header.dtype)
            stream.read(1)  # at the end of a gzip file, this verifies its checksum
    except DAMAGED_GZIP:
        raise truncated(header.voxels) from None


def _scale(stored: NDArray[Any], header: Header, out: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        out[:] = (
            stored if (header.slope, header.intercept) == (1, 0) else stored * header.slope + header.intercept
        )
    if stored.dtype.kind == "f" and not (finite := np.isfinite(out)).all():
        out[~finite] = 0
    return out


def region_means(image: Path, masks: Sequence[Flags], start: int = 0, stop: int | None = None) -> Floats:
    """Volumes × regions: the mean over each mask. An empty mask gives NaN."""
    anywhere = np.any(masks, axis=0)
    voxels = read_masked(image, anywhere, start, stop)
    means = np.full((voxels.shape[1], len(masks)), np.nan)
    for column, mask in enumerate(masks):
        if mask.any():
            means[:, column] = voxels[mask[anywhere]].mean(axis=0, dtype=float)
    return means


def mirrored(image: Image) -> Image:
    """With left and right swapped about its centre of mass."""
    flip = np.diag([-1.0, 1, 1, 1])
    flip[0, 3] = 2 * centre_of_mass(*image)[0]
    return Image(image.data, flip @ image.affine)
