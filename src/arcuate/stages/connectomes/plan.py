"""Plans each subject's matrices and the tests of their edges, and refuses a circular test."""

from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, safe_name
from arcuate.core.words import counted, some
from arcuate.groups.motion import MOTION
from arcuate.groups.question import Question
from arcuate.planning import balance
from arcuate.planning.contrasts import parse_contrast
from arcuate.planning.costs import group_memory_mb
from arcuate.planning.overview import removable
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.planning.questions import check_answerable, known_motion, plan_question
from arcuate.stages.connectomes.files import Node, Sample
from arcuate.stages.connectomes.settings import Connectome

_TABLES = ("edges", "all_edges", "values", "regions", "subjects")
_MOST_REGIONS = 2000
_SAME_LENGTH = 1.05
_QC_FC_SUBJECTS, _QC_FC_REGIONS, _MOST_QC_FC_EDGES = 20, 10, 20_000


def plan_connectomes(plan: Plan) -> None:
    for name, settings in plan.study.connectomes.items():
        with plan.at("connectomes", name):
            _plan_connectome(plan, name, settings)


def _plan_connectome(plan: Plan, name: str, settings: Connectome) -> None:
    matrices = _matrices(plan, settings)
    terms = _terms(plan, settings.contrast)
    whole = matrices.sample(terms, settings.split)
    question = plan_question(plan, settings, whole, settings.split)
    _check_balance(plan, settings, question, list(terms), list(whole))
    if len(whole) > 1:
        check_answerable(plan, question, whole)
    else:
        plan.warn(f"The connectome {name} has {counted(len(whole), 'subject')}, so no edge can be tested.")
    halves = None
    if settings.splits:
        halves = tuple(matrices.sample(terms, settings.split, half) for half in settings.splits)
        _check_halves(plan, question, settings.splits, halves)
        proposing, testing = settings.splits
        plan.hypotheses.append(Hypothesis(f"Edges of {name}: {question.effect}", testing, proposing))
    plan.hypotheses.append(Hypothesis(f"All edges of {name}: {question.effect}", settings.split))

    edges = len(matrices.nodes) * (len(matrices.nodes) - 1) // 2
    terms_in_model = 2 + 4 * len(question.covariates)
    seconds = 0.3 + len(whole) * (0.002 + edges * (2e-7 + 4e-11 * settings.permutations * terms_in_model))
    tests = plan.add(
        "connectomes_edges",
        {"name": name},
        Cost(
            seconds,
            group_memory_mb(len(whole), 4e-6 * edges)
            + 1e-3 * edges
            + 1.5e-5 * settings.permutations * len(whole),
        ),
        question=question,
        nodes=matrices.nodes,
        whole=whole,
        halves=halves,
        settings=settings.model_dump(exclude={"atlas", "label_table"}),
        seed=plan.study.seed,
    )
    cleaning = plan.study.connectivity.cleaning
    trs_s = sorted({segment.tr_s for own in plan.segments(settings.split).values() for segment in own})
    for warning in (warning for tr_s in trs_s for warning in cleaning.warnings(tr_s)):
        plan.warn(warning)
    figures = plan.add(
        "connectomes_figures",
        {"name": name},
        Cost(3, 300 + 1e-3 * edges),
        analysis={
            "name": name,
            "settings": settings.model_dump(exclude={"atlas", "label_table"}),
            "question": question,
            "cleaning": cleaning,
            "trs_s": trs_s,
            "removable": removable(plan),
            "atlas": matrices.atlas,
            "atlas_reference": matrices.reference,
        },
        tables={table: tests[table] for table in _TABLES},
    )
    plan.sections.append(figures["section"])
    _plan_motion(plan, name, settings, matrices.nodes, whole)


