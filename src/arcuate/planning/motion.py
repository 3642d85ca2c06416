"""Where each subject's head motion is found: in the participants table, or in the confounds of their runs."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from arcuate.core.dataset import Run
from arcuate.core.errors import InputError
from arcuate.groups.motion import DISPLACEMENT, MOTION, MotionFile
from arcuate.planning.columns import column_cells, motion_column, numbers_in
from arcuate.planning.plan import Plan
from arcuate.planning.visits import session_means, session_numbers
from arcuate.tables.fmriprep import column_names, has_motion


def known_motion(
    plan: Plan, subjects: Sequence[str], split: str | None
) -> dict[str, float | list[MotionFile]]:
    """For those who have it, mean framewise displacement from the participants table, or else its files."""
    name = name_of_motion(plan, subjects, split)
    if name in plan.dataset.by_session:
        return dict(session_means(plan, session_numbers(plan, name, subjects, "numeric"), split))
    if name in plan.dataset.participant_columns:
        return dict(numbers_in(column_cells(plan, name, subjects)))
    return dict(motion_files(plan, subjects, split, required=False))


def name_of_motion(plan: Plan, subjects: Sequence[str], split: str | None) -> str:
    """A column such as `func_mean_fd` stands for motion where the runs do not give it."""
    column = motion_column(plan.dataset.participant_columns)
    if column is None or column == MOTION or motion_files(plan, subjects, split, required=False):
        return MOTION
    return column


def motion_files(
    plan: Plan, subjects: Sequence[str], split: str | None, required: bool
) -> dict[str, list[MotionFile]]:
    segments = plan.segments(split) if plan.prepared else {}
    runs = {run.key: run for run in plan.dataset.runs}
    files: dict[str, list[MotionFile]] = {}
    for segment in (segment for subject in subjects for segment in segments.get(subject, [])):
        if segment.confounds and _is_measured(plan, runs[segment.run]):
            part = MotionFile(segment.confounds, segment.start, segment.stop)
            files.setdefault(segment.subject, []).append(part)
    if required and not files:
        fix = f"Add a column {MOTION} to the participants table, or confounds with {DISPLACEMENT}."
        raise InputError(f"These data do not give motion, for '{MOTION}'", fix)
    return files


def _is_measured(plan: Plan, run: Run) -> bool:
    """Prepared images whose motion nobody measured have zeros for it, which must not pass for motion."""
    dataset = plan.dataset
    if dataset.has_images and dataset.kind != "fmriprep":
        return plan.study.preprocess.realign
    if not run.confounds:
        return False
    return _gives_motion(run.confounds, run.confounds.stat().st_mtime_ns, dataset.has_images)


@cache
def _gives_motion(confounds: Path, modified_ns: int, of_images: bool) -> bool:
    """Each version of a table is judged once, however many questions a study asks.

    For images, preprocessing derives the displacement from the six motion parameters.
    """
    return DISPLACEMENT in column_names(confounds) or (of_images and has_motion(confounds))
