"""Plans the rewriting of tables that analyses cannot read as they are, and the report on their quality."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from arcuate.core.dataset import Run, Segment
from arcuate.core.errors import InputError
from arcuate.core.jobs import Cost, safe_name
from arcuate.planning.plan import Plan
from arcuate.stages.data.series_files import SeriesFormat
from arcuate.stages.data.settings import Data, EventColumn

_FEWEST_FOR_GLOBAL_SIGNAL = 10


def plan_series(plan: Plan, data: Data) -> None:
    regions = plan.dataset.columns
    columns = list(dict.fromkeys([*(data.columns or regions), *data.other_columns]))
    stored = SeriesFormat(regions, columns, data.rows == "regions", data.atlas)
    removes_mean = _settle_global_signal(plan)
    by_subject: dict[str, list[Run]] = defaultdict(list)
    for run in plan.dataset.runs:
        plan.prepared[run.key] = Segment(
            run=run.key,
            subject=run.subject,
            task=run.task,
            data=run.file,
            events=run.events,
            named_by=tuple(data.conditions),
            tr_s=run.tr_s,
            start_time_s=run.start_time_s,
            stop=run.volumes,
            removed_per_volume=None
            if run.removed_regressors is None
            else run.removed_regressors / run.volumes,
        )
        if run.needs_job or run.artefacts or removes_mean:
            by_subject[run.subject].append(run)
    outputs = [_plan_subject(plan, data, stored, runs) for runs in by_subject.values()]
    _plan_figures(plan, stored, [files["coverage"] for files in outputs if data.atlas])


def _settle_global_signal(plan: Plan) -> bool:
    """Whether any analysis asks to remove the regions' mean. By default tables keep it."""
    study = plan.study
    connectivity = study.connectivity.model_copy(
        update={"cleaning": study.connectivity.cleaning.for_tables()}
    )
    plan.study = study.model_copy(update={"connectivity": connectivity})
    models = [*study.path_models.values(), *study.region_components.values()]
    cleanings = [connectivity.cleaning, *(model.cleaning.for_tables() for model in models if model.cleaning)]
    if not any(cleaning.global_signal for cleaning in cleanings):
        return False
    if (regions := len(plan.dataset.columns)) < _FEWEST_FOR_GLOBAL_SIGNAL:
        cause = f"The mean of {regions} regions is no global signal: removing it makes them anticorrelate"
        raise InputError(cause, "Remove `global_signal`, or name the brain's mean under `data.confounds`.")
    return True


def _plan_subject(plan: Plan, data: Data, stored: SeriesFormat, runs: list[Run]) -> dict[str, Path]:
    subject, coded = runs[0].subject, data.events if isinstance(data.events, EventColumn) else None
    seconds_a_volume = 0.003 if data.atlas else 0.0001
    sidecars = [run.confounds.with_suffix(".json") for run in runs if run.confounds]
    names = {"runs": "sources.tsv"} | ({"coverage": "coverage.tsv"} if data.atlas else {})
    files = plan.add_to_batch(
        "separate_series",
        {},
        subject,
        {output: f"sub-{safe_name(subject)}/{name}" for output, name in names.items()},
        Cost(sum(0.05 + run.volumes * seconds_a_volume for run in runs), 500 if data.atlas else 250),
        runs=list(map(_bare, runs)),
        stored=stored,
        events=coded,
        confounds=data.confounds.columns if data.confounds else [],
        most_censored=plan.study.preprocess.censoring.most,
        sidecars=[file for file in sidecars if file.exists()],
    )
    for run in runs:
        folder = files["runs"].with_name(safe_name(run.key))
        plan.prepared[run.key] = replace(
            plan.prepared[run.key],
            data=folder / "series.tsv",
            confounds=folder / "confounds.tsv",
            events=folder / "events.tsv" if coded else run.events,
        )
    return files


def _plan_figures(plan: Plan, stored: SeriesFormat, coverage: list[Path]) -> None:
    dataset = plan.dataset
    flagged = [*dataset.screened_out, *(run for run in dataset.runs if run.artefacts)]
    if not (flagged or coverage):
        return
    lost = {run.key for run in dataset.screened_out}
    figures = plan.add(
        "series_figures",
        {},
        Cost(0.5 + 0.3 * len(flagged), 550 if stored.atlas else 300),
        flagged=list(map(_bare, flagged)),
        reasons={exclusion.run: exclusion.reason for exclusion in dataset.excluded if exclusion.run in lost},
        stored=stored,
        coverage=coverage,
    )
    plan.sections.append(figures["section"])


def _bare(run: Run) -> Run:
    """Without its events, so that editing them reruns nothing here."""
    return replace(run, events=None, conditions=(), lacks=())
