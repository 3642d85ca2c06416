"""Plans fMRI activation: check each map, fit each subject once for each model, then test over subjects."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, Job, safe_name
from arcuate.groups.question import Question
from arcuate.groups.visits import Weights
from arcuate.planning.costs import baseline_seconds, group_memory_mb
from arcuate.planning.effects import effect_table
from arcuate.planning.overview import removable
from arcuate.planning.plan import MapFiles, Plan
from arcuate.planning.questions import plan_question
from arcuate.planning.visits import visit_named
from arcuate.stages.activation.design import SubjectContrast
from arcuate.stages.activation.plan_contrast import subject_contrasts
from arcuate.stages.activation.settings import UNITS, Activation, FirstLevel, quoted_keys
from arcuate.stages.preprocess.checks import in_adult_mni

_ONLY_FOR = {
    "glm": {"response", "high_pass_s", "modulators", "sessions", "slope"},
    "blocks": {"skip_volumes"},
}
_AT_BASELINE = " at baseline"
"""Ends the name of the folder in which a map's baselines are fitted."""
SubjectFiles = dict[str, Path]
"""Each subject's fit, or the map that the user gave."""


@dataclass(frozen=True)
class CheckedMap:
    """An entry of the study file, with what its data settle."""

    settings: Activation
    question: Question
    subjects: list[str]
    contrasts: dict[str, SubjectContrast]
    """By subject. Empty for maps that were made elsewhere."""
    baselines: dict[str, SubjectContrast]
    """The same in the session for which a change is adjusted, if there is one."""


def plan_activation(plan: Plan) -> None:
    if plan.dataset.kind == "pet":
        from arcuate.stages.activation.pet.plan import plan_pet_activation

        plan_pet_activation(plan)
        return
    maps, conjunctions = _check_entries(plan)
    if not maps and not conjunctions:
        return
    with plan.at("activation"):
        files, baselines = _add_subject_fits(plan, maps)
        if plan.dataset.kind == "timeseries":
            tests = {
                name: _add_region_tests(plan, name, maps[name], files[name], baselines[name]) for name in maps
            }
            _add_region_figures(plan, maps, tests)
        else:
            for name, entry in maps.items():
                _add_group_map(plan, name, entry, files[name], baselines[name])
            for name, settings in conjunctions.items():
                with plan.at("activation", name):
                    _add_conjunction(plan, name, settings)
            _add_map_figures(plan, maps, files)


def plan_subject_effects(
    plan: Plan, contrasts: Mapping[str, Activation]
) -> tuple[dict[str, SubjectFiles], Question]:
    """For another stage: each subject's file of each contrast, and the test of a mean over those subjects."""
    maps = {name: _check_map(plan, settings) for name, settings in contrasts.items()}
    files, _ = _add_subject_fits(plan, maps)
    return files, next(iter(maps.values())).question


# Checking the entries, and deciding who takes part


def _check_entries(plan: Plan) -> tuple[dict[str, CheckedMap], dict[str, Activation]]:
    """The maps and the conjunctions that have no fault."""
    maps, conjunctions = {}, {}
    for name, settings in plan.study.activation.items():
        with plan.at("activation", name):
            _check_keys(plan, settings)
            if settings.conjunction:
                conjunctions[name] = settings
            else:
                maps[name] = _check_map(plan, settings)
    return maps, conjunctions


def _check_keys(plan: Plan, settings: Activation) -> None:
    if plan.dataset.kind != "maps":
        plan.segments(None)
    for method, keys in _ONLY_FOR.items():
        if method != settings.method and (misplaced := keys & settings.model_fields_set):
            cause = f"{quoted_keys(misplaced)} is for `method: {method}`"
            raise InputError(cause, "Remove it, or choose that method.")


def _check_map(plan: Plan, settings: Activation) -> CheckedMap:
    contrasts = {} if plan.dataset.kind == "maps" else subject_contrasts(plan, settings)
    baselines = {}
    if settings.baseline:
        at_baseline = {"sessions": visit_named(plan, settings.baseline), "slope": None}
        baselines = subject_contrasts(plan, settings.model_copy(update=at_baseline))
        contrasts = {subject: contrast for subject, contrast in contrasts.items() if subject in baselines}
    subjects = list(contrasts or plan.dataset.maps)
    _check_pooling(plan, settings, subjects)
    visits = _weights_on_sessions(plan, contrasts) if settings.is_change else None
    question = plan_question(plan, settings, subjects, settings.split, of_coupling=False, visits=visits)
    if plan.dataset.kind == "timeseries" and settings.units is None:
        settings = settings.model_copy(update={"units": _units(plan, settings, question, contrasts)})
    # Those who lack a covariate are fitted too, so that a change of covariates refits no one.
    if question.contrasts:
        subjects = list(question.groups)
    contrasts, baselines = (
        {subject: by_subject[subject] for subject in subjects if subject in by_subject}
        for by_subject in (contrasts, baselines)
    )
    return CheckedMap(settings, question, subjects, contrasts, baselines)


