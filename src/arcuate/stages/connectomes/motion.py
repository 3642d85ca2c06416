"""QC-FC: how each edge correlates, over subjects, with their motion (Satterthwaite 2012; Ciric 2017)."""

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats
from arcuate.core.stats import family_wise_p, two_sided_p

STATES = ("before", "after")
_SHUFFLES = 500
EDGE_COLUMNS = {
    "seed": "One region of the edge",
    "target": "The other region",
    "length_mm": "The distance between their centres, where those are known",
    **{
        state: f"QC-FC {state} cleaning: the edge's Pearson r with mean framewise displacement"
        for state in STATES
    },
}
SUMMARY_COLUMNS = {
    "cleaning": "before: the series as they enter, with every volume. after: as the connectome uses them",
    "subjects": "Subjects who have a matrix and a mean framewise displacement",
    "edges": "Edges that vary, and that at least half of them have",
    "median_r": "The median QC-FC",
    "median_abs_r": "The median absolute QC-FC",
    "chance": "Its usual value when motion is shuffled among the subjects",
    "p": "The share of shuffles in which it is as large",
    "share_significant": "The share of edges whose QC-FC has an uncorrected p below 0.05",
    "distance_rho": "Spearman's correlation of QC-FC with the edges' lengths",
}


def qc_fc(
    z: Floats, motion_mm: Floats, length_mm: Floats, random: np.random.Generator
) -> tuple[Floats, dict[str, float]]:
    """Each edge's QC-FC and a row of `SUMMARY_COLUMNS`, from subjects × edges with NaN where one is missing.

    Edges are far from independent, so chance is judged by shuffling motion among the subjects.
    """
    counts = np.isfinite(z).sum(axis=0)
    usable = (counts >= max(len(z) / 2, 3)) & (pd.DataFrame(z).std().to_numpy() > 1e-9)
    r = np.full(z.shape[1], np.nan)
    if not usable.any() or np.ptp(motion_mm) == 0:
        return r, {"subjects": len(z), "edges": 0}
    shuffled = [motion_mm, *(random.permutation(motion_mm) for _ in range(_SHUFFLES - 1))]
    every = _correlations(np.array(shuffled), z[:, usable])
    r[usable] = observed = every[0]
    medians, df = np.median(abs(every), axis=1), counts[usable] - 2
    t = observed * np.sqrt(df / np.maximum(1 - observed**2, 1e-12))
    return r, {
        "subjects": len(z),
        "edges": len(observed),
        "median_r": float(np.median(observed)),
        "median_abs_r": medians[0],
        "chance": float(np.median(medians[1:])),
        "p": family_wise_p(medians[:1], medians)[0],
        "share_significant": np.mean(two_sided_p(t, df) < 0.05),
        "distance_rho": pd.DataFrame({"r": r, "length": length_mm}).corr("spearman").iloc[0, 1],
    }


def _correlations(motions: Floats, z: Floats) -> Floats:
    """Rows of `motions` × edges, each over the subjects who have that edge."""
    has_edge = np.isfinite(z).astype(float)
    centred = np.nan_to_num(z - np.nanmean(z, axis=0))
    motions = motions - motions.mean()
    spread = motions**2 @ has_edge - (motions @ has_edge) ** 2 / has_edge.sum(axis=0)
    return np.asarray(motions @ centred / np.sqrt(np.maximum(spread, 1e-12) * (centred**2).sum(axis=0)))
