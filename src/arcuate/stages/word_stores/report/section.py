"""The report's section on a word store."""

from collections.abc import Mapping

import pandas as pd

from arcuate.core.words import cell, listed, p_value
from arcuate.report.section import Section
from arcuate.stages.activation.pet.report.means import (
    THOSE_SCANNED,
    adjustment_words,
    means_figure,
)
from arcuate.stages.word_stores.report.figures import readings_figure, spheres_figure, sweep_figure
from arcuate.stages.word_stores.settings import OrderTest, WordStore
from arcuate.stages.word_stores.tables import read_published

_READINGS = {
    "width_sd": "Width is an SD in units",
    "width_fwhm": "Width is a FWHM in units",
    "width_fraction": "Width is a fraction of the pool",
    "noise_redrawn": "Noise is redrawn at each update",
    "noise_fixed": "Noise is drawn once",
    "input_sd": "Input size is its SD",
    "input_norm": "Input size is its length",
    "input_flipped": "Input word has the other sign",
    "start_flipped": "Initial words have the other sign",
}
_FEATURES = {
    "entropy_rising": "Without input: share of steps at which fitted S rises",
    "first_word_loss": "Without input: prominence lost by word 1",
    "rise_and_fall": "With input: rise and fall of fitted S",
    "peak_modulation": "M at its peak",
    "peak_modulation_unfitted": "M at the unfitted peak",
    "trough_modulation": "M at its trough",
    "rate_rising": "Share of steps at which R rises",
    "first_word": "Dominant word at the first M",
    "last_word": "Dominant word at the last M",
    "feedback_gain": "Feedback gain",
    "order": "Predicted order",
}


def word_store_section(
    name: str, settings: WordStore, tables: Mapping[str, pd.DataFrame], random_effects: bool
) -> Section:
    section = Section(f"Word store: {name}", methods=_methods(settings))
    section.ask("What order of flow does the model predict?", source="model")
    sweep, features = tables["sweep"], tables["features"]
    main = features.iloc[0]
    section.findings.append(_finding(main))
    main_sweep = sweep[sweep["reading"] == "main"]
    published = read_published(settings.published) if settings.published else None
    marks = " Dotted lines in a mark published values." if settings.published else ""
    section.add_figure(
        sweep_figure(main_sweep, tables["prediction"], published),
        "entropy_and_rate",
        f"Entropy and metabolic rate of the end state. Dots are means over {settings.repeats} noise seeds, "
        f"and bands hold 95% of the seeds. The lines in a are fits of order {settings.fit_order}. Markers in "
        f"b show the modulation that suits each kind of task.{marks}",
        data=main_sweep,
    )
    section.add_figure(
        spheres_figure(tables["end_states"]),
        "end_states",
        "End states, one dot for each noise seed, by the relative prominence of three words. A dot at a "
        "numbered corner holds that word alone of the three.",
        data=tables["end_states"],
    )
    if main["feedback_gain"] < 1:
        section.add_text(
            f"Feedback can stretch a difference between states by at most {main['feedback_gain']:.2f} in an "
            "update. The network therefore has one attractor and forgets its initial state: without input, "
            "the end state reflects the bias and the noise, and not a recalled word."
        )
    if len(features) > 1:
        _add_readings(section, sweep, features)
    if settings.test:
        _add_test(section, settings.test, tables, random_effects)
    return section


def _finding(main: pd.Series) -> str:
    driven = "it has no peak inside the sweep"
    if main["rise_and_fall"] > 0:
        driven = (
            f"it peaks at M = {main['peak_modulation_unfitted']:g} (the fitted curve at "
            f"{main['peak_modulation']:g}) and then falls"
        )
    order = f"Predicted flow: {main['order']}."
    if main["order"] == "none":
        order = "The model predicts no order of flow."
    return (
        f"As modulation grows, entropy without input goes from {main['entropy_first']:.2f} to "
        f"{main['entropy_last']:.2f} nats; with input {driven}. {order}"
    )


