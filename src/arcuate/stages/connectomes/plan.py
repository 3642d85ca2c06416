"""Plans the tests of a connectome's edges, and refuses a circular test."""

from dataclasses import replace
from statistics import fmean

from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, Job
from arcuate.core.words import counted, some
from arcuate.groups.question import Question
from arcuate.groups.visits import Weights
from arcuate.planning import balance
from arcuate.planning.columns import motion_column, named_column
from arcuate.planning.contrasts import parse_contrast
from arcuate.planning.costs import baseline_seconds, group_memory_mb
from arcuate.planning.effects import effect_table
from arcuate.planning.motion import known_motion
from arcuate.planning.overview import removable
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.planning.questions import check_answerable, plan_question
from arcuate.planning.visits import slope_times, visit_segments, weights_on_sessions
from arcuate.stages.connectomes.files import Node, Sample
from arcuate.stages.connectomes.plan_matrices import ALL_RUNS, Matrices, plan_matrices
from arcuate.stages.connectomes.settings import Connectome

_TABLES = ("edges", "all_edges", "networks", "components", "values", "regions", "subjects")
_SAME_LENGTH = 1.05
_QC_FC_SUBJECTS, _QC_FC_REGIONS, _MOST_QC_FC_EDGES = 20, 10, 20_000


def plan_connectomes(plan: Plan) -> None:
    for name, settings in plan.study.connectomes.items():
        with plan.at("connectomes", name):
            _plan_connectome(plan, name, settings)


def _plan_connectome(plan: Plan, name: str, settings: Connectome) -> None:
    """Choose the subjects, check the question, and then plan the tests, their figures and QC-FC."""
    matrices, visits = plan_matrices(plan, settings), _visits(plan, settings)
    whole, lacking = matrices.sample(visits)
    question = _checked_question(plan, name, settings, whole, lacking)
    halves = None
    if settings.splits:
        halves = tuple(matrices.sample(visits, half)[0] for half in settings.splits)
        _check_halves(plan, question, settings.splits, halves)
        proposing, testing = settings.splits
        plan.hypotheses.append(Hypothesis(f"Edges of {name}: {question.effect}", testing, proposing))
    plan.hypotheses.append(Hypothesis(f"All edges of {name}: {question.effect}", settings.split))

    tests = plan.add(
        "connectomes_edges",
        {"name": name},
        _cost_of_tests(settings, question, len(whole), len(matrices.nodes)),
        question=question,
        nodes=matrices.nodes,
        whole=whole,
        halves=halves,
        settings=settings.model_dump(exclude={"atlas", "label_table"}),
        seed=plan.study.seed,
    )
    _offer_effects(plan, name, settings, question, list(whole), tests)
    _plan_figures(plan, name, matrices, question, tests)
    _plan_motion(plan, name, settings, matrices.nodes, whole)


def _visits(plan: Plan, settings: Connectome) -> dict[str, Weights]:
    """Each subject's weights on the splits or sessions. For a slope, their times."""
    subjects = list(plan.segments(None))
    if settings.slope:
        return slope_times(plan, settings.slope, subjects)
    if settings.contrast is None:
        return {subject: {ALL_RUNS: 1.0} for subject in subjects}
    sessions = [
        f"{prefix}{run.session}" for run in plan.dataset.runs if run.session for prefix in ("", "ses-")
    ]
    names = dict.fromkeys([*plan.study.splits, *sessions])
    return dict.fromkeys(subjects, parse_contrast(settings.contrast, names, noun="split"))


def _checked_question(
    plan: Plan, name: str, settings: Connectome, sample: Sample, lacking: dict[str, str]
) -> Question:
    weights = {subject: visits.weights for subject, visits in sample.items()}
    on_sessions = weights_on_sessions(plan, weights) if settings.contrast or settings.slope else None
    question = plan_question(plan, settings, sample, settings.split, visits=on_sessions)
    compared = list(dict.fromkeys(visit for each in weights.values() for visit in each))
    _check_balance(plan, settings, question, compared, list(sample))
    if len(sample) > 1:
        check_answerable(plan, question, sample)
    else:
        plan.warn(f"The connectome {name} has {counted(len(sample), 'subject')}, so no edge can be tested.")
    return replace(question, left_out=question.left_out | lacking)


def _cost_of_tests(settings: Connectome, question: Question, subjects: int, regions: int) -> Cost:
    edges, terms = regions * (regions - 1) // 2, 2 + 4 * len(question.covariates)
    seconds = 0.3 + subjects * (0.002 + edges * (2e-7 + 4e-11 * settings.permutations * terms))
    memory_mb = (
        group_memory_mb(subjects, 4e-6 * edges) + 1e-3 * edges + 1.5e-5 * settings.permutations * subjects
    )
    if settings.components:
        memory_mb += 2e-4 * edges * settings.permutations * settings.components.p
    return Cost(seconds + baseline_seconds(question, subjects, edges), memory_mb)


def _offer_effects(
    plan: Plan, name: str, settings: Connectome, question: Question, subjects: list[str], tests: Job
) -> None:
    edges = effect_table(
        f"connectomes/{name}", tests["all_edges"], question, subjects, "Fisher's z", settings.alpha
    )
    plan.effects.append(replace(edges, held_out=tests["edges"] if settings.splits else None))
    plan.effects.append(replace(edges, analysis=f"connectomes/{name}/networks", file=tests["networks"]))


def _plan_figures(plan: Plan, name: str, matrices: Matrices, question: Question, tests: Job) -> None:
    settings, cleaning = matrices.settings, plan.study.connectivity.cleaning
    trs_s = sorted({run.tr_s for runs in plan.segments(settings.split).values() for run in runs} - {0})
    for warning in (warning for tr_s in trs_s for warning in cleaning.warnings(tr_s)):
        plan.warn(warning)
    figures = plan.add(
        "connectomes_figures",
        {"name": name},
        Cost(3, 300 + 5e-4 * len(matrices.nodes) ** 2),
        analysis={
            "name": name,
            "settings": settings.model_dump(exclude={"atlas", "label_table"}),
            "question": question,
            "cleaning": cleaning if trs_s else None,
            "trs_s": trs_s,
            "removable": removable(plan),
            "atlas": matrices.atlas,
            "atlas_reference": matrices.reference,
        },
        tables={table: tests[table] for table in _TABLES},
    )
    plan.sections.append(figures["section"])


def _check_balance(
    plan: Plan, settings: Connectome, question: Question, visits: list[str], subjects: list[str]
) -> None:
    """Partial correlations are shrunk more in shorter series, so they cannot be compared across lengths."""
    cells = {
        visit: visit_segments(plan, visit) if visit else plan.segments(settings.split) for visit in visits
    }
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
    data = {"atlas", "correlation", "contrast", "slope", "split"}
    same_data = {
        other: keys
        for other, keys in plan.study.connectomes.items()
        if keys.model_dump(include=data) == settings.model_dump(include=data)
    }
    motion = known_motion(plan, list(sample), settings.split)
    if name != next(iter(same_data)) or len(motion) < _QC_FC_SUBJECTS or len(nodes) < _QC_FC_REGIONS:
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
            for other, keys in same_data.items()
            if (keys.groups or keys.predictor)
            and "covariates" in keys.model_fields_set
            and not motion_column(
                [keys.predictor or "", *(named_column(text)[0] for text in keys.covariates)]
            )
        ],
    )
    plan.sections.append(figures["section"])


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