def _check_balance(
    plan: Plan, settings: Connectome, question: Question, splits: list[str | None], subjects: list[str]
) -> None:
    """Partial correlations are shrunk more in shorter series, so they cannot be compared across lengths."""
    cells = {str(split): plan.segments(split or settings.split) for split in splits}
    balance.require_same_tr(cells, settings.exploratory)
    if settings.correlation != "partial" or settings.exploratory:
        return
    lengths = [
        {name: fmean(run.stop - run.start for run in segments[name]) for name in subjects if name in segments}
        for segments in cells.values()
    ]
    means = [fmean(each.values()) for each in lengths]
    is_unequal = max(means) > _SAME_LENGTH * min(means)
    if not question.is_mean and max(lengths[0].values()) > _SAME_LENGTH * min(lengths[0].values()):
        is_unequal |= balance.imbalance(lengths[0], question, subjects).is_clear
    if is_unequal:
        cause = "The compared runs differ in length, and partial correlations shrink more in shorter ones"
        raise InputError(cause, f"Use `correlation: full`, or runs of one length. {balance.EXPLORATORY}")


def _plan_motion(plan: Plan, name: str, settings: Connectome, nodes: list[Node], sample: Sample) -> None:
    """QC-FC, once for connectomes that differ only in their question."""
    data = {"atlas", "correlation", "contrast", "split"}
    alike = {
        other: keys
        for other, keys in plan.study.connectomes.items()
        if keys.model_dump(include=data) == settings.model_dump(include=data)
    }
    motion = known_motion(plan, list(sample), settings.split)
    if name != next(iter(alike)) or len(motion) < _QC_FC_SUBJECTS or len(nodes) < _QC_FC_REGIONS:
        return
    pairs = len(nodes) * (len(nodes) - 1) // 2
    edges = min(pairs, _MOST_QC_FC_EDGES)
    tables = plan.add(
        "connectomes_motion",
        {"name": name},
        Cost(
            0.3 + len(motion) * (0.003 + 1e-7 * pairs + 3e-7 * edges),
            200 + edges * (0.016 + 5e-5 * len(motion)),
        ),
        nodes=nodes,
        sample=sample,
        motion=motion,
        most_edges=edges,
        seed=plan.study.seed,
    )
    figures = plan.add(
        "connectomes_motion_figures",
        {"name": name},
        Cost(1, 250),
        name=name,
        summary=tables["summary"],
        edges=tables["edges"],
        unadjusted=[
            other
            for other, keys in alike.items()
            if (keys.groups or keys.predictor)
            and "covariates" in keys.model_fields_set
            and MOTION not in (keys.predictor, *keys.covariates)
        ],
    )
    plan.sections.append(figures["section"])


def _terms(plan: Plan, contrast: str | None) -> dict[str | None, float]:
    """The weight of each split in a subject's value."""
    if contrast is None:
        return {None: 1.0}
    return dict(parse_contrast(contrast, plan.study.splits, noun="split").items())


def _check_halves(
    plan: Plan, question: Question, splits: tuple[str, str], halves: tuple[Sample, ...]
) -> None:
    if shared := question.among(subject for subject in halves[0] if subject in halves[1]):
        # Other runs of the same people repeat whatever is peculiar to those people.
        raise InputError(
            f"The test is circular: '{splits[0]}' and '{splits[1]}' share subjects ({some(shared, 5)})",
            "Split the subjects, as with `random_half`, or remove `splits` to test all edges at once.",
        )
    families = {question.families.get(subject) for subject in halves[0]} - {None}
    if related := [subject for subject in halves[1] if question.families.get(subject) in families]:
        cause = f"The test is circular: relatives of {some(related, 5)} are in '{splits[0]}'"
        raise InputError(cause, "Keep families together, as `random_half` does.")
    for split, half in zip(splits, halves, strict=True):
        try:
            check_answerable(plan, question, half)
        except InputError as error:
            raise InputError(f"In the split '{split}': {error.cause}", error.fix) from None


