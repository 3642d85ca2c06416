"""What each column of a network model's result tables means, where the glossary does not say."""

from arcuate.tables.glossary import terms

_ALL = {
    "group": "The group whose targets were fitted; `unfitted` has the weights of the network file",
    "side": "left or right",
    "source": "The region that a link comes from",
    "target": "The region that it leads to",
    "weight": "Total weight that a receiving unit gets from the source region",
    "learned": "Whether gains learning may change the weight",
    "network": "The number of the wiring",
    "largest_error_percent": "The largest error of modelled activity in any fitted region",
    "equal_fit_low": "The lowest value among the fits that are within tolerance, whatever their split",
    "equal_fit_high": "The highest such value",
    "subject_low": "Lower end of the 95% interval over subjects, given the regulariser",
    "subject_high": "Upper end of that interval",
    "network_low": "The lowest value over the wirings",
    "network_high": "The highest value over the wirings",
    "time_s": "Time from the start, in seconds",
    "population": "A population of the network",
    "repeat": "The number of the run of 16 trials",
    "accuracy_percent": "Trials decided correctly",
    "delay_units": "Units of the first memory population that are on as the delay ends, over both sides",
    "lingering_units": "Those that are on at the end of the intertrial period",
    "recurrence": "The E→E weight inside each unit of the population",
}
TARGETS = {
    "side": _ALL["side"],
    "activity": "Mean signal in the condition, in percent of the run's mean, less the baseline. For a "
    "contrast: the condition less rest, in percent, or in the units of series that have lost their mean",
    "t": "The map's value at the sphere's centre",
}
FIT = _ALL | {
    "identified": "False where links converge: the targets fix their total, and the regulariser their split",
    "observed": "The target, relative to the reference region",
    "modelled": "The network's synaptic activity on the trials of the fit, relative to the reference region",
    "error_percent": "Modelled minus observed, in percent of observed",
    "modelled_new_trials": "The same activity on 16 other trials with other noise",
    "observed_contrast": "The target's contrast over that of the reference. `observed` is 0.7 + 0.3 × this",
    "modelled_contrast": "The same for `modelled`",
    "modelled_new_trials_contrast": "The same for `modelled_new_trials`",
    "fitted": "Whether every region is within the tolerance",
    "new_trials_error_percent": "The largest error on the new trials",
    "evaluations": "How often the network was run through its trials",
    "subjects": "Subjects behind the targets; missing for a table of group means",
    "resamples_missed": "Refits over subjects that ended outside the tolerance; their closest fit is used",
    "other_source": "The other region that leads into the target",
    "ratio": "The weight from `source` divided by that from `other_source`",
    "from_targets": "The ratio that the regulariser gives from the targets alone, with no network",
    "refit": "The number of the refit",
    "share": "The link's imposed share of the total weight into its target",
    "versus": "The group that is subtracted",
    "difference": "The group's weight minus the other's",
    "p_corrected": "The p of no difference, corrected for the identified links and for the groups",
}
METHODS = _ALL | {
    "start": "The number of the random start",
    "cycle": "The cycle of the first phase",
    "iteration_regularised": "Weight after the first phase of the paper's iteration",
    "solver_regularised": "Weight at the fixed point of the first phase, from the solver",
    "iteration": "Weight after the iteration's second phase, which stops at the tolerance",
    "solver": "Weight after the solver's second phase",
    "iteration_evaluations": "How often the iteration ran the network through its trials",
    "solver_evaluations": "How often the solver did",
}
RECOVERY = _ALL | {
    "set": "The number of the random set of weights",
    "known": "The known total of the learned weights into the region",
    "found": "The total that gains learning found",
    "weight_error_percent": "Absolute error of the total weight",
    "weight_error_sd": "Its standard deviation over sets and sides",
    "activity_error_percent": "Absolute error of the region's activity",
    "activity_error_sd": "Its standard deviation over sets and sides",
}
TASK = _ALL | {
    "attention": "high or low",
    "trial": "The trial's place in its run",
    "cue": "The first stimulus",
    "probe": "The second stimulus",
    "match": "Whether the two are the same",
    "margin": "Match minus mismatch units' activity during the probe, over both sides",
    "correct": "1 if the decision was right, 0 if not",
    "trials": "Trials over all wirings and repeats",
    "match_percent": "Match trials decided correctly",
    "mismatch_percent": "Mismatch trials decided correctly",
    "kind": "match or mismatch trial",
    "activity": "E activity, summed over the population's units on both sides",
    "changed": "The population whose recurrence was changed; `none` for the intact network",
}
_CURVES = {
    "source_bold": "BOLD of the first region, relative to the reference region",
    "target_bold": "BOLD of the second region, relative to the reference region",
    "correlation": "Pearson's r between the two regions' convolved BOLD",
}
RECURRENCE = (
    TASK
    | _CURVES
    | {f"{name}_change_percent": f"The range of {name}, in percent of its largest value" for name in _CURVES}
    | {
        f"{name}_reversal_percent": f"The largest move of {name} against its trend, in % of range"
        for name in _CURVES
    }
    | {f"{name}_rising": f"The share of the sweep's steps at which {name} rises" for name in _CURVES}
    | {
        "source_share": "The relative change of the first region's BOLD, divided by that of the second's",
        "moves_target_most": "Whether no other swept population changes the second region's BOLD more",
        "correlation_sd": "The correlation's standard deviation over runs, as a mean over the weights",
        "sensitivity": "The relative change of the correlation, divided by that of the second region's BOLD",
        "memory_from": "The lowest weight with at least half the sweep's most delay units",
        "perseveration_from": "The lowest weight at which half the delay's units outlast the trial",
        "memory_end_s": "The last time in a match trial at which half the memory's most units are on",
        "memory_end_change_s": "That time, less the intact network's",
        "correlation_change": "The first side's mean correlation, less that at the network file's recurrence",
        "delay_share": "The delay units, as a share of the intact network's",
    }
)
SCANS = _ALL | {
    **terms("group"),
    "task": "The task",
    "volume": "The volume, from 0",
}
TRUTH = {
    "analysis": "connection, path or network fit",
    "name": "The condition of a connection, or the name of the model",
    **terms("group"),
    "source": "The seed or source region",
    "target": "The target region",
    "weight": "The true total weight from source to target in the network that drove the scans",
    "truth": "For a connection, the mean correlation of the network's own BOLD; otherwise the true weight",
    "found": "What the analysis of the scans gave: mean r, the path coefficient, or the fitted weight",
    "truth_change": "The truth, minus that of the first group",
    "found_change": "What was found, minus that of the first group",
}
TRUTH_MAPS = {
    "map": "An activation map of the study",
    "t": "The group map's highest value within the region",
}
