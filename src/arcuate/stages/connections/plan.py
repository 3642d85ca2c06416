"""Plans the tests of connections and the seed maps, and refuses a circular test."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job, safe_name
from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.planning import balance
from arcuate.planning.costs import baseline_seconds, group_memory_mb
from arcuate.planning.effects import effect_table
from arcuate.planning.overview import removable
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.planning.questions import check_answerable, plan_question
from arcuate.planning.visits import sessions_of_slope, visit_named
from arcuate.stages.connections.plan_designs import Designs, rest_first
from arcuate.stages.connections.plan_rounds import plan_rounds
from arcuate.stages.connections.seeding import (
    GroupMap,
    PlannedTest,
    Seeding,
    SplitWork,
    comparisons,
    condition_method,
)
from arcuate.stages.connections.settings import Connection, Seeded, SeedMap
from arcuate.stages.preprocess.checks import in_adult_mni
from arcuate.stages.regions.plan import native_run, require_time_series
from arcuate.stages.regions.plan_closeness import warn_if_close
from arcuate.stages.regions.plan_series import reading_cost
from arcuate.stages.regions.selections import (
    Use,
    check_conditions,
    check_independence,
    data_name,
    describe_selections,
    selected_on,
    without_selecting_drifts,
)
from arcuate.tables.tables import open_table
from arcuate.timeseries.settings import Connectivity, Method

ALL_DATA = "all"
_ESTIMATES = {"low": "estimate_low", "high": "estimate_high", "p_corrected": "p_holm"}
_THRESHOLDS = ("p", "min_cluster", "permutations")


@dataclass(frozen=True)
class _Analysis:
    """An entry of the study file, with what its data settle."""

    keys: Seeded
    conditions: list[str]
    method: Method
    question: Question


@dataclass
class _Wanted:
    """What the study's entries ask for, gathered so that each run is read once."""

    settings: Connectivity
    seedings: dict[tuple[str | None, str], dict[tuple[str, ...], Seeding]] = field(default_factory=dict)
    """By split and session, and then by name and conditions."""
    tests: dict[int, PlannedTest] = field(default_factory=dict)
    maps: dict[str, GroupMap] = field(default_factory=dict)
    """By stem. An entry of `seed_maps` sets the thresholds of a map that a connection has too."""
    questions: dict[str, Question] = field(default_factory=dict)

    def seeding(self, analysis: _Analysis, seed: str, session: str) -> Seeding:
        keys = analysis.keys
        name = _map_name(analysis, seed, session)
        new = Seeding(name, seed, analysis.conditions, keys.partial, analysis.method, session)
        return self.seedings.setdefault((keys.split, session), {}).setdefault((name, *new.conditions), new)


def plan_connections(plan: Plan) -> None:
    designs, wanted = Designs(plan), _Wanted(plan.study.connectivity)
    for number, connection in enumerate(plan.study.connections):
        with plan.at("connections", number):
            if connection.table:
                test = _from_table(plan, connection, connection.table)
            else:
                test = _from_data(designs, wanted, connection, number + 1)
            if _identity(connection) in map(_identity, plan.study.connections[:number]):
                raise InputError(
                    f"The connection {test.seed}–{test.target} is listed twice", "Remove one of them."
                )
            wanted.tests[number] = test
    warn_if_close(plan, [(test.seed, test.target) for test in wanted.tests.values() if not test.table])
    for number, seed_map in enumerate(plan.study.seed_maps):
        with plan.at("seed_maps", number):
            analysis = _analysis(designs, seed_map, seed_map.minus)
            if seed_map.asks_about_people and plan.space == "native":
                raise InputError(
                    "Maps in native space cannot be compared between people", "Register to MNI space."
                )
            _add_maps(plan, wanted, analysis, seed_map)
    measured = _plan_subjects(designs, wanted)
    if wanted.tests:
        _plan_tests(plan, wanted.tests, wanted.settings, measured)
    if wanted.maps and measured:
        _plan_maps(plan, wanted, measured)
    plan_rounds(designs)
    if measured or plan.study.rounds or any(region.correlation for region in plan.study.regions.values()):
        _warn_of_skipped_filters(plan)


