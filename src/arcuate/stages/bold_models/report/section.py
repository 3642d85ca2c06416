"""The section of one BOLD model: fits first, then the map, the model itself and its latencies."""

from pathlib import Path

import pandas as pd
from scipy.spatial.distance import cdist

from arcuate.core.words import cell, listed
from arcuate.images.nifti import read_volume
from arcuate.report.maps import MapPictures
from arcuate.report.places import add_places, in_words
from arcuate.report.section import Section
from arcuate.stages.bold_models.report import figures
from arcuate.stages.bold_models.report.fits import add_fits
from arcuate.stages.bold_models.report.methods import describe_methods
from arcuate.stages.bold_models.report.results import Results
from arcuate.stages.bold_models.settings import BoldModel, InteractionMap, Timeline
from arcuate.stages.bold_models.task_models import read_clusters
from arcuate.tables.plain import read_json
from arcuate.tables.results import read_result

_EFFECTS = {"size": "changes in size", "timing": "keeps its area and shifts in time", "none": "is unchanged"}
_FACTORS = {"trial_type": "conditions", "session": "sessions"}


def bold_model_section(name: str, settings: BoldModel, results: Results) -> Section:
    section = Section(f"BOLD model: {name}", methods=describe_methods(settings, results), source="model")
    if results.measurement:
        add_fits(section, settings, results)
        _add_timeline(section, results)
    if settings.anova and results.map_folder:
        _add_map(section, settings.anova, results.map_folder)
    if settings.published_clusters and results.map_folder:
        _add_published_clusters(section, settings.published_clusters, results.map_folder)
    if settings.parameters:
        _add_given(section, results)
    if settings.latencies:
        _add_latencies(section, settings.timeline, results)
    if not section.questions:
        section.ask("When is each module busy?")
        section.findings.append("The timeline was drawn. No curves, latencies or parameters tested it.")
    if not results.measurement:
        _add_timeline(section, results)
    return section


def _add_map(section: Section, settings: InteractionMap, folder: Path) -> None:
    clusters, summary = read_result(folder / "clusters.tsv"), read_json(folder / "summary.json")
    df = ", ".join(f"{value:.3g}" for value in summary["df"])
    median = "a median of " if settings.correction in ("greenhouse-geisser", "huynh-feldt") else ""
    rule = f"at least {settings.min_voxels} voxels at p ≤ {settings.p:g}, with {median}{df} df"
    count = {0: "No cluster", 1: "One cluster"}.get(len(clusters), f"{len(clusters)} clusters")
    names = clusters["label"].dropna()
    section.ask("Where does the shape of the response differ between conditions?", source="runs")
    section.findings.append(
        f"{count} showed a condition × scan interaction in {summary['subjects']} subjects ({rule}). "
        + (f"The largest lies {in_words(names.iloc[0])}. " if len(names) else "")
        + f"The map is exploratory: p is not corrected for its {summary['voxels']:,} voxels."
    )
    if settings.correction == "none":
        section.warnings.append("The map takes scans as independent, which gives many false clusters.")
    if clusters.empty:
        return
    (f, affine), labels = read_volume(folder / "f.nii.gz"), read_volume(folder / "clusters.nii.gz").data
    pictures = MapPictures(
        (f * (labels > 0), affine), 0.999 * float(f[labels > 0].min()), "F", clusters, signs=(1,)
    )
    pictures.add(
        section, f"Where curves differ between conditions: clusters of {rule}.", slices="interaction"
    )
    table, overlaps = clusters[["cluster", "label", "voxels"]].copy(), read_result(folder / "regions.tsv")
    overlaps["text"] = [f"{row.region} ({row.share:.0%})" for row in overlaps.itertuples()]
    table["overlaps"] = [listed(overlaps["text"][overlaps["cluster"] == each]) for each in table["cluster"]]
    for space, prefix in (("MNI", ""), ("Talairach", "talairach_")):
        table[f"centroid, {space} (mm)"] = _points_in_words(clusters[[prefix + axis for axis in "xyz"]])
    table[["max F", "mean F"]] = clusters[["max_f", "mean_f"]]
    add_places(section, table, "The clusters.")


def _add_published_clusters(section: Section, file: Path, folder: Path) -> None:
    published, clusters = read_clusters(file), read_result(folder / "clusters.tsv")
    facts = {"voxels": "voxels", "max_f": "max F", "mean_f": "mean F"}
    table = published[["region"]].copy()
    table["centroid, MNI (mm)"] = _points_in_words(published[["x", "y", "z"]])
    table = table.join(published.filter(list(facts)).rename(columns=facts))
    if len(clusters):
        distances_mm = cdist(published[["x", "y", "z"]], clusters[["x", "y", "z"]])
        nearest = clusters.iloc[distances_mm.argmin(axis=1)]
        table["our nearest cluster"] = nearest["cluster"].to_numpy()
        table["its distance (mm)"] = distances_mm.min(axis=1).round().astype(int)
        table[["its max F", "its mean F"]] = nearest[["max_f", "mean_f"]].to_numpy()
    section.add_table(table, "The published clusters, each beside the nearest of ours by centroid.")


