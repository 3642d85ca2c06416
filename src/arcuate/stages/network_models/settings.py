"""Settings of network models."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, NonNegativeFloat, Tag, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import ALWAYS
from arcuate.core.settings import File, Name, Names, Settings, as_list
from arcuate.stages.network_models.description import Measure, Side
from arcuate.stages.regions.settings import Area


class TargetsFromData(Settings):
    """Targets taken from the study's fMRI or region time series, as Winder 2007 takes them."""

    condition: Name
    """The condition whose blocks the network is fitted to."""
    split: Name | None = None
    """The data to use; all of them by default."""
    map: Name | None = None
    """The activation map, usually a conjunction of the groups, whose peaks place the spheres."""
    within: dict[Name, Area] = {}
    """With `map`: for each region of the network, where to look for its peak on the left."""
    radius_mm: float = Field(4.0, gt=0)
    """With `map`: the radius of each sphere."""
    opposite_mm: float = Field(10.0, ge=0)
    """With `map`: how far the peak on the right may lie from the mirror image of that on the left."""
    regions: dict[Side, dict[Name, Name]] = {}
    """Without `map`: for each side, the study's region or column that stands for each of the network's.
    By default `left_V1` stands for V1 on the left, and so on."""
    shift_s: float = Field(6.0, ge=0)
    """The haemodynamic delay, by which the blocks are shifted."""
    trim: int = Field(2, ge=0)
    """Volumes left out at each end of a block."""
    baseline: float = Field(0.99, ge=0, lt=1)
    """The share of the mean signal that is taken to be unrelated to synaptic activity, and is removed.
    A contrast does not use it."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.map) != bool(self.within) or (self.map and self.regions):
            raise InputError("The regions need one definition", "Give `map` with `within`, or `regions`.")
        return self


class Learning(Settings):
    """Gains learning."""

    method: Literal["solver", "iteration"] = "solver"
    """`solver` finds the rule's fixed point directly. `iteration` applies the rule cycle by cycle."""
    trials: int = Field(3, ge=1, le=96)
    """Trials that the modelled activity is averaged over, one match to two mismatches."""
    tolerance: float = Field(0.01, gt=0, lt=1)
    """The largest relative error in any region that counts as a fit."""
    cycles: int = Field(1000, ge=1)
    """Cycles of the iteration's first phase, and the most of its second."""
    compare_methods: bool = False
    """Also run both methods from two random starts, and report how they agree."""


class Recovery(Settings):
    """A test of the fitting on activity that known weights produced (Winder 2007, Table 1)."""

    sets: int = Field(20, ge=2, le=10_000)
    """How many random sets of weights."""
    spread: float = Field(0.25, gt=0, lt=1)
    """Each known weight lies within this fraction of the network file's."""


class Recurrence(Settings):
    """A sweep of the E→E weight inside the units of a population (Winder 2007, Figures 6 and 7)."""

    populations: Names = []
    """The populations, swept one at a time; by default the network's `memory` populations."""
    weights: list[NonNegativeFloat] = Field([round(0.57 + 0.005 * n, 3) for n in range(13)], min_length=2)
    """The weights to try."""
    regions: tuple[Name, Name] = ("IT", "PFC")
    """The two regions whose BOLD and correlation are measured."""
    group: Name | None = None
    """The group whose fitted network is used; the first by default."""
    repeats: int = Field(3, ge=1, le=1000)
    """Runs of 16 trials at each weight, in each wiring."""
    networks: int = Field(1, ge=1, le=1000)
    """Wirings to average over, all with the first one's fitted weights."""
    example: NonNegativeFloat = 0.575
    """The weight at which time courses are shown; the nearest of `weights` is taken."""