def _check_pooling(plan: Plan, settings: Activation, subjects: list[str]) -> None:
    if plan.dataset.kind == "maps" and len(subjects) < 2:
        raise InputError("A test of maps needs two subjects or more", "Check `maps` under `data`.")
    if plan.space == "native" and settings.asks_about_people:
        cause = "Subjects cannot be compared in native space"
        raise InputError(cause, "Set `space: mni` under `preprocess`.")
    if plan.space == "native" and len(subjects) > 1:
        plan.warn("Activation maps in native space cannot be pooled, so there are subjects' maps only.")


def _weights_on_sessions(plan: Plan, contrasts: Mapping[str, SubjectContrast]) -> dict[str, Weights]:
    labels = plan.dataset.session_of_run
    return {
        subject: {labels[session.runs[0]]: session.weight for session in contrast.sessions}
        for subject, contrast in contrasts.items()
    }


def _units(
    plan: Plan, settings: Activation, question: Question, contrasts: Mapping[str, SubjectContrast]
) -> str:
    """In standard deviations, whoever is noisier seems to respond less."""
    if question.is_mean and not settings.is_change:
        return "sd"
    used = {key for contrast in contrasts.values() for key in contrast.runs}
    centred = [run for run in plan.dataset.runs if run.key in used and not run.keeps_mean]
    if not centred:
        return "percent"
    if question.is_mean:
        plan.warn(
            "These series have lost their mean, so sessions are compared in SD: more noise is less effect."
        )
        return "sd"
    raise InputError(
        "These series have lost their mean, so people cannot be compared in percent signal change",
        "Write `units: data` if all tables have one scale, such as percent. With `units: sd`, whoever is "
        "noisier seems to respond less.",
        centred[0].file,
    )


# Adding each rule's jobs


def _add_subject_fits(
    plan: Plan, maps: Mapping[str, CheckedMap]
) -> tuple[dict[str, SubjectFiles], dict[str, SubjectFiles]]:
    """By map, the subjects' files of the contrast and of its baseline.

    Maps with the same split and first-level settings share each subject's job.
    """
    if plan.dataset.kind == "maps":
        given = {
            name: {who: plan.dataset.maps[who] for who in entry.subjects} for name, entry in maps.items()
        }
        return given, {name: {} for name in maps}
    models: dict[tuple[str | None, str], dict[str, CheckedMap]] = {}
    for name, entry in maps.items():
        models.setdefault((entry.settings.split, repr(entry.settings.first_level)), {})[name] = entry
    files: defaultdict[str, SubjectFiles] = defaultdict(dict)
    for (split, _), entries in models.items():
        first_level = next(iter(entries.values())).settings.first_level
        fits = {name: entry.contrasts for name, entry in entries.items()}
        fits |= {name + _AT_BASELINE: entry.baselines for name, entry in entries.items() if entry.baselines}
        for subject, segments in plan.segments(split).items():
            contrasts = {
                name: by_subject[subject] for name, by_subject in fits.items() if subject in by_subject
            }
            for name, file in _add_subject_fit(plan, subject, segments, contrasts, first_level).items():
                files[name][subject] = file
    baselines = {name: files[name + _AT_BASELINE] if maps[name].baselines else {} for name in maps}
    return {name: files[name] for name in maps}, baselines


def _add_subject_fit(
    plan: Plan,
    subject: str,
    segments: list[Segment],
    contrasts: Mapping[str, SubjectContrast],
    settings: FirstLevel,
) -> dict[str, Path]:
    """The file of each map. The job is named after the first, and a contrast after the first that has it."""
    if not contrasts:
        return {}
    fitted_as = {
        name: next(earlier for earlier in contrasts if contrasts[earlier] == contrast)
        for name, contrast in contrasts.items()
    }
    distinct, first = {name: contrasts[name] for name in fitted_as.values()}, next(iter(contrasts))
    runs = {run for contrast in distinct.values() for run in contrast.runs}
    segments = [segment for segment in segments if segment.run in runs]
    cost = _subject_cost(plan, segments, len(distinct))
    arguments = {"segments": segments, "contrasts": distinct, "settings": settings}
    if plan.dataset.kind == "timeseries":
        file = f"sub-{safe_name(subject)}_regions.tsv"
        output = plan.add_to_batch(
            "activation_regions_subject",
            {"name": first},
            subject,
            {"table": file},
            cost,
            **arguments,
            columns=plan.dataset.columns,
        )["table"]
        folder = output.parent
    else:
        file = f"sub-{safe_name(subject)}_t.nii.gz"
        job = plan.add(
            "activation_subject", {"name": first, "subject": subject}, cost, **arguments, space=plan.space
        )
        output = folder = job["t"]
    return {
        name: output if source == first else folder / f"../../{safe_name(source)}/subjects/{file}"
        for name, source in fitted_as.items()
    }


