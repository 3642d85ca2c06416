"""Check the solver against the paper's iteration."""

from pathlib import Path

from arcuate.io.results import read_result, write_result
from arcuate.models.network.columns import METHODS
from arcuate.models.network.description import Description
from arcuate.models.network.fitting import Learner, compare_methods
from arcuate.models.network.links import build_network
from arcuate.study.sections.network_models import Learning
from arcuate.workflow.job import Outputs, run


def main(out: Outputs, description: Description, seed: int, fit: Path, learning: Learning) -> None:
    learner = Learner(build_network(description, seed), seed, 0, learning.trials, learning.tolerance)
    table = read_result(fit)
    groups = table["group"].unique().tolist()
    observed = table["observed"].to_numpy(float).reshape(len(groups), -1)
    comparison, course = compare_methods(learner, groups, observed, learning.cycles)
    write_result(comparison, out["methods"], METHODS)
    write_result(course, out["learning"], METHODS)


if __name__ == "__main__":
    run(main)
