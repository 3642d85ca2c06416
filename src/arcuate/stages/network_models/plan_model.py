"""A network model as its planners see it, and the cost of simulating it."""

from dataclasses import dataclass
from math import ceil
from pathlib import Path

from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.planning.plan import Plan
from arcuate.stages.network_models.description import UNFITTED, Description, Measure
from arcuate.stages.network_models.settings import NetworkModel

_SECONDS_PER_THREAD = 30
_UNIT_STEPS_PER_SECOND = 1e9
_CONNECTIONS_PER_UNIT = 60
"""As many as cost what one unit does."""
EVALUATIONS_PER_FIT = 40
LANES = 16  # as in lanes.py, which planning avoids because it loads numba


@dataclass(frozen=True)
class PlannedModel:
    """A model whose network has been read, and whose fit, if it has targets, has been planned."""

    plan: Plan
    name: str
    settings: NetworkModel
    description: Description
    measure: Measure
    groups: tuple[str, ...] = (UNFITTED,)
    fit: Job | None = None

    @property
    def wirings(self) -> Path | None:
        """The table of every wiring's fitted weights."""
        return self.fit["wirings"] if self.fit else None

    def simulate(self, rule: str, trials: float, side_by_side: int, /, **arguments: object) -> Job:
        """Plan a job that runs `side_by_side` simulations of this many trials."""
        description, blocks = self.description, ceil(side_by_side / LANES)
        size = max(description.units, description.connections / _CONNECTIONS_PER_UNIT)
        steps = trials * sum(description.phases.lengths) * blocks * LANES * size
        seconds = 6 + steps / _UNIT_STEPS_PER_SECOND
        # A job with several threads waits until as many cores are free at once, which only a long one repays.
        threads = min(blocks, 4, ceil(seconds / _SECONDS_PER_THREAD))
        cost = Cost(seconds, 300 + size / 50 + blocks, threads)
        seed = self.plan.study.seed
        return self.plan.add(rule, {"name": self.name}, cost, description=description, seed=seed, **arguments)

    @property
    def evaluations(self) -> int:
        """How often one fit runs the network."""
        learning = self.settings.learning
        return learning.cycles if learning.method == "iteration" else EVALUATIONS_PER_FIT


def require(kind: str, name: str, valid: list[str] | tuple[str, ...]) -> None:
    """Refuse a name, such as that of a region or group, that the model does not have."""
    if name not in valid:
        raise InputError(f"The network model has no {kind} '{name}'", nearest(name, valid))
