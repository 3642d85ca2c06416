"""Plans connections and seed maps: check the entries, decide what to compute, then add each rule's jobs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, Job, safe_name
from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.planning.costs import baseline_seconds, group_memory_mb
from arcuate.planning.effects import effect_table
from arcuate.planning.overview import removable
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.stages.connections.analyses import (
    Comparison,
    GroupMap,
    PlannedTest,
    SeedAnalysis,
    SplitWork,
    comparisons,
    condition_method,
)
from arcuate.stages.connections.plan_checks import CheckedEntry, check_connections, check_seed_maps
from arcuate.stages.connections.plan_designs import Designs
from arcuate.stages.connections.plan_rounds import plan_rounds
from arcuate.stages.connections.settings import Connection, SeedMap
from arcuate.stages.preprocess.checks import in_adult_mni
from arcuate.stages.regions.plan import native_run
from arcuate.stages.regions.plan_closeness import warn_if_close
from arcuate.stages.regions.plan_series import reading_cost
from arcuate.stages.regions.selections import (
    describe_selections,
    how_chosen,
    selected_on,
    without_selecting_drifts,
)
from arcuate.timeseries.settings import Connectivity

ALL_DATA = "all"
_ESTIMATES = {"low": "estimate_low", "high": "estimate_high", "p_corrected": "p_holm"}
_THRESHOLDS = ("p", "min_cluster", "permutations")


@dataclass
class RequestedAnalyses:
    """What the study's entries ask for, gathered so that each run is read once."""

    settings: Connectivity
    seeds: dict[tuple[str | None, str], dict[tuple[str, ...], SeedAnalysis]] = field(default_factory=dict)
    """By split and session, and then by name and conditions."""
    tests: dict[int, PlannedTest] = field(default_factory=dict)
    maps: dict[str, GroupMap] = field(default_factory=dict)
    """By stem. An entry of `seed_maps` sets the thresholds of a map that a connection has too."""
    questions: dict[str, Question] = field(default_factory=dict)

    def seed_analysis(self, entry: CheckedEntry, seed: str, session: str) -> SeedAnalysis:
        """A seed's maps as this entry needs them. Entries that need the same maps share them."""
        name = _map_name(entry, seed, session)
        analysis = SeedAnalysis(name, seed, entry.conditions, entry.keys.partial, entry.method, session)
        of_split = self.seeds.setdefault((entry.keys.split, session), {})
        return of_split.setdefault((name, *entry.conditions), analysis)


def plan_connections(plan: Plan) -> None:
    designs = Designs(plan)
    connections, seed_maps = check_connections(plan, designs), check_seed_maps(plan, designs)
    requested = _decide(plan, connections, seed_maps)
    measured = _add_measurements(plan, designs, requested)
    if requested.tests:
        tests = _add_tests(plan, requested, measured)
        _add_test_figures(plan, requested, tests)
    if requested.maps and measured:
        pooled = list(measured)[:1] if plan.space == "native" else list(measured)
        maps = _add_maps(plan, requested, measured, pooled)
        _add_map_figures(plan, requested, maps, pooled[0])
    plan_rounds(plan, designs)
    if measured or plan.study.rounds or any(region.correlation for region in plan.study.regions.values()):
        _warn_of_skipped_filters(plan)


# Deciding what to compute


def _decide(
    plan: Plan, connections: Mapping[int, CheckedEntry], seed_maps: Mapping[int, CheckedEntry]
) -> RequestedAnalyses:
    requested = RequestedAnalyses(plan.study.connectivity)
    for place, entry in connections.items():
        connection = plan.study.connections[place]
        with plan.at("connections", place):
            test = _planned_test(connection, entry)
            if not connection.table:
                test = _request_values(plan, requested, entry, test, place + 1)
                _filter_selecting_drifts(plan, requested, connection)
                if plan.dataset.has_images and not (plan.space == "native" and connection.asks_about_people):
                    _request_maps(plan, requested, entry, SeedMap(seed=connection.seed), declared=False)
                selections = describe_selections(plan, [test.seed, test.target])
                plan.hypotheses.append(
                    Hypothesis(_hypothesis(connection, entry.question), connection.split, selections)
                )
            requested.tests[place] = test
    warn_if_close(plan, [(test.seed, test.target) for test in requested.tests.values() if not test.table])
    for place, entry in seed_maps.items():
        with plan.at("seed_maps", place):
            _request_maps(plan, requested, entry, plan.study.seed_maps[place], declared=True)
    return requested


def _planned_test(connection: Connection, entry: CheckedEntry) -> PlannedTest:
    return PlannedTest(
        **connection.model_dump(include={"seed", "target", "partial", "alpha", "exploratory", "table"}),
        split=connection.split or (connection.table.stem if connection.table else ALL_DATA),
        conditions=entry.conditions,
        sessions=entry.keys.sessions,
        independence=entry.independence,
        question=entry.question,
    )


