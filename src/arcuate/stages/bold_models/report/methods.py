"""The methods paragraph of a BOLD model, from the settings that ran."""

from arcuate.core.words import listed
from arcuate.stages.bold_models.report.results import Results
from arcuate.stages.bold_models.settings import BoldModel, Curves, InteractionMap, Timeline

_CORRECTIONS = {
    "conservative": "with the numerator's degrees of freedom reduced to one fewer than the conditions, "
    "and the denominator's in proportion",
    "greenhouse-geisser": "with the Greenhouse-Geisser correction estimated in each voxel",
    "huynh-feldt": "with the Huynh-Feldt correction estimated in each voxel",
    "none": "with no correction for correlated scans",
}


def describe_methods(settings: BoldModel, results: Results) -> str:
    sentences = _timeline(settings.timeline)
    if len(results.table("learning")):
        sentences.append(
            "Mean latencies were fitted by least squares as T = A + B·N^-α and as T = A + B·e^(-α(N-1)), "
            "with shared A and α and one B for each condition."
        )
    if results.measurement or settings.parameters:
        sentences.append("Each module's activity was convolved with t^a·e^-t at time scale s (Qin 2003).")
    if results.measurement and settings.curves:
        sentences += _curves(settings.curves, results)
        if settings.curves.response_time:
            sentences += _stretching(settings.timeline, settings.curves.response_time, results)
        sentences += _fit(settings, results)
    if settings.anova:
        sentences.append(_map(settings.anova))
    return " ".join(sentences)


def _timeline(timeline: Timeline) -> list[str]:
    if not timeline.steps:
        source = "a table" if timeline.table else "the traces of an ACT-R model"
        return [f"The times at which each module is busy were taken from {source}."]
    sentences = [
        "Each step of the task model began once its earlier steps had ended and its module was free."
    ]
    if fixed := [f"{name} {value:g} s" for name, value in timeline.durations.items() if value != "fit"]:
        sentences.append(f"The assumed durations were {listed(fixed)}.")
    if timeline.free_durations:
        amounts = listed(f"{practice:g}" for practice in timeline.fitted_to)
        latencies = f"the latencies at a practice of {amounts}" if amounts else "the latencies"
        sentences.append(f"The duration of {listed(timeline.free_durations)} was fitted to {latencies}.")
    if timeline.speeds_up:
        rate = "fitted to the latencies" if timeline.fits_learning_rate else timeline.learning_rate
        sentences.append(f"Practice N shortened {listed(timeline.speeds_up)} as N^-α, α being {rate}.")
    return sentences


def _curves(curves: Curves, results: Results) -> list[str]:
    baseline = f"the mean of each curve's first {curves.baseline_scans} time points"
    if curves.table:
        return ["Curves were taken from a table" + (f", less {baseline}." if curves.baseline_scans else ".")]
    how = "averaged" if curves.method == "average" else "estimated by least-squares deconvolution"
    only = listed(f"{column} = {' or '.join(values)}" for column, values in curves.only.items())
    change = "percent change" if results.measurement["percent"] else "change"
    sentences = [
        f"Curves of {curves.scans} scans, {curves.before} of them before the onset, were {how}"
        + (f" over trials with {only}" if only else " over all trials")
        + (f", as {change} from {baseline}." if curves.baseline_scans else f", as {change}.")
    ]
    if curves.onset_shift_s:
        sentences.append(f"Onsets were shifted by {curves.onset_shift_s:g} s.")
    if curves.high_pass_hz:
        sentences.append(f"Drift below {curves.high_pass_hz:g} Hz was removed.")
    if curves.carry_over:
        sentences.append(
            "The predicted responses to all trials of a run were summed and measured in the same way, "
            "so that they include the carry-over between trials."
        )
    return sentences


def _stretching(timeline: Timeline, column: str, results: Results) -> list[str]:
    if timeline.stretch == "none":
        return [f"The main timeline ignored the response times in '{column}'."]
    what = "all activity" if timeline.stretch == "all" else f"the activity of {listed(timeline.stretch)}"
    timed, trials = results.measurement["timed_trials"], results.measurement["trials"]
    return [
        f"Each trial had its own timeline: {what} before the response was stretched to the trial's response "
        f"time ('{column}'), rounded to steps of 5%.",
        f"Of {trials:,} trials, {trials - timed:,} had no response time and kept the model's timeline.",
    ]


def _fit(settings: BoldModel, results: Results) -> list[str]:
    fits = results.table("fits")
    unit = "part" if results.measurement["parts"] else "subject"
    sentences = ["M, a and s were fitted by least squares for each region, over all conditions together."]
    if fits["chi2"].notna().any():
        source = f"the cell × {unit} interaction" if fits["n"].max() > 1 else "the given standard errors"
        sentences.append(f"χ² is the summed squared deviation over the variance of the means, from {source}.")
    if fits["p_calibrated"].notna().any():
        sentences.append(
            f"The calibrated p is from a rotation test of the {unit}s' residuals, which allows for any "
            "correlation between time points. The same test of the curves themselves, with Holm's correction "
            "over regions, said whether a region responds."
        )
    if fits["scale_low"].notna().any():
        sentences.append(
            f"Intervals are percentiles of {settings.bootstraps:,} resamples of the {unit}s, widened by "
            "√(n/(n-1))·t/z for the small sample."
        )
    return sentences


def _map(anova: InteractionMap) -> str:
    return (
        "In each voxel, the condition × scan interaction was tested in a repeated-measures ANOVA, "
        f"{_CORRECTIONS[anova.correction]}. Clusters of at least {anova.min_voxels} voxels that share faces, "
        f"at p ≤ {anova.p:g}, were kept."
    )
