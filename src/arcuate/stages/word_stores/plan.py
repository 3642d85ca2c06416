"""Plans word stores, and the test of their predicted order in PET or fMRI."""

from itertools import combinations
from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, Job
from arcuate.groups.question import Question
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.stages.activation.plan import plan_subject_effects
from arcuate.stages.activation.settings import Activation
from arcuate.stages.regions.selections import Use, check_independence, describe_selections
from arcuate.stages.word_stores.settings import OrderTest, WordStore, step_name


def plan_word_stores(plan: Plan) -> None:
    for name, settings in plan.study.word_stores.items():
        with plan.at("word_stores", name):
            _plan_store(plan, name, settings)


def _plan_store(plan: Plan, name: str, settings: WordStore) -> None:
    if settings.published:
        from arcuate.stages.word_stores.tables import read_published

        read_published(settings.published)  # so that its faults show before any job starts
    model = settings.model_copy(update={"test": None, "published": None})
    sweep = plan.add("word_store_sweep", {"name": name}, _cost(model), settings=model, seed=plan.study.seed)
    tables = {table: sweep[table] for table in ("sweep", "features", "prediction", "end_states")}

    conditions: list[str] = []
    random_effects = True
    if settings.test:
        with plan.at("word_stores", name, "test"):
            conditions = plan.conditions(None)
            _check_region(plan, name, settings.test)
            if plan.dataset.kind == "pet":
                order = _plan_flow_test(plan, name, settings.test, sweep["prediction"])
                tables |= {table: order[table] for table in ("order", "means", "adjusted")}
                random_effects = order.arguments["random_effects"]
            else:
                tables["order"] = _plan_bold_test(plan, name, settings.test, sweep["prediction"])["order"]

    figures = plan.add(
        "word_store_figures",
        {"name": name},
        Cost(3, 250),
        name=name,
        settings=settings,
        files=tables,
        conditions=conditions,
        random_effects=random_effects,
    )
    plan.sections.append(figures["section"])


def _cost(settings: WordStore) -> Cost:
    network, steps = settings.network, len(settings.modulation.values)
    states = settings.repeats * network.units
    sweep_s = states * steps * network.updates * (1 + network.units / 100) * 3e-8
    return Cost(
        1 + sweep_s * (7 if settings.other_readings else 1),
        200 + states * (8 * steps + 3 * network.updates) * 8e-6,
    )


def _check_region(plan: Plan, name: str, test: OrderTest) -> None:
    plan.segments(test.split)
    plan.region(test.region)
    use = Use(
        [test.region], test.split, biased_by=["activation", "correlation"], exploratory=test.exploratory
    )
    check_independence(plan, f"The test of the word store '{name}'", use)
    question = f"Does {test.region} follow the order that {name} predicts?"
    plan.hypotheses.append(Hypothesis(question, test.split, describe_selections(plan, [test.region])))


def _plan_bold_test(plan: Plan, name: str, test: OrderTest, prediction: Path) -> Job:
    """The order is known only after the sweep, so each subject's difference is fitted for every pair."""
    means = {task: f"({' + '.join(names)}) / {len(names)}" for task, names in test.tasks.items()}
    pairs = {f"{name}_{higher}_over_{lower}": (lower, higher) for lower, higher in combinations(means, 2)}
    contrasts = {
        label: Activation(contrast=f"{means[higher]} - {means[lower]}", split=test.split)
        for label, (lower, higher) in pairs.items()
    }
    effects, question = plan_subject_effects(plan, contrasts)
    if min(map(len, effects.values())) < 2:
        raise InputError("In fMRI the order is tested over subjects", "Give two or more with all its tasks.")
    return plan.add(
        "word_store_bold_order",
        {"name": name},
        Cost(0.1 + 0.02 * sum(map(len, effects.values())), 250),
        prediction=prediction,
        effects={step_name(*pairs[label]): files for label, files in effects.items()},
        region=test.region,
        masks=plan.region(test.region).masks,
        tasks=list(test.tasks),
        question=question,
    )


def _plan_flow_test(plan: Plan, name: str, test: OrderTest, prediction: Path) -> Job:
    from arcuate.stages.activation.pet.design import difference
    from arcuate.stages.activation.pet.plan import check_contrast, draft_design, largest_run_mb, pet_segments

    segments = pet_segments(plan, test.split)
    design = draft_design(segments, test)
    steps = [difference(higher, lower) for lower, higher in combinations(test.tasks.values(), 2)]
    over_subjects = [check_contrast(plan, design, step, test, Question()) for step in steps]
    masks = plan.region(test.region).masks
    return plan.add(
        "word_store_order",
        {"name": name},
        Cost(seconds=0.1 + len(segments) / 20, memory_mb=250 + 3 * largest_run_mb(plan)),
        prediction=prediction,
        segments=segments,
        region=test.region,
        masks={segment.subject: masks[segment.subject] for segment in segments},
        tasks=test.tasks,
        adjustment=test.adjustment,
        random_effects=all(over_subjects),
    )
