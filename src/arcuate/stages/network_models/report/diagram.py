"""The network at the level of regions (Winder 2007, Figure 1), and its pathways as a table."""

import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcuate.report.style import BLUE, GREY, VERMILION, new_figure
from arcuate.stages.network_models.description import Description, Pathway

_BOX = {"boxstyle": "round,pad=0.45", "facecolor": "#EEF3F8", "edgecolor": BLUE}


def _region_pairs(description: Description, kind: str) -> list[tuple[str, str]]:
    shown = {description.stimulus.name, *description.regions}
    pairs = [
        (description.region_of(source), description.region_of(target))
        for pathway in description.pathways
        if pathway.kind == kind
        for source in pathway.source
        for target in pathway.target
    ]
    return [(a, b) for a, b in dict.fromkeys(pairs) if {a, b} <= shown and (a != b or kind == "callosal")]


def _arrow(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], bend: float, **style: object
) -> None:
    shape = {"arrowstyle": "-|>", "shrinkA": 27, "shrinkB": 27, "connectionstyle": f"arc3,rad={bend}"}
    axes.annotate("", end, start, arrowprops=shape | style, annotation_clip=False)


def draw_network(description: Description, weights: pd.DataFrame) -> Figure:
    """`weights` are one group's, or empty. Regions stand in the order of the network file."""
    place = {name: x for x, name in enumerate([description.stimulus.name, *description.regions])}
    sides = description.sides
    figure, axes = new_figure(size=(9, 2.1 * len(sides)))
    axes.set(xlim=(-0.75, len(place) - 0.55), ylim=(0.45 - len(sides), 0.55))
    axes.axis("off")
    fitted = {(row.side, row.source, row.target): row for row in weights.itertuples()}
    for row, side in enumerate(sides):
        outward = 1 if row == 0 else -1
        axes.text(-0.7, -row, side, rotation=90, va="center", weight="bold")
        for name, x in place.items():
            members = [key for key, each in description.populations.items() if each.region == name]
            label = "\n".join([name, *textwrap.wrap(" ".join(members), 9)[:3]]) if len(members) > 1 else name
            axes.text(x, -row, label, ha="center", va="center", size=8, bbox=_BOX, zorder=4)
        for source, target in _region_pairs(description, "feedforward"):
            a, b, link = place[source], place[target], fitted.get((side, source, target))
            unidentified = link is not None and link.identified is False
            colour, far = VERMILION if unidentified else "black", abs(b - a) > 1
            _arrow(axes, (a, -row), (b, -row), -0.4 * outward if far else 0, color=colour, linewidth=1.4)
            if link is not None:
                height = outward * (0.42 if far else 0.08) - row
                axes.text((a + b) / 2, height, f"{link.weight:.3f}", ha="center", va="center", color=colour)
        for source, target in _region_pairs(description, "feedback"):
            a, b = place[source], place[target]
            bend = -outward * (0.5 if abs(b - a) == 1 else 0.33)
            _arrow(axes, (a, -row), (b, -row), bend, color=GREY, linestyle="--", linewidth=0.8)
    for source, target in _region_pairs(description, "callosal"):
        ends = (place[source], 0), (place[target], -1)
        _arrow(axes, *ends, 0, color=GREY, linestyle=":", arrowstyle="<|-|>", linewidth=0.8)
    return figure


def pathway_table(description: Description) -> pd.DataFrame:
    def reach(pathway: Pathway) -> str:
        size = (len(pathway.profile), len(pathway.profile[0])) if pathway.profile else pathway.fan_out
        return size if isinstance(size, str) else f"{size[0]} × {size[1]}"

    return pd.DataFrame(
        {
            "source": ", ".join(pathway.source),
            "target": ", ".join(pathway.target),
            "onto": pathway.onto,
            "kind": pathway.kind,
            "weight": pathway.weight,
            "fan-out": reach(pathway),
            "sparseness": pathway.sparseness,
            "learning": ", ".join(pathway.learning),
        }
        for pathway in description.pathways
    )
