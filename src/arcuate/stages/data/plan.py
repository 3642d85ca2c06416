"""Indexes a study's data once, and reports everything that is wrong with them."""

import math
from dataclasses import replace
from pathlib import Path

from arcuate.core.dataset import Dataset, Run, Segment
from arcuate.core.errors import InputError
from arcuate.images.headers import read_header
from arcuate.planning.plan import Plan
from arcuate.stages.data.bids import BidsFolder, Entities
from arcuate.stages.data.index.bids import (
    doubt_unused_events,
    find_anatomy,
    index_bold,
    no_preprocessed_images,
)
from arcuate.stages.data.index.choice import choose, selected
from arcuate.stages.data.index.copies import image_copies, refuse_copies
from arcuate.stages.data.index.families import families_of
from arcuate.stages.data.index.field_maps import with_field_maps
from arcuate.stages.data.index.findings import Findings
from arcuate.stages.data.index.inclusion import without_moving_subjects
from arcuate.stages.data.index.labels import doubt_labels
from arcuate.stages.data.index.matches import index_maps
from arcuate.stages.data.index.matrices import index_matrices
from arcuate.stages.data.index.participants import add_participants
from arcuate.stages.data.index.series import index_pattern
from arcuate.stages.data.index.xcpd import find_tables, index_xcpd, output_folder
from arcuate.stages.data.plan_pet import index_bids_pet, index_pet_phantom, index_scan_table
from arcuate.stages.data.plan_series import plan_series
from arcuate.stages.data.settings import Data
from arcuate.stages.phantom.pet_settings import PetPhantom
from arcuate.stages.phantom.plan import index_phantom
from arcuate.stages.phantom.truth import absent_effects
from arcuate.tables.fmriprep import count_compcor, has_motion, open_confounds

_FEWEST_DF = 3


def plan_data(plan: Plan) -> None:
    if (data := plan.study.data) is None:
        return
    findings, dataset = Findings(data.facts), Dataset()
    with findings.at():
        dataset = index_data(plan, data, findings)
    if dataset.subjects and findings.are_only_doubts:
        with findings.at("participants"):
            people = add_participants(dataset, data, plan.source.values, findings)
            with findings.at("include"):
                dataset = without_moving_subjects(dataset, data)
            dataset.families = families_of(dataset, data, people)
    for message in findings.warnings():
        plan.warn(message)
    for keys, error in findings.errors():
        with plan.at("data", *keys):
            raise error
    if not (dataset.subjects and findings.are_only_doubts):
        return  # what later stages made of a part of the data would be false errors
    plan.dataset = dataset
    if dataset.kind == "fmriprep":
        with plan.at("preprocess", "confounds"):
            _check_stated_confounds(plan)
    if data.confounds:
        with plan.at("data", "confounds"):
            data = _with_motion_removed(plan, data)
            _check_compcor(plan, data.confounds.columns if data.confounds else [])
    if first := next(iter(dataset.maps.values()), None):
        plan.voxels = dict.fromkeys(dataset.maps, math.prod(read_header(first, data.orientation).shape))
    if dataset.kind == "timeseries":
        plan.voxels = {run.key: len(dataset.columns) for run in dataset.runs}
        plan_series(plan, data)
    for run in dataset.runs if dataset.kind == "matrices" else ():
        plan.prepared[run.key] = Segment(
            run=run.key,
            subject=run.subject,
            task=run.task,
            data=run.file,
            tr_s=0.0,
            start=run.layer,
            stop=run.layer + 1,
        )


def _check_stated_confounds(plan: Plan) -> None:
    """Every table must have the columns that the study names. The global signal is measured anew."""
    if names := [name for name in plan.study.preprocess.confounds if name != "global_signal"]:
        for table in (run.confounds for run in plan.dataset.runs if run.confounds):
            open_confounds(table, names)
        _check_compcor(plan, names)


def _with_motion_removed(plan: Plan, data: Data) -> Data:
    """Tables of confounds with no `columns` give their motion. All of them must have it, or none."""
    tables = [run.confounds for run in plan.dataset.runs if run.confounds]
    if not data.confounds or "columns" in data.confounds.model_fields_set or not tables:
        return data
    lacking = [table for table in tables if not has_motion(table)]
    fix = "Name the regressors to remove under `columns`, or write `columns: []` for none."
    if lacking == tables:
        plan.warn(f"{tables[0].name} has no motion parameters, so no confound was removed. {fix}")
        return data
    if lacking:
        cause = "This table lacks the six motion parameters, which other runs' tables have"
        raise InputError(cause, f"Add them, or `exclude` the run. {fix}", lacking[0])
    data = data.model_copy(update={"confounds": data.confounds.model_copy(update={"columns": ["motion"]})})
    plan.study = plan.study.model_copy(update={"data": data})
    return data


