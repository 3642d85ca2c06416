"""Pictures of the brain. The subject's left is always on the left, and marked.

A volume is a pair of voxels and their affine, as `read_volume` returns it. With no background, it is
drawn on the MNI template. For native space, pass `mean_image` of one of the subject's prepared runs.
"""

import base64
import json
import zlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from nibabel.orientations import apply_orientation, inv_ornt_aff, io_orientation
from scipy import ndimage

from arcuate.core.arrays import Floats
from arcuate.images.grids import Grid, resample, sample, transform
from arcuate.images.nifti import Image, read_header, read_image
from arcuate.images.template import read_template
from arcuate.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, new_figure

Volume = tuple[np.ndarray, Floats]
_PIXEL_MM, _VIEWER_MM = 1.5, 3.0
_VIEWER_GREYS = 16
"""Few levels compress well, and the viewer interpolates between them."""
_LEAST_SHARE = 0.55
"""How much of a pixel's interpolation must come from voxels that passed. It rounds clusters' corners."""
_REGION_COLOURS = (VERMILION, SKY, GREEN, ORANGE, PURPLE, BLUE, "#F0E442")
_PROJECTIONS = (("from the right", 0, "P", "A"), ("from behind", 1, "L", "R"), ("from above", 2, "L", "R"))


def mean_image(file: Path) -> Image:
    """A background from the first volumes of a run."""
    data, affine = read_image(file, 0, min(read_header(file).volumes, 10))
    return Image(data.mean(axis=3), affine)


def smooth_map(statistic: Volume, threshold: float, grid: Grid) -> Floats:
    """A map on a finer grid: interpolated linearly, and then zero within ±threshold.

    It never shows more than passed, as a point stays zero unless its own voxel is beyond the threshold.
    Nor does it hide a small cluster, as the point nearest the centre of such a voxel is always shown.
    Voxels of zero have no value, and so do not pull their neighbours down.
    """
    data, affine = statistic
    sides = (np.sign(data) * (abs(data) > threshold)).astype(np.float32)
    shown = _nearest((sides, affine), grid)
    inside = np.nonzero(shown)
    side, points = shown[inside], transform(grid.affine, np.array(inside))
    total, weight, share = (
        sample(volume, affine, points, extend=True) for volume in (data, data != 0, sides)
    )
    values = total / weight
    shown[inside] = np.where((side * values > threshold) & (side * share > _LEAST_SHARE), values, 0)
    passed = np.argwhere(sides).T
    centres = transform(np.linalg.inv(grid.affine) @ affine, passed).round().astype(int)
    on_grid = ((centres >= 0) & (centres < np.array(grid.shape)[:, None])).all(axis=0)
    nearest = tuple(centres[:, on_grid])
    shown[nearest] = np.where(shown[nearest], shown[nearest], data[tuple(passed[:, on_grid])])
    return shown


def slices(
    statistic: Volume,
    threshold: float,
    label: str = "t",
    background: Volume | None = None,
    through: Sequence[Sequence[float]] = (),
    count: int = 6,
) -> Figure:
    """Axial slices of the values beyond ±threshold, through the given points and then the strongest parts."""
    values = np.where(abs(statistic[0]) > threshold, statistic[0], 0)
    canvas = _Canvas(background, (abs(values), statistic[1]), through, count)
    scale = _colour_scale(values, threshold)
    for axes, plane in canvas.panels:
        shown = np.ma.masked_equal(smooth_map(statistic, threshold, plane), 0)
        canvas.draw(axes, shown, cmap=scale.cmap, norm=scale.norm)
    _add_colour_bar(canvas.figure, [axes for axes, _ in canvas.panels], scale, label)
    return canvas.figure


