"""What a connectome's report knows of its analysis, and the methods text."""

from dataclasses import dataclass

from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.report.people import model_sentence
from arcuate.stages.connectomes.settings import Connectome
from arcuate.timeseries.settings import DRIFTS, Cleaning


@dataclass(frozen=True)
class Analysis:
    name: str
    settings: Connectome
    question: Question
    cleaning: Cleaning | None
    """None for matrices that were computed elsewhere."""
    trs_s: list[float]
    removable: list[str]
    atlas: str
    atlas_reference: str

    @property
    def units(self) -> str:
        per_time = " per unit of time" if self.settings.slope else ""
        return f"Fisher's z{per_time}" + (
            f" per unit of {self.question.predictor}" * bool(self.question.predictor)
        )


def methods(analysis: Analysis, regions: int, has_networks: bool) -> str:
    settings = analysis.settings
    sentences = _measuring(analysis, regions)
    if settings.contrast:
        sentences.append(f"Each subject's value was the contrast {settings.contrast}.")
    sentences.append(model_sentence(analysis.question))
    if settings.splits:
        direction = "" if len(analysis.question.contrasts) > 1 else ", one-sided in the proposed direction"
        sentences.append(
            f"Up to {settings.proposals} edges with the largest t and p < {settings.p:g} in "
            f"'{settings.splits[0]}' were tested in '{settings.splits[1]}'{direction} (after Hampson 2002)."
        )
    sentences.append(
        f"Family-wise p values came from the largest t in up to {settings.permutations:,} sign flips of the "
        "subjects' residuals, and false discovery rates from the method of Benjamini and Hochberg (1995)."
    )
    if has_networks:
        sentences.append(
            "Each subject's mean over the edges within each network, and between each two, was tested in the "
            "same way, with correction over these blocks."
        )
    if settings.components:
        sentences.append(
            f"Edges of one sign with two-sided p < {settings.components.p:g} were joined into components, "
            "whose number of edges was compared with the largest of each resample (Zalesky 2010)."
        )
    return " ".join(sentences)


def _measuring(analysis: Analysis, regions: int) -> list[str]:
    if (cleaning := analysis.cleaning) is None:
        return [f"Each subject's matrices of {regions} regions were given, and were averaged as Fisher's z."]
    source = f"regions of the atlas {analysis.atlas}" if analysis.atlas else "regions"
    measure = "Pearson's correlation"
    if analysis.settings.correlation == "partial":
        measure = "The partial correlation, with Ledoit and Wolf's (2004) shrinkage,"
    low_hz, high_hz = cleaning.cutoffs_hz(min(analysis.trs_s))
    steps = {
        "detrended": cleaning.detrend,
        f"cleared of {DRIFTS}": cleaning.removes_drift,
        f"filtered to keep above {high_hz} Hz": high_hz,
        f"filtered to keep below {low_hz} Hz": low_hz,
    }
    removed = ["the confounds"] if "confounds" in analysis.removable else []
    if "events" in analysis.removable and cleaning.task_responses != "keep":
        removed.append("the responses to events")
    if cleaning.global_signal:
        removed.append("the global signal")
    steps |= {f"cleared of {listed(removed)}": bool(removed)}
    done = [step for step, applies in steps.items() if applies]
    sentences = [f"Each run was {listed(done)}."] if done else []
    if "censored" in analysis.removable:
        sentences.append("Censored volumes were dropped.")
    sentences.append(
        f"{measure} of each pair of the {regions} {source} was transformed to Fisher's z and averaged over "
        "each subject's runs."
    )
    return sentences
