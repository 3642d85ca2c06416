"""Plans word stores, and the test of their predicted order in PET scans."""

from itertools import combinations
from pathlib import Path

from arcuate.core.jobs import Cost, Job
from arcuate.groups.question import Question
from arcuate.planning.plan import Hypothesis, Plan
from arcuate.stages.word_stores.settings import OrderTest, WordStore


def plan_word_stores(plan: Plan) -> None:
    for name, settings in plan.study.word_stores.items():
        model = settings.model_copy(update={"test": None})
        sweep = plan.add(
            "word_store_sweep", {"name": name}, _cost(model), settings=model, seed=plan.study.seed
        )
        tables = {table: sweep[table] for table in ("sweep", "features", "prediction", "end_states")}
        conditions: list[str] = []
        random_effects = False
        if settings.test:
            with plan.at("word_stores", name, "test"):
                order = _plan_test(plan, name, settings.test, sweep["prediction"])
                tables |= {table: order[table] for table in ("order", "means", "adjusted")}
                conditions, random_effects = plan.conditions(None), order.arguments["random_effects"]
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


def _plan_test(plan: Plan, name: str, test: OrderTest, prediction: Path) -> Job:
    from arcuate.stages.activation.pet.design import difference
    from arcuate.stages.activation.pet.plan import check_contrast, draft_design, largest_run_mb, pet_segments
    from arcuate.stages.regions.selections import Use, check_independence, describe_selections

    segments = pet_segments(plan, test.split)
    design = draft_design(segments, test)
    steps = [difference(higher, lower) for lower, higher in combinations(test.tasks.values(), 2)]
    over_subjects = [check_contrast(plan, design, step, test, Question()) for step in steps]
    masks = plan.region(test.region).masks
    use = Use(
        [test.region], test.split, biased_by=["activation", "correlation"], exploratory=test.exploratory
    )
    check_independence(plan, f"The test of the word store '{name}'", use)
    question = f"Does flow in {test.region} follow the order that {name} predicts?"
    plan.hypotheses.append(Hypothesis(question, test.split, describe_selections(plan, [test.region])))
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
