"""What the fits to the curves show."""

from typing import Any

import pandas as pd

from arcuate.core.words import cell, counted, listed, p_value
from arcuate.report.section import Section
from arcuate.stages.bold_models.report import figures
from arcuate.stages.bold_models.report.results import Results
from arcuate.stages.bold_models.settings import MAIN_MODEL, BoldModel

ALPHA = 0.05
MOST_NAMED = 4
EARLIEST_PEAK_S, LATEST_PEAK_S = 2, 12
_HEADINGS = {"chi2": "χ²", "p": "nominal p", "p_calibrated": "calibrated p", "r2": "R²", "rmse": "RMSE"}
_HEADINGS["p_response_corrected"] = "Holm's p of a response"


def add_fits(section: Section, settings: BoldModel, results: Results) -> None:
    fits = results.table("fits")
    is_table = settings.curves and settings.curves.table
    section.ask("Does the timeline explain each region's response?", source="tables" if is_table else "runs")
    section.findings += fit_findings(fits, bool(settings.modules), bool(results.measurement["parts"]))
    section.warnings += _warnings(fits, results)
    _add_curves(section, settings, results)
    section.add_table(
        _parameter_table(fits),
        "Fitted responses, with 95% intervals. Magnitude is M·Γ(a+1), and peak is scale × exponent.",
    )
    section.add_table(
        _shown(
            fits[["module", "region", "n", "r2", "chi2", "df", "p", "p_calibrated", "p_response_corrected"]]
        ),
        "Goodness of fit: a small nominal or calibrated p means misfit. The nominal p treats time points as "
        "independent. The last p is small where the region responds at all.",
    )
    _add_assignments(section, settings, results)
    if settings.rivals:
        _add_rivals(section, results.table("rivals"))
    if settings.held_out:
        _add_held_out(section, settings, results)
    if settings.exploratory:
        section.findings = [f"Exploratory: {finding}" for finding in section.findings]
    if len(coverage := results.table("coverage").dropna()):
        _add_coverage(section, coverage, "planted" if results.simulated else "given")


def _add_coverage(section: Section, coverage: pd.DataFrame, origin: str) -> None:
    caption = f"Fitted parameters with 95% intervals (blue), beside the {origin} values (red)."
    section.add_figure(figures.parameter_figure(coverage), "parameters", caption, data=coverage)
    covered = f"{coverage['covered'].sum()} of {len(coverage)} intervals cover the {origin} value."
    section.add_table(coverage, covered, folded=True)


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(axis=1, how="all").rename(columns=_HEADINGS)


def _few(names: list[str]) -> str:
    more = len(names) - MOST_NAMED
    return listed([*names[:MOST_NAMED], f"{more} more"] if more > 0 else names)


def fit_findings(fits: pd.DataFrame, assigned: bool, of_one_person: bool) -> list[str]:
    """Whether the model explains the regions that respond to the trials, and then each one's fit."""
    people = "one person, not in a population" if of_one_person else counted(fits["n"].max(), "subject")
    opening = f"In {people}" if of_one_person or fits["n"].max() > 1 else "In the given curves"
    tested, regions = fits["p_response"].notna(), counted(fits["region"].nunique(), "region")
    named = fits[~tested | (fits["p_response_corrected"] < ALPHA)].sort_values("r2", ascending=False)
    correction = f"Holm's p < {ALPHA} over {regions}" if fits["region"].nunique() > 1 else f"p < {ALPHA}"
    if named.empty:
        return [f"{opening}, no region responds to the trials beyond chance ({correction})."]
    if not tested.all():
        responses = "Curves from fewer than three subjects were not tested for a response."
    elif len(named) == len(fits):
        responses = f"{'Each' if len(fits) > 1 else 'It'} responds to the trials ({correction})."
    else:
        responses = f"The others do not respond beyond chance ({correction})."
    described = _few([_one_fit(fit) for fit in named.to_dict("records")])
    fitted = f"The model {'fitted' if assigned else 'best fitted'} {described}."
    return [f"{opening}, {_verdict(named)}.", f"{fitted} {responses}"]


def _verdict(fits: pd.DataFrame) -> str:
    r2 = " to ".join(dict.fromkeys(f"{extreme:.2f}" for extreme in (fits["r2"].min(), fits["r2"].max())))
    curves = f"the curves of {_few(list(fits['region'].unique()))} (R² = {r2})"
    if fits["p_calibrated"].isna().any():
        return f"the timeline was fitted to {curves}, with no test of misfit"
    if (fits["p_calibrated"] < ALPHA).any():
        return f"the timeline does not fully explain {curves}"
    return f"{curves} do not clearly depart from the timeline"


