"""The fit to the targets, the weights and how firm they are, and the checks of the fitting."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.words import cell, listed
from arcuate.report.section import Section, Source
from arcuate.report.style import COLOURS, GREY, new_figure

Tables = Mapping[str, pd.DataFrame]
ALPHA = 0.05
_MARKERS = "osD^vPX"


def link_name(row: Any) -> str:
    return f"{row.side} {row.source} → {row.target}"


def add_fit(section: Section, tables: Tables, tolerance: float, source: Source) -> None:
    summary, weights = tables["summary"], tables["weights"]
    errors = listed(f"{row.largest_error_percent:.2f}% (group {row.group})" for row in summary.itertuples())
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
    caption = "Targets (bars), the fitted network (dots), and the same network on 16 new trials (crosses)."
    section.add_figure(_draw_fit(tables["fit"]), "fit", caption)
    compared = len(tables["differences"]) > 0
    section.ask(
        "Do the weights differ between the groups?" if compared else "Which weights does that take?",
        source=source,
    )
    if not summary["fitted"].all():
        section.warnings.append("The network misses its targets, so do not interpret these weights.")
    _add_identification(section, tables)
    caption = (
        "Fitted weights. A pale bar spans the values that fit within tolerance under any split between "
        "converging links; such links have hollow markers. Ticks mark the range over wirings."
    )
    if weights["subject_low"].notna().any():
        caption += " Lines are 95% intervals over subjects."
    section.add_figure(_draw_weights(weights[weights["learned"]]), "weights", caption)
    if len(tables["ratios"]):
        caption = (
            "Ratios of converging weights. “from targets” is what the regulariser gives with no network."
        )
        section.add_table(shown(tables["ratios"].drop(columns=["equal_fit_low", "equal_fit_high"])), caption)
    if len(tables["differences"]):
        section.add_table(shown(tables["differences"]), "Differences between the groups.", folded=True)
    section.add_table(shown(weights), "All weights.", folded=True)


def shown(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(axis=1, how="all").rename(columns=lambda name: name.replace("_", " "))


def _add_identification(section: Section, tables: Tables) -> None:
    weights, splits, differences = tables["weights"], tables["splits"], tables["differences"]
    unsure = weights[weights["identified"].eq(False)]
    if len(unsure):
        names = listed(dict.fromkeys(f"{row.source} → {row.target}" for row in unsure.itertuples()))
        errors = splits["largest_error_percent"]
        section.warnings.append(
            f"The targets do not identify {names}: they fix the total into a region, and the regulariser "
            "sets the split. With the split imposed, from none to all, the largest error is "
            f"{errors.min():.2f}% to {errors.max():.2f}%."
        )
    if len(differences):
        _add_differences(section, differences, unsure)
    else:
        learned = weights[weights["learned"]]
        section.findings.append(
            f"The targets identify {len(learned) - len(unsure)} of {len(learned)} fitted weights."
        )


def _add_differences(section: Section, differences: pd.DataFrame, unsure: pd.DataFrame) -> None:
    def described(row: Any) -> str:
        return f"{link_name(row)} ({row.difference:+.3f} in {row.group})".replace("(-", "(−")

    ranked = list(differences.sort_values("difference", key=np.abs, ascending=False).itertuples())
    unidentified = set(map(link_name, unsure.itertuples()))
    identified = [row for row in ranked if link_name(row) not in unidentified]
    rule = f"from {ranked[0].versus} at p < {ALPHA}, corrected for {len(identified)} comparisons"
    if passed := [row for row in identified if row.p_corrected < ALPHA]:
        section.findings.append(f"These weights differ {rule}: {listed(map(described, passed))}.")
    elif differences["p_corrected"].notna().any():
        section.findings.append(f"No identified weight differs {rule}.")
    elif identified:
        section.findings.append(
            f"Of the identified weights, {described(identified[0])} differs most from {ranked[0].versus}. "
            "It was not tested over subjects, so it describes these targets only."
        )
    if row := next((row for row in ranked if link_name(row) in unidentified), None):
        section.add_text(
            f"Of the unidentified weights, {described(row)} differs most, but equally good fits give "
            f"{cell(round(row.equal_fit_low, 3))} to {cell(round(row.equal_fit_high, 3))}."
        )


def _draw_fit(fit: pd.DataFrame) -> Figure:
    sides, groups = fit["side"].unique(), fit["group"].unique()
    figure, axes = new_figure(1, len(sides), size=(9, 2.8), sharey=True, squeeze=False)
    width = 0.8 / len(groups)
    for panel, side in zip(axes[0], sides, strict=True):
        for n, group in enumerate(groups):
            own = fit[(fit["side"] == side) & (fit["group"] == group)]
            x = np.arange(len(own)) + (n + 0.5) * width - 0.4
            panel.bar(x, own["observed"], width, color=COLOURS[n % len(COLOURS)], alpha=0.6, label=group)
            panel.plot(x - width / 5, own["modelled"], "k.")
            panel.plot(x + width / 5, own["modelled_new_trials"], "kx", markersize=4)
        panel.set(title=f"{side.capitalize()} hemisphere", xticks=range(len(own)), xticklabels=own["region"])
    axes[0, 0].set_ylabel("Activity (reference region = 1)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _draw_weights(weights: pd.DataFrame) -> Figure:
    groups = weights["group"].unique()
    links = list(dict.fromkeys(map(link_name, weights.itertuples())))
    figure, axes = new_figure(size=(9, 0.9 + 0.19 * len(links) * max(len(groups), 1.5)))
    for n, group in enumerate(groups):
        own, colour = weights[weights["group"] == group], COLOURS[n % len(COLOURS)]
        y, marker = np.arange(len(own)) + 0.7 * ((n + 0.5) / len(groups) - 0.5), _MARKERS[n % len(_MARKERS)]
        axes.hlines(y, own["equal_fit_low"], own["equal_fit_high"], color=colour, alpha=0.22, linewidth=8)
        axes.hlines(y, own["subject_low"], own["subject_high"], color=colour, linewidth=1.2)
        axes.plot(own[["network_low", "network_high"]], y, "|", color=colour, markersize=9)
        faces = [colour if known else "white" for known in own["identified"]]
        axes.scatter(own["weight"], y, 22, faces, marker=marker, edgecolors=colour, zorder=3, label=group)
    axes.set(yticks=range(len(links)), yticklabels=links, ylim=(len(links) - 0.5, -0.5), xlim=(0, None))
    axes.set_xlabel("Total weight onto a receiving unit")
    figure.legend(loc="outside right upper")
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
    for panel, (region, own) in zip(axes[0], sets.groupby("region", sort=False), strict=True):
        panel.axline((own["known"].mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
        panel.plot(own["known"], own["found"], ".", markersize=4)
        panel.set(title=f"Into {region}", xlabel="Known weight")
    axes[0, 0].set_ylabel("Weight found")
    section.add_figure(figure, "recovery", "Known and found total weights. The line is equality.")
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
    unsure = tables["weights"][tables["weights"]["identified"].eq(False)]
    followed = next((unsure if len(unsure) else methods).itertuples())
    own = learning[[link_name(row) == link_name(followed) for row in learning.itertuples()]]
    for (start, group), curve in own.groupby(["start", "group"], sort=False):
        style = {"color": colours[group], "linestyle": "-" if start == 1 else "--"}
        label = f"{group}, start {start}"
        errors.semilogx(curve["cycle"], curve["largest_error_percent"], label=label, **style)
        weights.semilogx(curve["cycle"], curve["weight"], **style)
    for row in methods.itertuples():
        if link_name(row) == link_name(followed):
            weights.plot(own["cycle"].max(), row.solver_regularised, "o", c=colours[row.group], mfc="none")
    errors.set(xlabel="Cycle", ylabel="Largest error (%)", ylim=(0, None))
    weights.set(xlabel="Cycle", ylabel=f"Weight of {link_name(followed)}")
    for axis in (errors.xaxis, weights.xaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    errors.legend()
    section.add_figure(figure, "learning", "The iteration's first phase, and the solver (circles).")
