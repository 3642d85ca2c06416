"""Fits and tests as tidy tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.arrays import Flags, Floats, Integers
from arcuate.core.stats import holm
from arcuate.paths import algebra, indices
from arcuate.paths.calibration import Test, interval, interval_p
from arcuate.paths.definitions import defined_groups, defined_values
from arcuate.paths.fitting import Fit
from arcuate.paths.model import FIXED, Model
from arcuate.paths.samples import Sample

TEST_COLUMNS = [
    "chi2",
    "df",
    "p_nominal",
    "p_calibrated",
    "nominal_false_positive_rate",
    "calibration",
    "resamples",
]


@dataclass(frozen=True)
class Estimates:
    """A fit with its bootstrap `draws` (resample × group × term)."""

    fit: Fit
    sample: Sample
    draws: Floats

    def paths(self) -> pd.DataFrame:
        return self._terms(self.fit.model.is_path)

    def variances(self) -> pd.DataFrame:
        """With `observed`, the residual (co)variance that the data show, which a fixed value may miss."""
        model = self.fit.model
        observed = algebra.residual_covariance(model, self.fit.values, self.sample.covariances)
        table = self._terms(~model.is_path).rename(columns={"source": "other", "target": "region"})
        table.insert(1, "region", table.pop("region"))
        return table.assign(observed=observed[:, model.row, model.column][:, ~model.is_path].ravel())

    def _terms(self, chosen: Flags) -> pd.DataFrame:
        model, values = self.fit.model, self.fit.values
        fixed = model.index == FIXED
        low, high = np.where(fixed, np.nan, interval(self.draws, self.sample))
        cells = {
            "estimate": values,
            "se": indices.standard_errors(self.fit, self.sample.n),
            "standardized": algebra.standardized(model, values),
            "ci_low": low,
            "ci_high": high,
            "fixed": fixed,
        }
        pairs = [(term.source, term.target) for term, keep in zip(model.terms, chosen, strict=True) if keep]
        return by_group(model, pairs, {name: cell[:, chosen] for name, cell in cells.items()})

    def effects(self) -> pd.DataFrame:
        """For every pair that a chain of paths joins. Resamples with an unstable loop are left out."""
        model = self.fit.model
        sources, targets = np.nonzero(algebra.reach(model).T)
        direct = algebra.matrices(model, self.fit.values)[0][:, targets, sources]
        total = algebra.total_effects(model, self.fit.values)[:, targets, sources]
        indirect = np.where(np.abs(total - direct) < 1e-12 * np.abs(direct), 0, total - direct)
        totals, directs = self._drawn_effects(targets, sources)
        indirects = totals - directs

        low, high = np.where(np.isnan(total), np.nan, self._in_each_group(interval, totals))
        indirect_low, indirect_high = self._in_each_group(interval, indirects)
        tests = {
            "indirect_low": indirect_low,
            "indirect_high": indirect_high,
            "p_indirect": self._in_each_group(interval_p, indirects),
            "p_indirect_difference": self._in_each_group(interval_p, indirects - indirects[:, :1]),
        }
        tests["p_indirect_difference"][0] = np.nan
        cells = {"direct": direct, "indirect": indirect, "total": total, "ci_low": low, "ci_high": high}
        cells |= {name: np.where(np.nan_to_num(indirect) != 0, cell, np.nan) for name, cell in tests.items()}
        return by_group(model, np.array(model.regions)[np.column_stack([sources, targets])].tolist(), cells)

    def _drawn_effects(self, targets: Integers, sources: Integers) -> tuple[Floats, Floats]:
        """Total and direct effects, resample × group × pair."""
        model, batches = self.fit.model, np.array_split(self.draws, 1 + len(self.draws) // 100)
        totals = [algebra.total_effects(model, batch)[..., targets, sources] for batch in batches]
        directs = [algebra.matrices(model, batch)[0][..., targets, sources] for batch in batches]
        return np.concatenate(totals), np.concatenate(directs)

    def _in_each_group(self, statistic: Callable[[Floats, Sample], Floats], draws: Floats) -> Floats:
        """… × group × pair. A resample with an unstable loop is dropped from that group alone."""
        return np.stack([statistic(group, self.sample) for group in draws.swapaxes(0, 1)], axis=-2)

    def defined(self, definitions: Mapping[str, str]) -> pd.DataFrame:
        model, rows = self.fit.model, []
        estimates = defined_values(model, definitions, self.fit.values)
        groups = defined_groups(model, definitions)
        for name, draws in defined_values(model, definitions, self.draws).items():
            limits, p = interval(draws, self.sample), float(interval_p(draws, self.sample))
            rows.append((name, groups[name], float(estimates[name]), *limits, p))
        return pd.DataFrame(rows, columns=["name", "group", "estimate", "low", "high", "p_calibrated"])

    def differences(self) -> pd.DataFrame:
        """Each later group less each earlier one."""
        model, rows = self.fit.model, []
        for first, second in combinations(range(len(model.groups)), 2):
            difference = self.fit.values[second] - self.fit.values[first]
            limits = interval(self.draws[:, second] - self.draws[:, first], self.sample)
            names = model.groups[second], model.groups[first]
            for term in model.comparable:
                rows.append((*names, *ends(model, term), difference[term], *limits[:, term]))
        return pd.DataFrame(
            rows, columns=["group", "reference", "source", "target", "difference", "ci_low", "ci_high"]
        )


def ends(model: Model, term: int) -> tuple[str, str]:
    return model.terms[term].source, model.terms[term].target


def by_group(model: Model, pairs: Sequence[tuple[str, str]], cells: dict[str, Any]) -> pd.DataFrame:
    """A row for each group and (source, target) pair, from group × pair arrays."""
    labels = pd.DataFrame(
        [(group, *pair) for group in model.groups for pair in pairs], columns=["group", "source", "target"]
    )
    return labels.assign(**{name: cell.ravel() for name, cell in cells.items()})


def tests(labels: list[str], rows: Sequence[tuple[tuple[str, ...], Test]]) -> pd.DataFrame:
    cells = [
        (
            *label,
            test.chi2,
            test.df,
            test.p_nominal,
            test.p_calibrated,
            test.nominal_false_positive_rate,
            test.method if len(test.null) else "none",
            len(test.null),
        )
        for label, test in rows
    ]
    return pd.DataFrame(cells, columns=[*labels, *TEST_COLUMNS])


def path_tests(model: Model, terms: Sequence[int], results: Sequence[Test]) -> pd.DataFrame:
    table = tests(
        ["source", "target"], [(ends(model, term), test) for term, test in zip(terms, results, strict=True)]
    )
    table.insert(6, "p_corrected", holm(table["p_calibrated"].to_numpy(float)))
    return table


def groups(model: Model, sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(
        {"group": model.groups, "n": sample.n, "correlations": sample.standardized, "resampled": sample.unit}
    )


def fit_indices(fits: dict[str, Fit], sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(
        {"model": name, "parameters": fit.model.n_free}
        | indices.fit_indices(fit, sample.covariances, sample.n)
        for name, fit in fits.items()
    )


def modifications(fits: dict[str, Fit], sample: Sample) -> pd.DataFrame:
    parts = []
    for name, fit in fits.items():
        candidates = indices.fixed_paths(fit.model)
        index, change = indices.modifications(fit, candidates, sample.covariances, sample.n)
        cells = {"index": index, "expected_change": change}
        table = by_group(fit.model, [(term.source, term.target) for term in candidates], cells).dropna()
        table.insert(0, "model", name)
        parts.append(table.sort_values("index", ascending=False, kind="stable"))
    return pd.concat(parts, ignore_index=True)
