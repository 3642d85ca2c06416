"""Settings of preprocessing."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from arcuate.core.scope import FMRI, FMRI_PHANTOM, IMAGES, PET, RAW_FMRI, RUNS
from arcuate.core.settings import Names, Settings

OWN_CONFOUNDS = ("motion", "motion24", "global_signal", "wm_csf", "acompcor")


class Censor(Settings):
    """Which volumes the analyses leave out. A limit set to null is not applied."""

    translation_mm: Annotated[float | None, IMAGES] = Field(1.0, gt=0)
    """The largest shift along any axis from the run's median position (Hampson 2002)."""
    rotation_deg: Annotated[float | None, IMAGES] = Field(1.0, gt=0)
    """The largest rotation about any axis from the run's median position (Hampson 2002)."""
    displacement_mm: Annotated[float | None, IMAGES] = Field(None, gt=0)
    """The largest framewise displacement from the volume before (Power 2012)."""
    std_dvars: Annotated[float | None, FMRI] = Field(None, gt=1)
    """The largest change of the image from the volume before, in multiples of the usual one. It finds spikes
    and ghosts that come without motion. fMRIPrep uses 1.5."""
    unsteady: Annotated[bool, FMRI] = True
    """Censor the first volumes of an fMRI run while they are brighter than the steady state. Those that
    fMRIPrep has marked are always censored."""
    most: Annotated[float, RUNS] = Field(0.5, ge=0, le=1)
    """A run is excluded when a larger fraction of its volumes is censored. This holds for tables too."""


NO_LIMITS: dict[str, Any] = {"translation_mm": None, "rotation_deg": None, "unsteady": False}


def _no_limits(value: Any) -> Any:
    return NO_LIMITS if value in ("none", False) else value


class Preprocess(Settings):
    """From raw images to runs that are ready for analysis."""

    drop: Annotated[int, FMRI] = Field(0, ge=0)
    """Volumes to discard from the start of each run. Events keep their times."""
    slice_timing: Annotated[bool, RAW_FMRI | FMRI_PHANTOM] = False
    """Shift every slice to the middle of its volume's acquisition. It needs `SliceTiming`."""
    combine_echoes: Annotated[bool | None, RAW_FMRI] = None
    """Combine the echoes of raw multi-echo runs, weighted by T2*. By default wherever their metadata allow
    it; `false` uses one echo."""
    field_maps: Annotated[bool | None, RAW_FMRI] = None
    """Correct the distortion of raw runs with their BIDS field maps. By default wherever there is a usable
    one."""
    realign: Annotated[bool, IMAGES] = True
    """Correct head motion, within and between a subject's runs."""
    space: Annotated[Literal["mni", "native", "given"], IMAGES] = "mni"
    """`mni` registers to the template. `native` keeps each subject's own grid, for slabs and single
    slices. `given` trusts that the images are in MNI space already."""
    registration: Annotated[Literal["affine", "nonlinear"] | None, RAW_FMRI | FMRI_PHANTOM | PET] = None
    """`nonlinear` warps each subject's T1-weighted image to the template, and is the default where there is
    one."""
    use_t1w: Annotated[bool, RAW_FMRI | FMRI_PHANTOM | PET] = True
    """Register through the subject's T1-weighted image where there is one."""
    voxel_mm: Annotated[float | None, IMAGES] = Field(None, ge=1, le=12)
    """The voxel size after registration. By default it keeps the raw voxel's volume, to the nearest mm, but
    is at least 2."""
    mask: Annotated[Literal["brain", "intensity"], IMAGES] = "brain"
    """`intensity` drops voxels whose median is below 5% of the largest, or that ever reach zero
    (Hampson 2002). `brain` also drops what lies outside the brain."""
    smooth: Annotated[float | None, IMAGES] = Field(None, ge=0, le=50)
    """The Gaussian kernel's full width at half maximum, in mm. By default 6 for fMRI and 8 for PET, less any
    smoothing that the runs are known to have had."""
    scale: Annotated[float | None, FMRI] = Field(None, gt=0)
    """Multiply each run by one number, so that its mean over the mask is this."""
    censor: Annotated[
        Censor | None,
        BeforeValidator(_no_limits, json_schema_input_type=Censor | Literal["none"] | None),
        RUNS,
    ] = None
    """Which volumes to leave out, or `none`. By default fMRI has the limits below and PET has none."""
    confounds: Annotated[Names, IMAGES] = Field(default_factory=list)
    """Regressors that the analyses remove: `motion` (6), `motion24`, `global_signal`, `wm_csf` (2) or
    `acompcor` (5, with slow drifts). With fMRIPrep's output also nilearn's strategies, such as `simple`,
    `scrubbing` and `compcor`. By default fMRI loses motion, white matter and CSF, as far as the data give
    them; `[]` removes nothing."""

    @property
    def censoring(self) -> Censor:
        """`censor`, or else the limits for fMRI. The planner fills in those for PET."""
        return self.censor or Censor()

    @property
    def needs_tissues(self) -> bool:
        return "wm_csf" in self.confounds or "acompcor" in self.confounds


def _as_they_are(value: Any) -> Any:
    if value in ("none", False):
        steps = {"combine_echoes": False, "field_maps": False, "realign": False, "smooth": 0}
        return steps | {"space": "given", "mask": "intensity", "censor": "none", "confounds": []}
    return {} if value is None else value


class PreprocessKeys(Settings):
    preprocess: Annotated[
        Preprocess,
        BeforeValidator(_as_they_are, json_schema_input_type=Preprocess | Literal["none"] | None),
        RUNS,
    ] = Preprocess()
    """How images are prepared. `none` takes them as they are, in MNI space already."""
