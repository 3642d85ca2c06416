"""Settings of PET activation maps."""

from typing import Annotated, Literal

from pydantic import Field

from arcuate.core.scope import PET
from arcuate.core.settings import Name, Settings
from arcuate.images.coordinates import Coordinate


class PetAdjustment(Settings):
    """How global flow and differences between subjects are removed from PET scans."""

    global_: Annotated[Literal["ancova", "proportional", "none"], PET] = Field("ancova", alias="global")
    """PET: `ancova` regresses each voxel on global flow (Friston 1990). `proportional` divides each scan
    by its global flow. `none` leaves global changes in."""
    subject_effects: Annotated[bool, PET] = True
    """PET: give each subject a mean of their own. It has no effect when every subject has one scan."""
    slopes: Annotated[Literal["common", "subject"], PET] = "common"
    """PET, `ancova`: one slope on global flow for all subjects, or one for each."""
    scaling: Annotated[Literal["study", "subject"], PET] = "study"
    """PET: bring the mean global flow of the whole study, or of each subject, to `global_flow`. Choose
    `subject` when doses or units differ much between subjects."""
    global_flow: Annotated[float, PET] = Field(50.0, gt=0)
    """PET: the global flow at which adjusted means are given, in ml/dl/min."""

    @property
    def adjustment(self) -> "PetAdjustment":
        """These settings alone, so that a job does not rerun when its other settings change."""
        return PetAdjustment(**self.model_dump(by_alias=True, include=set(PetAdjustment.model_fields)))


class PetInference(PetAdjustment):
    inference: Annotated[Literal["random_effects", "fixed_effects"], PET] = "random_effects"
    """PET: test each subject's contrast over subjects, or pool all scans as Friston 1991 did, which speaks
    only of the people scanned. One subject is always tested by fixed effects."""

    def is_over(self, subjects: int) -> bool:
        """Whether this many subjects are tested as a sample of a population."""
        return self.inference == "random_effects" and subjects > 1


class SeedCorrelation(Settings):
    """SPM{r}: how each voxel's adjusted condition means correlate with a seed's (Friston 1991)."""

    seed: Coordinate
    """The centre of the seed."""
    radius: float = Field(0.0, ge=0)
    """The seed's radius in mm; 0 takes the nearest voxel."""
    p: float = Field(0.01, gt=0, le=0.5)
    """The threshold, one-sided and uncorrected. It replaces that of `peaks`."""


class PetOptions(PetInference):
    grey_matter: Annotated[float, PET] = Field(0.8, ge=0, le=2)
    """PET: analyse the voxels that exceed this fraction of the global flow in every scan."""
    means_at: Annotated[dict[Name, Coordinate], PET] = {}
    """PET: named points at which to report adjusted condition means and F, beside the strongest peaks."""
    correlation: Annotated[SeedCorrelation | None, PET] = None
    """PET, instead of a contrast: a map of correlations with a seed, over three or more conditions."""
