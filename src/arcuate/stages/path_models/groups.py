"""The data of a path model's groups, from files or from the study's region series."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.core.words import p_value
from arcuate.groups.inference import group_test
from arcuate.groups.motion import DISPLACEMENT
from arcuate.groups.question import Question
from arcuate.paths.data import Data, Diagnosis, Matrix, Series, Table
from arcuate.paths.limits import MIN_OBSERVATIONS
from arcuate.paths.syntax import parts_of
from arcuate.stages.path_models.sources import DataSource, GroupFile
from arcuate.stages.path_models.volumes import RunVolumes, block_method, no_volumes
from arcuate.tables.matrices import read_matrix
from arcuate.tables.results import read_result
from arcuate.tables.tables import read_table
from arcuate.timeseries.cleaning import NoData
from arcuate.timeseries.confounds import read_prepared_confounds
from arcuate.timeseries.hrf import regressor
from arcuate.timeseries.region_series import read_region_series
from arcuate.timeseries.segments import clean_segment


def file_regions(group: GroupFile) -> list[str]:
    if group.n is not None:
        return list(read_matrix(group.file, gaps=True))
    return [
        name for name in read_table(group.file, text=["subject"], optional=["subject"]) if name != "subject"
    ]


def read_group(group: GroupFile, regions: Sequence[str] | None) -> Data:
    """A whole matrix, or a table's `regions` (all columns but `subject` if None)."""
    if group.n is not None:
        return Matrix(read_matrix(group.file, gaps=True), group.n)
    present = file_regions(group)
    regions = present if regions is None else parts_of(regions, present)
    return Table(
        read_table(group.file, text=["subject"], numbers=regions, optional=["subject"], gaps=regions)
    )


def by_family(groups: dict[str, Data], source: DataSource) -> dict[str, Data]:
    """Each group with its relatives merged into one subject, as the unit that is resampled."""
    if not source.families:
        return groups
    merged: dict[str, Data] = {}
    for name, data in groups.items():
        if isinstance(data, Series):
            runs: dict[str, list[pd.DataFrame]] = defaultdict(list)
            for subject, frames in data.runs.items():
                runs[_unit(subject, source)] += frames
            merged[name] = Series(dict(runs))
        else:
            table = data.values.assign(subject=[_unit(subject, source) for subject in data.values["subject"]])
            merged[name] = Table(table.groupby("subject", as_index=False, sort=False).mean())
    return merged


def _unit(subject: str, source: DataSource) -> str:
    return f"family {source.families[subject]}" if subject in source.families else subject


def read_groups(source: DataSource, regions: Sequence[str] | None) -> tuple[dict[str, Data], list[Diagnosis]]:
    """Each group's data, and what was noticed about them. The study's own series are cleaned run by run."""
    if source.files or regions is None:
        return {name: read_group(group, regions) for name, group in source.files.items()}, []
    first = next(iter(source.by_segment()))
    columns = set(read_result(first.data))
    measured = [name for name in parts_of(regions, columns) if name not in (*source.inputs, *source.gates)]
    method = block_method(source)
    runs: dict[str, dict[str, list[pd.DataFrame]]] = {name: defaultdict(list) for name in source.volumes}
    notes: list[Diagnosis] = []
    motion = []
    for segment, groups in source.by_segment().items():
        try:
            values = _cleaned(segment, measured, source)
        except NoData as reason:
            notes.append(Diagnosis("excluded", "", f"{segment.run}: {reason}"))
            continue
        volumes, kept = RunVolumes(segment, source.settle_s, method), values.notna().all(axis=1).to_numpy()
        chosen, overlaps = volumes.of_groups(groups)
        displacement = _displacement(segment)
        for name, other in overlaps:
            evidence = f"volumes that are also in '{other}' are left out"
            notes.append(Diagnosis("overlapping conditions", name, evidence))
        for name, group in groups.items():
            for part in volumes.by_condition(group.during, chosen[name] & kept):
                runs[name][segment.subject].append(values.where(pd.Series(part), axis=0))
                if displacement is not None:
                    motion.append((segment.subject, group.condition, displacement[part].mean()))
    if empty := [name for name, by_subject in runs.items() if not by_subject]:
        raise _nothing_left(empty[0], source, notes)
    if source.is_pet:
        return _pet_groups(runs, notes), notes
    notes += _unequal_motion(pd.DataFrame(motion, columns=["subject", "condition", "mm"]))
    return {name: Series(dict(by_subject)) for name, by_subject in runs.items()}, list(dict.fromkeys(notes))


