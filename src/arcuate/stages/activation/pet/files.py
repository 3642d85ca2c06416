"""The files that every kind of PET map has: its t image, mask, peaks and points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.groups.maps import XYZ, TestedMap
from arcuate.images.anatomy import with_labels
from arcuate.images.coordinates import Point, mni_to_talairach
from arcuate.images.maps import Space
from arcuate.images.nifti import write_image
from arcuate.images.voxels import Voxels
from arcuate.stages.activation.files import GROUP
from arcuate.stages.activation.pet.tables import COLUMNS
from arcuate.tables.plain import sidecar_of, write_json
from arcuate.tables.results import write_result


def point_places(voxels: Voxels, named: Mapping[str, Point]) -> pd.DataFrame:
    """Named points, indexed by their voxels, which are −1 outside the grey matter."""
    rows = [(name, *point) for name, point in named.items()]
    locations = np.array([voxels.at(point) for point in named.values()], dtype=int)
    return pd.DataFrame(rows, locations, ["point", *XYZ]).astype({"point": str, **dict.fromkeys(XYZ, float)})


def _peak_distances(points: pd.DataFrame, peaks: pd.DataFrame) -> Floats:
    """From each point to the nearest peak whose t has the same sign, in mm."""
    distances = np.linalg.norm(points[XYZ].to_numpy()[:, None] - peaks[XYZ].to_numpy(), axis=2)
    same_sign = np.outer(points["t"], peaks["t"]) > 0
    nearest = np.where(same_sign, distances, np.inf).min(axis=1, initial=np.inf)
    return np.where(np.isfinite(nearest), nearest, np.nan)


@dataclass(frozen=True)
class MapWriter:
    out: Mapping[str, Path]
    voxels: Voxels
    space: Space
    adult_mni: bool

    def image(self, name: str, values: Floats, **described: Any) -> None:
        """Write an output of the rule, or else `<name>.nii.gz` beside them."""
        file = self.out.get(name, self.out["t"].with_name(f"{name}.nii.gz"))
        write_image(file, self.voxels.image(values, 0), self.voxels.affine, space=self.space)
        if described:
            write_json(described, sidecar_of(file))

    def table(self, name: str, table: pd.DataFrame) -> None:
        if "x" in table:
            table = with_labels(table, self.adult_mni)
        write_result(table, self.out.get(name, self.out["t"].with_name(f"{name}.tsv")), COLUMNS)

    def with_talairach(self, places: pd.DataFrame) -> pd.DataFrame:
        if self.space != "mni":
            return places
        converted = np.array([mni_to_talairach(point) for point in places[XYZ].to_numpy()]).reshape(-1, 3)
        return places.assign(**{f"{axis}_talairach": converted[:, n].round(1) for n, axis in enumerate(XYZ)})

    def t_map(
        self, tested: TestedMap, kinds: Sequence[str], peaks: pd.DataFrame, points: pd.DataFrame
    ) -> None:
        """Write the mask, an image of each of these kinds, and the map's values at its peaks and points."""
        write_image(self.out["mask"], self.voxels.mask, self.voxels.affine, space=self.space)
        tested.write(self.out["t"], self.space, kinds)
        peaks, points = (
            self.with_talairach(rows).assign(df=tested.df) for rows in (peaks, tested.at(points))
        )
        peaks.insert(0, "map", GROUP)
        self.table("peaks", peaks)
        self.table("points", points.assign(peak_distance_mm=_peak_distances(points, peaks)))
