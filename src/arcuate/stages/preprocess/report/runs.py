"""Pictures of runs: all of them as dots, and one through time."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcuate.core.arrays import Flags, Floats
from arcuate.core.dataset import Segment
from arcuate.images.motion import PARAMETERS
from arcuate.images.nifti import read_masked, read_volume
from arcuate.images.template import read_tissues
from arcuate.report.style import BLUE, GREY, MOST_VECTOR_MARKS, VERMILION, new_figure
from arcuate.stages.preprocess.alignment import LEAST_FIT
from arcuate.stages.preprocess.misplacement import MOST_MISPLACEMENT_MM
from arcuate.stages.preprocess.quality import MOST_CENSORED, MOST_DISPLACEMENT_MM
from arcuate.timeseries.confounds import read_prepared_confounds

_CARPET_ROWS = {"grey": 150, "white": 50, "fluid": 25}
_MOST_CARPET_COLUMNS, _CARPET_SD, _SHADES_PER_SD = 400, 2.5, 2


def overview(table: pd.DataFrame, moved: bool, timed: bool) -> Figure:
    measures = []
    if moved:
        measures.append((table["mean_displacement"], "mean FD (mm)", MOST_DISPLACEMENT_MM if timed else None))
    if table["censored"].any():
        measures.append((100 * table["censored"] / table["volumes"], "censored (%)", 100 * MOST_CENSORED))
    measures.append((table["tsnr"], "temporal SNR", None))
    if (fits := table["fit"].where(table["registration"] != "nonlinear")).notna().any():
        measures.append((fits, "fit", LEAST_FIT))
    if table["misplacement"].notna().any():
        measures.append((table["misplacement"], "misplaced (mm)", MOST_MISPLACEMENT_MM))
    figure, panels = new_figure(
        len(measures), size=(9, 0.6 + 1.2 * len(measures)), sharex=True, squeeze=False
    )
    positions, subjects = pd.factorize(table["subject"])
    flagged, many = (table["concerns"] != "").to_numpy(), len(table) > MOST_VECTOR_MARKS
    for axes, (values, label, limit) in zip(panels[:, 0], measures, strict=True):
        axes.plot(
            positions[~flagged],
            values[~flagged],
            "o",
            color=BLUE,
            markersize=1.5 if many else 3.5,
            alpha=0.7,
            rasterized=many,
        )
        axes.plot(
            positions[flagged],
            values[flagged],
            "X",
            color=VERMILION,
            markersize=3.5 if many else 6,
            rasterized=many,
        )
        axes.set_ylabel(label)
        axes.update_datalim([(0, 0)])
        if limit:
            axes.axhline(limit, color=GREY, linestyle="--", linewidth=0.8)
    axes.set_xlim(-0.02 * len(subjects) - 0.5, 1.02 * len(subjects) - 0.5)
    step = math.ceil(len(subjects) / 25)
    axes.set_xticks(
        range(0, len(subjects), step), subjects[::step], rotation=90 if subjects.str.len().max() > 3 else 0
    )
    axes.set_xlabel("subject")
    return figure


def time_course(segment: Segment, in_mni: bool) -> Figure:
    """Motion and DVARS, where they were measured, above a carpet plot (Power 2017). PET has only motion."""
    assert segment.confounds
    confounds = read_prepared_confounds(segment.confounds)
    first, step = (1, 1.0) if segment.is_pet else (0, segment.tr_s)
    times, censored = first + step * np.arange(segment.stop), confounds["censored"] > 0
    traces = _traces(confounds, timed=not segment.is_pet)
    carpet = {} if segment.is_pet else carpet_rows(segment, ~censored, in_mni)
    heights = [0.7] * max(len(traces), not carpet) + [2.2] * bool(carpet)
    figure, panels = new_figure(
        len(heights), size=(9, 0.8 + sum(heights)), sharex=True, squeeze=False, height_ratios=heights
    )
    for axes, (label, lines) in zip(panels[:, 0], traces.items(), strict=False):
        for (name, values), style in zip(lines.items(), ("-", "--", ":"), strict=False):
            axes.plot(times, values, style, label=name, linewidth=1, color=None if name else "black")
        spans = [(time - step / 2, step) for time in times[censored]]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=GREY, alpha=0.25, lw=0)
        axes.set_ylabel(label)
        for artist in (*axes.lines, *axes.collections):
            artist.set_rasterized(len(times) > MOST_VECTOR_MARKS)
    top, bottom = panels[0, 0], panels[-1, 0]
    edges = (times[0] - step / 2, times[-1] + step / 2)
    if carpet:
        _draw_carpet(bottom, carpet, edges)
    if top.get_legend_handles_labels()[0]:
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    top.set_title(segment.run, loc="left")
    bottom.set(xlabel="scan" if segment.is_pet else "time (s)", xlim=edges)
    figure.align_ylabels()
    return figure


def carpet_rows(segment: Segment, kept: Flags, in_mni: bool) -> dict[str, Floats]:
    """For each tissue, an even sample of its voxels × volumes, detrended and in standard deviations."""
    assert segment.mask
    image = read_volume(segment.mask)
    mask = image.data > 0
    if not mask.any() or len(kept) < 3:
        return {}
    groups = {"voxels": (mask, sum(_CARPET_ROWS.values()))}
    if in_mni:
        tissues = read_tissues().on(image.grid)
        likeliest = np.argmax([getattr(tissues, name) for name in _CARPET_ROWS], axis=0)
        groups = {
            name: (mask & (likeliest == index), rows)
            for index, (name, rows) in enumerate(_CARPET_ROWS.items())
        }
    chosen = np.zeros(mask.shape, int)
    for number, (voxels, rows) in enumerate(groups.values(), start=1):
        places = np.flatnonzero(voxels)
        chosen.flat[places[:: max(math.ceil(len(places) / rows), 1)]] = number
    series = read_masked(segment.data, chosen > 0).astype(float)
    kept = kept if kept.sum() > 2 else np.ones_like(kept)
    line = np.vander(np.arange(len(kept)), 2)
    series -= (line @ np.linalg.lstsq(line[kept], series[:, kept].T)[0]).T
    series /= np.maximum(series[:, kept].std(axis=1, keepdims=True), 1e-6)
    by_tissue = {name: series[chosen[chosen > 0] == number] for number, name in enumerate(groups, start=1)}
    return {name: rows for name, rows in by_tissue.items() if len(rows)}


def _traces(confounds: dict[str, np.ndarray], timed: bool) -> dict[str, dict[str, Floats]]:
    """The lines of each panel, by their labels."""
    traces = {}
    if any(confounds[name].any() for name in PARAMETERS):
        traces["shift\n(mm)"] = {axis: confounds[f"trans_{axis}"] for axis in "xyz"}
        traces["rotation\n(°)"] = {axis: np.degrees(confounds[f"rot_{axis}"]) for axis in "xyz"}
    for label, name in (("FD\n(mm)", "framewise_displacement"), ("std.\nDVARS", "std_dvars")):
        if timed and name in confounds and confounds[name].any():
            traces[label] = {"": np.append(np.nan, confounds[name][1:])}
    return traces


def _draw_carpet(axes: Axes, carpet: dict[str, Floats], edges: tuple[float, float]) -> None:
    """Few shades, and a bound on the columns, keep the page small."""
    rows = np.vstack(list(carpet.values()))
    parts = np.array_split(rows, min(rows.shape[1], _MOST_CARPET_COLUMNS), axis=1)
    pixels = np.column_stack([part.sum(axis=1) / math.sqrt(part.shape[1]) for part in parts])
    pixels = np.round(pixels * _SHADES_PER_SD) / _SHADES_PER_SD
    axes.imshow(
        pixels,
        cmap="gray",
        vmin=-_CARPET_SD,
        vmax=_CARPET_SD,
        aspect="auto",
        interpolation="none",
        extent=(*edges, len(rows), 0),
    )
    sizes = np.array([len(tissue_rows) for tissue_rows in carpet.values()])
    for boundary in sizes.cumsum()[:-1]:
        axes.axhline(boundary, color=VERMILION, linewidth=1)
    axes.set_yticks(sizes.cumsum() - sizes / 2, list(carpet))
    axes.tick_params(axis="y", length=0)
