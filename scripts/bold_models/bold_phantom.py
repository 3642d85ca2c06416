"""The events and region signals that a BOLD model plants in a phantom."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.script import Outputs, run
from arcuate.stages.bold_models.files import read_responses, read_timelines
from arcuate.stages.bold_models.settings import MAIN_MODEL, SimulatedTrials
from arcuate.stages.bold_models.simulate import run_signal, self_paced_trials, subject_responses
from arcuate.stages.phantom.settings import PhantomTask
from arcuate.tables.results import write_result

COLUMNS = {
    "task": "The task",
    "run": "The run, from 1",
    "volume": "The volume, from 0",
    "onset": "Seconds from the first volume",
    "duration": "Seconds until the trial's last step ends",
    "trial_type": "The condition",
    "correct": "1 for a trial that counts as correct",
}


def main(
    out: Outputs,
    timeline: Path,
    parameters: Path,
    modules: dict[str, list[str]],
    subjects: list[str],
    sessions: list[str],
    tasks: dict[str, PhantomTask],
    tr_s: float,
    settings: SimulatedTrials,
    seed: int,
) -> None:
    """Read the timeline and the response parameters, and write every run's events and region signals."""
    whole, given = read_timelines(timeline)[MAIN_MODEL], read_responses(parameters)
    events, signals = [], []
    for subject, session, (task, design) in product(subjects, sessions or [""], tasks.items()):
        responses = subject_responses(given, settings.magnitude_sd, generator(seed, "magnitudes", subject))
        steps, volumes = whole[whole["session"].isin([session, ""])], np.arange(design.volumes)
        for number in range(1, design.runs + 1):
            rng = generator(seed, "trials", subject, session, task, number)
            trials = self_paced_trials(steps, design.volumes, tr_s, settings.gap_s, settings.accuracy, rng)
            labels = {"subject": subject, "session": session, "task": task, "run": number}
            planted = pd.DataFrame({**labels, "volume": volumes})
            for module, regions in modules.items():
                signal = run_signal(steps, trials, module, responses[module], volumes * tr_s)
                for region in regions:
                    planted[region] = planted.get(region, 0) + signal
            signals.append(planted)
            events.append(trials.drop(columns="condition").assign(**labels))
    described = {region: "The planted signal, in percent" for driven in modules.values() for region in driven}
    for name, tables in (("signals", signals), ("events", events)):
        table = pd.concat(tables).drop(columns=[] if sessions else "session")
        write_result(table, out[name], described | COLUMNS)


if __name__ == "__main__":
    run(main)
