"""The methods paragraph of a path model, from the settings that ran."""

from typing import Any

import pandas as pd

from arcuate.core.words import counted, listed
from arcuate.timeseries.designs import DELAY_S
from arcuate.timeseries.settings import DRIFTS, Cleaning

RESPONSES = {
    "flexible": "cleared of each condition's evoked response, of a flexible shape (Cole et al. 2019)",
    "keep": "left with their evoked responses",
}


def paragraph(tables: dict[str, pd.DataFrame], summary: dict[str, Any]) -> str:
    groups, tests = tables["groups"], tables["tests"].set_index("test")
    sizes = listed(f"{group} (n = {n:.0f})" for group, n in zip(groups["group"], groups["n"], strict=True))
    matrices = "correlations" if groups["correlations"].all() else "covariances"
    sentences = [
        _data(summary["data"]),
        f"A path model (McIntosh et al. 1994) was fitted by maximum likelihood to the {matrices} of "
        f"{sizes}, from {counted(summary['starts'], 'starting point')}, "
        "the first by two-stage least squares.",
        _residuals(summary["residuals"]),
        "Paths of earlier models were held at their estimates." if summary["staged"] else "",
        _search(summary["search"], summary["halvings"]),
    ]
    if "difference" in tests.index:
        sentences.append(_difference(str(tests.loc["difference", "calibration"]), summary["resamples"]))
    if len(tables["path_tests"]):
        sentences.append("Tests of single paths were corrected by Holm's method.")
    sentences.append(
        "Tests of fit were calibrated by the Bollen-Stine bootstrap; intervals are 95% bootstrap percentiles."
    )
    return " ".join(filter(None, sentences))


def _difference(calibration: str, resamples: int) -> str:
    if calibration.startswith("studentized"):
        return (
            "Each path's difference was divided by its standard error over subjects, and "
            f"the sum of the squared z was tested by {calibration.removeprefix('studentized ')} "
            f"({resamples:,} resamples)."
        )
    return (
        "Paths equal across groups or conditions were tested against paths free by the difference "
        f"in chi-square, calibrated by {calibration} ({resamples:,} resamples)."
    )


def _data(data: dict[str, Any]) -> str:
    if data["form"] == "pet":
        return "Regional flow was divided by whole-brain flow in each scan."
    if data["form"] != "series":
        return ""
    cleaning = Cleaning(**data["cleaning"])
    low_hz, high_hz = cleaning.cutoffs_hz(min(data["tr_s"]))
    steps = [
        "detrended" if data["cleaning"]["detrend"] else "centred",
        f"cleared of {DRIFTS}" if cleaning.removes_drift else "",
        f"low-pass filtered at {low_hz:g} Hz" if low_hz else "",
        f"high-pass filtered at {high_hz:.3g} Hz" if high_hz else "",
        "cleared of the global signal" if data["cleaning"]["global_signal"] else "",
        RESPONSES[data["cleaning"]["task_responses"]] if data["events"] else "",
    ]
    blocks = {
        "steady": f"The first {data['settle_s']:g} s of each block were left out. ",
        "delayed": f"Each block's volumes were taken {DELAY_S:g} s late. ",
    }
    return (
        f"Region series were {listed(filter(None, steps))}. {blocks.get(data['blocks'], '')}"
        "Covariances were pooled within runs and conditions, and n is the "
        "effective number of independent volumes by Bartlett's formula."
    )


def _residuals(residuals: Any) -> str:
    def words(setting: str | float) -> str:
        return {"free": "free in each group", "equal": "equal across groups"}.get(
            str(setting), f"fixed at {setting}"
        )

    if not isinstance(residuals, dict):
        return f"Residual variances were {words(residuals)}."
    exceptions = listed(f"{name} ({words(value)})" for name, value in residuals.items() if name != "default")
    default = words(residuals.get("default", "free"))
    return f"Residual variances were {default}{exceptions and f', but for {exceptions}'}."


def _search(kind: str | None, halvings: int) -> str:
    if not kind:
        return ""
    rule = (
        "Two regions were proposed as connected if they correlated with one sign alone, given each other "
        "region, and given all of them."
    )
    if kind != "tested":
        return f"{rule} This used the same data, so the proposals were not added to the tested model."
    where = "in independent data"
    if halvings:
        where = f"in the other half of {halvings} random halvings, combined after Meinshausen (2009)"
    return (
        f"{rule} Each proposal was tested {where}, with Bonferroni's correction. A direction came from the "
        "allowed paths, or from an asymmetry of third moments that held in both halves "
        "(Hyvärinen and Smith 2013)."
    )