@dataclass(frozen=True)
class _Matrices:
    """Plans subjects' matrices. Connectomes that differ only in their question share these jobs."""

    plan: Plan
    kind: str
    nodes: list[Node]
    series: dict[str, list[Segment]]
    """Each subject's whole runs, as tables of the regions' series."""
    atlas: str = ""
    reference: str = ""

    def sample(self, terms: dict[str | None, float], *splits: str | None) -> Sample:
        """The subjects who have data for every term of the contrast within all these splits."""
        files = {term: self._files([split for split in (*splits, term) if split]) for term in terms}
        anyone = dict.fromkeys(subject for own in files.values() for subject in own)
        if lacking := [subject for subject in anyone if any(subject not in own for own in files.values())]:
            if len(lacking) == len(anyone):
                fix = "A `contrast` compares splits of the same people. Compare people with `groups`."
                raise InputError("No subject has data in every split of the contrast", fix)
            self.plan.warn(
                f"Left out of a connectome, as they lack a split of its contrast: {some(lacking)}."
            )
        if not anyone:
            raise InputError("These splits have no data in common", "Check `split`, `splits` and `contrast`.")
        return {
            subject: [(weight, files[term][subject]) for term, weight in terms.items()]
            for subject in anyone
            if subject not in lacking
        }

    def _files(self, splits: list[str]) -> dict[str, Path]:
        chosen = {split: self.plan.segments(split) for split in splits}
        connectivity, regions, files = self.plan.study.connectivity, [node.region for node in self.nodes], {}
        for subject, segments in self.series.items():
            part: list[str] = []
            for split, own in chosen.items():
                # A split that takes a subject's runs whole needs no matrix of its own.
                if (narrowed := _within(segments, own.get(subject, []))) != segments:
                    segments, part = narrowed, [*part, f"split-{split}"]
            if segments:
                measure = f"{self.atlas}_{self.kind}" if self.atlas else self.kind
                part_name = safe_name("_".join(part) or "all")
                files[subject] = self.plan.add_to_batch(
                    "connectomes_subject",
                    {"measure": measure, "part": part_name},
                    subject,
                    {"matrix": f"sub-{safe_name(subject)}_{part_name}.npz"},
                    Cost(
                        (0.03 + 3e-7 * len(regions) ** 2) * len(segments),
                        200 + 5e-5 * len(regions) ** 2 * len(segments),
                    ),
                    segments=segments,
                    regions=regions,
                    kind=self.kind,
                    cleaning=connectivity.cleaning,
                    equal=connectivity.average == "equal",
                )["matrix"]
        return files


def _within(segments: list[Segment], others: list[Segment]) -> list[Segment]:
    """The volumes that both hold."""
    common = (
        replace(one, start=max(one.start, other.start), stop=min(one.stop, other.stop))
        for one in segments
        for other in others
        if one.run == other.run
    )
    return [one for one in common if one.start < one.stop]


def _matrices(plan: Plan, settings: Connectome) -> _Matrices:
    from arcuate.stages.connectomes.plan_nodes import atlas_nodes, column_nodes
    from arcuate.stages.regions.plan_series import atlas_series, plan_atlas

    series = plan.segments(None)
    if plan.dataset.kind == "pet":
        raise InputError("A connectome needs time series, which PET scans are not", "Use `path_models`.")
    if settings.atlas:
        atlas = plan_atlas(plan, settings.atlas, settings.label_table)
        nodes, series = atlas_nodes(plan, atlas), atlas_series(plan, atlas, None)
        matrices = _Matrices(plan, settings.correlation, nodes, series, atlas.name, atlas.reference)
    elif plan.dataset.has_images:
        raise InputError("A connectome of images needs an `atlas`", "Name one, such as `schaefer100`.")
    else:
        matrices = _Matrices(plan, settings.correlation, column_nodes(plan, settings.label_table), series)
    if not 2 <= len(matrices.nodes) <= _MOST_REGIONS:
        cause = f"The connectome has {counted(len(matrices.nodes), 'region')}"
        raise InputError(cause, f"It needs from 2 to {_MOST_REGIONS:,}.")
    return matrices