def _analysis(designs: Designs, keys: Seeded, other: str | None) -> _Analysis:
    plan, split = designs.plan, keys.split
    plan.segments(split)
    require_time_series(plan)
    for name in filter(None, (keys.seed, other, *keys.partial)):
        plan.region(name)
    check_conditions(plan, split, keys.conditions)
    if plan.dataset.kind == "matrices" and (keys.partial or keys.method):
        raise InputError("Given matrices are tested as they are", "Remove `partial` and `method`.")
    conditions, method = designs.choose(split, keys.conditions, keys.method)
    question = plan_question(plan, keys, plan.segments(split), split)
    if keys.slope:
        keys, question = _with_sessions_of_slope(plan, keys, question)
    designs.sessions(split, keys.sessions)
    if keys.conditions or keys.sessions:
        for comparison in comparisons(keys.conditions or conditions[:1], keys.sessions, question):
            if not (subjects := designs.subjects_with(split, comparison, question)):
                cells = [" in session ".join(filter(None, cell[:2])) for cell in comparison.cells]
                raise InputError(
                    f"No subject has {listed(cells)} in {data_name(split)}",
                    "Conditions and sessions are compared within subjects. Compare people with `groups`.",
                )
            if keys.asks_about_people:
                check_answerable(plan, comparison.asked(question), subjects)
    for comparison in comparisons(conditions, keys.sessions):
        balance.require_same_tr(designs.runs_of(split, comparison), keys.exploratory)
    return _Analysis(keys, conditions, method, question)


def _with_sessions_of_slope(plan: Plan, keys: Seeded, question: Question) -> tuple[Seeded, Question]:
    """The sessions of a slope are measured apart, as if `sessions` had named them."""
    sessions = sessions_of_slope(plan, question)
    if question.baseline:
        question = replace(question, baseline=visit_named(plan, question.baseline))
        if question.baseline not in sessions:
            raise InputError(
                f"The baseline '{keys.baseline}' is no session of the slope", nearest("", sessions)
            )
    return keys.model_copy(update={"sessions": sessions}), question


def _from_data(designs: Designs, wanted: _Wanted, connection: Connection, number: int) -> PlannedTest:
    plan, study, split = designs.plan, designs.plan.study, connection.split
    analysis = _analysis(designs, connection, connection.target)
    connection = connection.model_copy(update={"sessions": analysis.keys.sessions})
    ends = [connection.seed, connection.target]
    use = Use(
        ends, split, connection.conditions, partial=connection.partial, exploratory=connection.exploratory
    )
    if study.connectivity.cleaning.task_responses == "keep" and designs.holds_responses(
        split, analysis.conditions, analysis.method
    ):
        use = replace(use, biased_by=["correlation", "activation"])
    standing = check_independence(plan, f"The test of {'–'.join(ends)}", use)
    if all(selected_on(plan, end, split, "activation", connection.conditions) for end in ends):
        _filter_selecting_drifts(plan, wanted, ends, split)
    plan.hypotheses.append(
        Hypothesis(_hypothesis(connection, analysis.question), split, describe_selections(plan, ends))
    )
    measured = {
        session: wanted.seeding(analysis, connection.seed, session).targets.setdefault(
            connection.target, number
        )
        for session in connection.sessions or [""]
    }
    if plan.dataset.has_images and not (plan.space == "native" and connection.asks_about_people):
        _add_maps(plan, wanted, analysis, SeedMap(seed=connection.seed), declared=False)
    removed = study.connectivity.cleaning.global_signal or "global_signal" in study.preprocess.confounds
    test = _planned(connection, split or ALL_DATA, analysis.conditions, standing, analysis.question)
    test = replace(test, absent=plan.absent.get((connection.seed, connection.target)))
    if plan.dataset.kind == "matrices":
        return replace(test, measured_as=measured)
    return replace(test, method=analysis.method, measured_as=measured, global_signal=removed)


def _filter_selecting_drifts(plan: Plan, wanted: _Wanted, ends: list[str], split: str | None) -> None:
    """Each run is cleaned once for all seeds, so the filter that one connection needs applies to all."""
    before = wanted.settings.cleaning
    cleaning = without_selecting_drifts(plan, before, ends, [split])
    if before.task_responses == "flexible" and cleaning.high_pass_hz != before.high_pass_hz:
        wanted.settings = wanted.settings.model_copy(update={"cleaning": cleaning})
        plan.warn(
            f"{listed(ends)} were selected by activation in the volumes that test them, which leaves them "
            f"slow waves in common. All connections are high-pass filtered at {cleaning.slowest_hz:.3g} Hz."
        )


def _hypothesis(connection: Connection, question: Question) -> str:
    given = f", given {', '.join(connection.partial)}" if connection.partial else ""
    during = f" in {', '.join(connection.conditions)}" if connection.conditions else ""
    label = " (exploratory)" if connection.exploratory else ""
    pair = f"{connection.seed} and {connection.target}"
    if question.is_mean:
        return f"Do {pair} correlate{during}{given}?{label}"
    return f"Does the correlation of {pair}{during}{given} differ between people ({question.effect})?{label}"