def _one_fit(fit: dict[str, Any]) -> str:
    extreme = "peak" if fit["magnitude"] > 0 else "trough"
    facts = [f"R² = {fit['r2']:.2f}", f"{extreme} at {fit['peak']:.1f} s"]
    if pd.notna(fit["p_calibrated"]):
        facts.append(f"misfit {p_value(fit['p_calibrated'])}")
    return f"{fit['region']} with the {fit['module']} module ({', '.join(facts)})"


def _early_regions(predictions: pd.DataFrame) -> list[str]:
    """Regions whose curves have clearly risen at the onset, beyond anything that the model carries over."""
    at_onset = predictions[predictions["time"] == 0]
    excess = (at_onset["observed"] - at_onset["predicted"]).groupby(at_onset["region"]).mean()
    height, se = predictions.groupby("region")["observed"].max(), at_onset.groupby("region")["se"].mean()
    return [region for region in excess.index if excess[region] > max(0.25 * height[region], 2 * se[region])]


def _implausible(fits: pd.DataFrame) -> pd.Series:
    return fits["at_bound"] | ~fits["peak"].between(EARLIEST_PEAK_S, LATEST_PEAK_S)


def _warnings(fits: pd.DataFrame, results: Results) -> list[str]:
    warnings = []
    if regions := list(fits.loc[fits["p_calibrated"] < ALPHA, "region"]):
        warnings.append(
            f"The curves of {_few(regions)} depart from the model by more than chance (calibrated p < "
            f"{ALPHA}). Their parameters describe the nearest curve that the model can draw."
        )
    if regions := list(fits.loc[_implausible(fits), "region"]):
        warnings.append(
            f"The response of {_few(regions)} stopped at a limit of its shape, or peaks outside "
            f"{EARLIEST_PEAK_S} to {LATEST_PEAK_S} s. The timeline is probably wrong there: do not interpret "
            "the parameters."
        )
    predictions = results.table("predictions")
    fitted = set(predictions["condition"])
    if lost := [name for name in results.measurement["conditions"] if name not in fitted]:
        warnings.append(f"Most subjects have no usable curve for {_few(lost)}, which the fit leaves out.")
    if regions := _early_regions(predictions):
        warnings.append(
            f"The signal of {_few(regions)} has already risen at time 0, so the fitted peak is too early. "
            "Check what the onsets mark; `onset_shift_s` moves them."
        )
    if regions := list(fits.loc[(fits["magnitude_low"] < 0) & (fits["magnitude_high"] > 0), "region"]):
        warnings.append(f"The magnitude in {_few(regions)} may be zero, so the response has no known shape.")
    if fits["n"].min() < 3:
        warnings.append("Intervals and the calibrated p need curves from three or more subjects.")
    elif results.measurement["parts"]:
        warnings.append(
            f"There is one subject, whose trials were shared among {fits['n'].max()} consecutive parts. "
            "Intervals and p values describe that subject, not a population."
        )
    return warnings


def _add_curves(section: Section, settings: BoldModel, results: Results) -> None:
    labels = results.main("timeline")[["condition", "trial_type", "session"]].drop_duplicates()
    predictions = results.table("predictions")
    curves = predictions.merge(labels)
    curves["panel"] = curves["region"] + " by " + curves["module"]
    caption = "Mean curves with standard errors (points) and the fitted model (lines)."
    carried = settings.curves and not settings.curves.table and settings.curves.carry_over
    if carried:
        caption += " Both include whatever carries over from neighbouring trials."
    if "from_parameters" in curves:
        caption += " Pale bands are what the given parameters predict, with no fit."
    if settings.held_out:
        caption += " Dashed lines are predicted from a fit to the other conditions."
    if curves["panel"].nunique() > figures.MOST_PANELS:
        caption += f" The first {figures.MOST_PANELS} regions are shown; predictions.tsv has them all."
    section.add_figure(figures.curve_figure(curves, results.unit), "curves", caption, data=predictions)

    carry_over = curves["predicted"] - curves["isolated"]
    if carried and carry_over.abs().max() > 0.1 * curves["isolated"].abs().max():
        alone = curves.assign(observed=curves["observed"] - carry_over, predicted=curves["isolated"])
        alone = alone.assign(held_out=float("nan")).drop(columns="from_parameters", errors="ignore")
        caption = "The same curves, less the carry-over and baseline that the fit implies: an isolated trial"
        caption += " that responds at the model's own time." if "timed_trials" in results.measurement else "."
        numbers = alone[["module", "region", "condition", "time", "observed", "se", "predicted"]]
        section.add_figure(
            figures.curve_figure(alone, results.unit), "isolated_curves", caption, data=numbers
        )


