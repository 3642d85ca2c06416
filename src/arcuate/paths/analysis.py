"""The whole analysis of one stacked model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from arcuate.core.errors import InputError
from arcuate.paths import algebra, crosscheck, limits, nesting, tables
from arcuate.paths.calibration import Test
from arcuate.paths.data import Data, Diagnosis, available_regions, named_groups
from arcuate.paths.hints import hints
from arcuate.paths.matrices import correlations
from arcuate.paths.model import Model, Residuals, Stage, build
from arcuate.paths.prepare import Prepared, prepare
from arcuate.paths.result import Result
from arcuate.paths.rivals import ranking
from arcuate.paths.stacked import ALPHA, Stacked
from arcuate.paths.syntax import definitions_in, parse


def fit(
    model: str,
    groups: Mapping[str, Data],
    *,
    residuals: Residuals = "free",
    standardize: bool = False,
    fix: Sequence[Result] = (),
    pool: bool | Literal["auto"] = False,
    subsets: Mapping[str, str] | None = None,
    nested: Mapping[str, Mapping[str, str]] | None = None,
    rivals: Mapping[str, str] | None = None,
    each_path: bool | Literal["auto"] = "auto",
    power: Sequence[int] = (),
    missing: Literal["refuse", "complete"] = "refuse",
    resample: Literal["auto", "subjects", "blocks"] = "auto",
    studentize: bool = True,
    resamples: int = 2000,
    starts: int = 10,
    cross_check: bool = True,
    seed: int = 0,
) -> Result:
    """Fit a path model to each group by maximum likelihood, and test whether the paths differ.

    The model is fitted with its paths equal across groups and with them free (McIntosh et al. 1994), and
    each test is then calibrated by resampling.

    Args:
        model: lavaan syntax, such as "b ~ a + c".
        groups: a `Matrix`, `Table` or `Series` for each group or condition.
        residuals: "free", "equal" across groups, a fixed variance, or one of these for each region and
            for "default".
        standardize: analyse correlations instead of covariances.
        fix: earlier results, whose paths join this model at their estimates.
        pool: report and hand on the paths-equal model; "auto" does so if the calibrated p is above 0.05.
        subsets: named sets of paths, in model syntax, each tested for a difference as a whole.
        nested: named tests against another model: {"add": terms}, {"drop": terms} or {"model": text},
            optionally with {"paths": "equal"}.
        rivals: other models of the same regions, to rank by their fit to held-out people.
        each_path: test each path's difference; "auto" does so for up to 40 paths.
        power: planned sizes of each group, at which to estimate the power of the difference test.
        missing: "complete" fits a matrix with missing cells over their feasible range.
        resample: the unit of time series; "auto" takes subjects if there are enough.
        studentize: when subjects' series are resampled, measure differences against the variation
            between subjects; False permutes chi-square, which presumes equally variable groups.
        resamples: for each calibration and for the intervals; 0 gives nominal results only.
        starts: starting points for each fit to the data.
        cross_check: refit with semopy, and record the agreement.
        seed: the same seed gives the same result.

    Raises:
        InputError: for input or a model that cannot be used, with the cause and the fix.
    """
    groups = named_groups(groups)
    _require_within_limits(resamples, starts, power)
    table, prepared = specify(
        model, groups, residuals, fix, standardize=standardize, missing=missing, resample=resample
    )
    subset_paths, nested_pairs, rival_models = _alternatives(table, residuals, subsets, nested, rivals)
    too_many = each_path == "auto" and len(table.comparable) > limits.AUTO_PATHS
    singles = table.comparable if each_path and not too_many else []

    run = Stacked(table, prepared, resamples, starts, seed, studentize)
    tests, comparisons, single_tests = _test(run, subset_paths, singles, nested_pairs)
    omnibus = tests.get("difference")
    pooled = _is_pooled(pool, omnibus, resamples)

    free = run.estimates("free")
    agreement = run.cross_check() if cross_check else {}
    notes = run.diagnoses([*tests.values(), *comparisons.values()], len(free.draws), agreement)
    notes += _slips_in_text(model, table, groups)
    reported = run.fits["equal" if pooled else "free"]
    return Result(
        tests=tables.tests(["test"], [((name,), test) for name, test in tests.items()]),
        paths=free.paths(),
        pooled=run.estimates("equal").paths() if omnibus else free.paths().iloc[:0],
        variances=free.variances(),
        effects=free.effects(),
        defined=free.defined(definitions_in(model)),
        rivals=ranking(table, rival_models, run.sample, starts),
        differences=free.differences(),
        subjects=run.subject_paths(),
        path_tests=tables.path_tests(table, singles, single_tests),
        comparisons=tables.tests(["test", "kind"], list(comparisons.items())),
        fit_indices=tables.fit_indices(run.fits, run.sample),
        modifications=tables.modifications(run.fits, run.sample),
        power=pd.DataFrame(
            [(n, *run.power(n)) for n in power if omnibus], columns=["n", "power", "power_shrunk"]
        ),
        sensitivity=run.sensitivity(),
        cross_check=pd.DataFrame(
            [(name, *row) for name, row in agreement.items()],
            columns=["model", *crosscheck.Agreement._fields],
        ),
        groups=tables.groups(table, run.sample),
        diagnoses=pd.DataFrame(notes, columns=list(Diagnosis._fields)),
        is_pooled=pooled,
        _stage=Stage(reported.model, reported.values),
        _covariances=run.sample.covariances,
        _fits=run.fits,
    )


def _require_within_limits(resamples: int, starts: int, power: Sequence[int]) -> None:
    limits.require("resamples", resamples, 0, limits.MAX_RESAMPLES)
    limits.require("starts", starts, 1, limits.MAX_STARTS)
    for n in power:
        limits.require("power", n, limits.MIN_OBSERVATIONS, limits.MAX_PLANNED_N)


def _alternatives(
    model: Model,
    residuals: Residuals,
    subsets: Mapping[str, str] | None,
    nested: Mapping[str, Mapping[str, str]] | None,
    rivals: Mapping[str, str] | None,
) -> tuple[dict[str, list[int]], dict[str, tuple[Model, Model]], dict[str, Model]]:
    """Each subset's terms, each nested pair and each rival. A fault in one shows before any fit starts."""
    return (
        {name: model.find_paths(text) for name, text in (subsets or {}).items()},
        {name: nesting.pair(model, change, residuals) for name, change in (nested or {}).items()},
        {name: nesting.rival_model(model, text, residuals) for name, text in (rivals or {}).items()},
    )


