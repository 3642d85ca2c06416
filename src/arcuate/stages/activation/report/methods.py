"""The methods paragraph of fMRI activation."""

from collections.abc import Mapping
from typing import Any

from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.report import people
from arcuate.report.section import Section
from arcuate.stages.activation.settings import Activation


def add_methods(section: Section, methods: Mapping[str, str]) -> None:
    """Entries that were made alike share their sentences."""
    names_by_text: dict[str, list[str]] = {}
    for name, text in methods.items():
        names_by_text.setdefault(text, []).append(f"'{name}'")
    section.methods = " ".join(f"For {listed(names)}, {text}" for text, names in names_by_text.items())


def map_methods(settings: Activation, question: Question, described: Mapping[str, Any]) -> str:
    """`described` is the sidecar of the group's t map."""
    if settings.conjunction:
        return (
            f"each voxel took the smallest t and the largest p of the maps {listed(settings.conjunction)}, "
            "which tests that all are active (Nichols 2005)."
        )
    if settings.contrast is None:
        text = "each subject's map was given."
    elif settings.method == "blocks":
        text = (
            f"the blocks of {_runs(settings)} were compared by a t-test, without the first "
            f"{settings.skip_volumes} volumes of each block and with linear drift removed, and a subject's t "
            "maps were averaged (Hampson 2002)."
        )
    else:
        text = _linear_model(settings, "ARMA(1, 1) noise")
    if described.get("Correction") == "permutation":
        sides = "two" if described["Tails"] == 2 else "one"
        text += (
            f" {people.model_sentence(question)} P was {sides}-sided, and corrected by the largest t and the "
            f"largest cluster in {described['Permutations']} sign flips (Nichols 2002)."
        )
    if described.get("Correction") == "random field":
        text += " P was corrected by random field theory (Worsley 1996) or Bonferroni, whichever was smaller."
    return text


def region_methods(settings: Activation, question: Question, subjects: int, censoring: bool) -> str:
    model = _linear_model(settings, "standard errors from the spectrum of the residuals", censoring)
    if subjects == 1:
        return f"{model} P was two-sided, and corrected for the regions by Holm's method."
    return (
        f"{model} {people.model_sentence(question)} P was two-sided, and corrected for the regions by the "
        f"largest t in up to {settings.permutations} sign flips (Nichols 2002)."
    )


def _runs(settings: Activation) -> str:
    return f"each run of the split '{settings.split}'" if settings.split else "each run"


def _linear_model(settings: Activation, noise: str, censoring: bool = True) -> str:
    drift = f"drifts slower than {settings.high_pass_s:g} s" if settings.high_pass_s else "a linear drift"
    shape = {"spm": "SPM's", "glover": "Glover's", "none": "no"}[settings.response]
    left_out = "Censored volumes were left out, and a" if censoring else "A"
    text = (
        f"{_runs(settings)} was fitted by a linear model with {shape} haemodynamic response, {drift} and "
        f"{noise}. {left_out} subject's runs were combined as fixed effects"
    )
    change = "a slope over time" if settings.slope else settings.sessions
    text += f" within each session, which gave {change}." if change else "."
    for condition, columns in settings.modulators.items():
        text += f" The response to {condition} was modulated by {listed(columns)}, centred in each run."
    return text
