"""The fit to the targets, and the checks of the fitting."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import listed
from arcuate.report.section import Section, Source
from arcuate.report.style import COLOURS, GREY, new_figure

Tables = Mapping[str, pd.DataFrame]


def link_name(row: Any) -> str:
    return f"{row.side} {row.source} → {row.target}"


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """A result table as the report shows it: without empty columns, and with plain headings."""
    return table.dropna(axis=1, how="all").rename(columns=lambda name: name.replace("_", " "))


def add_fit(section: Section, tables: Tables, tolerance: float, source: Source) -> None:
    summary = tables["summary"]
    errors = listed(
        f"{row.largest_error_percent:.2f}%" + (f" (group {row.group})" if len(summary) > 1 else "")
        for row in summary.itertuples()
    )
    section.ask("Can the network match the measured activity?", picture="fit", source=source)
    section.findings.append(
        f"The largest error of the fitted activity in any region is {errors}. On new trials and noise it is "
        f"up to {summary['new_trials_error_percent'].max():.1f}%."
    )
    for row in summary.itertuples():
        if not row.fitted:
            section.warnings.append(
                f"The network cannot match {row.group} within {100 * tolerance:g}%. The weights shown are "
                "the closest that were found, and should not be interpreted."
            )
        if row.resamples_missed:
            section.warnings.append(
                f"{row.resamples_missed} refits over the subjects of {row.group} missed the tolerance, so "
                "that group's intervals may be too short."
            )
    fit = tables["fit"]
    caption = "Targets (bars), the fitted network (dots), and the same network on 16 new trials (crosses)."
    section.add_figure(_draw_fit(fit), "fit", caption, data=fit)
    section.add_table(shown(fit), "The targets and the network's activity in each region.")


def _draw_fit(fit: pd.DataFrame) -> Figure:
    quantity, suffix = ("Task less rest", "_contrast") if "observed_contrast" in fit else ("Activity", "")
    sides, groups = fit["side"].unique(), fit["group"].unique()
    figure, axes = new_figure(1, len(sides), size=(9, 2.8), sharey=True, squeeze=False)
    width = 0.8 / len(groups)
    for panel, side in zip(axes[0], sides, strict=True):
        for n, group in enumerate(groups):
            regions = fit[(fit["side"] == side) & (fit["group"] == group)]
            x, colour = np.arange(len(regions)) + (n + 0.5) * width - 0.4, COLOURS[n % len(COLOURS)]
            panel.bar(x, regions[f"observed{suffix}"], width, color=colour, alpha=0.6, label=group)
            panel.plot(x - width / 5, regions[f"modelled{suffix}"], "k.")
            panel.plot(x + width / 5, regions[f"modelled_new_trials{suffix}"], "kx", markersize=4)
        panel.set_xticks(range(len(regions)), regions["region"])
        panel.set_title(f"{side.capitalize()} hemisphere")
    axes[0, 0].set_ylabel(f"{quantity} (reference region = 1)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def add_recovery(section: Section, tables: Tables) -> None:
    summary, sets = tables["recovery"], tables["recovery_sets"]
    errors = listed(f"{row.weight_error_percent:.1f}% into {row.region}" for row in summary.itertuples())
    section.ask("Does the fitting recover weights that are known?")
    section.findings.append(
        f"From the activity of {sets['set'].nunique()} random sets of known weights, gains learning "
        f"recovered the total weights with a mean error of {errors}."
    )
    figure, axes = new_figure(1, len(summary), size=(9, 2.3), squeeze=False)
    for panel, (region, region_sets) in zip(axes[0], sets.groupby("region", sort=False), strict=True):
        panel.axline((region_sets["known"].mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
        panel.plot(region_sets["known"], region_sets["found"], ".", markersize=4)
        panel.set(title=f"Into {region}", xlabel="Known weight")
    axes[0, 0].set_ylabel("Weight found")
    section.add_figure(figure, "recovery", "Known and found total weights. The line is equality.", data=sets)
    section.add_table(shown(summary), "Errors of recovery (Winder 2007, Table 1).", folded=True)


def add_methods(section: Section, tables: Tables) -> None:
    methods, learning = tables["methods"], tables["learning"]
    first = (methods["solver_regularised"] - methods["iteration_regularised"]).abs().max()
    section.add_text(
        f"The solver's weights lie within {first:.4f} of those of the paper's iteration after the first "
        f"phase, and within {(methods['solver'] - methods['iteration']).abs().max():.4f} after the second, "
        "which the iteration ends at the tolerance. The solver ran the network "
        f"{methods['solver_evaluations'].mean():.0f} times, and the iteration "
        f"{methods['iteration_evaluations'].mean():.0f} times."
    )
    figure, (errors, weights) = new_figure(1, 2, size=(9, 3))
    colours = dict(zip(learning["group"].unique(), cycle(COLOURS), strict=False))
    unidentified = tables["weights"][tables["weights"]["identified"].eq(False)]
    followed = next((unidentified if len(unidentified) else methods).itertuples())
    course = learning[[link_name(row) == link_name(followed) for row in learning.itertuples()]]
    for (start, group), curve in course.groupby(["start", "group"], sort=False):
        style = {"color": colours[group], "linestyle": "-" if start == 1 else "--"}
        label = f"{group}, start {start}"
        errors.semilogx(curve["cycle"], curve["largest_error_percent"], label=label, **style)
        weights.semilogx(curve["cycle"], curve["weight"], **style)
    for row in methods.itertuples():
        if link_name(row) == link_name(followed):
            weights.plot(course["cycle"].max(), row.solver_regularised, "o", c=colours[row.group], mfc="none")
    errors.set(xlabel="Cycle", ylabel="Largest error (%)", ylim=(0, None))
    weights.set(xlabel="Cycle", ylabel=f"Weight of {link_name(followed)}")
    for axis in (errors.xaxis, weights.xaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    errors.legend()
    section.add_figure(
        figure, "learning", "The iteration's first phase, and the solver (circles).", data=course
    )
