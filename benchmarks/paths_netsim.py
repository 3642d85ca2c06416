"""What the search finds in Smith et al.'s (2011) simulated networks, and what it costs.

    python -m benchmarks.paths_netsim                 the three networks, with and without lags
    python -m benchmarks.paths_netsim CHECKOUT        also the time of another checkout's search of the third

With lags the search starts from each region's own past, as GIMME does, and may add the others' past.
"""

import os
import subprocess
import sys
import time
from itertools import permutations
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from arcuate.paths import Series, search

HALVINGS = 50


def network(name: str) -> tuple[dict[str, Series], list[str], set[tuple[str, str]]]:
    folder = Path(os.environ["ARCUATE_TEST_DATA"], "netsim")
    runs = {file.stem: [pd.read_csv(file, sep="\t")] for file in sorted((folder / name).glob("*.tsv"))}
    truth = pd.read_csv(folder / f"{name}_truth.tsv", sep="\t")
    regions = list(next(iter(runs.values()))[0])
    return {"all": Series(runs)}, regions, set(zip(truth["source"], truth["target"], strict=True))


def timed_search(name: str, lags: bool, **options: Any) -> tuple[Any, float]:
    groups, regions, _ = network(name)
    model = "\n".join(f"{region} ~ lag({region})" if lags else f"{region} ~~ {region}" for region in regions)
    forms = ["{} ~ {}", "{} ~ lag({})"] if lags else ["{} ~ {}"]
    allowed = "\n".join(form.format(*pair) for form in forms for pair in permutations(regions, 2))
    began = time.process_time()
    return search(model, groups, allowed, **options), time.process_time() - began


def measure(name: str, lags: bool) -> str:
    true = network(name)[2]
    found, seconds = timed_search(name, lags, halvings=HALVINGS)
    confirmed = found.proposals[found.proposals["confirmed"]]
    now, lagged = confirmed[confirmed["lag"] == 0], confirmed[confirmed["lag"] > 0]
    pairs = list(zip(now["source"], now["target"], strict=True))
    arrows = [pair for pair, how in zip(pairs, now["direction"], strict=True) if how == "data"]
    connections = sum(pair in true or pair[::-1] in true for pair in pairs)
    right, reversed_ = sum(pair in true for pair in arrows), sum(pair[::-1] in true for pair in arrows)
    true_lagged = sum(pair in true for pair in zip(lagged["source"], lagged["target"], strict=True))
    cells = [name, "yes" if lags else "no", f"{connections} of {len(true)}", right, reversed_]
    cells += [len(pairs) - connections, f"{true_lagged}, {len(lagged) - true_lagged}", f"{seconds:.2f} s"]
    return f"| {' | '.join(map(str, cells))} |"


def seconds_in(checkout: Path) -> float:
    """The search of release 2 needs 20 resamples for each of its 420 candidates."""
    code = "from paths_netsim import *; print(timed_search('sim3', True, resamples=8400, starts=1)[1])"
    path = os.pathsep.join([str(checkout / "src"), str(Path(__file__).parent)])
    environment = os.environ | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, "-c", code], env=environment))


if __name__ == "__main__":
    print("| Network | Lags | Connections | Right arrows | Reversed | False | Lagged: true, other | CPU |")
    with threadpool_limits(1):
        for simulation in ("sim1", "sim2", "sim3"):
            for with_lags in (False, True):
                print(measure(simulation, with_lags), flush=True)
        for other in sys.argv[1:]:
            ours, theirs = timed_search("sim3", True, halvings=HALVINGS)[1], seconds_in(Path(other))
            print(f"sim3 with lags: {ours:.2f} s against {theirs:.0f} s, {theirs / ours:.0f} times as fast")
