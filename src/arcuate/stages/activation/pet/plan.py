"""Plans the activation maps of a PET study: contrasts, seed correlations and conjunctions."""

from dataclasses import dataclass, replace

from arcuate.core.arrays import generator
from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError, nearest
from arcuate.core.jobs import Cost, Job
from arcuate.core.words import listed
from arcuate.groups.question import Question
from arcuate.groups.settings import GroupKeys
from arcuate.planning.contrasts import parse_contrast
from arcuate.planning.effects import effect_table
from arcuate.planning.plan import AlreadyReported, Hypothesis, MapFiles, Plan
from arcuate.planning.questions import check_answerable, plan_question
from arcuate.stages.activation.pet.design import PetDesign, build_design
from arcuate.stages.activation.pet.subjects import OverSubjects, over_subjects, subject_values
from arcuate.stages.activation.pet_settings import PetAdjustment, PetInference
from arcuate.stages.activation.settings import Activation, quoted_keys
from arcuate.stages.preprocess.checks import in_adult_mni

_MODEL_KEYS = {*PetAdjustment.model_fields, "split", "grey_matter"}
_FEWEST_FOR_CORRECTION = 6
"""Subjects whose sign flips can give a two-sided p below 0.05."""
_SHARED_KEYS = {"peaks", "means_at"}
_KEYS = {
    "contrast": {
        "contrast",
        "permutations",
        "inference",
        *GroupKeys.model_fields,
        *_MODEL_KEYS,
        *_SHARED_KEYS,
    },
    "correlation": {"correlation", *_MODEL_KEYS, *_SHARED_KEYS},
    "conjunction": {"conjunction", *_SHARED_KEYS},
}


@dataclass(frozen=True)
class CheckedContrast:
    settings: Activation
    segments: list[Segment]
    weights: dict[str, float]
    over: OverSubjects | None
    """None for fixed effects."""

    def shares_model(self, other: "CheckedContrast") -> bool:
        return all(getattr(self.settings, key) == getattr(other.settings, key) for key in _MODEL_KEYS)


def plan_pet_activation(plan: Plan) -> None:
    entries = plan.study.activation
    kinds, contrasts = {}, {}
    for name, settings in entries.items():
        with plan.at("activation", name):
            kinds[name] = _kind(settings)
            if settings.contrast:
                contrasts[name] = _check_entry(plan, settings, settings.contrast)
    jobs = {name: _add_contrast(plan, name, contrasts) for name in contrasts}
    for name, kind in kinds.items():
        with plan.at("activation", name):
            if kind == "correlation":
                jobs[name] = _add_correlation(plan, name, entries[name])
            elif kind == "conjunction":
                jobs[name] = _add_conjunction(plan, name, entries[name], jobs)
    for name in (name for name in entries if name in jobs):
        _add_figures(plan, name, kinds[name], jobs[name], contrasts)


# Checking the entries


def _kind(settings: Activation) -> str:
    kinds = [kind for kind in _KEYS if getattr(settings, kind)]
    if len(kinds) != 1:
        raise InputError(
            "A PET map needs exactly one of `contrast`, `correlation` and `conjunction`", "Give one."
        )
    if unused := settings.model_fields_set - _KEYS[kinds[0]]:
        raise InputError(f"{quoted_keys(unused)} does not apply to a PET {kinds[0]}", "Remove it.")
    return kinds[0]


def _voxel_segments(plan: Plan, settings: Activation) -> list[Segment]:
    segments = pet_segments(plan, settings.split)
    if plan.space == "native" and len({segment.subject for segment in segments}) > 1:
        raise InputError(
            "Subjects in their own spaces cannot be compared voxel by voxel",
            "Set `preprocess: {space: mni}`, or choose one subject with a split.",
        )
    return segments


