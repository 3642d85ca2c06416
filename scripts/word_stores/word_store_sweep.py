"""Sweep a word store's modulation, under its own settings and the paper's other readings."""

import numpy as np
import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.stages.word_stores import tables
from arcuate.stages.word_stores.settings import WordStore
from arcuate.stages.word_stores.sweep import other_readings, predict_order, run_sweep
from arcuate.tables.results import write_result


def main(out: Outputs, settings: WordStore, seed: int) -> None:
    """Read no file. Write the sweep's curves, features and end states, and the order that it predicts."""
    network = settings.network
    readings = {"main": network, **(other_readings(network) if settings.other_readings else {})}
    curves, features = {}, {}
    for name, reading in readings.items():
        sweep = run_sweep(reading, np.array(settings.modulation.values), settings.repeats, seed)
        curves[name] = tables.curve_table(sweep, settings.fit_order)
        features[name] = tables.feature_table(sweep, settings.fit_order)
        if name == "main":
            write_result(predict_order(sweep), out["prediction"], tables.COLUMNS)
            write_result(tables.end_state_table(sweep, settings.spheres), out["end_states"], tables.COLUMNS)
    for output, parts in (("sweep", curves), ("features", features)):
        write_result(pd.concat(parts, names=["reading"]).reset_index("reading"), out[output], tables.COLUMNS)


if __name__ == "__main__":
    run(main)