def _from_table(plan: Plan, connection: Connection, file: Path) -> PlannedTest:
    table = open_table(file, ["subject", "condition", "mean_z"])
    table.numbers("mean_z", gaps=True)
    pairs = zip(table.labels("subject"), table.labels("condition"), strict=True)
    seen = set()
    for row, (subject, condition) in zip(table.rows, pairs, strict=True):
        if (subject, condition) in seen:
            raise table.sheet.error(row, f"subject {subject} has a second row for {condition}", "Keep one.")
        seen.add((subject, condition))
    present = rest_first(table.labels("condition"))
    if unknown := [name for name in connection.conditions if name not in present]:
        raise InputError(f"There is no condition '{unknown[0]}' in {file.name}", nearest(unknown[0], present))
    question = plan_question(plan, connection, dict.fromkeys(table.labels("subject")))
    conditions = list(dict.fromkeys(connection.conditions)) or present
    return _planned(connection, connection.split or file.stem, conditions, "not checked", question)


def _planned(
    connection: Connection, split: str, conditions: list[str], standing: str, question: Question
) -> PlannedTest:
    shared = connection.model_dump(
        include={"seed", "target", "sessions", "partial", "alpha", "exploratory", "table"}
    )
    return PlannedTest(split=split, conditions=conditions, independence=standing, question=question, **shared)


def _identity(connection: Connection) -> dict[str, object]:
    """What a connection asks, in any order."""
    keys = connection.model_dump(exclude={"alpha", "exploratory"})
    if (connection.groups or connection.predictor) and "covariates" not in connection.model_fields_set:
        keys["covariates"] = None  # unlike `[]`, this adjusts for motion
    return {key: set(value) if isinstance(value, list) else value for key, value in keys.items()}


def _question_name(question: Question) -> str:
    return "+".join([question.effect, *question.adjusted_for])


def _map_name(analysis: _Analysis, seed: str, session: str) -> str:
    entities: dict[str, Sequence[str | None]] = {
        "seed": [seed],
        "split": [analysis.keys.split],
        "session": [session],
        "partial": analysis.keys.partial,
        "method": [] if analysis.method == "steady" else [analysis.method],
    }
    parts = [f"{key}-{'+'.join(map(str, values))}" for key, values in entities.items() if any(values)]
    return safe_name("_".join(parts), keep="+", longest=80)


def _add_maps(
    plan: Plan, wanted: _Wanted, analysis: _Analysis, shown: SeedMap, declared: bool = True
) -> None:
    """A map for each comparison of an analysis. `shown` gives a second seed, and the thresholds."""
    keys, question = analysis.keys, analysis.question
    seeds = {keys.seed: 1.0} | ({shown.minus: -1.0} if shown.minus else {})
    asked = f"{keys.split}: {_question_name(question)} {question.exploratory} {keys.slope}"
    wanted.questions[asked] = question
    for comparison in comparisons(analysis.conditions, keys.sessions, question):
        stem = _map_name(analysis, keys.seed, comparison.session)
        effect = _question_name(comparison.asked(question)) if keys.asks_about_people else None
        for entity, name in {
            "minus": shown.minus,
            "condition": comparison.condition,
            "effect": effect,
        }.items():
            if name:
                stem += f"_{entity}-{safe_name(name, keep='+', longest=40)}"
        conditions = [condition for condition, _, _ in comparison.cells]
        earlier = wanted.maps.get(stem)
        if (
            earlier
            and earlier.declared
            and any(getattr(earlier, key) != getattr(shown, key) for key in _THRESHOLDS)
        ):
            cause = (
                f"An earlier entry has the map of {keys.seed} in {comparison.condition}, at other thresholds"
            )
            raise InputError(cause, "Give both the same. A map's files serve any other threshold.")
        wanted.maps[stem] = GroupMap(
            stem=stem,
            comparison=comparison,
            seedings={
                session: {wanted.seeding(analysis, seed, session).name: sign for seed, sign in seeds.items()}
                for _, session, _ in comparison.cells
            },
            question=asked,
            standardized=not comparison.is_unscaled(question, plan.study.connectivity),
            declared=declared,
            seed=keys.seed,
            split=keys.split or ALL_DATA,
            condition=comparison.condition,
            session=comparison.session,
            method=condition_method(comparison.condition, analysis.method),
            partial=keys.partial,
            exploratory=keys.exploratory
            or any(selected_on(plan, seed, keys.split, "correlation", conditions) for seed in seeds),
            **shown.model_dump(include={"minus", *_THRESHOLDS}),
        )