def _check_entry(plan: Plan, settings: Activation, contrast: str) -> CheckedContrast:
    segments = _voxel_segments(plan, settings)
    design = draft_design(segments, settings)
    weights = parse_contrast(contrast, design.conditions)
    if settings.asks_about_people and settings.inference == "fixed_effects":
        cause = "`groups`, `predictor` and `covariates` need a test over subjects"
        raise InputError(cause, "Remove them, or remove `inference: fixed_effects`.")
    question = plan_question(plan, settings, design.subject_names, settings.split, of_coupling=False)
    over = check_contrast(plan, design, weights, settings, question)
    if over and (count := len(over.weights)) < _FEWEST_FOR_CORRECTION:
        plan.warn(
            f"Over {count} subjects, no corrected p of PET can be below 1/{2 ** (count - 1)}. "
            "`inference: fixed_effects` has more power, but speaks only of the people scanned."
        )
    return CheckedContrast(settings, segments, weights, over)


def pet_segments(plan: Plan, split: str | None) -> list[Segment]:
    segments = [segment for parts in plan.segments(split).values() for segment in parts]
    if plan.dataset.kind != "pet":
        raise InputError("This needs PET scans", "Give `data` a table of `scans`, BIDS PET or a PET phantom.")
    return segments


def draft_design(segments: list[Segment], settings: PetAdjustment) -> PetDesign:
    """The design with arbitrary global flows, which shows beforehand what the real one can estimate."""
    scans = [
        (name, segment.subject)
        for segment in segments
        for name in segment.scans[segment.start : segment.stop]
    ]
    conditions, subjects = zip(*scans, strict=True)
    flows = generator(0, "draft design").uniform(40, 60, len(scans))
    return build_design(conditions, subjects, flows, settings)


def check_contrast(
    plan: Plan, design: PetDesign, weights: dict[str, float], settings: PetInference, question: Question
) -> OverSubjects | None:
    """Refuse a contrast that the scans cannot test. Returns its test over subjects, if it has one.

    Scans that allow no test over subjects fall back on fixed effects, unless the study asks for more.
    """
    design.vector(weights)  # refuses a misspelt condition
    if not settings.is_over(len(design.subject_names)):
        design.contrast(weights)
        return None
    try:
        return _check_over_subjects(plan, design, weights, question)
    except InputError as error:
        if not question.is_plain or "inference" in settings.model_fields_set:
            raise
        design.contrast(weights)
        plan.warn(f"{error.cause}, so {listed(weights)} are compared as fixed effects, in these people only.")
        return None


def _check_over_subjects(
    plan: Plan, design: PetDesign, weights: dict[str, float], question: Question
) -> OverSubjects:
    over = over_subjects(design, weights, question)
    if over.question.contrasts:
        check_answerable(plan, over.question, over.weights)
    values = subject_values(design, over)
    if not values.question.design(values.subjects).contrasts():
        fix = "Use fewer covariates, or `global: proportional`."
        raise InputError("The subjects are too few to test over them, given global flow", fix)
    return over


def largest_run_mb(plan: Plan) -> float:
    return plan.volume_mb * max(run.volumes for run in plan.dataset.runs)


# Adding each rule's jobs


def _cost(plan: Plan, segments: list[Segment], permutations: int) -> Cost:
    scans, volume_mb = sum(segment.stop - segment.start for segment in segments), plan.volume_mb
    conditions = len({name for segment in segments for name in segment.scans})
    directions_mb = permutations * scans * (conditions + 1) * 8e-6
    memory_mb = (
        200 + 6 * largest_run_mb(plan) + (0.6 * scans + 8 * conditions + 30) * volume_mb + directions_mb
    )
    seconds = 0.5 + volume_mb * (scans / 30 + permutations * conditions * (scans + 20) * 4e-6)
    return Cost(seconds, memory_mb, disk_mb=(conditions + 4) * volume_mb)


def _offer(plan: Plan, name: str, job: Job, split: str | None, question: str) -> Job:
    plan.maps[name] = MapFiles(split, job["t"], {})
    plan.hypotheses.append(Hypothesis(question, split))
    return job


