"""A network model's section, from whichever of its experiments ran."""

from collections.abc import Mapping

import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.report.section import Section, Source
from arcuate.stages.network_models.description import Description
from arcuate.stages.network_models.report.diagram import draw_network, pathway_table
from arcuate.stages.network_models.report.fit import Tables, add_fit, add_methods, add_recovery
from arcuate.stages.network_models.report.recurrence import add_recurrence
from arcuate.stages.network_models.report.task import add_task, add_units
from arcuate.stages.network_models.settings import NetworkModel, TargetsFromData


def network_section(
    name: str,
    description: Description,
    settings: NetworkModel,
    tables: Tables,
    frames: Mapping[str, Floats],
) -> Section:
    section = Section(f"Network model: {name}", source="model")
    section.methods = _methods(description, settings)
    caption = "Regions and their populations. Solid arrows are feedforward, dashed feedback, dotted callosal."
    weights = tables.get("weights", pd.DataFrame())
    if len(weights):
        weights = weights[weights["group"] == weights["group"].iloc[0]]
        caption += f" Numbers are the weights of {weights['group'].iloc[0]}; orange ones are not identified."
    section.add_figure(draw_network(description, weights), "network", caption)
    if len(weights):
        source: Source = "runs" if isinstance(settings.targets, TargetsFromData) else "model"
        add_fit(section, tables, settings.learning.tolerance, source)
    if "methods" in tables:
        add_methods(section, tables)
    if "recovery" in tables:
        add_recovery(section, tables)
    if "accuracy" in tables:
        add_task(section, description, tables["accuracy"], tables["dynamics"])
        add_units(section, description, frames)
    if settings.recurrence:
        add_recurrence(section, description, settings.recurrence, tables)
    section.add_table(pathway_table(description), "The pathways of the network file.", folded=True)
    return section


def _methods(description: Description, settings: NetworkModel) -> str:
    learning, targets = settings.learning, settings.targets
    text = (
        f"A network of {description.units:,} Wilson-Cowan units (Tagamets and Horwitz 1998; Winder 2007) did "
        f"delayed match-to-sample on {len(description.words)} words. Modelled BOLD was the absolute "
        f"synaptic input of a region, divided by that of {description.sides[0]} {description.reference}."
    )
    if any("hebbian" in pathway.learning for pathway in description.pathways):
        text += " The network first learned its words by a competitive Hebbian rule."
    if isinstance(targets, TargetsFromData):
        spheres = f"{targets.radius_mm:g} mm spheres at the peaks of '{targets.map}'"
        where = spheres if targets.map else "the regions"
        text += (
            f" Targets were the means of {where} in blocks of '{targets.condition}', shifted by "
            f"{targets.shift_s:g} s and trimmed by {targets.trim} volumes at each end, after each series "
            f"was scaled to a common mean and {100 * targets.baseline:g}% of that mean was removed."
        )
    if targets:
        iterated = f"iterated for {learning.cycles} cycles"
        way = "solved for its fixed points" if learning.method == "solver" else iterated
        text += (
            f" Weights between regions were fitted over {learning.trials} trials with fixed noise by gains "
            f"learning, {way}, first with and then without its regulariser, in {settings.networks} random "
            "wirings."
        )
    if settings.repeats:
        text += f" Each wiring was tested on {settings.repeats} new runs of 16 trials, four of them matches."
    return text