class Lesion(Settings):
    """A scaled pathway between two regions, or other recurrence in a population."""

    side: Literal["left", "right", "both"] = "both"
    """The side that is changed; for a pathway, the side of its target."""
    source: Name | None = None
    """The region that the pathway comes from."""
    target: Name | None = None
    """The region that it leads to."""
    scale: float = Field(0.0, ge=0)
    """What the pathway's weights are multiplied by; 0 cuts it."""
    population: Name | None = None
    """Instead of a pathway: the population whose recurrence changes."""
    recurrence: NonNegativeFloat | None = None
    """That population's new E→E weight."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [value is not None for value in (self.source, self.target, self.population, self.recurrence)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise InputError(
                "This lesion is incomplete", "Give `source` and `target`, or `population` and `recurrence`."
            )
        return self


Lesions = Annotated[list[Lesion], BeforeValidator(as_list, json_schema_input_type=Lesion | list[Lesion])]


class Scans(Settings):
    """How the network behaves when it drives the phantom. It does trials in every block but `rest`."""

    group: Name | None = None
    """The group of `targets` whose fitted weights every subject has. By default a subject has those of the
    group that shares its phantom group's name, or else of the first."""
    lesions: dict[Name, Lesions] = {}
    """The changes in each group of the phantom."""
    percent: float = Field(3.0, gt=0)
    """The BOLD signal, in percent, of a change as large as the reference region's activity at rest."""
    shown: float = Field(0.5, gt=0, le=1)
    """In a run without blocks: the chance that a trial is shown when its turn comes."""
    attended: float = Field(0.5, ge=0, le=1)
    """In a run without blocks: the chance that a trial is attended to."""


class Published(Settings):
    """Values from a paper, which the figures draw beside the results. Nothing is fitted to them."""

    weights: File | None = None
    """A table with the columns group, side, source, target and weight."""
    memory_from: NonNegativeFloat | None = None
    """The lowest recurrence of the first swept population at which there is delay activity."""
    perseveration_from: NonNegativeFloat | None = None
    """Its recurrence beyond which that activity outlasts the trial."""


def _kind_of_targets(value: Any) -> str:
    return "from data" if isinstance(value, dict | TargetsFromData) else "from a file"


Targets = Annotated[
    Annotated[File, Tag("from a file")] | Annotated[TargetsFromData, Tag("from data")],
    Discriminator(_kind_of_targets),
]


class NetworkModel(Settings):
    """A network of Wilson-Cowan units that does delayed match-to-sample, fitted to regional activity."""

    network: File | None = None
    """A network file; by default the bundled ventral visual stream of Winder 2007."""
    targets: Targets | None = None
    """A table with the columns group, side, region, activity and optionally subject; or how to take
    targets from `data`. Without targets the network runs with the weights of its file."""
    measure: Measure | None = None
    """What the targets are: each region's `activity` in the task, or its `contrast` of the task less rest.
    The default is `activity`, or `contrast` for time series whose mean has been removed."""
    pictures: dict[Name, str] = {}
    """Stimuli to show in place of the network's own, by name. Each is drawn as rows of `#` and `.`."""
    learning: Learning = Learning()
    """How the weights between regions are fitted."""
    networks: int = Field(3, ge=1, le=1000)
    """How many wirings are drawn, fitted and tested. The first gives the results, and all their range."""
    resamples: Annotated[int, Field(ge=39, le=100_000)] | Literal[0] = 99
    """Refits behind each interval over subjects, where the targets have subjects; 0 leaves them out."""
    repeats: int = Field(4, ge=0, le=1000)
    """Runs of 16 trials on which each network's accuracy and memory are measured; 0 leaves the task out."""
    recovery: Recovery | None = None
    """Test the fitting on known weights."""
    recurrence: Recurrence | None = None
    """Sweep local recurrence."""
    scans: Scans = Scans()
    """Used when `data.phantom.driven_by` names this model."""
    published: Published = Published()
    """Published values to draw in the figures."""


class NetworkModelKeys(Settings):
    network_models: Annotated[dict[Name, NetworkModel], ALWAYS] = {}
    """Large-scale neural networks, by name."""
