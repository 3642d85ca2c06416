"""A network model's section, from whichever of its experiments ran."""

from collections.abc import Mapping

import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.words import counted
from arcuate.report.section import Section, Source
from arcuate.stages.network_models.description import Description, Measure
from arcuate.stages.network_models.report.diagram import draw_network, pathway_table
from arcuate.stages.network_models.report.fit import Tables, add_fit, add_methods, add_recovery
from arcuate.stages.network_models.report.recurrence import add_recurrence
from arcuate.stages.network_models.report.task import add_task, add_units
from arcuate.stages.network_models.report.weights import add_weights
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
    drawn = weights if len(weights) else pathway_table(description)
    section.add_figure(draw_network(description, weights), "network", caption, data=drawn)
    if len(weights):
        source: Source = "runs" if isinstance(settings.targets, TargetsFromData) else "model"
        add_fit(section, tables, settings.learning.tolerance, source)
        add_weights(section, tables, source)
    if "methods" in tables:
        add_methods(section, tables)
    if "recovery" in tables:
        add_recovery(section, tables)
    if "accuracy" in tables:
        add_task(section, description, tables["accuracy"], tables["dynamics"])
        add_units(section, description, frames)
    if settings.recurrence:
        add_recurrence(section, description, settings.recurrence, settings.published, tables)
    section.add_table(pathway_table(description), "The pathways of the network file.", folded=True)
    return section


def _methods(description: Description, settings: NetworkModel) -> str:
    learning, targets, noun = settings.learning, settings.targets, description.stimulus_noun
    text = (
        f"A network of {description.units:,} Wilson-Cowan units (Tagamets and Horwitz 1998; Winder 2007) did "
        f"delayed match-to-sample on {counted(len(description.stimuli), noun)}. Modelled BOLD was the "
        f"absolute synaptic input of a region, divided by that of {description.sides[0]} "
        f"{description.reference}."
    )
    if any("hebbian" in pathway.learning for pathway in description.pathways):
        text += f" The network first learned its {noun}s by a competitive Hebbian rule."
    if isinstance(targets, TargetsFromData):
        text += f" {_targets_method(targets, settings.measure)}"
    if targets and settings.measure == "contrast":
        text += " The targets were contrasts with rest, so the network's BOLD at rest was subtracted first."
    if targets:
        iterated = f"iterated for {learning.cycles} cycles"
        way = "solved for its fixed points" if learning.method == "solver" else iterated
        text += (
            f" Weights between regions were fitted over {learning.trials} trials with fixed noise by gains "
            f"learning, {way}, first with and then without its regulariser, in "
            f"{counted(settings.networks, 'random wiring')}."
        )
    if settings.repeats:
        runs = counted(settings.repeats, "new run")
        text += f" Each wiring was tested on {runs} of 16 trials, four of them matches."
    return text


def _targets_method(targets: TargetsFromData, measure: Measure | None) -> str:
    where = (
        f"{targets.radius_mm:g} mm spheres at the peaks of '{targets.map}'" if targets.map else "the regions"
    )
    means = (
        f"Targets were the means of {where} in blocks of '{targets.condition}', shifted by "
        f"{targets.shift_s:g} s and trimmed by {counted(targets.trim, 'volume')} at each end"
    )
    if measure == "contrast":
        return f"{means}, less the same means of rest."
    return (
        f"{means}, after each series was scaled to a common mean and {100 * targets.baseline:g}% of that "
        "mean was removed."
    )