def _test(
    run: Stacked, subsets: dict[str, list[int]], singles: list[int], nested: dict[str, tuple[Model, Model]]
) -> tuple[dict[str, Test], dict[tuple[str, ...], Test], list[Test]]:
    """The rows of `Result.tests`, of `Result.comparisons` and of `Result.path_tests`."""
    differences = run.difference_tests([*subsets.values(), *([term] for term in singles)])
    tests = run.fit_tests() | ({"difference": differences[0]} if differences else {})
    comparisons: dict[tuple[str, ...], Test] = {
        (name, "subset"): test for name, test in zip(subsets, differences[1:], strict=False)
    }
    comparisons |= {(name, "nested"): run.nested_test(name, *models) for name, models in nested.items()}
    return tests, comparisons, differences[1 + len(subsets) :]


def _is_pooled(pool: bool | Literal["auto"], omnibus: Test | None, resamples: int) -> bool:
    if omnibus is None:
        return False
    if pool == "auto" and not resamples:
        raise InputError("pooling by the calibrated test needs resamples", "Set `pool` to true or false.")
    return bool(omnibus.p_calibrated > ALPHA if pool == "auto" else pool)


def _slips_in_text(text: str, model: Model, groups: Mapping[str, Data]) -> list[Diagnosis]:
    regions = dict.fromkeys(
        region for name, data in groups.items() for region in available_regions(data, name)
    )
    return [Diagnosis("model text", "", hint) for hint in hints(text, model, regions)]


def specify(
    text: str, groups: Mapping[str, Data], residuals: Residuals, fix: Sequence[Result], **options: Any
) -> tuple[Model, Prepared]:
    """The identified model and its data.

    Earlier stages that were fitted to these very data stay attached, to be estimated again in each
    resample. The estimates of any others are constants.
    """
    stages = [_for_groups(result, list(groups)) for result in fix]
    model = build(parse(text), list(groups), residuals, stages)
    algebra.require_identified(model)
    prepared = prepare(groups, model.regions, **options)

    def same_data(result: Result) -> bool:
        earlier = result._stage.model
        if earlier.groups != model.groups or not set(earlier.regions) <= set(model.regions):
            return False
        keep = [model.regions.index(name) for name in earlier.regions]
        here, there = prepared.sample.covariances[:, keep][..., keep], result._covariances
        # Series are levelled by a factor that depends on the regions, so the match need not be exact.
        return bool(np.allclose(correlations(here), correlations(there), atol=0.02))

    attached = tuple(stage for stage, result in zip(stages, fix, strict=True) if same_data(result))
    return replace(model, stages=attached), prepared


def _for_groups(result: Result, groups: list[str]) -> Stage:
    model, values = result._stage.model, result._stage.values
    if sorted(model.groups) == sorted(groups):
        return Stage(model, values[[model.groups.index(name) for name in groups]])
    if (values == values[0])[:, model.is_path].all():
        return Stage(model, values[[0] * len(groups)])
    raise InputError(
        f"an earlier model has the groups {', '.join(model.groups)}, not {', '.join(groups)}",
        "Use the same groups, or pool the earlier model.",
    )
