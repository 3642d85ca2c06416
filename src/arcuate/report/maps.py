"""What a report says and shows of a tested map, whether of fMRI, PET or a seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.words import cell, listed
from arcuate.groups.question import Question
from arcuate.images.peaks import label_clusters
from arcuate.report import brain
from arcuate.report.places import add_places, located
from arcuate.report.section import Section
from arcuate.report.sizes import evidence, minus, nearest_miss, ruled_out

_PEAK_COLUMNS = ["map", "label", *"xyz", "r", "t", "f", "effect", "low", "high", "p", "p_corrected", "p_fdr"]
_PEAK_COLUMNS += ["p_f_corrected", "cluster_voxels", "p_cluster"]


@dataclass(frozen=True)
class MapAnswer:
    """The sentences that answer a map's question. The first of them stands alone as the result."""

    whose: str
    """Opens the answer, as in "Across 12 subjects"."""
    measure: str
    """Each subject's value, such as "the response to speech − rest"."""
    units: str
    question: Question
    n: int
    """The people whose number explains the degrees of freedom, or 0 if it does not."""

    @property
    def opening(self) -> str:
        label = "Exploratory, not a test: " if self.question.exploratory else ""
        return f"{label}{self.whose}, {tested_effect(self.question, self.measure)}"

    def size(self, peak: pd.Series) -> str:
        """Such as "0.8% signal change (95% CI 0.5 to 1.1)"."""
        size = f"{cell(peak['effect'])} {self.size_units}".replace(" %", "%").strip()
        return f"{size} (95% CI {cell(peak['low'])} to {cell(peak['high'])})"

    def strongest(self, peak: pd.Series) -> str:
        """A conjunction's peak has no size."""
        size = f": {self.size(peak)}" if pd.notna(peak.get("effect")) else ""
        return f"{self.opening} is strongest {located(peak)}{size}. {self.test_at(peak)}"

    def test_at(self, peak: pd.Series) -> str:
        return f"There, {evidence(peak.drop('low', errors='ignore'), self.n)}."

    def nothing_passed(self, peaks: pd.DataFrame, described: Mapping[str, Any], noun: str = "peak") -> str:
        """`described` is the map's sidecar, whose `Bounds` span the intervals of all its voxels."""
        low, high = described.get("Bounds", [np.nan, np.nan])
        miss, bound = nearest_miss(peaks), ruled_out(low, high, self.size_units)
        return f"{self.opening} has no {noun} that survives correction for the whole map.{miss}{bound}"

    @property
    def size_units(self) -> str:
        over_time = " per unit of time" if self.question.times else ""
        per_predictor = f" per unit of {self.question.predictor}" if self.question.predictor else ""
        return f"{self.units}{over_time}{per_predictor}".strip()


def across(subjects: int) -> str:
    return f"Across {subjects} subjects" if subjects > 1 else "In one person, not in a population"


def tested_effect(question: Question, measure: str) -> str:
    """Such as "the slope of the response on age"."""
    groups = listed(question.group_names)
    if question.predictor:
        slope = f"the slope of {measure} on {question.predictor}"
        weights = [weight for contrast in question.contrasts for weight in contrast.values()]
        if min(weights, default=0) < 0:
            return f"the difference between {groups} in {slope}"
        return f"{slope} in {groups}" if groups else slope
    if question.is_mean:
        return f"{measure} in {groups}" if groups else measure
    if len(question.contrasts) > 1:
        return f"the largest difference among {groups} in {measure}"
    difference = question.pair_name(0) if question.effect.startswith("any ") else question.effect
    return f"the difference {minus(difference)} in {measure}"


@dataclass(frozen=True)
class MapPictures:
    """The pictures of one map, each with its peaks as its data."""

    statistic: brain.Volume
    """Not thresholded, so that it can be interpolated."""
    threshold: float
    label: str
    peaks: pd.DataFrame
    background: brain.Volume | None = None
    """In native space, the subject's mean image."""
    min_voxels: int = 1
    signs: tuple[int, ...] = (1, -1)
    named: pd.Series | None = None
    """The peak that the text names, if it names one."""

    def add(self, section: Section, caption: str, glass: str = "", slices: str = "", title: str = "") -> None:
        """The figures that are given a name, and the viewer. Native space has slices and no glass brain."""
        shown, threshold, label = self._shown(), self.threshold, self.label
        points = self.peaks.drop_duplicates("cluster") if "cluster" in self.peaks else self.peaks
        through = points[["x", "y", "z"]].head(4).to_numpy(float).tolist()
        if self.named is not None:
            through.insert(0, self.named[["x", "y", "z"]].tolist())
        if glass and self.background is None:
            section.add_figure(brain.glass_brain(shown, threshold, label), glass, caption, data=self.peaks)
            caption = "The same map, on axial slices of the template."
        if slices or self.background:
            figure = brain.slices(shown, threshold, label, self.background, through)
            if title:
                figure.suptitle(title, x=0.01, ha="left", fontsize=10)
            section.add_figure(figure, slices or glass, caption, data=self.peaks)
        if (abs(shown[0]) > threshold).any():
            page = brain.viewer(shown, threshold, label, self.background, through[0] if through else None)
            start = "the peak that the answer names" if self.named is not None else "a peak"
            section.add_viewer(page, f"{title or 'The same map'}, opened at {start}. Click or drag to move.")

    @property
    def is_blank(self) -> bool:
        return not (abs(self._shown()[0]) > self.threshold).any()

    def _shown(self) -> brain.Volume:
        """The map with small clusters, and any side that is not tested, held within the threshold."""
        values, affine = self.statistic
        kept = sum(label_clusters(sign * values > self.threshold, self.min_voxels) for sign in self.signs)
        within = 0.99 * self.threshold
        return np.where(kept, values, values.clip(-within, within)), affine


def add_peaks(
    section: Section,
    peaks: pd.DataFrame,
    caption: str,
    headings: Mapping[str, str] | None = None,
    folded: bool = False,
) -> None:
    """A table of peaks with the usual columns, of which `headings` renames some."""
    if len(peaks):
        add_places(section, peaks.filter(_PEAK_COLUMNS).rename(columns=headings or {}), caption, folded)