def _plan_subjects(designs: Designs, wanted: _Wanted) -> dict[str, Job]:
    """The jobs that correlate: one for each subject with images, and one for all tables."""
    plan = designs.plan
    work: dict[str, list[SplitWork]] = {}
    for (split, session), named in wanted.seedings.items():
        for subject, segments in designs.sessions(split, [session] if session else [])[session].items():
            work.setdefault(subject, []).append(SplitWork(segments, list(named.values())))
    settings = wanted.settings
    if work and (holds := plan.dataset.matrices_hold):
        cost = Cost(0.1 + len(plan.prepared) * (0.005 + 3e-7 * len(plan.dataset.columns) ** 2), 250)
        return {
            "": plan.add("connections_given", {}, cost, work=work, regions=plan.dataset.columns, holds=holds)
        }
    if work and not plan.dataset.has_images:
        cost = Cost(0.1 + 0.02 * len(plan.prepared), 250)
        columns = plan.dataset.columns
        return {"": plan.add("connections_columns", {}, cost, work=work, columns=columns, settings=settings)}
    every = [seeding for named in wanted.seedings.values() for seeding in named.values()]
    names = dict.fromkeys(name for one in every for name in (one.seed, *one.partial, *one.targets))
    return {
        subject: plan.add(
            "connections_subject",
            {"subject": subject},
            reading_cost(plan, [segment for split in splits for segment in split.segments]),
            subject=subject,
            work=splits,
            masks={name: plan.regions[name].masks[subject] for name in names},
            settings=settings,
            space=plan.space,
        )
        for subject, splits in work.items()
    }


def _plan_tests(
    plan: Plan, tests: dict[int, PlannedTest], settings: Connectivity, measured: dict[str, Job]
) -> None:
    values = [job["values"] for job in measured.values()]
    cost = Cost(0.1 + 0.01 * len(values), 250)
    numbers = plan.add("connections_tests", {}, cost, tests=tests, values=values, settings=settings)
    plan.shared["connections"] = numbers["table"]
    for place, test in tests.items():
        subjects = (
            plan.dataset.subjects if test.table else list(plan.segments(plan.study.connections[place].split))
        )
        table = effect_table(
            f"connections/{place + 1}", numbers["table"], test.question, subjects, "z", test.alpha
        )
        rows: dict[str, str | int] = {"connection": place + 1}
        plan.effects.append(
            replace(table, rows=rows, columns=_ESTIMATES, within=["condition", "session"], basis="named")
        )
    figures = plan.add(
        "connections_figures",
        {},
        Cost(0.5 + 0.3 * len(tests), 250),
        table=numbers["table"],
        subjects=numbers["subjects"],
        tests=tests,
        settings=settings,
        images=plan.dataset.has_images,
        removable=removable(plan),
        simulated=plan.dataset.simulated,
        trs_s=sorted({segment.tr_s for segment in plan.prepared.values()}),
    )
    plan.sections.append(figures["section"])


def _plan_maps(plan: Plan, wanted: _Wanted, measured: dict[str, Job]) -> None:
    pooled = list(measured)[:1] if plan.space == "native" else list(measured)
    maps = list(wanted.maps.values())
    questions = [one.comparison.asked(wanted.questions[one.question]) for one in maps]
    adjusting_s = [baseline_seconds(question, len(pooled), plan.brain_voxels) for question in questions]
    numbers = plan.add(
        "connections_maps",
        {},
        Cost(
            0.1 + (0.2 + 0.1 * len(pooled) * plan.volume_mb) * len(maps) + sum(adjusting_s),
            group_memory_mb(len(pooled), plan.volume_mb) + 50,
        ),
        maps=maps,
        questions=wanted.questions,
        indexes={subject: job["maps"] for subject, job in measured.items()},
        pooled=pooled,
        seed=plan.study.seed,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    declared = [one for one in maps if one.declared and len(pooled) > 1]
    names = Counter(one.name for one in declared)
    for one in declared:
        question = one.comparison.asked(wanted.questions[one.question])
        subjects = list(plan.segments(one.split if one.split in plan.splits else None))
        table = effect_table(
            f"seed_maps/{one.name if names[one.name] == 1 else one.stem}",
            numbers["clusters"],
            question,
            subjects,
            "z",
        )
        plan.effects.append(
            replace(
                table, rows={"file": one.file}, columns={"t": "peak"}, image=numbers.beside("table", one.file)
            )
        )
    figures = plan.add(
        "connections_map_figures",
        {},
        Cost(0.3 + len(maps), 270 + 30 * plan.volume_mb),
        table=numbers["table"],
        clusters=numbers["clusters"],
        fits=numbers["fits"],
        maps=maps,
        questions=wanted.questions,
        native_run=native_run(plan, pooled[0]),
        first_subject=pooled[0],
    )
    plan.sections.append(figures["section"])


def _warn_of_skipped_filters(plan: Plan) -> None:
    cleaning = plan.study.connectivity.cleaning
    for tr_s in sorted({segment.tr_s for segment in plan.prepared.values()} - {0}):
        for warning in cleaning.warnings(tr_s):
            plan.warn(warning)