def _nothing_left(group: str, source: DataSource, notes: list[Diagnosis]) -> InputError:
    if excluded := [note.evidence for note in notes if note.diagnosis == "excluded"]:
        return InputError(
            f"Group '{group}' has no volumes left: {len(excluded)} run(s) are excluded, such as"
            f" {excluded[0]}",
            "Lower that region's threshold, move it, or leave it out of the model.",
        )
    return no_volumes(group, source)


def _cleaned(segment: Segment, regions: list[str], source: DataSource) -> pd.DataFrame:
    """Censored volumes are NaN. PET scans are divided by their whole-brain flow (McIntosh et al. 1994)."""
    series = read_region_series(segment, regions)
    if series.unusable:
        raise NoData("; ".join(series.unusable.values()))
    if segment.is_pet:
        flow = series.means.where(pd.Series(~series.censored), axis=0)
        return flow if series.global_signal is None else flow.div(series.global_signal, axis=0)
    conditions = {}
    for name in (*source.inputs, *source.gates):
        events = series.events[series.events["trial_type"] == name]
        onsets, durations = events["onset"].to_numpy(), events["duration"].to_numpy()
        conditions[name] = regressor(onsets, durations, series.times_s, "spm")
    raw = series.means.assign(**{name: conditions[name] for name in source.inputs})
    values = pd.DataFrame(
        clean_segment(segment, raw.to_numpy(), source.cleaning, source.inputs), columns=list(raw)
    )
    if sparse := [name for name in raw if values[name].isna().all()]:
        raise NoData(f"{sparse[0]} lacks most of its values")
    return values.assign(**{name: conditions[name] for name in source.gates})


def _displacement(segment: Segment) -> pd.Series | None:
    columns = (
        read_prepared_confounds(segment.confounds, segment.start, segment.stop) if segment.confounds else {}
    )
    return pd.Series(columns[DISPLACEMENT]) if DISPLACEMENT in columns else None


def _unequal_motion(motion: pd.DataFrame) -> list[Diagnosis]:
    """Conditions in which the same people moved more. The group model compares groups of people."""
    means, notes = motion.pivot_table("mm", "subject", "condition"), []
    pairs = list(combinations(means.columns, 2))
    for pair in pairs:
        less, more = means[list(pair)].mean().sort_values().index
        test = group_test(Question(), list(means.index), (means[more] - means[less]).to_numpy())
        if test.p[0] < 0.05 / len(pairs):
            evidence = (
                f"framewise displacement is {test.estimate[0]:.2g} mm higher than in '{less}' "
                f"({p_value(test.p[0])}), and noise from motion can by itself make paths differ"
            )
            notes.append(Diagnosis("more motion", str(more), evidence))
    return notes


def _pet_groups(runs: dict[str, dict[str, list[pd.DataFrame]]], notes: list[Diagnosis]) -> dict[str, Data]:
    """Repeat scans are averaged. With too few subjects for that, scans vary about their subject's mean."""
    scans = {
        name: {subject: pd.concat(frames).dropna() for subject, frames in group.items()}
        for name, group in runs.items()
    }
    if min(map(len, scans.values())) < MIN_OBSERVATIONS:
        evidence = "covariances are taken over each subject's repeat scans, not over subjects"
        notes.append(Diagnosis("few subjects", "", evidence))
        return {
            name: Series({subject: [rows] for subject, rows in group.items()})
            for name, group in scans.items()
        }
    return {
        name: Table(pd.DataFrame([rows.mean() for rows in group.values()]).assign(subject=list(group)))
        for name, group in scans.items()
    }
