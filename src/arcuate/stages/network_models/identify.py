"""What the targets say about the weights: the range that fits equally well, and intervals over subjects.

One activity for each region fixes one total weight into it. Where several links converge, their split is set
by the regulariser alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from arcuate.core.arrays import Flags, Floats
from arcuate.core.stats import family_wise_p
from arcuate.stages.network_models.description import Measure
from arcuate.stages.network_models.fitting import Learner
from arcuate.stages.network_models.links import Link, Network
from arcuate.stages.network_models.solver import SMALLEST_DECAY, Solver

SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)
SMALLEST_ACTIVITY = 1e-3
RANGES = ["equal_fit_low", "equal_fit_high", "subject_low", "subject_high"]


@dataclass(frozen=True)
class Alternatives:
    """One group's fitted gains, and others (as rows) that show how firm they are."""

    fitted: Floats
    observed: Floats
    splits: Floats  # refitted with the split between converging links imposed
    split_errors: Floats
    equally_good: Floats  # the fit, and those of `splits` that are within tolerance
    resampled: Floats  # refitted to other means that the subjects could have had
    resample_errors: Floats


def converging(network: Network) -> list[list[int]]:
    """The sets of links that lead into one region together."""
    into = [np.flatnonzero(network.rule.targets == region).tolist() for region in network.rule.fitted]
    return [links for links in into if len(links) > 1]


def _identified(network: Network) -> Flags:
    """The links that are alone in leading into their region."""
    return np.bincount(network.rule.targets)[network.rule.targets] == 1


def imposed_splits(network: Network, gains: Floats) -> Floats:
    """Gains with the same totals, in which each converging link in turn has from none to all of its total."""
    sets, rows = converging(network), []
    for place in range(max(map(len, sets), default=0)):
        for share in SHARES:
            row = gains.copy()
            for links in sets:
                row[links] = gains[links].sum() * (1 - share) / (len(links) - 1)
                row[links[place % len(links)]] = gains[links].sum() * share
            rows.append(row)
    return np.unique(np.round(rows, 12).reshape(-1, len(gains)), axis=0)


def plausible_means(subjects: Floats, count: int, random: np.random.Generator, measure: Measure) -> Floats:
    """From subject × region to draw × region: the multivariate t distribution of the subjects' mean.

    Their percentiles give Student's interval for any linear function of the mean. Resampling the subjects
    themselves would give intervals that are too short for groups as small as six.
    """
    n = len(subjects)
    deviations = random.standard_normal((count, n)) @ (subjects - subjects.mean(0))
    means = subjects.mean(0) + deviations / np.sqrt(n * random.chisquare(n - 1, (count, 1)))
    return np.maximum(means, SMALLEST_ACTIVITY * subjects.mean()) if measure == "activity" else means


def interval(draws: Floats) -> Floats:
    """The central 95% of the rows. With 39 rows these are the lowest and the highest."""
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    return np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")


def explore(learner: Learner, group: str, subjects: Floats, gains: Floats, resamples: int) -> Alternatives:
    """Refit one group (subject × region) from its fitted `gains`, with other splits and other means."""
    network, solver = learner.network, learner.solver
    observed = learner.relative(subjects.mean(0))
    splits = imposed_splits(network, gains)
    means: Floats = np.empty((0, len(observed)))
    if len(subjects) > 1:
        random = learner.random(f"subjects {group}")
        means = learner.relative(plausible_means(subjects, resamples, random, learner.measure))
    slopes = solver.slopes(gains[None], solver.model(gains[None])) if len(splits) + len(means) else None
    split_errors: Floats = np.empty(0)
    resampled: Floats = np.empty((0, len(gains)))
    resample_errors: Floats = np.empty(0)
    if len(splits):
        same = np.tile(observed, (len(splits), 1))
        refit = solver.solve_with_shares(same, splits, slopes)
        splits, split_errors = refit.gains, network.rule.error(same, refit.modelled)
    if len(means):
        resampled, resample_errors = refit_means(solver, means, gains, slopes)
    equally_good = np.vstack([gains, splits[split_errors <= learner.settings.tolerance]])
    return Alternatives(gains, observed, splits, split_errors, equally_good, resampled, resample_errors)