def _request_values(
    plan: Plan, requested: RequestedAnalyses, entry: CheckedEntry, test: PlannedTest, number: int
) -> PlannedTest:
    """Have the target read from the seed's maps. Returns the test with what is known of its values."""
    keys, ends = entry.keys, [test.seed, test.target]
    measured_as = {
        session: requested.seed_analysis(entry, test.seed, session).targets.setdefault(test.target, number)
        for session in keys.sessions or [""]
    }
    shares_volumes = any(
        selected_on(plan, end, keys.split, statistic, keys.conditions)
        for end in ends
        for statistic in ("activation", "correlation")
    )
    test = replace(
        test,
        measured_as=measured_as,
        absent=plan.absent.get((test.seed, test.target)),
        selections={end: how_chosen(plan, end) for end in ends},
        is_held_out=any(plan.region(end).selections for end in ends) and not shares_volumes,
    )
    if plan.dataset.kind == "matrices":
        return test
    removed = (
        plan.study.connectivity.cleaning.global_signal or "global_signal" in plan.study.preprocess.confounds
    )
    return replace(test, method=entry.method, global_signal=removed)


def _filter_selecting_drifts(plan: Plan, requested: RequestedAnalyses, connection: Connection) -> None:
    """Each run is cleaned once for all seeds, so the filter that one connection needs applies to all."""
    ends, split = [connection.seed, connection.target], connection.split
    if not all(selected_on(plan, end, split, "activation", connection.conditions) for end in ends):
        return
    before = requested.settings.cleaning
    cleaning = without_selecting_drifts(plan, before, ends, [split])
    if before.task_responses == "flexible" and cleaning.high_pass_hz != before.high_pass_hz:
        requested.settings = requested.settings.model_copy(update={"cleaning": cleaning})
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


def _request_maps(
    plan: Plan, requested: RequestedAnalyses, entry: CheckedEntry, seed_map: SeedMap, declared: bool
) -> None:
    """A map for each comparison of an entry. `seed_map` gives a second seed, and the thresholds."""
    keys, question = entry.keys, entry.question
    signs = {keys.seed: 1.0} | ({seed_map.minus: -1.0} if seed_map.minus else {})
    question_key = f"{keys.split}: {_question_name(question)} {question.exploratory} {keys.slope}"
    requested.questions[question_key] = question
    for comparison in comparisons(entry.conditions, keys.sessions, question):
        stem = _map_stem(entry, comparison, seed_map.minus)
        _require_same_thresholds(requested.maps.get(stem), seed_map)
        conditions = [condition for condition, _, _ in comparison.cells]
        is_circular = any(selected_on(plan, seed, keys.split, "correlation", conditions) for seed in signs)
        sources = {
            session: {
                requested.seed_analysis(entry, seed, session).name: sign for seed, sign in signs.items()
            }
            for _, session, _ in comparison.cells
        }
        requested.maps[stem] = GroupMap(
            stem=stem,
            comparison=comparison,
            sources=sources,
            question=question_key,
            standardized=not comparison.is_unscaled(question, plan.study.connectivity),
            declared=declared,
            seed=keys.seed,
            split=keys.split or ALL_DATA,
            method=condition_method(comparison.condition, entry.method),
            partial=keys.partial,
            exploratory=keys.exploratory or is_circular,
            **seed_map.model_dump(include={"minus", *_THRESHOLDS}),
        )


def _require_same_thresholds(earlier: GroupMap | None, seed_map: SeedMap) -> None:
    if (
        earlier
        and earlier.declared
        and any(getattr(earlier, key) != getattr(seed_map, key) for key in _THRESHOLDS)
    ):
        raise InputError(
            f"An earlier entry has the map of {earlier.seed} in {earlier.comparison.condition}, at other "
            "thresholds",
            "Give both the same. A map's files serve any other threshold.",
        )


def _map_stem(entry: CheckedEntry, comparison: Comparison, minus: str | None) -> str:
    effect = _question_name(comparison.asked(entry.question)) if entry.keys.asks_about_people else None
    entities = {"minus": minus, "condition": comparison.condition, "effect": effect}
    parts = [f"{key}-{safe_name(name, keep='+', longest=40)}" for key, name in entities.items() if name]
    return "_".join([_map_name(entry, entry.keys.seed, comparison.session), *parts])


def _question_name(question: Question) -> str:
    return "+".join([question.effect, *question.adjusted_for])


def _map_name(entry: CheckedEntry, seed: str, session: str) -> str:
    entities: dict[str, Sequence[str | None]] = {
        "seed": [seed],
        "split": [entry.keys.split],
        "session": [session],
        "partial": entry.keys.partial,
        "method": [] if entry.method == "steady" else [entry.method],
    }
    parts = [f"{key}-{'+'.join(map(str, values))}" for key, values in entities.items() if any(values)]
    return safe_name("_".join(parts), keep="+", longest=80)


# Adding each rule's jobs


