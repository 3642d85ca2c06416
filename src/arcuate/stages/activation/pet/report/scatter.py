"""Global flow by condition, and condition means against a seed's."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import cell
from arcuate.report.style import BLUE, COLOURS, GREY, new_figure
from arcuate.stages.activation.pet.report.means import name_conditions

_MOST_PANELS = 3
_MARKERS = "os^vDPX<>"


def global_flow_figure(scans: pd.DataFrame) -> Figure:
    percent = 100 * scans["global_flow"] / scans.groupby("subject")["global_flow"].transform("mean")
    by_condition = dict(list(percent.groupby(scans["condition"], sort=False)))
    figure, (left, right) = new_figure(1, 2, size=(9, 2.7), sharey=True)
    for place, values in enumerate(by_condition.values()):
        left.plot(
            place + np.linspace(-0.15, 0.15, len(values)),
            values,
            ".",
            color=GREY,
            rasterized=len(values) > 50,
        )
        left.hlines(values.mean(), place - 0.3, place + 0.3, color=BLUE)
    name_conditions(left, list(by_condition))
    left.set(ylabel="Global flow (% of subject's mean)", title="By condition")
    for _, of_subject in scans.sort_values("scan").groupby("subject"):
        right.plot(of_subject["scan"], percent[of_subject.index], ".-", color=GREY, lw=0.7, alpha=0.6)
    right.xaxis.get_major_locator().set_params(integer=True)
    right.set(xlabel="Scan", title="In order, one line for each subject")
    return figure


def seed_figure(means: pd.DataFrame, points: pd.DataFrame) -> Figure:
    """Among the rows of `means` for each condition, the seed's is the first."""
    points, conditions = points.head(_MOST_PANELS), means["condition"].unique()
    later = means.duplicated("condition")
    seed, others = means.loc[~later, "mean"], means[later]
    figure, axes = new_figure(1, len(points), size=(1.5 + 2.5 * len(points), 2.8), squeeze=False)
    for panel, point in zip(axes[0], points.itertuples(), strict=True):
        at_point = others.loc[others["point"] == point.point, "mean"]
        for index, (condition, x, y) in enumerate(zip(conditions, seed, at_point, strict=True)):
            marker, colour = _MARKERS[index % len(_MARKERS)], COLOURS[index % len(COLOURS)]
            panel.plot(x, y, marker, color=colour, label=condition)
        panel.set(title=f"{point.point}, r = {cell(point.r)}", xlabel="Adjusted flow at the seed")
    axes[0, 0].set_ylabel("Adjusted flow at the point")
    figure.legend(axes[0, 0].lines, conditions, loc="outside right center")
    return figure
