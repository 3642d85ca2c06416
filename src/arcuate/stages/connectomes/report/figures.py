"""Figures of a connectome: its matrices, its confirmed edges, and how its proposals fared."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arcuate.core.arrays import Floats
from arcuate.report.style import BLUE, GREEN, GREY, VERMILION, new_figure

_MOST_NAMED = 30


def as_matrix(edges: pd.Series, regions: int) -> Floats:
    """A column of all_edges.tsv as a symmetric matrix, with NaN on its diagonal."""
    matrix = np.full((regions, regions), np.nan)
    upper = np.triu_indices(regions, 1)
    matrix[upper] = matrix.T[upper] = edges.to_numpy(float)
    return matrix


def arrange(regions: pd.DataFrame) -> pd.DataFrame:
    """The regions in the atlas's order, gathered by network.

    An order by the data would make noise look real.
    """
    if (regions["network"] == "").all():
        return regions
    networks = regions["network"].replace("", "other")
    return regions.assign(network=networks).iloc[np.argsort(pd.factorize(networks)[0], kind="stable")]


def networks_figure(blocks: pd.DataFrame, label: str) -> Figure:
    """Each block's estimate, below the diagonal. A star marks those that pass."""
    names = list(dict.fromkeys([*blocks["seed"], *blocks["target"]]))
    rows, columns = (blocks[end].map(names.index).to_numpy() for end in ("target", "seed"))
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[np.maximum(rows, columns), np.minimum(rows, columns)] = blocks["estimate"]
    figure, axes = new_figure(size=(5.6, 4.4))
    top = blocks[["low", "high", "estimate"]].abs().max().max()
    figure.colorbar(axes.imshow(matrix, cmap="RdBu_r", vmin=-top, vmax=top), ax=axes, shrink=0.8, label=label)
    passed = blocks["confirmed"].to_numpy(bool)
    axes.scatter(
        np.minimum(rows, columns)[passed], np.maximum(rows, columns)[passed], marker="*", color="black"
    )
    axes.set_xticks(range(len(names)), names, rotation=90)
    axes.set_yticks(range(len(names)), names)
    axes.spines[:].set_visible(False)
    return figure


def matrices_figure(panels: dict[str, Floats], passed: Floats, arranged: pd.DataFrame) -> Figure:
    """Each matrix in the arranged order. On the last, edges that pass are marked below the diagonal."""
    figure, row = new_figure(1, len(panels), size=(9, 4.1))
    order = np.ix_(arranged.index, arranged.index)
    for axes, (label, matrix) in zip(row, panels.items(), strict=True):
        finite = np.abs(matrix[np.isfinite(matrix)])
        top = np.percentile(finite, 99.5) if finite.any() else 1
        image = axes.imshow(matrix[order], cmap="RdBu_r", vmin=-top, vmax=top, interpolation="none")
        figure.colorbar(image, ax=axes, shrink=0.7, pad=0.02)
        axes.set_title(label)
        _mark_networks(axes, arranged)
    rows, columns = np.nonzero(np.tril(passed[order] == 1))
    if len(rows) < 50 or len(arranged) <= _MOST_NAMED:
        row[-1].scatter(columns, rows, s=14, color="white", edgecolors="black", linewidths=0.8)
    else:
        size = (100 / len(arranged)) ** 2
        row[-1].scatter(columns, rows, s=size, color="black", linewidths=0, rasterized=len(rows) > 2000)
    return figure


