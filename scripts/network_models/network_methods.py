"""Check the solver against the paper's iteration."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.stages.network_models.columns import METHODS
from arcuate.stages.network_models.description import Description, Measure
from arcuate.stages.network_models.fitting import Learner, compare_methods
from arcuate.stages.network_models.links import build_network
from arcuate.stages.network_models.settings import Learning
from arcuate.tables.results import read_result, write_result


def main(
    out: Outputs, description: Description, seed: int, fit: Path, learning: Learning, measure: Measure
) -> None:
    """Read the targets in `fit.tsv`. Write both methods' weights, and the course of the iteration."""
    learner = Learner(build_network(description, seed), seed, 0, learning, measure)
    table = read_result(fit)
    groups = table["group"].unique().tolist()
    observed = table["observed"].to_numpy(float).reshape(len(groups), -1)
    comparison, course = compare_methods(learner, groups, observed)
    write_result(comparison, out["methods"], METHODS)
    write_result(course, out["learning"], METHODS)


if __name__ == "__main__":
    run(main)