def region_slices(regions: Mapping[str, Volume], background: Volume | None = None, count: int = 6) -> Figure:
    """Axial slices through named regions. Values up to 1, such as a share of subjects, set the opacity."""
    centres = [
        transform(affine, np.array(np.nonzero(data >= data.max()))).T for data, affine in regions.values()
    ]
    middles = [points[np.argsort(points[:, 2])[len(points) // 2]] for points in centres]
    through = [point for point, (data, _) in zip(middles, regions.values(), strict=True) if data.any()]
    canvas = _Canvas(background, None, through, count)
    colours = [_REGION_COLOURS[index % len(_REGION_COLOURS)] for index in range(len(regions))]
    for axes, plane in canvas.panels:
        for region, colour in zip(regions.values(), colours, strict=True):
            share = _nearest(region, plane).clip(0, 1)
            pixels = np.tile(to_rgba(colour), (*share.shape, 1))
            pixels[..., 3] = np.where(share > 0, 0.25 + 0.7 * share, 0)
            canvas.draw(axes, pixels)
    handles = [Patch(color=colour) for colour in colours]
    canvas.figure.legend(handles, list(regions), loc="outside lower center", ncols=min(len(regions), 6))
    return canvas.figure


def glass_brain(statistic: Volume, threshold: float, label: str = "t") -> Figure:
    """The most extreme value beyond ±threshold along each line of sight, for a map in MNI space."""
    figure, panels = new_figure(1, 3, size=(9, 3.1), width_ratios=[190, 156, 130])
    scale = project(panels, statistic, threshold)
    _add_colour_bar(figure, list(panels), scale, label)
    return figure


def _add_colour_bar(figure: Figure, panels: list[Axes], scale: ScalarMappable, label: str) -> None:
    bar = figure.colorbar(scale, ax=panels, shrink=0.75, pad=0.01)
    # A t on its side looks like a plus.
    bar.set_label(label, rotation=0 if len(label) == 1 else 90, labelpad=8)


def project(panels: Sequence[Axes], statistic: Volume, threshold: float) -> ScalarMappable:
    """Draw the three views of a glass brain on given axes. Returns the scale for a colour bar."""
    grid = Grid.mni(2.0)
    values = smooth_map(statistic, threshold, grid)
    scale = _colour_scale(np.where(abs(statistic[0]) > threshold, statistic[0], 0), threshold)
    for axis, (axes, placing) in enumerate(zip(panels, outline(panels), strict=True)):
        extreme = np.take_along_axis(values, abs(values).argmax(axis, keepdims=True), axis).squeeze(axis)
        placing.update(cmap=scale.cmap, norm=scale.norm, interpolation="bilinear", interpolation_stage="rgba")
        axes.imshow(np.ma.masked_equal(extreme.T, 0), **placing)
    return scale


def outline(panels: Sequence[Axes]) -> list[dict[str, Any]]:
    """Draw the brain along x, y and z, on axes in mm. Returns how `imshow` places a 2 mm image on each."""
    grid = Grid.mni(2.0)
    ticks = [grid.affine[axis, 3] + 2.0 * np.arange(length) for axis, length in enumerate(grid.shape)]
    placings: list[dict[str, Any]] = []
    for axes, (title, axis, left, right) in zip(panels, _PROJECTIONS, strict=True):
        across, up = (ticks[other] for other in range(3) if other != axis)
        extent = (across[0] - 1, across[-1] + 1, up[0] - 1, up[-1] + 1)
        placings.append({"origin": "lower", "extent": extent, "interpolation": "nearest"})
        depth = _template_at_2mm().sum(axis).T
        axes.imshow(depth, cmap="Greys", vmin=0, vmax=5 * depth.max(), **placings[-1])
        axes.contour(across, up, depth, [1.0], colors=GREY, linewidths=0.8)
        mark_sides(axes, "black", left, right)
        axes.set_title(title)
    return placings


@cache
def _template_at_2mm() -> Floats:
    return resample(*read_template(), Grid.mni(2.0))


def viewer(
    statistic: Volume,
    threshold: float,
    label: str = "t",
    background: Volume | None = None,
    start_mm: Sequence[float] | None = None,
) -> str:
    """A page on which to browse a map in three planes, for `Section.add_viewer`.

    It opens at `start_mm`, or else at the most extreme voxel. The map keeps its own voxels, which the page
    interpolates as `smooth_map` does.
    """
    data, affine = statistic
    passed = abs(data) > threshold
    if start_mm is None:
        start_mm = transform(affine, np.argwhere(abs(data) == abs(data).max()).T)[:, 0].tolist()
    grid = _upright(background) if background else Grid.mni(_VIEWER_MM)
    if background:  # a whole head could be rendered into a face
        anatomy = _in_few_greys(resample(*background, grid) * (_nearest(statistic, grid) != 0), grid)
    else:
        anatomy = _viewer_template()
    # Only clusters and their neighbours are drawn. Rounding must not lift a voxel over the threshold.
    rounded = np.where(passed, np.round(100 * data), np.trunc(100 * data)) / 100
    values = np.where(ndimage.maximum_filter(passed, 3), rounded, 0)
    scale = _colour_scale(data * passed, threshold)
    steps = np.linspace(*scale.get_clim(), 64)
    described = {
        "anatomy": anatomy,
        "statistic": _packed(values.astype("<f4"), affine),
        "box": transform(grid.affine, np.array([(0, 0, 0), grid.shape]).T - 0.5).T.tolist(),
        "start": list(map(float, start_mm)),
        "label": label,
        "threshold": threshold,
        "least_share": _LEAST_SHARE,
        "low": steps[0],
        "high": steps[-1],
        "colours": scale.to_rgba(steps, bytes=True)[:, :3].tolist(),
    }
    page = Path(__file__).with_name("viewer.html").read_text(encoding="utf-8")
    return page.replace("DATA", json.dumps(described, separators=(",", ":")))


@cache
def _viewer_template() -> dict[str, Any]:
    grid = Grid.mni(_VIEWER_MM)
    return _in_few_greys(resample(*read_template(), grid), grid)


def _in_few_greys(anatomy: Floats, grid: Grid) -> dict[str, Any]:
    levels = np.round((_VIEWER_GREYS - 1) * (anatomy / _white(anatomy)).clip(0, 1))
    return _packed((levels * (255 // (_VIEWER_GREYS - 1))).astype(np.uint8), grid.affine)


def _packed(voxels: np.ndarray, affine: Floats) -> dict[str, Any]:
    text = base64.b64encode(zlib.compress(voxels.tobytes())).decode()
    return {"voxels": text, "shape": voxels.shape, "to_voxels": np.linalg.inv(affine)[:3].tolist()}


def _white(anatomy: np.ndarray) -> float:
    return 1.15 * np.percentile(anatomy[anatomy > 0], 99.5) if (anatomy > 0).any() else 1.0


def mark_sides(axes: Axes, colour: str, left: str = "L", right: str = "R") -> None:
    axes.set_axis_off()
    axes.text(0.02, 0.98, left, color=colour, transform=axes.transAxes, va="top")
    axes.text(0.98, 0.98, right, color=colour, transform=axes.transAxes, va="top", ha="right")


class _Canvas:
    """A row of slices of the background. An oblique slab is cut along its own planes."""

    def __init__(
        self, background: Volume | None, weight: Volume | None, through: Sequence[Sequence[float]], count: int
    ) -> None:
        behind, affine = background or read_template()
        stack = _canonical(background) if background else Grid.mni(2.0)
        planes = [_plane(stack, level) for level in _levels(stack, weight, through, count)]
        width, height = planes[0].shape[:2]
        panel = min(8.2 / len(planes), 3.0 * width / height, 5.0)
        size = (max(panel * len(planes) + 0.8, 4), panel * height / width + 0.6)
        self.figure, panels = new_figure(1, len(planes), size=size, squeeze=False)
        self.panels = list(zip(panels[0], planes, strict=True))
        white = _white(behind)
        for axes, plane in self.panels:
            self.draw(axes, resample(behind, affine, plane), cmap="gray", vmin=0, vmax=white)
            mark_sides(axes, "white")
            middle = transform(plane.affine, np.array([[width / 2], [height / 2], [0]]))[:, 0]
            axis = int(abs(plane.affine[:3, 2]).argmax())
            axes.set_title(f"{'xyz'[axis]} = {round(middle[axis])} mm".replace("-", "−"), fontsize=9)

    @staticmethod
    def draw(axes: Axes, pixels: np.ndarray, **style: Any) -> None:
        axes.imshow(pixels[:, :, 0].swapaxes(0, 1), origin="lower", interpolation="none", **style)


def _canonical(volume: Volume) -> Grid:
    """The volume's own voxels, ordered towards right, front and top. A thin coronal slab stays whole."""
    data, affine = volume
    order = io_orientation(affine)
    grid = Grid(apply_orientation(data, order).shape, affine @ inv_ornt_aff(order, data.shape))
    if grid.shape[1] < 4 < grid.shape[2]:
        return Grid(tuple(grid.shape[axis] for axis in (0, 2, 1)), grid.affine[:, [0, 2, 1, 3]])
    return grid


def _upright(volume: Volume) -> Grid:
    points = Grid(volume[0].shape, volume[1]).points()
    return Grid.covering(tuple(points.min(axis=1) - 2), tuple(points.max(axis=1) + 2), _VIEWER_MM)


def _plane(stack: Grid, level: int) -> Grid:
    steps = _PIXEL_MM / stack.voxel_mm[:2]
    finer = np.diag([*steps, 1.0, 1.0])
    finer[:3, 3] = (*(steps / 2 - 0.5), level)
    return Grid((*(max(int(n), 1) for n in np.array(stack.shape[:2]) / steps), 1), stack.affine @ finer)


def _levels(stack: Grid, weight: Volume | None, through: Sequence[Sequence[float]], count: int) -> list[int]:
    """Slices through the points, then those that hold most of the weight, kept a little apart."""
    depth = stack.shape[2]
    points = np.array(through, float).reshape(-1, 3).T
    candidates = list(
        transform(np.linalg.inv(stack.affine), points)[2].round().clip(0, depth - 1).astype(int)
    )
    if weight:
        voxels = np.nonzero(weight[0])
        heights = transform(np.linalg.inv(stack.affine) @ weight[1], np.array(voxels))[2]
        mass = np.bincount(heights.round().clip(0, depth - 1).astype(int), weight[0][voxels])
        candidates += [level for level in np.argsort(-mass, kind="stable") if mass[level] > 0]
    if weight or not candidates:
        candidates += list(np.linspace(0.3, 0.8, count) * (depth - 1))
    gap = max(min((8 if weight else 4) / stack.voxel_mm[2], depth / count), 1)
    levels: list[int] = []
    for level in map(round, candidates):
        if len(levels) < count and all(abs(level - other) >= gap for other in levels):
            levels.append(level)
    return sorted(levels)


def _nearest(volume: Volume, grid: Grid) -> Floats:
    data, affine = volume
    index = np.floor(transform(np.linalg.inv(affine), grid.points()) + 0.5001).astype(int)
    inside = ((index >= 0) & (index < np.array(data.shape)[:, None])).all(axis=0)
    values = np.zeros(inside.size, np.float32)
    values[inside] = data[tuple(index[:, inside])]
    return values.reshape(grid.shape)


def _colour_scale(values: np.ndarray, threshold: float) -> ScalarMappable:
    """Red to yellow above the threshold, and blue to cyan below its negative."""
    top = max(float(abs(values).max()), 1.05 * threshold, 1e-6)
    low = -top if (values < 0).any() else threshold
    steps = np.linspace(low, top, 256)
    strength = np.clip((abs(steps) - threshold) / (top - threshold), 0, 1)
    cold = np.column_stack([0.1 + 0.3 * strength, 0.35 + 0.6 * strength, np.ones((256, 2))])
    colours = np.where(steps[:, None] >= 0, colormaps["autumn"](0.1 + 0.8 * strength), cold)
    colours[abs(steps) < threshold - (top - low) / 128] = to_rgba("#D1D5DB")
    return ScalarMappable(Normalize(low, top), ListedColormap(colours))
