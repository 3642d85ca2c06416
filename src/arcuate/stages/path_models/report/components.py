"""The section on principal components."""

import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import listed
from arcuate.report.section import Section
from arcuate.report.style import new_figure

MOST_PANELS = 12


def section(name: str, loadings: pd.DataFrame, keep: int | None, threshold: float) -> Section:
    kept = f"The first {keep} components" if keep else "Components with an eigenvalue above 1"
    result = Section(
        f"Principal components: {name}",
        methods=f"The correlations of each group and set of regions were analysed by principal components. "
        f"{kept} were rotated by varimax with Kaiser's normalisation, as in McIntosh et al. 1994.",
    )
    result.ask("Which regions vary together?")
    selected = loadings[loadings["selected"]]
    keys = ["set", "group", "component", "variance_explained"]
    table = selected.groupby(keys, sort=False)["region"].agg(listed).reset_index(name="regions")
    counts = loadings.groupby(["set", "group"])["component"].max()
    number = " to ".join(map(str, sorted({counts.min(), counts.max()})))
    result.findings.append(
        f"The regions form {number} rotated {'component' if number == '1' else 'components'} "
        f"in each group and set; {selected['region'].nunique()} of {loadings['region'].nunique()} regions "
        f"load at least {threshold:g} on one of them."
    )
    result.add_text(
        "Regions that load on one component vary together, and are candidates for one model. "
        "A model of regions chosen this way should be tested on other data."
    )
    caption = "Rotated loadings. A dot marks those that reach the threshold."
    result.add_figure(_picture(loadings), "loadings", caption, data=loadings)
    result.add_table(table, "The regions that each component selects.", folded=True)
    return result


def _picture(loadings: pd.DataFrame) -> Figure:
    panels = list(loadings.groupby(["set", "group"], sort=False))[:MOST_PANELS]
    columns = min(len(panels), 4)
    rows, tallest = -(-len(panels) // columns), max(table["region"].nunique() for _, table in panels)
    figure, grid = new_figure(
        rows, columns, size=(min(9, 1.5 + 2.5 * columns), rows * (1 + 0.2 * tallest)), squeeze=False
    )
    for axes, ((name, group), table) in zip(grid.flat, panels, strict=False):
        regions = list(dict.fromkeys(table["region"]))
        values = table.pivot(index="region", columns="component", values="loading").loc[regions]
        image = axes.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="none")
        chosen = table[table["selected"]]
        axes.plot(
            chosen["component"] - 1, chosen["region"].map(regions.index), "o", ms=4, mfc="white", mec="black"
        )
        axes.set(
            title=f"{name}, {group}",
            xlabel="Component",
            xticks=range(values.shape[1]),
            xticklabels=values.columns,
        )
        axes.set(yticks=range(len(regions)), yticklabels=regions)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    figure.colorbar(image, ax=grid, label="Loading (r)")
    return figure