def _with_interval(estimate: float, low: float, high: float) -> str:
    return cell(estimate) + ("" if pd.isna(low) else f" ({cell(low)} to {cell(high)})")


def _parameter_table(fits: pd.DataFrame) -> pd.DataFrame:
    table = fits[["module", "region"]].copy()
    for name, unit in (("scale", " (s)"), ("exponent", ""), ("magnitude", ""), ("peak", " (s)")):
        table[name + unit] = list(map(_with_interval, fits[name], fits[f"{name}_low"], fits[f"{name}_high"]))
    return table


def _add_assignments(section: Section, settings: BoldModel, results: Results) -> None:
    assignments, fits = results.table("assignments"), results.table("fits")
    if (modules := assignments["module"].nunique()) < 2:
        return
    best = assignments[assignments["best"]]
    wins = best["wins"].min()
    stable = "" if pd.isna(wins) else f" The least certain winner is best in {int(100 * wins)}% of resamples."
    if settings.modules:
        expected = set(fits.loc[fits["best"], "region"])
        upsets = best[best["region"].isin(fits["region"]) & ~best["region"].isin(expected)]
        others = [
            f"{row.module} fits {row.region} better" + (" with an implausible shape" if odd else "")
            for row, odd in zip(upsets.itertuples(), _implausible(upsets), strict=True)
        ]
        section.findings.append(
            f"The expected module is the best of {modules} in {len(expected)} of "
            f"{fits['region'].nunique()} regions" + (f"; {_few(others)}." if others else ".") + stable
        )
    caption = "Every module fitted to every region. The best module of each region is framed."
    section.add_figure(figures.assignment_figure(assignments), "assignments", caption, data=assignments)
    columns = ["region", "module", "magnitude", "peak", "r2", "chi2", "p_calibrated", "wins"]
    section.add_table(_shown(assignments[columns]), "All fits, with the share of resamples won.", folded=True)


def _add_rivals(section: Section, rivals: pd.DataFrame) -> None:
    overall = rivals.drop_duplicates("model", keep="last").set_index("model")
    verdicts = []
    for name, row in overall.drop(index=MAIN_MODEL).iterrows():
        change = f"Δχ² = {_with_interval(row['difference'], row['low'], row['high'])}"
        if pd.isna(row["difference"]):
            verdict = f"has an RMSE of {cell(row['rmse'])} against {cell(overall['rmse'][MAIN_MODEL])}"
        elif pd.isna(row["low"]):
            verdict = f"has {change}, which cannot be tested without resamples of subjects"
        elif row["low"] <= 0 <= row["high"] or abs(row["difference"]) < 1e-6:
            verdict = f"is not clearly different, {change}"
        else:
            verdict = f"fits {'worse' if row['difference'] > 0 else 'better'}, {change}"
        verdicts.append(f"{name} {verdict}")
    uncorrected = f" The {len(verdicts)} intervals are each 95%, uncorrected." if len(verdicts) > 1 else ""
    section.findings.append(f"Against the main model, {'; '.join(verdicts)}.{uncorrected}")
    caption = "Rival models. A positive difference in χ² favours the main one."
    section.add_table(_shown(rivals), caption, folded=True)


def _add_held_out(section: Section, settings: BoldModel, results: Results) -> None:
    columns = ["model", "module", "region", "r2", "rmse", "chi2", "df", "p_calibrated"]
    scores = results.table("held_out").reindex(columns=columns)
    main = scores[scores["model"] == MAIN_MODEL]
    if scored := [f"{row.r2:.2f} in {row.region}" for row in main.dropna(subset="r2").itertuples()]:
        section.add_text(f"Left out of the fit, {listed(settings.held_out)} has R² = {_few(scored)}.")
    if idle := list(main.loc[main["r2"].isna(), "module"].unique()):
        section.warnings.append(f"{_few(idle)} is idle in the fitted conditions, so predicts no other.")
    section.add_table(_shown(scores), "Predictions of the held-out conditions. A small p means misfit.")
