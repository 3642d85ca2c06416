"""Components for 1,000 simulated people, 400 regions and 1,000 resamples, beside bctpy.

Run `python -m benchmarks.components_speed`. bctpy's time is extrapolated from two resamples.
"""

import io
import resource
import time
from contextlib import redirect_stdout

import bct
import numpy as np
from threadpoolctl import threadpool_limits

from arcuate.core.arrays import generator
from arcuate.groups.clusters import Components
from arcuate.groups.question import Question
from arcuate.images.maps import in_blocks
from arcuate.stages.connectomes.edges import every_edge

PEOPLE, REGIONS, RESAMPLES, PEER_RESAMPLES = 1000, 400, 1000, 2
UPPER = np.triu_indices(REGIONS, 1)


def ours() -> float:
    names, edges = list(map(str, range(PEOPLE))), len(UPPER[0])
    question = Question(contrasts=[{"a": 1, "b": -1}], groups={name: "ab"[int(name) % 2] for name in names})
    blocks = in_blocks((generator(0, name).normal(size=edges) for name in names), PEOPLE, edges)
    began = time.perf_counter()
    every_edge(question, names, blocks, RESAMPLES, generator(0), components=Components(REGIONS, 0.001))
    return time.perf_counter() - began


def peer() -> float:
    matrices = np.zeros((REGIONS, REGIONS, PEOPLE), np.float32)
    for person in range(PEOPLE):
        matrices[*UPPER, person] = matrices[*UPPER[::-1], person] = generator(0, str(person)).normal(
            size=len(UPPER[0])
        )

    def seconds(resamples: int) -> float:
        began = time.perf_counter()
        with redirect_stdout(io.StringIO()):
            bct.nbs_bct(matrices[..., ::2], matrices[..., 1::2], 3.3, k=resamples, seed=0)
        return time.perf_counter() - began

    return (seconds(1 + PEER_RESAMPLES) - seconds(1)) / PEER_RESAMPLES * RESAMPLES


if __name__ == "__main__":
    with threadpool_limits(1):
        our_seconds = ours()
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        peer_seconds = peer()
    print(f"Arcuate {our_seconds:.1f} s and {peak_mb:.0f} MB; bctpy {peer_seconds:,.0f} s")
    print(f"{peer_seconds / our_seconds:.0f} times as fast")
