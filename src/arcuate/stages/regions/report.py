"""The section on regions: where they lie, how large they are, and what the brain mask cuts off."""

from collections.abc import Collection, Mapping

import pandas as pd

from arcuate.core.words import listed
from arcuate.report.brain import Volume, region_slices
from arcuate.report.places import add_places
from arcuate.report.section import Section
from arcuate.stages.regions.closeness import Closeness, warning

_WELL_COVERED = 0.8
_REGIONS_PER_FIGURE = 7
_MOST_FIGURES = 3


def regions_section(
    table: pd.DataFrame,
    shares: Mapping[str, Volume],
    definitions: Mapping[str, str],
    background: Volume | None,
) -> Section:
    """`background` is the first subject's image in native space, and None in MNI space."""
    section = Section("Regions")
    section.ask("Where do the regions lie?")
    section.warnings = [text for name in definitions for text in _warnings(name, _rows(table, name))]
    drawn = [name for name, (share, _) in shares.items() if share.any()]
    whose = (
        f"The regions of subject {table['subject'].iloc[0]}, in native space."
        if background
        else "The regions on the MNI template. A stronger colour marks voxels that more subjects share."
    )
    for number, start in enumerate(range(0, len(drawn), _REGIONS_PER_FIGURE)[:_MOST_FIGURES], start=1):
        some = {name: shares[name] for name in drawn[start : start + _REGIONS_PER_FIGURE]}
        section.add_figure(
            region_slices(some, background),
            f"regions_{number}",
            whose,
            data=table[table["region"].isin(some)],
        )
    summary = pd.DataFrame([_summary(name, _rows(table, name)) for name in definitions])
    add_places(
        section,
        summary,
        "Each region over the subjects who have it. Sizes and centres are medians.",
    )
    add_places(section, table, "Each subject's regions.", folded=True)
    section.methods = "Regions were defined as follows. " + " ".join(
        f"{text}." for text in definitions.values()
    )
    return section


def add_close_pairs(section: Section, close_pairs: pd.DataFrame, tested: Collection[tuple[str, str]]) -> None:
    """List the drawn regions that are too close, and warn of those that an analysis tests together."""
    listing, concerning = [], {}
    for (a, b), rows in close_pairs.groupby(["region", "other"]):
        median = Closeness(rows["shared"].median(), rows["noise_r"].median())
        is_tested = (a, b) in tested or (b, a) in tested
        listing.append((f"{a} and {b}", len(rows), round(100 * median.shared), median.noise_r, is_tested))
        if is_tested:
            concerning[f"{a} and {b} (in {_subjects(rows)})"] = median
    if concerning:
        section.warnings.append(warning(concerning))
    if listing:
        columns = ["Regions", "Subjects", "Overlap (%)", "r of noise", "Tested together"]
        caption = "Regions that overlap or that smoothing joins, with medians over the subjects concerned."
        section.add_table(pd.DataFrame(listing, columns=columns), caption, folded=not concerning)


def _rows(table: pd.DataFrame, region: str) -> pd.DataFrame:
    return table[table["region"] == region].fillna({"note": ""})


def _summary(name: str, rows: pd.DataFrame) -> dict[str, object]:
    drawn = rows[rows["voxels"] > 0]
    centre = ", ".join(f"{value:.0f}" for value in drawn[["x", "y", "z"]].median()).replace("-", "−")
    return {
        "Region": name,
        "label": next(iter(drawn["label"].mode()), ""),
        "Subjects": f"{len(drawn)} of {len(rows)}",
        "Voxels": drawn["voxels"].median(),
        "Range": f"{drawn['voxels'].min()} to {drawn['voxels'].max()}" if len(drawn) else "",
        "Volume (cm³)": drawn["volume_mm3"].median() / 1000,
        "Centre (mm)": centre if len(drawn) else "",
        "Least coverage (%)": round(100 * rows["coverage"].min()),
    }


def _warnings(name: str, rows: pd.DataFrame) -> list[str]:
    drawn = rows[rows["voxels"] > 0]
    warnings = [
        f"The region {name} is empty in {_subjects(same)}: {note}."
        for note, same in rows[rows["voxels"] == 0].groupby("note")
    ]
    warnings += [
        f"The region {name} is smaller than the voxels in {_subjects(same)}: {note}."
        for note, same in drawn[drawn["note"] != ""].groupby("note")
    ]
    if len(cut := drawn[drawn["coverage"] < _WELL_COVERED]):
        warnings.append(
            f"The area of {name} lies partly outside the brain mask in {_subjects(cut)}: "
            f"as little as {cut['coverage'].min():.0%} of it is covered."
        )
    return warnings


def _subjects(rows: pd.DataFrame) -> str:
    if len(rows) > 5:
        return f"{len(rows)} subjects"
    return f"{'subjects' if len(rows) > 1 else 'subject'} {listed(rows['subject'])}"
