"""Plans fMRI activation: one fit of each subject for each model, and a test over subjects for each map."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, safe_name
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
from arcuate.stages.activation.settings import UNITS, Activation, quoted_keys
from arcuate.stages.preprocess.checks import in_adult_mni

_ONLY_FOR = {
    "glm": {"response", "high_pass_s", "modulators", "sessions", "slope"},
    "blocks": {"skip_volumes"},
}


@dataclass(frozen=True)
class _Map:
    """A checked entry of the study file."""

    settings: Activation
    question: Question
    contrasts: dict[str, SubjectContrast]
    files: dict[str, Path] = field(default_factory=dict)
    """Each subject's fit, once it is planned, or the map that the user gave."""
    baseline: "_Map | None" = None
    """The same contrast in the session for which a change is adjusted."""

    @property
    def baselines(self) -> dict[str, Path]:
        return self.baseline.files if self.baseline else {}


def plan_activation(plan: Plan) -> None:
    if plan.dataset.kind == "pet":
        from arcuate.stages.activation.pet.plan import plan_pet_activation

        plan_pet_activation(plan)
        return
    maps, conjunctions = {}, {}
    for name, settings in plan.study.activation.items():
        with plan.at("activation", name):
            _check_keys(plan, settings)
            if settings.conjunction:
                conjunctions[name] = settings
            else:
                maps[name] = _checked(plan, settings)
    if not maps and not conjunctions:
        return
    with plan.at("activation"):
        _plan_subjects(plan, maps)
        if plan.dataset.kind == "timeseries":
            _plan_regions(plan, maps)
        else:
            _plan_maps(plan, maps, conjunctions)


def plan_subject_effects(
    plan: Plan, contrasts: Mapping[str, Activation]
) -> tuple[dict[str, dict[str, Path]], Question]:
    """For another stage: each subject's file of each contrast, and the test of a mean over those subjects."""
    maps = {name: _checked(plan, settings) for name, settings in contrasts.items()}
    _plan_subjects(plan, maps)
    return {name: one.files for name, one in maps.items()}, next(iter(maps.values())).question


def _check_keys(plan: Plan, settings: Activation) -> None:
    if plan.dataset.kind != "maps":
        plan.segments(None)
    for method, keys in _ONLY_FOR.items():
        if method != settings.method and (misplaced := keys & settings.model_fields_set):
            cause = f"{quoted_keys(misplaced)} is for `method: {method}`"
            raise InputError(cause, "Remove it, or choose that method.")


def _checked(plan: Plan, settings: Activation) -> _Map:
    contrasts = {} if plan.dataset.kind == "maps" else subject_contrasts(plan, settings)
    starts = {}
    if settings.baseline:
        at_baseline = {"sessions": visit_named(plan, settings.baseline), "slope": None}
        starts = subject_contrasts(plan, settings.model_copy(update=at_baseline))
        contrasts = {subject: contrast for subject, contrast in contrasts.items() if subject in starts}
    subjects = list(contrasts or plan.dataset.maps)
    if plan.dataset.kind == "maps" and len(subjects) < 2:
        raise InputError("A test of maps needs two subjects or more", "Check `maps` under `data`.")
    if plan.space == "native" and settings.asks_about_people:
        cause = "Subjects cannot be compared in native space"
        raise InputError(cause, "Set `space: mni` under `preprocess`.")
    if plan.space == "native" and len(subjects) > 1:
        plan.warn("Activation maps in native space cannot be pooled, so there are subjects' maps only.")
    visits = _weights_on_sessions(plan, contrasts) if settings.is_change else None
    question = plan_question(plan, settings, subjects, settings.split, of_coupling=False, visits=visits)
    if plan.dataset.kind == "timeseries" and settings.units is None:
        settings = settings.model_copy(update={"units": _units(plan, settings, question, contrasts)})
    # Those who lack a covariate are fitted too, so that a change of covariates refits no one.
    if question.contrasts:
        subjects = list(question.groups)
    if not contrasts:
        return _Map(settings, question, {}, {subject: plan.dataset.maps[subject] for subject in subjects})
    baseline = (
        _Map(settings, question, {subject: starts[subject] for subject in subjects}) if starts else None
    )
    return _Map(settings, question, {subject: contrasts[subject] for subject in subjects}, baseline=baseline)


def _weights_on_sessions(plan: Plan, contrasts: Mapping[str, SubjectContrast]) -> dict[str, Weights]:
    labels = {run.key: run.session or "" for run in plan.dataset.runs}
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


def _plan_subjects(plan: Plan, maps: Mapping[str, _Map]) -> None:
    """Maps with the same split and first-level settings share each subject's job."""
    models: dict[tuple[str | None, str], dict[str, _Map]] = {}
    baselines = {f"{name} at baseline": one.baseline for name, one in maps.items() if one.baseline}
    for name, one in {**maps, **baselines}.items():
        if one.contrasts:
            models.setdefault((one.settings.split, repr(one.settings.first_level)), {})[name] = one
    for (split, _), alike in models.items():
        for subject, segments in plan.segments(split).items():
            if own := {name: one for name, one in alike.items() if subject in one.contrasts}:
                _plan_subject(plan, subject, segments, own)


