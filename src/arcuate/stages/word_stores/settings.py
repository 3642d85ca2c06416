"""Settings of word stores: the modulated network of Friston 1991, and its test in PET or fMRI."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import ALWAYS
from arcuate.core.settings import File, Name, Names, Settings
from arcuate.stages.activation.pet_settings import PetInference

_MOST_VALUES = 50_000_000


class WordStoreNetwork(Settings):
    """The pool of units. Its stored words are the eigenvectors of its connections, numbered from 1."""

    units: int = Field(30, ge=3, le=1000)
    """How many units, and so how many words."""
    width: float = Field(0.6, ge=0.1)
    """The width of the Gaussian that gives the connection between two units from their distance."""
    width_is: Literal["sd", "fwhm", "fraction"] = "sd"
    """The width is a standard deviation in units, a full width at half maximum in units, or a standard
    deviation as a fraction of the pool."""
    bias: float = -1.0
    """B in the activation function."""
    updates: int = Field(100, ge=1, le=100_000)
    """Updates before the end state is read."""
    noise_sd: float = Field(0.5, ge=0)
    """The standard deviation of the noise that joins the extrinsic input."""
    noise: Literal["redrawn", "fixed"] = "redrawn"
    """Whether noise is drawn at every update, or once."""
    input_word: int = Field(3, ge=1)
    """The word that is heard."""
    input_scale: float = Field(20.0, gt=0)
    """The size of the input."""
    input_scale_is: Literal["sd", "norm"] = "sd"
    """That size is the input's standard deviation over units, or its length as a vector."""
    flip_words: tuple[int, ...] = ()
    """Words whose sign is reversed. Otherwise each word is positive at the first unit."""
    start: tuple[float, ...] = Field((1 / 3, 2 / 3), min_length=1)
    """The initial state, as the weights of the first words."""

    @model_validator(mode="after")
    def _stored(self) -> Self:
        for word in (self.input_word, len(self.start), *self.flip_words):
            if not 1 <= word <= self.units:
                raise InputError(
                    f"There is no word {word}", f"Words run from 1 to {self.units}, the `units`."
                )
        return self


class Modulation(Settings):
    """The values of M, which weighs extrinsic input against feedback."""

    start: float = Field(0.0, ge=0, le=1)
    """The first value."""
    stop: float = Field(0.5, ge=0, le=1)
    """The last value."""
    step: float = Field(0.01, ge=0.0005)
    """The distance between values."""

    @property
    def values(self) -> list[float]:
        count = int((self.stop - self.start) / self.step + 1e-9) + 1
        return [round(self.start + index * self.step, 9) for index in range(count)]


def step_name(lower: str, higher: str) -> str:
    return f"{lower} < {higher}"


class OrderTest(PetInference):
    """Tests, in a region of the study's PET or fMRI, the order of tasks that the model predicts."""

    region: Name
    """One of `regions`. The scans that selected it cannot test it."""
    intrinsic: Names = Field(min_length=1)
    """Conditions in which words are generated without a cue, such as verbal fluency."""
    control: Names = []
    """Conditions that need no generation, such as counting."""
    extrinsic: Names = Field(min_length=1)
    """Conditions in which heard words are judged, such as lexical decision."""
    split: Name | None = None
    """The data to use; all of them by default."""
    exploratory: bool = False
    """Allow a region that the tested scans selected, and label the finding."""

    @property
    def tasks(self) -> dict[str, list[str]]:
        kinds = {"intrinsic": self.intrinsic, "control": self.control, "extrinsic": self.extrinsic}
        return {kind: conditions for kind, conditions in kinds.items() if conditions}

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        named = [*self.intrinsic, *self.control, *self.extrinsic]
        if twice := [name for name in named if named.count(name) > 1]:
            raise InputError(f"The condition '{twice[0]}' is listed twice", "Give it one kind of task.")
        return self


class WordStore(Settings):
    """A sweep of modulation, without and with a heard word. The defaults are those of Friston 1991."""

    network: WordStoreNetwork = WordStoreNetwork()
    """The network."""
    modulation: Modulation = Modulation()
    """The sweep."""
    repeats: int = Field(200, ge=1, le=100_000)
    """How many noise seeds."""
    fit_order: int = Field(4, ge=1, le=10)
    """The order of the polynomial that is fitted to entropy."""
    spheres: list[float] = Field([0.0, 0.1, 0.2, 0.3, 0.4], min_length=1, max_length=10)
    """End states are drawn on spheres at the modulations nearest to these."""
    other_readings: bool = True
    """Repeat the sweep under each other reading of the width, the noise, the input's size and the signs."""
    published: File | None = None
    """Modulations that another study reports, to mark beside the entropy: columns label and modulation."""
    test: OrderTest | None = None
    """A test of the predicted order in this study's data."""

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        count = len(self.modulation.values)
        if count <= self.fit_order:
            raise InputError(
                f"{count} values of modulation are too few for a polynomial of order {self.fit_order}",
                "Widen `modulation`, shorten its `step`, or lower `fit_order`.",
            )
        if self.repeats * self.network.units * max(count, self.network.updates) > _MOST_VALUES:
            raise InputError("The sweep is too large", "Lower `repeats`, `units` or `updates`.")
        return self


class WordStoreKeys(Settings):
    word_stores: Annotated[dict[Name, WordStore], ALWAYS] = {}
    """Models of a modulated store of words, by name."""
