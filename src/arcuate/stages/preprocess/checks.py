"""What the runs' names and headers reveal before any job starts."""

import math
import re

import numpy as np

from arcuate.core.dataset import Run
from arcuate.core.errors import InputError, nearest
from arcuate.images.grids import Grid, transform
from arcuate.images.headers import Orientation, read_header
from arcuate.images.nifti import NIFTI1_LONGEST
from arcuate.images.spaces import is_adult_mni, is_template
from arcuate.planning.plan import Plan
from arcuate.stages.data.facts import refuse_unless
from arcuate.stages.preprocess.settings import OWN_CONFOUNDS, Preprocess

_SPACE = re.compile(r"_space-([A-Za-z0-9+]+)")
_FEWEST_VOLUMES = 3
THINNEST_SLAB_MM = 50
_SMALLEST_HUMAN_VOXEL_MM = 0.45
_SMALLEST_HEAD_MM = 120
_MNI_CENTRE_MM, _MOST_OFF_CENTRE_MM = (0, -18, 12), 60


def space_of(run: Run) -> str:
    """The label after `space-` in the run's name; empty if there is none."""
    entity = _SPACE.search(run.file.name)
    return entity[1] if entity else ""


def other_template(plan: Plan) -> str:
    """The template that the prepared runs lie in, if their names say so and it is not adult MNI."""
    if not plan.dataset.runs or (plan.dataset.kind != "fmriprep" and plan.study.preprocess.space == "mni"):
        return ""
    space = space_of(plan.dataset.runs[0])
    return space if is_template(space) and not is_adult_mni(space) else ""


def in_adult_mni(plan: Plan) -> bool:
    """Whether the prepared images, or the given maps, lie where an adult atlas can name their places."""
    entities = (_SPACE.search(file.name) for file in plan.dataset.maps.values())
    elsewhere = other_template(plan) or any(entity and not is_adult_mni(entity[1]) for entity in entities)
    return plan.space == "mni" and not elsewhere


def thickness_mm(run: Run) -> float:
    """The shortest side of the field of view. That of a run which a job has yet to write is unknown."""
    return min((n * mm for n, mm in zip(run.shape, run.voxel_mm, strict=False)), default=math.inf)


def voxel_width_mm(run: Run) -> float:
    """The edge of a cube with the volume of a run's voxel; 3 if that is not known yet."""
    return math.prod(run.voxel_mm[:3] or [27]) ** (1 / 3)


def stated_orientation(plan: Plan) -> Orientation | None:
    return plan.study.data.orientation if plan.study.data else None


def raw_grid(plan: Plan, run: Run) -> Grid | None:
    """None for an image that a job has yet to write, whose path is relative to the results."""
    return read_header(run.file, stated_orientation(plan)).grid if run.file.is_absolute() else None


def check_settings(plan: Plan, settings: Preprocess) -> None:
    """Refuse what the study file asks for, but these data cannot have."""
    if plan.dataset.kind != "fmriprep":
        if settings.combine_echoes and not any(run.echoes for run in plan.dataset.runs):
            plan.warn("No run has several echoes, so `combine_echoes` had no effect.")
        _check_raw_confounds(plan, settings)
        for run in plan.dataset.runs:
            _check_raw_run(run, settings, has_t1w=run.subject in plan.dataset.anatomy)
    for run in plan.dataset.runs:
        if settings.drop and run.volumes - settings.drop < _FEWEST_VOLUMES:
            raise InputError(f"{run.key} has only {run.volumes} volumes", "Lower `drop`.")
    if settings.voxel_mm and plan.space == "native":
        raise InputError("Native space keeps each subject's own voxels", "Remove `voxel_mm`.")
    _note_earlier_smoothing(plan, settings)