def refit_means(solver: Solver, means: Floats, gains: Floats, slopes: Floats | None) -> tuple[Floats, Floats]:
    """The gains for each row of `means`, found from those of the group, and the errors left."""
    refit = solver.solve(means, np.tile(gains, (len(means), 1)), slopes)
    return refit.gains, solver.rule.error(means, refit.modelled)


def range_table(network: Network, groups: Mapping[str, Alternatives]) -> pd.DataFrame:
    """Each learned weight's range among equally good fits, and its 95% interval over subjects."""
    identified, rows = _identified(network), []
    for group, fits in groups.items():
        equally_good, resampled = network.gain_unit * fits.equally_good, network.gain_unit * fits.resampled
        for n, link in enumerate(network.links):
            rows.append((group, *link, identified[n], *_ranges(equally_good[:, n], resampled[:, n])))
    return pd.DataFrame(rows, columns=["group", *Link._fields, "identified", *RANGES])


def _ranges(equally_good: Floats, resampled: Floats) -> tuple[float, ...]:
    """The four `RANGES` of one quantity."""
    return equally_good.min(), equally_good.max(), *interval(resampled)


def ratio_table(network: Network, groups: Mapping[str, Alternatives]) -> pd.DataFrame:
    """The ratio of each pair of converging links, beside what the targets predict without any network."""
    rows = []
    for group, fits in groups.items():
        decay = np.maximum(network.rule.decay(fits.observed[None])[0], SMALLEST_DECAY)
        for a, b in (pair for links in converging(network) for pair in combinations(links, 2)):
            fitted, equally_good, resampled = (
                gains[..., a] / np.maximum(gains[..., b], 1e-12)
                for gains in (fits.fitted, fits.equally_good, fits.resampled)
            )
            ranges = _ranges(np.where(fits.equally_good[:, b] > 0, equally_good, np.inf), resampled)
            labels = (group, *network.links[a], network.links[b].source)
            rows.append((*labels, float(fitted), decay[b] / decay[a], *ranges))
    columns = ["group", *Link._fields, "other_source", "ratio", "from_targets", *RANGES]
    return pd.DataFrame(rows, columns=columns)


def split_table(network: Network, groups: Mapping[str, Alternatives]) -> pd.DataFrame:
    """The fits with imposed splits."""
    unit = network.gain_unit
    rows = [
        (group, number + 1, *network.links[n], gains[n] / gains[links].sum(), unit * gains[n], 100 * error)
        for group, fits in groups.items()
        for number, (gains, error) in enumerate(zip(fits.splits, fits.split_errors, strict=True))
        for links in converging(network)
        for n in links
    ]
    columns = ["group", "refit", *Link._fields, "share", "weight", "largest_error_percent"]
    return pd.DataFrame(rows, columns=columns)


def corrected_p(differences: Floats, draws: Floats) -> Floats:
    """The family-wise p of each link's difference, from the largest standardised deviation in each draw.

    `draws` are resamples × links, scattered about `differences`.
    """
    spread = np.maximum(draws.std(0), 1e-12)
    maxima = (np.abs(draws - differences) / spread).max(1)
    return family_wise_p(np.abs(differences) / spread, np.append(maxima, np.inf))


def difference_table(network: Network, groups: Mapping[str, Alternatives]) -> pd.DataFrame:
    """Each later group minus the first, which are taken to hold different subjects."""
    (first, base), *others = groups.items()
    identified, rows = _identified(network), []
    for group, fits in others:
        paired = min(len(base.resampled), len(fits.resampled))
        differences, draws = fits.fitted - base.fitted, fits.resampled[:paired] - base.resampled[:paired]
        lowest = fits.equally_good.min(0) - base.equally_good.max(0)
        highest = fits.equally_good.max(0) - base.equally_good.min(0)
        p = np.full(len(differences), np.nan)
        if paired and identified.any():
            p[identified] = len(others) * corrected_p(differences[identified], draws[:, identified])
        weights = network.gain_unit * np.array([differences, lowest, highest, *interval(draws)])
        by_link = np.vstack([weights, np.minimum(p, 1)]).T
        rows += [(group, first, *link, *values) for link, values in zip(network.links, by_link, strict=True)]
    return pd.DataFrame(
        rows, columns=["group", "versus", *Link._fields, "difference", *RANGES, "p_corrected"]
    )
