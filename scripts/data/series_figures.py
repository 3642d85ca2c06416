"""The report's section on the quality of tables: a carpet plot of each flagged run, and parcels' coverage."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from arcuate.core.arrays import Floats
from arcuate.core.dataset import Run
from arcuate.core.script import Outputs, run
from arcuate.core.words import counted, some
from arcuate.report.section import Section
from arcuate.report.style import BLUE, ORANGE, VERMILION, new_figure
from arcuate.stages.data.series_files import SeriesFormat
from arcuate.tables.results import read_result

_MOST_CARPETS = 100
_MARKS = {"fillers": ("filler", ORANGE), "spikes": ("spike", VERMILION), "steps": ("step", BLUE)}
_METHODS = {
    "fillers": "Rows that repeated or held one value in all regions were censored.",
    "spikes": "Rows at which most regions spiked by over 6 robust SD were censored.",
    "steps": "Abrupt changes of level in nearly all regions were regressed out.",
}


def main(
    out: Outputs, flagged: list[Run], reasons: dict[str, str], stored: SeriesFormat, coverage: list[Path]
) -> None:
    """Reads the flagged tables and the parcels' coverage. Writes the section.

    `reasons` says why some of the flagged runs were left out.
    """
    section = Section("Quality of the time series", quality_control=True)
    if flagged:
        section.findings.append(f"{counted(len(flagged), 'run')} flagged, {len(reasons)} of them left out.")
    for one in flagged[:_MOST_CARPETS]:
        outcome = f"It was left out: {reasons[one.key].lower()}." if one.key in reasons else ""
        caption = f"{one.key} as it was given, with each region standardised. {outcome}"
        section.add_figure(_carpet(stored.read(one.file)[0], one), f"carpet_{one.key}", caption.strip())
    used = [one.artefacts for one in flagged if one.key not in reasons]
    section.methods = " ".join(text for kind, text in _METHODS.items() if any(getattr(a, kind) for a in used))
    if coverage:
        _add_coverage(section, pd.concat(map(read_result, coverage)))
    section.save(out["section"])


def _carpet(values: Floats, one: Run) -> Figure:
    series = pd.DataFrame(values)
    scores = ((series - series.mean()) / series.std()).to_numpy()
    figure, (marks, carpet) = new_figure(2, size=(8, 2.4), sharex=True, height_ratios=(1, 9))
    extent = (0.5, len(values) + 0.5, values.shape[1] + 0.5, 0.5)
    image = carpet.imshow(
        scores.T, "gray", vmin=-3, vmax=3, aspect="auto", interpolation="none", extent=extent
    )
    carpet.set(xlabel="Row of the table", ylabel="Region", yticks=[])
    figure.colorbar(image, ax=carpet, label="SD", pad=0.01)
    for kind, (label, colour) in _MARKS.items():
        if rows := getattr(one.artefacts, kind):
            marks.plot(np.add(rows, 1), np.zeros(len(rows)), "v", color=colour, label=label)
    marks.set_axis_off()
    if one.artefacts:
        figure.legend(loc="outside upper left", ncols=3)
    return figure


def _add_coverage(section: Section, parcels: pd.DataFrame) -> None:
    if parcels.empty:
        section.findings.append("Every parcel has data at all of its grayordinates.")
        return
    parcels = parcels.assign(share=parcels["with_data"] / parcels["size"])
    least = parcels.groupby("region")["share"].agg(["size", "min"]).sort_values("min")
    named = some((f"{region} ({share:.0%})" for region, share in least["min"].items()), 5)
    section.warn(f"These parcels have data at only some of their vertices, in their worst run: {named}.")
    table = least.reset_index().set_axis(["Parcel", "Runs affected", "Least coverage"], axis=1)
    section.add_table(table, "Parcels that lost grayordinates. One that keeps under half is missing.")


if __name__ == "__main__":
    run(main)
