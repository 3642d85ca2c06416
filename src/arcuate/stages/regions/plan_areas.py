"""Finds and checks the masks and atlases that a study names, before any job starts."""

from dataclasses import replace
from pathlib import Path

from arcuate.core.errors import InputError, nearest
from arcuate.core.words import some
from arcuate.images.atlases import Atlas, labels_named
from arcuate.images.headers import read_header
from arcuate.planning.plan import Plan
from arcuate.stages.data.facts import HEADER_FIX, refuse_unless
from arcuate.stages.preprocess.checks import other_template
from arcuate.stages.regions.files import atlas_labels, check_area_image, distinct_values, least_in_mask
from arcuate.stages.regions.known_atlases import REFERENCES, known_atlas
from arcuate.stages.regions.settings import Area
from arcuate.tables.labels import read_labels, table_beside

_FAINT = 0.1


def plan_atlas(plan: Plan, atlas: Path, label_table: Path | None = None) -> Atlas:
    """An atlas all of whose regions are used."""
    if not plan.dataset.has_images:
        raise InputError("These data have no voxels for an atlas", "Remove `atlas`: columns are regions.")
    if "{subject}" in str(atlas):
        raise InputError("A whole atlas must be one image for all subjects", "Use an atlas in MNI space.")
    whole_atlas = find_atlas(plan, atlas, label_table)
    _check_header(plan, whole_atlas.image)
    atlas_labels(whole_atlas.image)  # refuses an image that holds no labels
    _require_names(whole_atlas, are_all_used=True)
    return whole_atlas


def _check_header(plan: Plan, image: Path) -> None:
    if doubt := read_header(image).doubt:
        refuse_unless("sform", plan.study.facts, doubt, HEADER_FIX, image)


def _require_names(atlas: Atlas, *, are_all_used: bool) -> None:
    """A table that leaves a label of its image without a name may be another atlas's, or count from 0."""
    if atlas.table is None or "{subject}" in str(atlas.image):
        return
    names, held = read_labels(atlas.table), atlas_labels(atlas.image)
    unnamed = [label for label in held if label > 0 and label not in names]
    cause = f"This table has no name for label {some(map(str, unnamed), 5)} of {atlas.image.name}"
    if 0 in names and held[-1] in unnamed:
        cause += f", and calls 0, the background, '{names[0].name}'"
        raise InputError(cause, "If it counts from 0 and the image from 1, add 1 to each index.", atlas.table)
    if unnamed and are_all_used:
        raise InputError(cause, "Use the atlas's own table, and give every label a row.", atlas.table)


def find_atlas(plan: Plan, atlas: Path, label_table: Path | None = None) -> Atlas:
    """A path with no ending is the name of a known atlas."""
    if atlas.suffix or atlas.is_file():
        stem = atlas.name.removesuffix(".gz").rpartition(".")[0]
        if plan.space == "native" and "{subject}" not in str(atlas):
            cause = "The runs are in native space, so this atlas would be matched in scanner coordinates"
            fix = "Use runs in its space; in a region, `{subject}` gives each subject their own atlas."
            refuse_unless("native_atlas", plan.study.facts, cause, fix, atlas)
        return Atlas(stem or atlas.name, atlas, label_table or table_beside(atlas))
    if (name := atlas_name(atlas)) not in REFERENCES:
        raise InputError(f"'{atlas.name}' is neither a known atlas nor a file", nearest(name, REFERENCES))
    if plan.space == "native" or other_template(plan):
        raise InputError(
            f"The atlas {name} lies in adult MNI space, and these runs do not",
            "Use runs in that space, or name an atlas image in theirs; `{subject}` gives each their own.",
        )
    named_atlas = known_atlas(name)
    return replace(named_atlas, table=label_table or named_atlas.table)


def atlas_name(atlas: Path) -> str:
    return atlas.name.lower().replace("-", "_")


def resolved_area(plan: Plan, area: Area) -> Area:
    """The area with its atlas as a file and its labels as numbers, once its images have been checked."""
    if area.atlas:
        atlas = find_atlas(plan, area.atlas, area.label_table)
        numbers = [number for label in area.labels for number in _numbers(atlas, label)]
        area = area.model_copy(update={"atlas": atlas.image, "labels": numbers, "label_table": None})
    if pattern := area.mask or area.atlas:
        for file in dict.fromkeys(for_subject(pattern, subject) for subject in plan.dataset.subjects):
            check_area_image(file, area.labels)
            _check_header(plan, file)
            if area.mask:
                _check_mask(plan, file, area.threshold)
    return area


def for_subject(pattern: Path, subject: str) -> Path:
    return Path(str(pattern).replace("{subject}", subject))


def _check_mask(plan: Plan, file: Path, threshold: float | None) -> None:
    """A map of probabilities, or an interpolated mask, fades out far beyond the area that is meant."""
    values = distinct_values(file)
    least, largest = least_in_mask(values), float(values.max())
    if threshold is not None:
        if largest <= threshold:
            raise InputError(f"This mask's largest value is {largest:.3g}", "Lower `threshold`.", file)
    elif values[values > least].min() <= _FAINT * largest:
        cause = f"This mask is not binary: its values run from {values.min():.3g} to {largest:.3g}"
        fix = (
            f"Write `threshold: {largest / 2:.3g}` beside `mask` for its core, or 0 for all positive voxels."
        )
        raise InputError(cause, fix, file)


def _numbers(atlas: Atlas, label: int | str) -> list[int]:
    if isinstance(label, int) or label.isdecimal():
        return [int(label)]
    _require_names(atlas, are_all_used=False)
    numbers = labels_named(atlas, label)
    if "{subject}" in str(atlas.image):
        return numbers
    # A table may list more labels than its image holds, as FreeSurfer's does.
    held = atlas_labels(atlas.image)
    return [number for number in numbers if number in held] or numbers