def _mark_networks(axes: Axes, arranged: pd.DataFrame) -> None:
    sizes = arranged.groupby("network", sort=False).size()
    ends = sizes.cumsum().to_numpy() - 0.5
    for end in ends[:-1]:
        axes.axhline(end, color="black", linewidth=0.4)
        axes.axvline(end, color="black", linewidth=0.4)
    if len(arranged) <= _MOST_NAMED:
        places, names = np.arange(len(arranged)), list(arranged["name"])
    elif len(sizes) == 1:
        places = np.linspace(0, len(arranged) - 1, 12, dtype=int)
        names = list(arranged["name"].iloc[places])
    else:
        roomy = (sizes >= len(arranged) / 50).to_numpy()
        places, names = (ends - sizes.to_numpy() / 2)[roomy], list(sizes.index[roomy])
    axes.set_xticks(places, names, rotation=90, fontsize=7)
    axes.set_yticks(places, names, fontsize=7)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def brain_figure(edges: pd.DataFrame, regions: pd.DataFrame) -> Figure:
    """Edges between the regions' centres, in three views of the MNI brain."""
    from arcuate.report.brain import outline

    figure, panels = new_figure(1, 3, size=(9, 3.2), width_ratios=[190, 156, 156])
    outline(panels)
    centres = regions.set_index("region")
    for axes, plane in zip(panels, (["y", "z"], ["x", "z"], ["x", "y"]), strict=True):
        _draw_edges(axes, edges, centres[plane])
    _legend(figure)
    return figure


def ring_figure(edges: pd.DataFrame, arranged: pd.DataFrame) -> Figure:
    """The same edges across a ring, for regions whose places are unknown."""
    figure, axes = new_figure(size=(6, 5.5))
    joined = arranged["region"].isin([*edges["seed"], *edges["target"]])
    shown = arranged if len(arranged) <= _MOST_NAMED else arranged[joined]
    angles = 2 * np.pi * np.arange(len(shown)) / len(shown)
    places = pd.DataFrame({"x": np.cos(angles), "y": np.sin(angles)}, index=shown["region"])
    _draw_edges(axes, edges, places)
    for name, angle, (x, y) in zip(shown["name"], np.degrees(angles), 1.05 * places.to_numpy(), strict=True):
        turn, side = (angle, "left") if x >= 0 else (angle + 180, "right")
        axes.text(x, y, name, rotation=turn, rotation_mode="anchor", ha=side, va="center", fontsize=7)
    axes.set(aspect="equal", xlim=(-1.5, 1.5), ylim=(-1.5, 1.5))
    axes.set_axis_off()
    _legend(figure)
    return figure


def _draw_edges(axes: Axes, edges: pd.DataFrame, places: pd.DataFrame) -> None:
    ends = np.stack([places.loc[edges[end]].to_numpy(float) for end in ("seed", "target")], axis=1)
    colours = list(np.where(edges["t"] > 0, VERMILION, BLUE))
    widths = (2.5 if len(edges) < 30 else 1.2) * edges["t"].abs() / edges["t"].abs().max()
    axes.add_collection(LineCollection(list(ends), colors=colours, linewidths=widths, alpha=0.8))
    x, y = np.unique(ends.reshape(-1, 2), axis=0).T
    axes.scatter(x, y, s=12, color="black", zorder=3, linewidths=0)


def _legend(figure: Figure) -> None:
    handles = [Line2D([], [], color=colour) for colour in (VERMILION, BLUE)]
    figure.legend(handles, ["positive effect", "negative effect"], loc="outside lower center", ncols=2)


def proposals_figure(edges: pd.DataFrame, splits: tuple[str, str]) -> Figure:
    """Each proposal's effect where it was chosen, against its effect and interval where it was tested."""
    figure, axes = new_figure(size=(5.2, 4.2))
    for confirmed, colour, label in ((False, GREY, "not confirmed"), (True, GREEN, "confirmed")):
        if len(rows := edges[edges["confirmed"] == confirmed].dropna(subset="t")):
            bars = {"yerr": rows["high"] - rows["estimate"], "elinewidth": 0.6, "markersize": 4}
            axes.errorbar(
                rows["estimate_proposed"], rows["estimate"], fmt="o", color=colour, label=label, **bars
            )
    axes.axline((0, 0), slope=1, color="black", linestyle="--", linewidth=0.8, label="the same in both")
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set(xlabel=f"Effect in {splits[0]}, which proposed", ylabel=f"Effect in {splits[1]}, which tested")
    axes.legend()
    return figure
