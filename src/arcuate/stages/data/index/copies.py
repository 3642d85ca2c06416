"""Finds one scan under two names, which every test would count twice."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Floats
from arcuate.core.errors import InputError
from arcuate.core.words import some
from arcuate.images.headers import Orientation
from arcuate.images.nifti import iter_volumes

_COMPARED_REGIONS = 3
_ROUNDING_SD = 0.02


@dataclass
class SeriesCopies:
    """A table that was saved again, with fewer digits or its columns in another order, is a copy too."""

    pairs: list[tuple[Path, Path]] = field(default_factory=list)
    _samples: dict[Hashable, list[tuple[Path, Floats]]] = field(default_factory=lambda: defaultdict(list))

    def add(self, file: Path, names: Sequence[str], series: Floats) -> None:
        """`series` is volumes × regions. A few regions, and the mean of all, are compared."""
        sample = np.column_stack([series[:, np.argsort(names)[:_COMPARED_REGIONS]], series.mean(axis=1)])
        tolerance = _ROUNDING_SD * sample.std(axis=0).max()
        candidates = self._samples[(*series.shape, sample[:, 0].argmax())]
        for other, other_sample in candidates:
            if np.abs(sample - other_sample).max() < tolerance:
                self.pairs.append((other, file))
                return
        candidates.append((file, sample))


def image_copies(files: Iterable[Path], orientation: Orientation | None) -> list[tuple[Path, Path]]:
    """Pairs of images with the same voxels. Only those that start with the same volume are read whole."""
    by_first_volume: dict[int, list[Path]] = defaultdict(list)
    for file in files:
        try:
            (volume,) = iter_volumes(file, 0, 1, orientation)
        except InputError:
            continue  # the job that reads it reports the damage
        if np.ptp(volume) > 0:
            by_first_volume[hash(volume[..., volume.shape[2] // 2].tobytes())].append(file)
    originals: dict[bytes, Path] = {}
    pairs = []
    for file in (file for suspects in by_first_volume.values() if len(suspects) > 1 for file in suspects):
        digest = hashlib.blake2b()
        for volume in iter_volumes(file, orientation=orientation):
            digest.update(volume.tobytes("F"))
        if (original := originals.setdefault(digest.digest(), file)) != file:
            pairs.append((original, file))
    return pairs


def refuse_copies(pairs: Sequence[tuple[Path, Path]]) -> None:
    if pairs:
        named = [
            f"{first.name} = {second.name}" if first.name != second.name else f"{first} = {second}"
            for first, second in pairs
        ]
        raise InputError(
            f"These files hold the same numbers, so one scan would count twice: {some(named, 10)}",
            "Remove the copies, or leave them out with `exclude`.",
        )
