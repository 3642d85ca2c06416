"""Plans each subject's matrices. Connectomes that differ only in their question share these jobs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, safe_name
from arcuate.core.words import counted, some
from arcuate.groups.visits import Weights, slope_weights
from arcuate.planning.plan import Plan
from arcuate.planning.visits import visit_segments
from arcuate.stages.connectomes.files import Node, Sample, Visits
from arcuate.stages.connectomes.plan_nodes import atlas_nodes, column_nodes
from arcuate.stages.connectomes.settings import Connectome
from arcuate.stages.regions.plan_series import atlas_series, plan_atlas

ALL_RUNS = ""
"""The one visit of a connectome that compares none."""
_MOST_REGIONS = 2000


@dataclass(frozen=True)
class Matrices:
    plan: Plan
    settings: Connectome
    nodes: list[Node]
    series: dict[str, list[Segment]]
    """Each subject's whole runs, as tables of the regions' series or as given matrices."""
    atlas: str = ""
    reference: str = ""

    def sample(self, visits: Mapping[str, Weights], half: str | None = None) -> tuple[Sample, dict[str, str]]:
        """Those who can be tested within the connectome's split and `half`, and why others cannot.

        `visits` gives each subject's weights on the visits or, for a slope, their times.
        """
        settings = self.settings
        splits = [split for split in (settings.split, half) if split]
        names = dict.fromkeys(name for each in visits.values() for name in each)
        files = {name: self._files([*splits, name] if name else splits) for name in names}
        baselines = self._files([*splits, settings.baseline]) if settings.baseline else {}
        sample, lacking = {}, {}
        for subject in dict.fromkeys(subject for each in files.values() for subject in each):
            weights = visits.get(subject, {})
            attended = {name: files[name][subject] for name in weights if subject in files[name]}
            if settings.slope:
                weights = slope_weights({name: weights[name] for name in attended})
            if reason := self._why_left_out(weights, attended, subject in baselines):
                lacking[subject] = reason
            else:
                sample[subject] = Visits(attended, weights, baselines.get(subject), bool(settings.slope))
        _require_anyone(self.plan, sample, lacking)
        return sample, lacking

    def _why_left_out(self, weights: Weights, attended: Mapping[str, Path], has_baseline: bool) -> str:
        absent = [visit for visit in weights if visit not in attended]
        if self.settings.baseline and not has_baseline:
            absent.append(self.settings.baseline)
        if not weights:
            return "fewer than two visits"
        return f"no data in {absent[0]}" if absent else ""

    def _files(self, splits: list[str]) -> dict[str, Path]:
        """The matrix of each subject who has data in all these splits or sessions."""
        chosen = {split: visit_segments(self.plan, split) for split in splits}
        files = {}
        for subject, segments in self.series.items():
            part: list[str] = []
            for split, in_split in chosen.items():
                # A split that takes a subject's runs whole needs no matrix of its own.
                if (narrowed := _within(segments, in_split.get(subject, []))) != segments:
                    segments, part = narrowed, [*part, f"split-{split}"]
            if segments:
                files[subject] = self._plan_subject(subject, segments, safe_name("_".join(part) or "all"))
        return files

    def _plan_subject(self, subject: str, segments: list[Segment], part: str) -> Path:
        connectivity, kind = self.plan.study.connectivity, self.settings.correlation
        regions = [node.region for node in self.nodes]
        size = len(regions) ** 2 * len(segments)
        cost = Cost(0.03 * len(segments) + 3e-7 * size, 200 + 5e-5 * size)
        file = {"matrix": f"sub-{safe_name(subject)}_{part}.npz"}
        if holds := self.plan.dataset.matrices_hold:
            rule, wildcards = "connectomes_given", {"part": part}
            arguments: dict[str, object] = {"holds": holds}
        else:
            rule = "connectomes_subject"
            wildcards = {"measure": f"{self.atlas}_{kind}" if self.atlas else kind, "part": part}
            arguments = {
                "kind": kind,
                "cleaning": connectivity.cleaning,
                "equal": connectivity.average == "equal",
            }
        return self.plan.add_to_batch(
            rule, wildcards, subject, file, cost, segments=segments, regions=regions, **arguments
        )["matrix"]


def _require_anyone(plan: Plan, sample: Sample, lacking: Mapping[str, str]) -> None:
    if lacking and not sample:
        fix = "A `contrast` or a `slope` compares splits of the same people. Compare people with `groups`."
        raise InputError("No subject has data in every split of the contrast", fix)
    if not sample:
        raise InputError("These splits have no data in common", "Check `split`, `splits` and `contrast`.")
    if lacking:
        plan.warn(f"Left out of a connectome, as they lack a split of its contrast: {some(lacking)}.")


def _within(segments: list[Segment], others: list[Segment]) -> list[Segment]:
    """The volumes that both hold."""
    common = (
        replace(one, start=max(one.start, other.start), stop=min(one.stop, other.stop))
        for one in segments
        for other in others
        if one.run == other.run
    )
    return [one for one in common if one.start < one.stop]


def plan_matrices(plan: Plan, settings: Connectome) -> Matrices:
    series = plan.segments(None)
    if plan.dataset.kind == "pet":
        raise InputError("A connectome needs time series, which PET scans are not", "Use `path_models`.")
    if plan.dataset.kind == "matrices" and (settings.atlas or settings.correlation != "full"):
        raise InputError("Given matrices are tested as they are", "Remove `atlas` and `correlation`.")
    if settings.atlas:
        atlas = plan_atlas(plan, settings.atlas, settings.label_table)
        nodes, series = atlas_nodes(plan, atlas), atlas_series(plan, atlas, None)
        matrices = Matrices(plan, settings, nodes, series, atlas.name, atlas.reference)
    elif plan.dataset.has_images:
        raise InputError("A connectome of images needs an `atlas`", "Name one, such as `schaefer100`.")
    else:
        labels = settings.label_table or (plan.study.data.label_table if plan.study.data else None)
        matrices = Matrices(plan, settings, column_nodes(plan, labels), series)
    if not 2 <= len(matrices.nodes) <= _MOST_REGIONS:
        cause = f"The connectome has {counted(len(matrices.nodes), 'region')}"
        raise InputError(cause, f"It needs from 2 to {_MOST_REGIONS:,}.")
    return matrices