def _add_measurements(plan: Plan, designs: Designs, requested: RequestedAnalyses) -> dict[str, Job]:
    """The jobs that correlate: one for each subject with images, and one for all tables or matrices."""
    work: dict[str, list[SplitWork]] = {}
    for (split, session), analyses in requested.seeds.items():
        for subject, segments in designs.in_session(split, session).items():
            work.setdefault(subject, []).append(SplitWork(segments, list(analyses.values())))
    if not work:
        return {}
    columns, settings = plan.dataset.columns, requested.settings
    if holds := plan.dataset.matrices_hold:
        cost = Cost(0.1 + len(plan.prepared) * (0.005 + 3e-7 * len(columns) ** 2), 250)
        return {"": plan.add("connections_given", {}, cost, work=work, regions=columns, holds=holds)}
    if not plan.dataset.has_images:
        cost = Cost(0.1 + 0.02 * len(plan.prepared), 250)
        return {"": plan.add("connections_columns", {}, cost, work=work, columns=columns, settings=settings)}
    regions = [
        region
        for analyses in requested.seeds.values()
        for analysis in analyses.values()
        for region in (analysis.seed, *analysis.partial, *analysis.targets)
    ]
    return {
        subject: plan.add(
            "connections_subject",
            {"subject": subject},
            reading_cost(plan, [segment for split in splits for segment in split.segments]),
            subject=subject,
            work=splits,
            masks={region: plan.regions[region].masks[subject] for region in regions},
            settings=settings,
            space=plan.space,
        )
        for subject, splits in work.items()
    }


def _add_tests(plan: Plan, requested: RequestedAnalyses, measured: Mapping[str, Job]) -> Job:
    values = [job["values"] for job in measured.values()]
    cost = Cost(0.1 + 0.01 * len(values), 250)
    job = plan.add(
        "connections_tests", {}, cost, tests=requested.tests, values=values, settings=requested.settings
    )
    plan.shared["connections"] = job["table"]
    for place, test in requested.tests.items():
        split = plan.study.connections[place].split
        subjects = plan.dataset.subjects if test.table else list(plan.segments(split))
        table = effect_table(
            f"connections/{place + 1}", job["table"], test.question, subjects, "z", test.alpha
        )
        rows: dict[str, str | int] = {"connection": place + 1}
        plan.effects.append(
            replace(table, rows=rows, columns=_ESTIMATES, within=["condition", "session"], basis="named")
        )
    return job


def _add_test_figures(plan: Plan, requested: RequestedAnalyses, tests: Job) -> None:
    job = plan.add(
        "connections_figures",
        {},
        Cost(0.5 + 0.3 * len(requested.tests), 250),
        table=tests["table"],
        subjects=tests["subjects"],
        tests=requested.tests,
        settings=requested.settings,
        images=plan.dataset.has_images,
        removable=removable(plan),
        simulated=plan.dataset.simulated,
        trs_s=sorted({segment.tr_s for segment in plan.prepared.values()}),
    )
    plan.sections.append(job["section"])


def _add_maps(
    plan: Plan, requested: RequestedAnalyses, measured: Mapping[str, Job], pooled: list[str]
) -> Job:
    maps = list(requested.maps.values())
    asked = {each.stem: each.comparison.asked(requested.questions[each.question]) for each in maps}
    adjusting_s = sum(
        baseline_seconds(question, len(pooled), plan.brain_voxels) for question in asked.values()
    )
    job = plan.add(
        "connections_maps",
        {},
        Cost(
            0.1 + (0.2 + 0.1 * len(pooled) * plan.volume_mb) * len(maps) + adjusting_s,
            group_memory_mb(len(pooled), plan.volume_mb) + 50,
        ),
        maps=maps,
        questions=requested.questions,
        indexes={subject: subject_job["maps"] for subject, subject_job in measured.items()},
        pooled=pooled,
        seed=plan.study.seed,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    declared = [group_map for group_map in maps if group_map.declared and len(pooled) > 1]
    names = Counter(group_map.name for group_map in declared)
    for group_map in declared:
        name = group_map.name if names[group_map.name] == 1 else group_map.stem
        subjects = list(plan.segments(group_map.split if group_map.split in plan.splits else None))
        table = effect_table(f"seed_maps/{name}", job["clusters"], asked[group_map.stem], subjects, "z")
        image = job.beside("table", group_map.file)
        plan.effects.append(replace(table, rows={"file": group_map.file}, columns={"t": "peak"}, image=image))
    return job


def _add_map_figures(plan: Plan, requested: RequestedAnalyses, maps: Job, first_subject: str) -> None:
    job = plan.add(
        "connections_map_figures",
        {},
        Cost(0.3 + len(requested.maps), 270 + 30 * plan.volume_mb),
        table=maps["table"],
        clusters=maps["clusters"],
        fits=maps["fits"],
        maps=list(requested.maps.values()),
        questions=requested.questions,
        native_run=native_run(plan, first_subject),
        first_subject=first_subject,
    )
    plan.sections.append(job["section"])


def _warn_of_skipped_filters(plan: Plan) -> None:
    cleaning = plan.study.connectivity.cleaning
    for tr_s in sorted({segment.tr_s for segment in plan.prepared.values()} - {0}):
        for warning in cleaning.warnings(tr_s):
            plan.warn(warning)