def _plan_subject(plan: Plan, subject: str, segments: list[Segment], maps: Mapping[str, _Map]) -> None:
    """The job takes its name from the first map, and each contrast from the first map that has it."""
    contrasts: dict[str, SubjectContrast] = {}
    for name, one in maps.items():
        if one.contrasts[subject] not in contrasts.values():
            contrasts[name] = one.contrasts[subject]
    segments = [part for part in segments if any(part.run in one.runs for one in contrasts.values())]
    first = next(iter(maps))
    cost = _subject_cost(plan, segments, len(contrasts))
    shared = {"segments": segments, "contrasts": contrasts, "settings": maps[first].settings.first_level}
    if plan.dataset.kind == "timeseries":
        file = f"sub-{safe_name(subject)}_regions.tsv"
        output = plan.add_to_batch(
            "activation_regions_subject",
            {"name": first},
            subject,
            {"table": file},
            cost,
            **shared,
            columns=plan.dataset.columns,
        )["table"]
        folder = output.parent
    else:
        file = f"sub-{safe_name(subject)}_t.nii.gz"
        job = plan.add(
            "activation_subject", {"name": first, "subject": subject}, cost, **shared, space=plan.space
        )
        output = folder = job["t"]
    for one in maps.values():
        name = next(name for name, contrast in contrasts.items() if contrast == one.contrasts[subject])
        one.files[subject] = output if name == first else folder / f"../../{safe_name(name)}/subjects/{file}"


def _subject_cost(plan: Plan, segments: list[Segment], contrasts: int) -> Cost:
    voxels = plan.voxels[segments[0].run]
    lengths = [segment.stop - segment.start for segment in segments]
    if plan.dataset.kind == "timeseries":
        return Cost(0.1, 200 + 6e-5 * voxels * sum(lengths))
    per_voxel = 4 * plan.masked_share * max(lengths) + 560 + 40 * contrasts
    memory = voxels * per_voxel + 40 * max(lengths) ** 2 + 70_000 * max(lengths)
    return Cost(0.1 + 3e-8 * voxels * sum(lengths), 170 + memory / 1e6)


def _plan_regions(plan: Plan, maps: Mapping[str, _Map]) -> None:
    tables = {}
    for name, one in maps.items():
        tables[name] = plan.add(
            "activation_regions",
            {"name": name},
            Cost(0.1 + 0.003 * len(one.files), 250),
            subjects=one.files,
            baselines=one.baselines,
            question=one.question,
            permutations=one.settings.permutations,
            seed=plan.study.seed,
        )
        units = UNITS[one.settings.units or "sd"]
        table = effect_table(
            f"activation/{name}", tables[name]["regions"], one.question, list(one.files), units
        )
        plan.effects.append(replace(table, columns={"seed": "region"}))
    figures = plan.add(
        "activation_regions_figures",
        {},
        Cost(0.5 + 0.8 * len(maps), 250),
        regions={name: job["regions"] for name, job in tables.items()},
        subjects={name: job["subjects"] for name, job in tables.items()},
        settings={name: one.settings for name, one in maps.items()},
        questions={name: one.question for name, one in maps.items()},
        censoring="censored" in removable(plan),
    )
    plan.sections.append(figures["section"])


def _plan_maps(plan: Plan, maps: Mapping[str, _Map], conjunctions: Mapping[str, Activation]) -> None:
    for name, one in maps.items():
        _plan_group(plan, name, one)
    for name, settings in conjunctions.items():
        with plan.at("activation", name):
            _plan_conjunction(plan, name, settings)
    native = plan.segments(None) if plan.space == "native" else {}
    figures = plan.add(
        "activation_figures",
        {},
        Cost(0.5 + 2.5 * len(plan.maps), 320 + 10 * len(plan.maps) + 30 * plan.volume_mb),
        maps={name: files.group for name, files in plan.maps.items()},
        settings={name: plan.study.activation[name] for name in plan.maps},
        questions={name: one.question for name, one in maps.items()},
        backgrounds={subject: segments[0].data for subject, segments in native.items()},
        subjects={name: one.files for name, one in maps.items() if native},
    )
    plan.sections.append(figures["section"])


def _plan_group(plan: Plan, name: str, one: _Map) -> None:
    settings, fitted = one.settings, bool(one.contrasts)
    # A test is one-sided where the study file can state its direction, by the order of a contrast.
    directed = fitted and settings.predictor is None and not isinstance(settings.groups, list)
    subjects, terms = len(one.files), 1 + len(one.question.covariates)
    group = plan.add(
        "activation_group",
        {"name": name},
        Cost(
            0.2
            + subjects * plan.volume_mb * (0.01 + settings.permutations * terms * 5e-6)
            + baseline_seconds(one.question, subjects, plan.brain_voxels),
            group_memory_mb(subjects, plan.volume_mb)
            + settings.permutations * (subjects * 5e-5 + 15 * min(settings.peaks.p, 0.05)),
        ),
        subjects=one.files,
        baselines=one.baselines,
        fitted=fitted,
        question=one.question,
        tails=1 if directed else 2,
        peaks=settings.peaks,
        permutations=settings.permutations,
        seed=plan.study.seed,
        orientation=plan.study.data.orientation if plan.study.data else None,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    plan.maps[name] = MapFiles(settings.split, group["group"], one.files if fitted else {})
    if plan.space == "mni":
        units = UNITS["percent" if fitted else "data"]
        table = effect_table(f"activation/{name}", group["peaks"], one.question, list(one.files), units)
        plan.effects.append(replace(table, rows={"map": "group"}, image=group["group"]))


def _plan_conjunction(plan: Plan, name: str, settings: Activation) -> None:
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
    own = {subject: job.beside("group", file) for subject, file in files.items()}
    plan.maps[name] = MapFiles(split, job["group"], own)
