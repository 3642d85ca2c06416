"""Runs of any length in bounded memory: they lie in a scratch file, and are worked on a chunk at a time."""

import math
import os
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Self, TypeVar

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.script import threads
from arcuate.images.nifti import NIFTI1_LONGEST, Orientation, iter_volumes, read_header

_CHUNK_VALUES = 4_000_000
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class OnDisk:
    """An array of x × y × z × time in float32, which starts as zeros.

    Two kinds of index read and assign, as in numpy: `[..., volumes]` and `[:, :, levels]`. Both take a slice,
    and volumes may be a list. A memory map would allow any index, but its pages count as the job's memory.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self._file = TemporaryFile(buffering=0)  # noqa: SIM115 (closed with the array)
        weakref.finalize(self, self._file.close)
        self._file.truncate(4 * math.prod(shape))

    @classmethod
    def read(cls, file: Path, drop: int, orientation: Orientation | None) -> Self:
        header = read_header(file, orientation)
        data = cls((*header.shape, header.volumes - drop))
        for index, volume in enumerate(iter_volumes(file, drop, None, orientation)):
            data[..., index : index + 1] = volume[..., None]
        return data

    def __getitem__(self, index: tuple[Any, ...]) -> Floats:
        levels, offsets = self._locate(index)
        stored = np.empty((len(offsets), levels, self.shape[1], self.shape[0]), np.float32)
        for part, offset in zip(stored, offsets, strict=True):
            if os.preadv(self._file.fileno(), [part.data], offset) != part.nbytes:
                raise OSError("A scratch file was cut short")
        return stored.T

    def __setitem__(self, index: tuple[Any, ...], values: Floats) -> None:
        for part, offset in zip(values.T, self._locate(index)[1], strict=True):
            left = np.ascontiguousarray(part, np.float32).data.cast("B")
            while left:  # on a full disk, the first write is short and the second fails
                written = os.pwrite(self._file.fileno(), left, offset)
                left, offset = left[written:], offset + written

    def _locate(self, index: tuple[Any, ...]) -> tuple[int, list[int]]:
        """How many levels an index takes, and the byte where they start in each of its volumes."""
        x, y, z, count = self.shape
        levels, volumes = range(z), np.arange(count)
        if index[0] is Ellipsis:
            volumes = volumes[index[1]]
        else:
            levels = levels[index[2]]
        return len(levels), (4 * x * y * (z * volumes + levels.start)).tolist()


Volumes = Floats | OnDisk


def in_parallel(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """`map` on the job's threads, in order. It works only a few items ahead of whoever takes the results."""
    if threads() == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads()) as pool:
        waiting: deque[Future[_Result]] = deque()
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > 2 * threads():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def do_in_parallel(function: Callable[[_Item], None], items: Iterable[_Item]) -> None:
    for _ in in_parallel(function, items):
        pass


def slices(length: int, values_each: int, most_values: int) -> list[slice]:
    """Cut a length into pieces of at most `most_values`. No result may depend on threads, so nor do these."""
    step = min(max(most_values // values_each, 1), NIFTI1_LONGEST)
    return [slice(first, min(first + step, length)) for first in range(0, length, step)]


def chunks(data: Volumes) -> list[slice]:
    """Slices of whole volumes, for `data[..., chunk]`."""
    return slices(data.shape[3], math.prod(data.shape[:3]), _CHUNK_VALUES)


def slabs(data: Volumes) -> list[slice]:
    """Slices of whole time series, for `data[:, :, slab]`."""
    x, y, z, volumes = data.shape
    return slices(z, x * y * volumes, _CHUNK_VALUES)


def each_volume(function: Callable[[Floats], _Result], data: Volumes) -> Iterator[_Result]:
    """The function of each x × y × z volume, in order, computed on the job's threads."""

    def of_chunk(chunk: slice) -> list[_Result]:
        return [function(volume.T) for volume in data[..., chunk].T]

    for results in in_parallel(of_chunk, chunks(data)):
        yield from results


def voxel_series(data: Volumes, voxels: tuple[np.ndarray, ...]) -> Floats:
    """Voxels × time, for indices such as those of `np.nonzero`."""
    positions = np.ravel_multi_index(voxels, data.shape[:3], order="F")
    return np.column_stack(list(each_volume(lambda volume: volume.T.take(positions), data)))