def _points_in_words(points_mm: pd.DataFrame) -> list[str]:
    return [", ".join(map(cell, point)) for point in points_mm.round().astype(int).to_numpy()]


def _add_timeline(section: Section, results: Results) -> None:
    timeline = results.main("timeline")
    caption = "When each module is busy."
    if timeline["trial_type"].nunique() > figures.MOST_TIMELINES:
        caption += " The first conditions are shown; timeline.tsv has them all."
    section.add_figure(figures.timeline_figure(timeline), "timeline", caption, data=timeline)
    if len(durations := results.table("durations")):
        table = durations.drop(columns="share").rename(columns={"duration": "duration (s)"})
        section.add_table(table, "The durations of the steps. Those not fitted are assumptions.", folded=True)


def _add_given(section: Section, results: Results) -> None:
    section.ask("What do the given parameters predict?")
    curves = results.table("given_curves").rename(columns={"module": "panel", "signal": "predicted"})
    caption = "What the given parameters predict for a trial in isolation. Nothing here is fitted to curves."
    figure = figures.curve_figure(curves, "units of the magnitude")
    section.add_figure(figure, "given_responses", caption, data=results.table("given_curves"))
    section.add_table(results.table("given"), "The given parameters, with the p of their χ².", folded=True)
    if len(signatures := results.table("signatures")):
        described = [_signature(str(name), rows) for name, rows in signatures.groupby("module", sort=False)]
        section.findings.append(f"With the given parameters, {'; '.join(described)}.")
        table = signatures.drop(columns="effect").replace({"factor": _FACTORS})
        table.columns = ["module", "across", "area change", "height change", "peak shift (s)", "direction"]
        section.add_table(table, "How the predicted responses differ. A change is a share of the largest.")


def _signature(module: str, rows: pd.DataFrame) -> str:
    factors = rows["factor"].map(_FACTORS).groupby(rows["effect"], sort=False).agg(listed)
    return f"the {module} response " + ", but ".join(
        f"{_EFFECTS[effect]} across {factors[effect]}" for effect in factors.index
    )


def _add_latencies(section: Section, timeline: Timeline, results: Results) -> None:
    learning, latencies = results.table("learning_curves"), results.main("latencies")
    if learning.empty and latencies.empty:
        section.warnings.append("The latencies are unused: they need a task model, or 3 levels of practice.")
        return
    section.ask("Does the model explain the latencies?")
    caption = "The given latencies (points), and what was fitted to them or compared with them (lines)."
    numbers = pd.concat([learning, latencies]).groupby(["condition", "practice"], as_index=False).first()
    section.add_figure(figures.latency_figure(learning, latencies), "latencies", caption, data=numbers)
    sentences = []
    if len(learning):
        parameters, laws = results.table("learning"), results.table("learning_laws").set_index("law")
        rate = parameters.query("law == 'power' and parameter == 'rate'")["estimate"].item()
        sentence = (
            f"A power law with exponent {rate:.3f} fits the latencies to {_ms(laws['rmse']['power'])} (root "
            f"mean square), and an exponential with as many parameters to {_ms(laws['rmse']['exponential'])}."
        )
        if pd.notna(wins := laws["wins"]["power"]):
            sentence += f" The power law fits better in {wins:.0%} of resamples."
        sentences.append(sentence)
        caption = "The learning curves. Intercepts and gains are in seconds."
        section.add_table(parameters.dropna(axis=1, how="all"), caption, folded=True)
    if len(latencies):
        worst = latencies.loc[latencies["error"].abs().idxmax()]
        sentence = (
            f"The task model misses the latencies by {_ms(latencies['error'].pow(2).mean() ** 0.5)} (root "
            f"mean square), and by most for '{worst['condition']}' at N = {worst['practice']:g}, where it is "
            f"{_ms(abs(worst['error']))} too {'slow' if worst['error'] > 0 else 'fast'}."
        )
        sentences = [*_fitted_durations(timeline, results), sentence, *sentences]
        table = results.table("latencies").round(3).rename(columns={"modelled_saving": "modelled saving"})
        section.add_table(table, "Latencies, and what practice has saved, in seconds.", folded=True)
    section.findings.append(" ".join(sentences))


def _fitted_durations(timeline: Timeline, results: Results) -> list[str]:
    """A sentence that says which durations were fitted, and to what. Empty if none was."""
    if not timeline.free_durations:
        return []
    described = []
    for name, rows in results.main("durations").query("fitted").groupby("name", sort=False):
        times = [
            _ms(row.duration) + (f" in {row.session}" if row.session else "") for row in rows.itertuples()
        ]
        described.append(f"{name} takes {listed(times)}")
    amounts = listed(f"{practice:g}" for practice in timeline.fitted_to)
    latencies = f"the latencies at N = {amounts}" if amounts else "the latencies"
    return [f"Fitted to {latencies}, {'; '.join(described)}."]


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:,.0f} ms"
