"""What a network file may say: populations, pathways, stimuli and the task."""

from math import prod
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PositiveInt, model_validator

from arcuate.core.errors import nearest
from arcuate.core.settings import as_list

BUNDLED_NETWORK = Path(__file__).with_name("ventral_stream.yaml")
UNFITTED = "unfitted"
"""The group that has the weights of the network file."""
Side = Literal["left", "right"]
Measure = Literal["activity", "contrast"]
"""What a network is fitted to: each region's activity in the task, or its rise above rest."""
MOST_UNITS, MOST_CONNECTIONS, MOST_ITERATIONS, MOST_PRESENTATIONS = 200_000, 20_000_000, 100_000, 1_000
Grid = tuple[PositiveInt, PositiveInt]
Iterations = Annotated[int, Field(ge=1, le=MOST_ITERATIONS)]


def region_name(side: str, region: str) -> str:
    """What a study calls a region of the network."""
    return f"{side}_{region}"


Names = Annotated[list[str], BeforeValidator(as_list)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Excitatory(_Strict):
    """The constants of Winder 2007, eq. 2, with the values of Tagamets and Horwitz's simulator."""

    rate: float = Field(0.5, gt=0, le=1)
    decay: float = Field(0.5, gt=0, le=1)
    steepness: float = Field(9, gt=0)
    threshold: float = 0.3
    noise: float = Field(0.025, ge=0)


class Inhibitory(Excitatory):
    steepness: float = Field(20, gt=0)
    threshold: float = 0.1


class Population(_Strict):
    """A grid of units, each one excitatory (E) and one inhibitory (I) element."""

    region: str | None = None
    grid: Grid | None = None
    excitatory: Excitatory = Excitatory()
    inhibitory: Inhibitory = Inhibitory()
    e_to_e: float = Field(0.6, ge=0)
    e_to_i: float = Field(0.15, ge=0)
    i_to_e: float = Field(-0.15, le=0)


class Pathway(_Strict):
    """Connections from the E elements of each source to each target, drawn separately for every pair."""

    source: Names = Field(min_length=1)
    target: Names = Field(min_length=1)
    weight: float
    fan_out: Grid | Literal["all"] = (1, 1)
    profile: list[list[Annotated[float, Field(ge=0)]]] | None = None
    sparseness: float = Field(0, ge=0, lt=1)
    spread: float = Field(0, ge=0, le=1)
    onto: Literal["excitatory", "inhibitory"] = "excitatory"
    kind: Literal["feedforward", "feedback", "callosal"] = "feedforward"
    learning: Annotated[list[Literal["hebbian", "gains"]], BeforeValidator(as_list)] = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.profile is not None:
            if self.fan_out != (1, 1):
                raise ValueError("a profile sets the fan-out: remove either `profile` or `fan_out`")
            if len({len(row) for row in self.profile}) != 1 or not any(map(any, self.profile)):
                raise ValueError("a profile needs rows of one length, and a positive entry")
        if self.learning and (self.weight <= 0 or self.kind == "callosal"):
            raise ValueError("only a pathway with a positive weight, within one side, can learn")
        return self


class Levels(_Strict):
    low: float = Field(ge=0)
    high: float = Field(ge=0)


class Input(Levels):
    """A clamped population, which is at `high` where and when its signal is on."""

    name: str


class Phases(_Strict):
    """Iterations in each phase of a delayed match-to-sample trial."""

    cue: Iterations = 200
    delay: Iterations = 200
    probe: Iterations = 200
    intertrial: Iterations = 200

    @property
    def lengths(self) -> list[int]:
        return [self.cue, self.delay, self.probe, self.intertrial]


class Hebbian(_Strict):
    """The default schedule is that of Winder 2007, which gives no rate or threshold."""

    rate: float = Field(0.0003, ge=0)
    threshold: float = Field(0.6, ge=0, lt=1)
    presentations: int = Field(8, ge=1, le=MOST_PRESENTATIONS)
    brief: Iterations = 25
    final: Iterations = 200


class Roles(_Strict):
    """The populations that the experiments read. An experiment whose populations are not named cannot run."""

    match: str | None = None
    mismatch: str | None = None
    memory: Names = []


class Description(_Strict):
    sides: list[Side] = Field(["left", "right"], min_length=1)
    grid: Grid
    iteration_s: float = Field(0.005, gt=0)
    stimulus: Input
    attention: Input | None = None
    populations: dict[str, Population] = Field(min_length=1)
    pathways: list[Pathway] = Field(min_length=1)
    reference: str
    gain_unit: float = Field(0.1, gt=0)
    phases: Phases = Phases()
    hebbian: Hebbian = Hebbian()
    roles: Roles = Roles()
    words: list[str] = []
    letters: dict[str, str] = {}
    pictures: dict[str, str] = {}

    @property
    def stimuli(self) -> list[str]:
        """The names of everything that the network is shown."""
        return [*self.words, *self.pictures]

    @property
    def stimulus_noun(self) -> str:
        if not self.pictures:
            return "word"
        return "pattern" if self.words else "picture"

    @property
    def visual_field(self) -> Grid:
        """The rows and columns that all sides see together."""
        return self.grid[0], self.grid[1] * len(self.sides)

    @property
    def places(self) -> list[tuple[str, str]]:
        """Every region on every side."""
        return [(side, region) for side in self.sides for region in self.regions]

    @property
    def regions(self) -> list[str]:
        return list(dict.fromkeys(p.region for p in self.populations.values() if p.region))

    @property
    def inputs(self) -> list[str]:
        return [self.stimulus.name, *([self.attention.name] if self.attention else [])]

    @property
    def units(self) -> int:
        return len(self.sides) * sum(prod(self.grid_of(name)) for name in self.populations)

    @property
    def connections(self) -> int:
        """All that the pathways could have, since sparseness only thins them once they are drawn."""
        return len(self.sides) * sum(map(self._connections_of, self.pathways))

    def _connections_of(self, pathway: Pathway) -> int:
        sources = sum(prod(self.grid_of(name)) for name in pathway.source)
        if pathway.fan_out == "all":
            return sources * sum(prod(self.grid_of(name)) for name in pathway.target)
        reach = sum(map(len, pathway.profile)) if pathway.profile else prod(pathway.fan_out)
        return sources * reach * len(pathway.target)

    def grid_of(self, name: str) -> Grid:
        if name in self.populations:
            return self.populations[name].grid or self.grid
        return self.grid if name == self.stimulus.name else (1, 1)

    def region_of(self, name: str) -> str:
        """A population's region. An input, or a population outside every region, stands for itself."""
        return (self.populations[name].region if name in self.populations else None) or name

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        names = [*self.inputs, *self.populations]
        if len(set(names)) < len(names):
            raise ValueError("inputs and populations need distinct names")
        if self.sides not in (["left"], ["right"], ["left", "right"]):
            raise ValueError("sides go in the order left, right")
        _require("reference region", [self.reference], self.regions)
        roles = [self.roles.match, self.roles.mismatch, *self.roles.memory]
        _require("population", [role for role in roles if role], list(self.populations))
        for pathway in self.pathways:
            _require("source", pathway.source, names)
            _require("target", pathway.target, list(self.populations))
            if pathway.kind == "callosal" and len(self.sides) < 2:
                raise ValueError("a callosal pathway needs two sides")
            if "hebbian" in pathway.learning and set(pathway.source) & set(self.inputs):
                raise ValueError("Hebbian learning is for pathways between populations, not from an input")
            if "gains" in pathway.learning:
                self._check_gains(pathway)
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if (units := self.units + len(self.sides) * prod(self.grid)) > MOST_UNITS:
            raise ValueError(f"it has {units:,} units, and the limit is {MOST_UNITS:,}: shrink `grid`")
        if self.connections > MOST_CONNECTIONS:
            limit = f"{self.connections:,} connections, and the limit is {MOST_CONNECTIONS:,}"
            raise ValueError(f"it has {limit}: shrink `fan_out` or `grid`")
        return self

    def _check_gains(self, pathway: Pathway) -> None:
        for name in (*pathway.source, *pathway.target):
            if name in self.populations and not self.populations[name].region:
                raise ValueError(f"gains learning needs the activity of '{name}': give it a `region`")
        if {self.region_of(name) for name in pathway.source} & {self.region_of(n) for n in pathway.target}:
            raise ValueError("gains are learned between regions, not within one")

    @model_validator(mode="after")
    def _stimuli_fit(self) -> Self:
        if len(self.stimuli) < 2:
            raise ValueError("matching needs two stimuli or more: add to `words` or `pictures`")
        if len(set(self.stimuli)) < len(self.stimuli):
            raise ValueError("a word is listed twice, or is also the name of a picture")
        for word in self.words:
            self._check_word(word)
        for name, drawing in self.pictures.items():
            height, width = _size_of(drawing, f"picture '{name}'")
            rows, columns = self.visual_field
            if height > rows or width > columns:
                raise ValueError(
                    f"picture '{name}' has {height} × {width} pixels, and the network sees {rows} × {columns}"
                    ": shrink it, or enlarge `grid`"
                )
        return self

    def _check_word(self, word: str) -> None:
        _require("letter", list(word), list(self.letters))
        if not word or len(word) % len(self.sides):
            raise ValueError(f"'{word}' cannot be split evenly between the sides")
        letter_width = self.grid[1] // (len(word) // len(self.sides))
        for letter in word:
            height, width = _size_of(self.letters[letter], f"letter '{letter}'")
            if height > self.grid[0] or width > letter_width:
                raise ValueError(f"'{word}' does not fit the grid: enlarge `grid` or shrink the letters")


def _size_of(drawing: str, what: str) -> Grid:
    rows = drawing.split()
    if len({len(row) for row in rows}) != 1 or set("".join(rows)) - {"#", "."}:
        raise ValueError(f"draw {what} as rows of one length, of '#' and '.'")
    return len(rows), len(rows[0])


def _require(what: str, names: list[str], valid: list[str]) -> None:
    for name in names:
        if name not in valid:
            raise ValueError(f"there is no {what} '{name}'. {nearest(name, valid)}")
