"""Where each analysis leaves its estimates, for what reads them all alike: power, and the variants."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from arcuate.groups.question import Question

MAIN = "main"
"""What the table of variants calls the study as it is written."""


@dataclass(frozen=True, kw_only=True)
class EffectTable:
    """A result table with a row for each test."""

    analysis: str
    file: Path
    units: str
    alpha: float = 0.05
    columns: dict[str, str] = field(default_factory=dict)
    """The table's own names for seed, target, estimate, low, high and p_corrected, where they differ."""
    rows: dict[str, str | int] = field(default_factory=dict)
    """Cells that choose this analysis's rows, in a table that has others too."""
    within: list[str] = field(default_factory=list)
    """Columns that tell the tests of one seed and target apart, such as the condition."""
    image: Path | None = None
    """If the rows are peaks, the t map in which they lie."""
    held_out: Path | None = None
    """A table of some of the same tests, in data that did not propose them."""
    basis: str = "selected"
    """How a finding came to be tested: `selected` among many, `named` in advance, or `held out`."""
    effect: str = ""
    subjects: int = 0
    """Those whom the plan expects to take part. 0 if this is no test over subjects."""
    weights: list[float] = field(default_factory=list)
    """The weight of each group in the effect."""
    terms: int = 1
    """The regressors of the group model."""
    se_of_d: float | None = None
    """The standard error of Cohen's d in these subjects, if their variances are equal."""


def effect_table(
    analysis: str, file: Path, question: Question, subjects: Sequence[str], units: str, alpha: float = 0.05
) -> EffectTable:
    """For tests by the group model."""
    subjects = question.among(subjects)
    design = question.before_measuring(subjects).design(subjects) if len(subjects) > 1 else None
    if design is None or not (contrasts := design.contrasts()):
        return EffectTable(analysis=analysis, file=file, units=units, alpha=alpha, effect=question.effect)
    return EffectTable(
        analysis=analysis,
        file=file,
        units=units + (f" per unit of {question.predictor}" if question.predictor else ""),
        alpha=alpha,
        effect=question.effect,
        subjects=len(subjects),
        weights=design.weights[0].tolist(),
        terms=len(subjects) - contrasts[0].residual_df + bool(question.baseline),
        se_of_d=design.unit
        * max(float(contrast.estimator @ contrast.estimator) for contrast in contrasts) ** 0.5,
    )
