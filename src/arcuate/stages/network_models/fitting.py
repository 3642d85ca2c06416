"""Fit a network's links to each group's targets, and test the fitting on gains that are known."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.stages.network_models.bold import as_contrast, reference_index, relative
from arcuate.stages.network_models.description import Measure
from arcuate.stages.network_models.links import Link, Network
from arcuate.stages.network_models.rule import GainsFit, Model, iterate
from arcuate.stages.network_models.settings import Learning
from arcuate.stages.network_models.solver import PRECISION, Solver
from arcuate.stages.network_models.task import learning_trials, scored_trials


@dataclass(frozen=True)
class Learner:
    """Gains learning on one network, with its trials and their noise held fixed."""

    network: Network
    seed: int
    number: int = 0
    settings: Learning = field(default_factory=Learning)
    measure: Measure = "activity"

    def random(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, "gains learning", self.number, purpose)

    def model(self, noise: str = "learning") -> Model:
        trials = learning_trials(self.network.wiring.description.stimuli, self.settings.trials)
        return self.network.model(trials, self.random(noise), self.measure)

    def relative(self, targets: Floats) -> Floats:
        """Targets (… × region) on the scale of the model."""
        return relative(targets, reference_index(self.network.wiring), self.measure)

    @cached_property
    def solver(self) -> Solver:
        return Solver(self.network.rule, self.model(), min(PRECISION, self.settings.tolerance / 5))

    def fit(self, observed: Floats) -> GainsFit:
        """Fit problem × region. All problems start from the same random gains, as the paper's groups do."""
        start = np.repeat(self.network.starting_gains(self.random("start")), len(observed), axis=0)
        if self.settings.method == "solver":
            return self.solver.solve(observed, start)
        return iterate(self.network.rule, self.model(), observed, start, self.settings)


def activity_by_group(network: Network, targets: pd.DataFrame) -> dict[str, Floats]:
    """Each group's activities, as subject × region. A table without subjects gives one row."""
    wide = targets.pivot(index=["group", "subject"], columns=["side", "region"], values="activity")
    return {group: wide.loc[group, network.wiring.regions].to_numpy() for group in targets["group"].unique()}


def weight_table(network: Network, groups: list[str], gains: Floats) -> pd.DataFrame:
    """Every link of every group. Those that do not learn keep the weight of the network file."""
    rows = []
    for group, fitted in zip(groups, gains * network.gain_unit, strict=True):
        weights = network.described | dict(zip(network.links, fitted, strict=True))
        rows += [(group, *link, weight, link in network.links) for link, weight in weights.items()]
    return pd.DataFrame(rows, columns=["group", *Link._fields, "weight", "learned"])


def fit_table(learner: Learner, groups: list[str], means: Floats, fit: GainsFit) -> pd.DataFrame:
    """Targets (group × region) beside the model's activity, on the trials of the fit and on new ones."""
    network, random = learner.network, learner.random("new trials")
    new_trials = scored_trials(network.wiring.description.stimuli, random)
    on_new_trials = network.model(new_trials, random, learner.measure)(fit.gains)
    observed = learner.relative(means)
    places = [(group, *region) for group in groups for region in network.wiring.regions]
    table = pd.DataFrame(places, columns=["group", "side", "region"]).assign(
        observed=observed.ravel(),
        modelled=fit.modelled.ravel(),
        error_percent=100 * (fit.modelled / observed - 1).ravel(),
        modelled_new_trials=on_new_trials.ravel(),
    )
    if learner.measure == "activity":
        return table
    return table.assign(
        observed_contrast=(means / means[:, [reference_index(network.wiring)]]).ravel(),
        modelled_contrast=as_contrast(fit.modelled).ravel(),
        modelled_new_trials_contrast=as_contrast(on_new_trials).ravel(),
    )


def summarise_fit(fit: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Each group's largest errors. A region that no link leads into is not fitted, but it counts."""
    on_new_trials = 100 * (fit["modelled_new_trials"] / fit["observed"] - 1)
    errors = {"largest_error_percent": fit["error_percent"], "new_trials_error_percent": on_new_trials}
    summary = pd.DataFrame(errors).abs().groupby(fit["group"], sort=False).max().reset_index()
    return summary.assign(fitted=summary["largest_error_percent"] <= 100 * tolerance)


def recover(learner: Learner, sets: int, spread: float) -> pd.DataFrame:
    """Fit the activity of random known gains (Winder 2007, Table 1). The targets have other noise."""
    network, solver = learner.network, learner.solver
    factors = learner.random("known").uniform(1 - spread, 1 + spread, (sets, len(network.links)))
    planted = network.described_gains * factors
    observed = learner.model("known noise")(planted)
    fit = learner.fit(observed)
    fitted, unit = network.rule.fitted, network.gain_unit
    places = [(number + 1, *network.wiring.regions[region]) for number in range(sets) for region in fitted]
    return pd.DataFrame(places, columns=["set", "side", "region"]).assign(
        known=unit * solver.totals(planted).ravel(),
        found=unit * solver.totals(fit.gains).ravel(),
        weight_error_percent=lambda table: 100 * (table["found"] / table["known"] - 1).abs(),
        activity_error_percent=100 * np.abs(fit.modelled / observed - 1)[:, fitted].ravel(),
    )


def summarise_recovery(sets: pd.DataFrame) -> pd.DataFrame:
    """Each region's errors over all sets and sides."""
    return sets.groupby("region", sort=False, as_index=False).agg(
        known=("known", "mean"),
        found=("found", "mean"),
        weight_error_percent=("weight_error_percent", "mean"),
        weight_error_sd=("weight_error_percent", "std"),
        activity_error_percent=("activity_error_percent", "mean"),
        activity_error_sd=("activity_error_percent", "std"),
    )


def compare_methods(
    learner: Learner, groups: list[str], observed: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's iteration beside the solver, from two random starts, and its course in the first phase."""
    network, model, course = learner.network, learner.model(), []

    def watched(gains: Floats) -> Floats:
        course.append((gains.copy(), model(gains)))
        return course[-1][1].copy()

    starts = np.repeat(network.starting_gains(learner.random("start"), 2), len(groups), axis=0)
    twice, unit = np.tile(observed, (2, 1)), network.gain_unit
    iterated = iterate(network.rule, watched, twice, starts, learner.settings)
    solved = learner.solver.solve(twice, starts)
    labels = [(start, group, *link) for start in (1, 2) for group in groups for link in network.links]
    places = pd.DataFrame(labels, columns=["start", "group", *Link._fields])
    comparison = places.assign(
        iteration_regularised=unit * iterated.regularised.ravel(),
        solver_regularised=unit * solved.regularised.ravel(),
        iteration=unit * iterated.gains.ravel(),
        solver=unit * solved.gains.ravel(),
        iteration_evaluations=np.repeat(iterated.evaluations, len(network.links)),
        solver_evaluations=np.repeat(solved.evaluations, len(network.links)),
    )
    curves = []
    for cycle in np.unique(np.geomspace(1, learner.settings.cycles, 60).round().astype(int)):
        gains, modelled = course[cycle]
        errors = 100 * np.repeat(network.rule.error(twice, modelled), len(network.links))
        curves.append(places.assign(cycle=cycle, weight=unit * gains.ravel(), largest_error_percent=errors))
    return comparison, pd.concat(curves, ignore_index=True)