def _check_compcor(plan: Plan, strategies: list[str]) -> None:
    """`compcor` takes all the components, which can be more than the values that a filtered run has."""
    correlating = {"connections", "seed_maps", "rounds", "connectomes", "path_models"}
    if "compcor" not in strategies or correlating.isdisjoint(plan.study.model_fields_set):
        return
    runs, spent = [run for run in plan.dataset.runs if run.confounds], []
    for run in runs:
        assert run.confounds
        values = run.volumes * plan.study.connectivity.cleaning.passed_share(run.tr_s)
        if (regressors := count_compcor(run.confounds)) > values - _FEWEST_DF:
            spent.append(f"{run.key} has {regressors} regressors for about {values:.0f} independent values")
    if spent:
        cause = f"`compcor` leaves nothing to correlate in {len(spent):,} of {len(runs):,} runs: {spent[0]}"
        fix = "Use `[motion24, acompcor]`, which takes five components, or a wider band under `cleaning`."
        if 2 * len(spent) > len(runs):
            raise InputError(cause, fix)
        plan.warn(f"{cause}. {fix}")


def index_data(plan: Plan, data: Data, findings: Findings) -> Dataset:
    dataset = _index(plan, data, findings)
    if dataset.kind in ("bids", "fmriprep", "maps") and not dataset.simulated:
        images = [*(run.file for run in dataset.runs), *dataset.maps.values()]
        with findings.at():
            refuse_copies(image_copies(images, data.orientation))
    if findings.are_only_doubts:
        doubt_labels(dataset, findings)
    return dataset


def _index(plan: Plan, data: Data, findings: Findings) -> Dataset:
    if data.timeseries:
        most_censored = plan.study.preprocess.censoring.most
        return index_pattern(data.timeseries, data, findings, most_censored, _label_table(plan, data))
    if data.matrices:
        return index_matrices(data.matrices, data, findings, _label_table(plan, data))
    if data.maps:
        return index_maps(data.maps, data, findings)
    if data.bids:
        return _index_bids(plan, data.bids, data, findings)
    if data.phantom is None:
        return index_scan_table(plan, data, findings)
    if isinstance(data.phantom, PetPhantom):
        return index_pet_phantom(plan, data.phantom, data, findings)
    dataset, plan.absent = index_phantom(plan, data.phantom), absent_effects(data.phantom)
    runs, excluded = choose(dataset.runs, data, findings, _entities)
    return replace(dataset, runs=runs, excluded=dataset.excluded + excluded)


def _label_table(plan: Plan, data: Data) -> Path | None:
    """What names the regions of files that have no header."""
    tables = {settings.label_table for settings in plan.study.connectomes.values()} - {None}
    return data.label_table or (tables.pop() if len(tables) == 1 else None)


def _index_bids(plan: Plan, root: Path, data: Data, findings: Findings) -> Dataset:
    layout = BidsFolder(root)
    derived = output_folder(BidsFolder(data.derivatives) if data.derivatives else layout)
    if "desc" not in data.select and (tables := find_tables(derived)):
        return index_xcpd(derived, layout, tables, data, findings, plan.study.preprocess.censoring.most)
    bold = layout.find("bold") if data.modality != "pet" else []
    pet = layout.find("pet") if data.modality != "fmri" and not (bold or data.derivatives) else []
    for file in layout.misnamed:
        findings.warn(
            "An image is left out, as its name lacks its folder's subject and session or is not BIDS", file
        )
    if bold or data.derivatives:
        dataset, in_mni = index_bold(layout, bold, data, findings, plan.study.preprocess.combine_echoes)
        doubt_unused_events(layout, bold, dataset.runs, findings)
        if dataset.kind == "fmriprep":
            plan.space = "mni" if in_mni else "native"
        elif (asked := plan.study.preprocess.field_maps) is not False:
            dataset.runs = with_field_maps(dataset.runs, bold, layout, data, findings, required=bool(asked))
        return dataset
    if not pet and layout.find("boldref"):
        raise no_preprocessed_images(layout)
    if not pet:
        raise InputError(
            "There is no sub-*/func/*_bold.nii[.gz] or sub-*/pet/*_pet.nii[.gz] here",
            "Name the folder that holds the sub-* folders.",
            root,
        )
    pet, excluded = choose(selected(pet, data), data, findings)
    dataset = index_bids_pet(plan, layout, pet, data, findings)
    anatomy = find_anatomy(layout, dataset.runs, findings)
    return replace(dataset, anatomy=anatomy, excluded=dataset.excluded + excluded)


def _entities(run: Run) -> Entities:
    labels = {"sub": run.subject, "ses": run.session, "task": run.task, "run": run.number}
    return {entity: label for entity, label in labels.items() if label is not None}