def _add_readings(section: Section, sweep: pd.DataFrame, features: pd.DataFrame) -> None:
    titles = {reading: _READINGS[reading] for reading in features["reading"][1:]}
    section.add_figure(
        readings_figure(sweep, titles),
        "other_readings",
        "Entropy under each other reading of what Friston et al. leave open. Each panel changes one thing.",
        data=sweep,
    )
    shown = features.round(2).set_index("reading")[list(_FEATURES)].T
    shown = shown.rename(index=_FEATURES, columns={"main": "As set", **titles}).reset_index(names="Feature")
    section.add_table(shown, "What each reading gives.")
    if features["order"].nunique() > 1:
        section.warnings.append("The word store's predicted order depends on how the paper is read.")


def _add_test(
    section: Section,
    test: OrderTest,
    tables: Mapping[str, pd.DataFrame],
    random_effects: bool,
) -> None:
    order = tables["order"]
    if order.empty:
        section.warnings.append(f"The model predicts no order, so none was tested in {test.region}.")
        return
    is_pet, whole = "means" in tables, order.iloc[-1]
    measure = "flow" if is_pet else "the response"
    section.ask(f"Does {measure} in {test.region} follow that order?")
    tasks = [listed(test.tasks[task]) for task in tables["prediction"]["task"] if task in test.tasks]
    verdict = "follows" if whole["p"] <= 0.05 else "was not shown to follow"
    label = "Exploratory: " if test.exploratory else ""
    scale = f" at a global flow of {test.global_flow:g}" if is_pet else ""
    scope = "" if random_effects else f" {THOSE_SCANNED}"
    section.findings.append(
        f"{label}{measure.capitalize()} in {test.region} {verdict} the predicted order, "
        f"{' < '.join(tasks)}: the weakest step is {cell(whole['difference'])}{scale}, "
        f"t({whole['df']:.3g}) = {cell(whole['t'])}, {p_value(whole['p'])}.{scope}"
    )
    if is_pet:
        section.add_figure(
            means_figure(tables["means"], tables["adjusted"], {test.region: test.region}, test.global_flow),
            "order",
            "Adjusted mean flow in the region, with 95% intervals. Grey dots are single scans.",
            data=tables["means"],
        )
        measured = f"the mean flow of {test.region}. {adjustment_words(test)}"
    else:
        measured = f"each subject's contrasts in {test.region}, from a general linear model."
    section.add_table(order, "Each predicted rise, one-tailed. The whole order needs all of them.")
    section.methods += (
        f" The predicted order was tested on {measured} Each step had a one-tailed t-test over "
        f"{'subjects' if random_effects else 'scans'}, and the order took the largest p (an "
        "intersection-union test)."
    )


def _methods(settings: WordStore) -> str:
    network, values = settings.network, settings.modulation.values
    drawn = "at every update" if network.noise == "redrawn" else "once"
    width = {
        "sd": "an SD of {:g} units",
        "fwhm": "a FWHM of {:g} units",
        "fraction": "an SD of {:g} of the pool",
    }
    return (
        f"A pool of {network.units} units (Friston et al. 1991, equations 2 to 6) had Gaussian connections "
        f"with {width[network.width_is].format(network.width)} and a bias of {cell(network.bias)}. It was "
        f"updated {network.updates} times at each of {len(values)} modulations from {values[0]:g} to "
        f"{values[-1]:g}, without input and with eigenvector {network.input_word} at "
        f"{'an SD' if network.input_scale_is == 'sd' else 'a length'} of {network.input_scale:g}. Noise with "
        f"an SD of {network.noise_sd:g} was drawn {drawn}, for each "
        f"of {settings.repeats} seeds. Intrinsic tasks were assigned the modulation of least entropy without "
        "input, extrinsic tasks that of least entropy while the input word dominated, and control tasks the "
        "midpoint. The metabolic rate at those modulations gave the predicted order of flow."
    )
