"""The candidates for a second reading of Qin 2003, and the retrieval time that each gives.

    python -m benchmarks.bold_models_readings

The paper counts the imaginal, retrieval and manual operations, and leaves open what else takes time. Every
candidate is strictly serial: a step starts when the one before it has ended.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from arcuate.stages.bold_models.latency import fit_durations
from arcuate.stages.bold_models.schedule import START, TaskModel, TaskStep
from benchmarks.bold_models_design import MODEL, TABLES

# The first reading has two productions for each symbol: one finds it, and one starts its encoding.
PRODUCTIONS = ("none", "one for each operation", "two for each symbol")
DAYS = {"1 and 5": [1, 5], "all five": [1, 2, 3, 4, 5]}


def serial_model(productions: str, attention: bool, thumb_counts: bool) -> TaskModel:
    """The first reading's steps in a single chain. Those that the candidate leaves out take no time."""

    def takes_time(step: TaskStep) -> bool:
        if step.module == "procedural":
            finds = step.name.startswith("find_")
            return productions == "two for each symbol" or (productions != "none" and not finds)
        return attention or step.module != "visual"

    steps, previous = [], START
    for step in MODEL.steps:
        steps.append(replace(step, after=(previous,), duration=step.duration if takes_time(step) else 0.0))
        previous = step.name
    used = {step.duration for step in steps}
    durations_s = {name: seconds for name, seconds in MODEL.durations_s.items() if name in used}
    return replace(
        MODEL, steps=steps, durations_s=durations_s, response="thumb" if thumb_counts else "respond"
    )


def retrieval_with_constant_s(model: TaskModel, means: pd.DataFrame) -> float:
    """The retrieval time if a constant of either sign, added to every latency, is fitted as well."""
    without_s, with_one_s = (
        replace(model, durations_s={**model.durations_s, "retrieval": seconds}).latencies_s(means)
        for seconds in (0, 1)
    )
    return float(np.polyfit(with_one_s - without_s, means["latency"] - without_s, 1)[0])


def candidates() -> Iterator[dict[str, object]]:
    latencies = pd.read_csv(TABLES / "latencies.tsv", sep="\t")
    for productions, attention, thumb_counts, days in product(
        PRODUCTIONS, (False, True), (False, True), DAYS
    ):
        means = latencies[latencies["practice"].isin(DAYS[days])]
        model = fit_durations(serial_model(productions, attention, thumb_counts), ["retrieval"], means)
        errors_s = model.latencies_s(means) - means["latency"]
        yield {
            "productions": productions,
            "attention": attention,
            "thumb": thumb_counts,
            "days": days,
            "day1_s": model.duration_s("retrieval", 1),
            "day5_s": model.duration_s("retrieval", 5),
            "day1_with_constant_s": retrieval_with_constant_s(model, means),
            "rmse_s": errors_s.pow(2).mean() ** 0.5,
        }


if __name__ == "__main__":
    print(pd.DataFrame(candidates()).sort_values("day1_s").round(3).to_string(index=False))