def _add_contrast(plan: Plan, name: str, contrasts: dict[str, CheckedContrast]) -> Job:
    contrast = contrasts[name]
    settings = contrast.settings
    job = plan.add(
        "pet_contrast",
        {"name": name},
        _cost(plan, contrast.segments, settings.permutations),
        name=name,
        segments=contrast.segments,
        contrasts={key: other.weights for key, other in contrasts.items() if other.shares_model(contrast)},
        over=contrast.over,
        adjustment=settings.adjustment,
        grey_matter=settings.grey_matter,
        peaks=settings.peaks,
        points=settings.means_at,
        permutations=settings.permutations,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
        seed=plan.study.seed,
    )
    subjects = list(contrast.over.weights) if contrast.over else []
    question = contrast.over.question if contrast.over else Question()
    table = effect_table(f"activation/{name}", job["peaks"], question, subjects, "adjusted flow")
    plan.effects.append(replace(table, image=job["t"]))
    return _offer(plan, name, job, settings.split, f"Where does flow differ in {settings.contrast}?")


def _add_correlation(plan: Plan, name: str, settings: Activation) -> Job:
    assert settings.correlation is not None
    segments = _voxel_segments(plan, settings)
    draft_design(segments, settings).check_means()
    job = plan.add(
        "pet_correlation",
        {"name": name},
        _cost(plan, segments, 0),
        segments=segments,
        correlation=settings.correlation,
        adjustment=settings.adjustment,
        grey_matter=settings.grey_matter,
        peaks=settings.peaks.model_copy(update={"p": settings.correlation.p}),
        points=settings.means_at,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    return _offer(plan, name, job, settings.split, f"Where do condition means follow the seed of {name}?")


def _term(plan: Plan, term: str) -> str:
    """The map that a term of a conjunction names, with or without a minus sign."""
    return term if term in plan.study.activation else term.removeprefix("-").strip()


def _add_conjunction(plan: Plan, name: str, settings: Activation, jobs: dict[str, Job]) -> Job:
    entries = plan.study.activation
    contrasts = [key for key, entry in entries.items() if entry.contrast]
    parts, splits = [], set()
    for term in settings.conjunction or []:
        key = _term(plan, term)
        if key not in contrasts:
            raise InputError(f"'{key}' is not a map with a `contrast`", nearest(key, contrasts))
        if key not in jobs:
            raise AlreadyReported
        direction = "increase" if key == term else "decrease"
        parts.append({"direction": direction, **{file: jobs[key][file] for file in ("t", "mask", "null")}})
        splits.add(entries[key].split)
    job = plan.add(
        "pet_conjunction",
        {"name": name},
        Cost(seconds=0.3, memory_mb=200 + (20 + 8 * len(parts)) * plan.volume_mb),
        parts=parts,
        peaks=settings.peaks,
        points=settings.means_at,
        space=plan.space,
        adult_mni=in_adult_mni(plan),
    )
    question = f"Where do all of {', '.join(settings.conjunction or [])} hold?"
    return _offer(plan, name, job, splits.pop() if len(splits) == 1 else None, question)


_SHOWN = {
    "contrast": ("omnibus", "means", "adjusted", "scans", "contrasts", "f", "f_peaks"),
    "correlation": ("r", "means"),
    "conjunction": (),
}


def _add_figures(plan: Plan, name: str, kind: str, job: Job, contrasts: dict[str, CheckedContrast]) -> None:
    settings, contrast = plan.study.activation[name], contrasts.get(name)
    files = {output: job[output] for output in ("t", "mask", "peaks", "points", *_SHOWN[kind])}
    if contrast and contrast.over:
        files |= {"null": job["null"], "subjects": job.beside("t", "subjects.tsv")}
    tested = [contrasts.get(_term(plan, term)) for term in settings.conjunction or []] or [contrast]
    same_model = [key for key, other in contrasts.items() if contrast and other.shares_model(contrast)]
    figures = plan.add(
        "pet_figures",
        {"name": name},
        Cost(seconds=2, memory_mb=270 + 30 * plan.volume_mb),
        name=name,
        settings=settings,
        files=files,
        over=contrast.over if contrast else None,
        fixed_effects=not all(part and part.over for part in tested),
        conditions=plan.conditions(None),
        describe_model=same_model[:1] == [name],
        space=plan.space,
    )
    plan.sections.append(figures["section"])
