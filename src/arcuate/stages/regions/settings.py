"""Settings of regions."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from arcuate.core.errors import InputError
from arcuate.core.scope import IMAGES
from arcuate.core.settings import File, Name, Names, Pattern, Settings, as_list
from arcuate.images.coordinates import Coordinate

_SHAPES = {"sphere": "radius", "box": "size", "mask": None, "atlas": "labels"}


class Area(Settings):
    """A place in the brain: one of a sphere, a box, a mask, or labels of an atlas."""

    sphere: Coordinate | None = None
    """The centre of a sphere."""
    radius: PositiveFloat | None = None
    """The sphere's radius, in mm."""
    box: Coordinate | None = None
    """The centre of a box."""
    size: tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = None
    """The box's edges along x, y and z, in mm."""
    mask: Pattern | None = None
    """An image, on any grid, whose positive voxels are the area. `{subject}` gives each subject its own."""
    threshold: float | None = Field(None, ge=0)
    """For a mask that is not binary: its voxels above this are the area."""
    atlas: Pattern | None = None
    """A known atlas, such as `aal`, `brodmann` or `schaefer100`, or an image of whole-number labels
    on any grid. `{subject}` gives each subject its own."""
    labels: Annotated[
        list[int | Name], BeforeValidator(as_list, json_schema_input_type=int | str | list[int | str])
    ] = []
    """The atlas's regions that make up the area, by name or number. In a name, `*` stands for any text."""
    label_table: File | None = None
    """The names of an atlas image's labels. By default it is the table of the same name beside the image."""
    side: Literal["left", "right", "both"] = "both"
    """Keep only x < 0 (left) or x > 0 (right)."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if sum(getattr(self, shape) is not None for shape in _SHAPES) != 1:
            raise InputError(
                "An area needs exactly one of `sphere`, `box`, `mask` and `atlas`",
                "To join several areas, give `within` a list.",
            )
        for shape, detail in _SHAPES.items():
            if detail and getattr(self, shape) is not None and not getattr(self, detail):
                raise InputError(f"This {shape} has no `{detail}`", "Add it.")
            if detail and getattr(self, shape) is None and getattr(self, detail):
                raise InputError(f"`{detail}` goes with `{shape}`", "Remove it.")
        for shape, option in (("mask", "threshold"), ("atlas", "label_table")):
            if getattr(self, shape) is None and getattr(self, option) is not None:
                raise InputError(f"`{option}` goes with `{shape}`", "Remove it.")
        return self


class Selected(Settings):
    min_cluster: int = Field(3, ge=1)
    """The fewest voxels, joined by their faces, that count as a cluster."""
    level: Literal["subject", "group"] | None = None
    """Whose map selects the voxels. By default each subject's own, unless the split holds only some of the
    subjects or there is only a group map."""


class ActivationOverride(Settings):
    """Other thresholds for one subject."""

    t: float | None = None
    """This subject's threshold."""
    min_cluster: int | None = Field(None, ge=1)
    """This subject's smallest cluster."""


class ByActivation(Selected):
    """The voxels that are active in a map (Hampson 2002, step 1a)."""

    map: Name
    """The activation map."""
    t: float = 3.0
    """Voxels must exceed this t."""
    subjects: dict[Name, ActivationOverride] = {}
    """Exceptions, by subject."""


class CorrelationOverride(Settings):
    """Other thresholds for one subject."""

    p: float | None = Field(None, gt=0, lt=1)
    """This subject's threshold."""
    min_cluster: int | None = Field(None, ge=1)
    """This subject's smallest cluster."""


class ByCorrelation(Selected):
    """The voxels that correlate positively with a seed (Hampson 2002, step 2a)."""

    seed: Name
    """Another region."""
    split: Name | None = None
    """The data to use; all of them by default, which leaves none for a test."""
    condition: Names = []
    """The conditions whose blocks are averaged; all by default."""
    partial: Names = []
    """Regions whose series are partialled out."""
    p: float = Field(0.05, gt=0, lt=1)
    """The threshold of the standardised map, two-sided and uncorrected."""
    min_distance_mm: float = Field(15.0, ge=0)
    """Voxels nearer than this to any voxel of the seed are left out."""
    subjects: dict[Name, CorrelationOverride] = {}
    """Exceptions, by subject."""


class Region(Settings):
    """The voxels of the brain that meet all of these keys."""

    within: Annotated[list[Area], BeforeValidator(as_list, json_schema_input_type=Area | list[Area])] = []
    """An area, or a list of areas to join; the whole brain by default."""
    activation: ByActivation | None = None
    """Keep the voxels that are active."""
    correlation: ByCorrelation | None = None
    """Keep the voxels that correlate with a seed."""

    @property
    def seeds(self) -> list[str]:
        """The regions whose series take part in selecting this one."""
        return [self.correlation.seed, *self.correlation.partial] if self.correlation else []

    @model_validator(mode="after")
    def _not_blank(self) -> Self:
        if not (self.within or self.activation or self.correlation):
            raise InputError("This region is not defined", "Give `within`, `activation` or `correlation`.")
        return self


class RegionKeys(Settings):
    regions: Annotated[dict[Name, Region], IMAGES] = {}
    """Regions of images, by name. The columns of time series tables are regions already."""
