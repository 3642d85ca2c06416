"""The best preparation that a study's data allow, for each setting that its file leaves open."""

import math
from collections import Counter
from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.words import some
from arcuate.images.grids import Grid
from arcuate.images.spaces import is_own_to_each_run
from arcuate.planning.plan import Plan
from arcuate.stages.preprocess.checks import raw_grid, space_of, thickness_mm, voxel_width_mm
from arcuate.stages.preprocess.nuisance import TISSUES
from arcuate.stages.preprocess.settings import NO_LIMITS, Censor, Preprocess
from arcuate.tables.fmriprep import MOTION, column_names

_FMRI_SMOOTHING_MM, _PET_SMOOTHING_MM = 6.0, 8.0
_SLAB_WITH_VENTRICLES_MM = 90
"""A slab this thick reaches the ventricles and the deep white matter, wherever it lies in the brain."""
_SHORTEST_FOR_SIMPLE_S = 300
"""The filter leaves a shorter run hardly more independent values than `simple` has regressors."""


def resolved(plan: Plan, settings: Preprocess) -> Preprocess:
    """The settings with none left open."""
    kind, runs = plan.dataset.kind, plan.dataset.runs
    realign = _realigns(plan, settings)
    return settings.model_copy(
        update={
            "censor": settings.censor or (Censor(**NO_LIMITS) if kind == "pet" else Censor()),
            "combine_echoes": any(run.echoes for run in runs),
            "field_maps": any(run.field_map for run in runs),
            "realign": realign,
            "space": ("given" if plan.space == "mni" else "native") if kind == "fmriprep" else settings.space,
            "registration": _registration(plan, settings),
            "confounds": _confounds(plan, settings, realign),
        }
    )


def smoothing_to_add(plan: Plan, settings: Preprocess) -> dict[str, float]:
    """The FWHM in mm for each run. By default, runs that were smoothed before end up like all others."""
    runs = plan.dataset.runs
    if settings.smooth is not None:
        return {run.key: settings.smooth for run in runs}
    total_mm = max(run.smoothed_mm for run in runs)
    if not all(run.smoothed_mm for run in runs):
        total_mm = max(total_mm, _PET_SMOOTHING_MM if plan.dataset.kind == "pet" else _FMRI_SMOOTHING_MM)
    return {run.key: math.sqrt(total_mm**2 - run.smoothed_mm**2) for run in runs}


def shared_grid(plan: Plan, settings: Preprocess) -> Grid | None:
    """The grid of all prepared runs. None means that each subject keeps the grid of their first run."""
    if settings.space == "native":
        return None
    if settings.space == "given" and not settings.voxel_mm:
        return raw_grid(plan, plan.dataset.runs[0])
    widths_mm = Counter(round(voxel_width_mm(run)) for run in plan.dataset.runs)
    return Grid.mni(settings.voxel_mm or max(widths_mm.most_common(1)[0][0], 2))


def _realigns(plan: Plan, settings: Preprocess) -> bool:
    runs = plan.dataset.runs
    if plan.dataset.kind == "fmriprep":
        are_apart = len(runs) > len(plan.dataset.subjects) and is_own_to_each_run(space_of(runs[0]))
        return settings.realign and are_apart and 1 not in runs[0].shape
    if settings.realign and any(1 in run.shape[:3] for run in runs):
        plan.warn("Motion cannot be estimated from a single slice, so the runs were not realigned.")
        return False
    return settings.realign


def _registration(plan: Plan, settings: Preprocess) -> str:
    dataset, is_asked = plan.dataset, settings.registration == "nonlinear"
    can_warp = settings.space == "mni" and settings.use_t1w
    if is_asked and not can_warp:
        cause = "`registration: nonlinear` warps the T1-weighted image to the template"
        raise InputError(cause, "Set `space: mni` and `use_t1w: true`, or remove it.")
    if settings.registration == "affine" or not can_warp:
        return "affine"
    lacking = [subject for subject in dataset.subjects if subject not in dataset.anatomy]
    is_warped = len(lacking) < len(dataset.subjects)
    if lacking and (is_asked or is_warped):
        plan.warn(f"Registration is only affine for subjects with no T1w image: {some(lacking, 5)}.")
    return "nonlinear" if is_warped else "affine"


def _confounds(plan: Plan, settings: Preprocess, realign: bool) -> list[str]:
    runs = plan.dataset.runs
    if "confounds" in settings.model_fields_set or plan.dataset.kind == "pet":
        return settings.confounds
    if plan.dataset.kind == "fmriprep":
        return _fmriprep_strategy(plan)
    has_tissues = settings.space == "mni" and min(map(thickness_mm, runs)) >= _SLAB_WITH_VENTRICLES_MM
    return [name for name, is_measured in {"motion": realign, "wm_csf": has_tissues}.items() if is_measured]


def _fmriprep_strategy(plan: Plan) -> list[str]:
    """The most that every run's table allows, since runs that are cleaned differently cannot be compared."""
    runs = plan.dataset.runs
    columns = {run.confounds: column_names(run.confounds) for run in runs if run.confounds}

    def lacking(*names: str) -> list[Path]:
        return [table for table in columns if not columns[table].issuperset(names)]

    fix = "Fetch fMRIPrep's own table. To remove nothing, write `confounds: []` under `preprocess`."
    if not columns:
        raise InputError("No run has a table of confounds, so motion cannot be removed", fix, runs[0].file)
    if tables := lacking(*MOTION):
        cause = "This table lacks the six motion parameters, so they cannot be removed"
        raise InputError(cause, fix, tables[0])
    is_long = min(run.volumes * run.tr_s for run in runs) >= _SHORTEST_FOR_SIMPLE_S
    if tables := lacking(*TISSUES):
        strategy, absent = ["motion"], "white matter and CSF"
    elif is_long and (tables := lacking("rot_z_derivative1_power2")):
        strategy, absent = ["motion", "wm_csf"], "the 24 motion terms"
    else:
        return ["simple"] if is_long else ["motion", "wm_csf"]
    if len(tables) < len(columns):
        plan.warn(
            f"Some tables of confounds lack {absent}, so all runs get `confounds: [{', '.join(strategy)}]` "
            f"({some((table.name for table in tables), 3)}). To remove more, `exclude` those runs or run "
            "fMRIPrep on them again."
        )
    return strategy
