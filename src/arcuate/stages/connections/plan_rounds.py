"""Plans the automatic rounds: check a search, decide what each split holds, then add its jobs."""

from dataclasses import replace
from itertools import chain

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.groups.question import Question
from arcuate.planning.balance import require_same_tr
from arcuate.planning.effects import effect_table
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.planning.questions import plan_question
from arcuate.stages.connections.analyses import PlannedSplit, comparisons
from arcuate.stages.connections.plan_designs import Designs
from arcuate.stages.connections.settings import Rounds
from arcuate.stages.preprocess.checks import in_adult_mni
from arcuate.stages.regions.plan import native_run, require_time_series
from arcuate.stages.regions.plan_series import reading_cost
from arcuate.stages.regions.selections import (
    check_conditions,
    data_name,
    describe_selections,
    earlier_seeds,
    how_chosen,
    segments_with,
)
from arcuate.timeseries.designs import WHOLE_RUN


def plan_rounds(plan: Plan, designs: Designs) -> None:
    for name, settings in plan.study.rounds.items():
        with plan.at("rounds", name):
            _check(plan, settings)
            splits = [_decide_split(plan, designs, settings, split) for split in settings.splits]
            search = _add_search(plan, name, settings, splits)
            _add_figures(plan, name, settings, splits, search)


def _check(plan: Plan, settings: Rounds) -> None:
    first, second = settings.splits
    if shared := plan.overlap(first, second):
        raise InputError(
            f"These rounds are circular: regions proposed from '{settings.seed[0]}' in the split "
            f"'{first}' would be tested in the split '{second}', and both hold volumes of {shared[0]}",
            "Name two splits that share no volumes.",
        )
    require_time_series(plan)
    for region in (*settings.seed, *settings.known):
        plan.region(region)
    present = {split: [*plan.conditions(split), WHOLE_RUN] for split in settings.splits}
    for condition in settings.conditions:
        if condition not in (valid := present[first] + present[second]):
            raise InputError(f"Neither split has a condition '{condition}'", nearest(condition, valid))
    if WHOLE_RUN in settings.conditions and len(settings.conditions) > 1:
        raise InputError(f"`{WHOLE_RUN}` holds the other conditions already", "Name it alone.")
    for split, conditions in present.items():
        if settings.conditions and not set(settings.conditions) & set(conditions):
            raise InputError(
                f"None of these conditions occurs in {data_name(split)}",
                f"Add one of: {', '.join(conditions)}.",
            )
    if plan.dataset.has_images and plan.space == "native" and len(plan.dataset.subjects) > 1:
        raise InputError(
            "Rounds pool subjects' maps, which native space does not allow",
            "Register to MNI space, or choose one subject with `data.subjects`.",
        )
    if settings.exploratory:
        raise InputError(
            "Rounds exist to confirm, so they cannot be exploratory", "Use `seed_maps` to explore."
        )


def _decide_split(plan: Plan, designs: Designs, settings: Rounds, split: str) -> PlannedSplit:
    check_conditions(plan, split, settings.difference or [])
    if named := settings.difference or settings.conditions:
        present = [name for name in named if name in (*plan.conditions(split), WHOLE_RUN)]
        conditions, method = designs.choose(split, present, None)
    else:
        conditions, method = list(designs.of(split).default_conditions()), "steady"
    runs = {part.run for part in chain.from_iterable(segments_with(plan, split, named).values())}
    segments = {
        session: {
            subject: used
            for subject, parts in by_subject.items()
            if (used := [part for part in parts if part.run in runs])
        }
        for session, by_subject in designs.sessions(split, settings.sessions or []).items()
    }
    question = _question(plan, settings, split, _subjects(plan, designs, settings, split))
    return PlannedSplit(split, segments, conditions, method, question)


def _subjects(plan: Plan, designs: Designs, settings: Rounds, split: str) -> list[str]:
    """Everyone in the split or, in a search for differences, those who have both sides."""
    if not (settings.difference or settings.sessions):
        return list(plan.segments(split))
    difference = comparisons(settings.difference or [WHOLE_RUN], settings.sessions or [])[-1]
    if len(subjects := designs.subjects_with(split, difference)) < 2:
        raise InputError(
            f"A search for differences needs two subjects who have both sides in {data_name(split)}",
            "For one subject, test the difference under `connections`.",
        )
    require_same_tr(designs.runs_of(split, difference), exploratory=False)
    return subjects


def _question(plan: Plan, settings: Rounds, split: str, subjects: list[str]) -> Question:
    question = plan_question(plan, settings, subjects, split)
    first, second = (plan.segments(name) for name in settings.splits)
    if not question.is_mean and (both := [subject for subject in first if subject in second]):
        raise InputError(
            f"These rounds are circular: subject {both[0]} is in both splits, and a chance difference "
            "between people shows in all of their runs",
            "Split by subject, as with `subjects: odd` and `subjects: even`.",
        )
    if settings.sessions:
        return comparisons([WHOLE_RUN], settings.sessions, question)[-1].asked(question)
    return question


def _add_search(plan: Plan, name: str, settings: Rounds, splits: list[PlannedSplit]) -> Job:
    sessions = [session for split in splits for session in split.segments.values()]
    subjects = dict.fromkeys(chain.from_iterable(sessions))
    seeds = {seed: earlier_seeds(plan, seed) for seed in settings.seed}
    regions = [*seeds, *chain.from_iterable(seeds.values()), *settings.known]
    segments = [part for session in sessions for parts in session.values() for part in parts]
    cost = reading_cost(plan, segments, passes=settings.max_rounds)
    job = plan.add(
        "connections_rounds",
        {"name": name},
        Cost(cost.seconds, cost.memory_mb + len(subjects) * max(settings.proposals, len(seeds))),
        splits=splits,
        seeds=seeds,
        masks={
            subject: {region: plan.regions[region].masks.get(subject) for region in regions}
            for subject in subjects
        },
        columns=plan.dataset.columns,
        settings=settings,
        connectivity=plan.study.connectivity,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    plan.shared[f"rounds/{name}"] = job["table"]
    if not plan.dataset.has_images:  # regions that are drawn anew have no counterpart under another variant
        tested = list(plan.segments(splits[1].name))
        table = effect_table(f"rounds/{name}", job["table"], splits[1].question, tested, "z", settings.alpha)
        columns = {"low": "estimate_low", "high": "estimate_high", "p_corrected": "p_familywise"}
        plan.effects.append(replace(table, columns=columns, within=["tested_in"], basis="held out"))
    first, second = settings.splits
    plan.hypotheses.append(
        Hypothesis(
            f"Which further regions connect to {', '.join(seeds)}? The splits swap in each round.",
            second,
            f"{describe_selections(plan, seeds)}; proposals: correlation in {data_name(first)}",
        )
    )
    return job


def _add_figures(plan: Plan, name: str, settings: Rounds, splits: list[PlannedSplit], search: Job) -> None:
    figures = plan.add(
        "connections_rounds_figures",
        {"name": name},
        Cost(1.5, 270 + 30 * plan.volume_mb),
        name=name,
        table=search["table"],
        subjects=search["subjects"],
        questions={split.name: split.question for split in splits},
        regions=search.beside("table", "regions.nii.gz") if plan.dataset.has_images else None,
        native_run=native_run(plan),
        settings=settings,
        selections={seed: how_chosen(plan, seed) for seed in settings.seed},
    )
    plan.sections.append(figures["section"])