def _subject_cost(plan: Plan, segments: list[Segment], contrasts: int) -> Cost:
    voxels = plan.voxels[segments[0].run]
    lengths = [segment.stop - segment.start for segment in segments]
    if plan.dataset.kind == "timeseries":
        return Cost(0.1, 200 + 6e-5 * voxels * sum(lengths))
    per_voxel = 4 * plan.masked_share * max(lengths) + 560 + 40 * contrasts
    memory = voxels * per_voxel + 40 * max(lengths) ** 2 + 70_000 * max(lengths)
    return Cost(0.1 + 3e-8 * voxels * sum(lengths), 170 + memory / 1e6)


def _add_region_tests(
    plan: Plan, name: str, entry: CheckedMap, files: SubjectFiles, baselines: SubjectFiles
) -> Job:
    job = plan.add(
        "activation_regions",
        {"name": name},
        Cost(0.1 + 0.003 * len(files), 250),
        subjects=files,
        baselines=baselines,
        question=entry.question,
        permutations=entry.settings.permutations,
        seed=plan.study.seed,
    )
    units = UNITS[entry.settings.units or "sd"]
    table = effect_table(f"activation/{name}", job["regions"], entry.question, list(files), units)
    plan.effects.append(replace(table, columns={"seed": "region"}))
    return job


def _add_region_figures(plan: Plan, maps: Mapping[str, CheckedMap], tests: Mapping[str, Job]) -> None:
    figures = plan.add(
        "activation_regions_figures",
        {},
        Cost(0.5 + 0.8 * len(maps), 250),
        regions={name: job["regions"] for name, job in tests.items()},
        subjects={name: job["subjects"] for name, job in tests.items()},
        settings={name: entry.settings for name, entry in maps.items()},
        questions={name: entry.question for name, entry in maps.items()},
        censoring="censored" in removable(plan),
    )
    plan.sections.append(figures["section"])


def _add_group_map(
    plan: Plan, name: str, entry: CheckedMap, files: SubjectFiles, baselines: SubjectFiles
) -> None:
    settings, fitted = entry.settings, bool(entry.contrasts)
    # A test is one-sided where the study file can state its direction, by the order of a contrast.
    directed = fitted and settings.predictor is None and not isinstance(settings.groups, list)
    subjects, terms = len(files), 1 + len(entry.question.covariates)
    group = plan.add(
        "activation_group",
        {"name": name},
        Cost(
            0.2
            + subjects * plan.volume_mb * (0.01 + settings.permutations * terms * 5e-6)
            + baseline_seconds(entry.question, subjects, plan.brain_voxels),
            group_memory_mb(subjects, plan.volume_mb)
            + settings.permutations * (subjects * 5e-5 + 15 * min(settings.peaks.p, 0.05)),
        ),
        subjects=files,
        baselines=baselines,
        fitted=fitted,
        question=entry.question,
        tails=1 if directed else 2,
        peaks=settings.peaks,
        permutations=settings.permutations,
        seed=plan.study.seed,
        orientation=plan.study.data.orientation if plan.study.data else None,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    plan.maps[name] = MapFiles(settings.split, group["group"], files if fitted else {})
    if plan.space == "mni":
        units = UNITS["percent" if fitted else "data"]
        table = effect_table(f"activation/{name}", group["peaks"], entry.question, list(files), units)
        plan.effects.append(replace(table, rows={"map": "group"}, image=group["group"]))


def _add_conjunction(plan: Plan, name: str, settings: Activation) -> None:
    names = settings.conjunction or []
    for part in names:
        if part in plan.study.activation and plan.study.activation[part].conjunction:
            raise InputError(f"'{part}' is a conjunction itself", "List its maps instead.")
    parts = [plan.map(part) for part in names]
    shared = [subject for subject in parts[0].subjects if all(subject in part.subjects for part in parts)]
    files = {subject: f"subjects/sub-{safe_name(subject)}_t.nii.gz" for subject in shared}
    job = plan.add(
        "activation_conjunction",
        {"name": name},
        Cost(0.2 + 0.03 * len(shared), 200 + 40 * plan.volume_mb),
        groups=[part.group for part in parts],
        subjects={files[subject]: [part.subjects[subject] for part in parts] for subject in shared},
        peaks=settings.peaks,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    # Maps from different splits have, between them, seen data of both; no split stands for all the data.
    split = parts[0].split if len({part.split for part in parts}) == 1 else None
    subjects = {subject: job.beside("group", file) for subject, file in files.items()}
    plan.maps[name] = MapFiles(split, job["group"], subjects)


def _add_map_figures(plan: Plan, maps: Mapping[str, CheckedMap], files: Mapping[str, SubjectFiles]) -> None:
    native = plan.segments(None) if plan.space == "native" else {}
    figures = plan.add(
        "activation_figures",
        {},
        Cost(0.5 + 2.5 * len(plan.maps), 320 + 10 * len(plan.maps) + 30 * plan.volume_mb),
        maps={name: planned.group for name, planned in plan.maps.items()},
        settings={name: plan.study.activation[name] for name in plan.maps},
        questions={name: entry.question for name, entry in maps.items()},
        backgrounds={subject: segments[0].data for subject, segments in native.items()},
        subjects=files if native else {},
    )
    plan.sections.append(figures["section"])