def _check_raw_confounds(plan: Plan, settings: Preprocess) -> None:
    if settings.needs_tissues and (
        plan.dataset.kind == "pet" or settings.space == "native" or other_template(plan)
    ):
        raise InputError(
            "`wm_csf` and `acompcor` find their tissues in fMRI that lies in adult MNI space",
            "Set `space: mni`, or remove them.",
        )
    for name in settings.confounds:
        if name not in OWN_CONFOUNDS:
            raise InputError(f"'{name}' is not a confound of raw scans", nearest(name, OWN_CONFOUNDS))
        if name.startswith("motion") and not settings.realign:
            raise InputError(f"'{name}' needs estimates of motion", "Set `realign: true`.")


def _check_raw_run(run: Run, settings: Preprocess, has_t1w: bool) -> None:
    if settings.slice_timing and not run.slice_times_s:
        raise InputError(f"{run.key} has no SliceTiming in its sidecar", "Add it, or remove `slice_timing`.")
    if settings.slice_timing and run.volumes - settings.drop > NIFTI1_LONGEST:
        cause = f"{run.key} has over {NIFTI1_LONGEST:,} volumes, too many for shifting slices"
        raise InputError(cause, "Remove `slice_timing`.")
    through_t1w = settings.use_t1w and has_t1w and 1 not in run.shape[:3]
    if settings.space == "mni" and thickness_mm(run) < THINNEST_SLAB_MM and not through_t1w:
        raise InputError(
            f"{run.key} is a slab of {thickness_mm(run):g} mm, too thin to register to the template",
            "Set `space: native` under `preprocess`, or check the units in its header.",
        )


def _note_earlier_smoothing(plan: Plan, settings: Preprocess) -> None:
    before = [run.smoothed_mm for run in plan.dataset.runs]
    if not any(before) or settings.smooth == 0:
        return
    smoothed = (
        f"{np.count_nonzero(before)} of {len(before)} runs had been smoothed by up to {max(before):g} mm."
    )
    if settings.smooth is None:
        plan.warn(f"{smoothed} Smoothing was added only where it makes the runs alike.")
    else:
        total_mm = math.hypot(settings.smooth, max(before))
        plan.warn(f"{smoothed} With `smooth: {settings.smooth:g}` their total is {total_mm:.1f} mm.")


def check_runs(plan: Plan, settings: Preprocess, smooth_mm: float) -> None:
    """Refuse runs that do not suit the settings, now that their defaults are filled in."""
    _check_geometry(plan, settings, smooth_mm)
    if plan.dataset.kind == "fmriprep" and set(settings.confounds) - {"global_signal"}:
        for run in plan.dataset.runs:
            if run.confounds is None:
                fix = "Fetch it, or `exclude` the run. To remove nothing, write `confounds: []`."
                raise InputError(f"{run.key} has no table of confounds", fix)


def _check_geometry(plan: Plan, settings: Preprocess, smooth_mm: float) -> None:
    first, facts = plan.dataset.runs[0], plan.study.facts
    grid = raw_grid(plan, first)
    if space := other_template(plan):
        plan.warn(
            f"The runs lie in {space}, which is not the adult MNI template. Give coordinates and atlases in "
            "that space, and do not trust the report's adult anatomy. `select` can pick another space."
        )
    elif grid and settings.space == "given" and min(grid.shape * grid.voxel_mm) >= _SMALLEST_HEAD_MM:
        centre_mm = transform(grid.affine, (np.array(grid.shape)[:, None] - 1) / 2)[:, 0]
        if (off_mm := math.dist(centre_mm, _MNI_CENTRE_MM)) > _MOST_OFF_CENTRE_MM:
            cause = f"This run is taken to be in MNI space, but lies {off_mm:.0f} mm from the template"
            fix = "Correct the origin in its header, or set `space: mni` under `preprocess`."
            refuse_unless("sform", facts, cause, fix, first.file)
    tiny = [run for run in plan.dataset.runs if max(run.voxel_mm, default=1) < _SMALLEST_HUMAN_VOXEL_MM]
    if tiny and (settings.space != "native" or smooth_mm > 10 * max(tiny[0].voxel_mm)):
        cause = f"This run has voxels of only {max(tiny[0].voxel_mm):g} mm"
        fix = "If that means cm, correct the header. For an animal, set `space: native` and a small `smooth`."
        refuse_unless("sform", facts, cause, fix, tiny[0].file)
