import numpy as np
import pandas as pd
import pytest

from tests.path_models.helpers import ODD
from tests.paths.helpers import chain


@pytest.fixture
def folder(tmp_path):
    """Two matrices, and 8 subjects' series in which b → c is stronger in `task` and a → c exists."""
    rng = np.random.default_rng(0)
    for name in "xy":
        chain(rng, 40).corr().to_csv(tmp_path / f"{name}.tsv", sep="\t")
    for subject in range(8):
        for run in (1, 2):
            halves = [chain(rng, 60, second=second, direct=0.5, names=ODD) for second in (0.1, 0.7)]
            pd.concat(halves).to_csv(tmp_path / f"s{subject}_{run}.tsv", sep="\t", index=False)
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n120\t120\ttask\n")
    return tmp_path
