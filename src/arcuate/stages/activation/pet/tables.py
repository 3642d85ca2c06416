"""A fitted PET design as tidy tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from arcuate.core.arrays import Floats
from arcuate.core.stats import fdr, t_threshold
from arcuate.stages.activation.pet.ancova import AncovaFit
from arcuate.stages.activation.pet.design import PetDesign
from arcuate.stages.activation.pet.inference import ContrastTest
from arcuate.stages.activation.pet.permutation import Null
from arcuate.stages.activation.pet.subjects import SubjectValues

COLUMNS = {
    "map": "`group`: PET has no maps of single subjects",
    **{f"{axis}_talairach": f"Talairach {axis} in mm (Lancaster 2007)" for axis in "xyz"},
    "t": "The t statistic; negative for a decrease. In a conjunction, the smallest",
    "p": "Uncorrected, and one-tailed in the direction of t (in a conjunction, upwards)",
    "p_corrected": "Corrected by permutation for all voxels; for a contrast, also for both directions",
    "p_corrected_one_tailed": "Corrected by permutation for all voxels, in the direction of t",
    "effect": "The contrast of adjusted flow or its slope, in the units of `global_flow`",
    "low": "The lower end of the effect's 95% interval, which does not allow for the choice of a peak",
    "p_fdr": "Two-tailed, adjusted for the false discovery rate over voxels",
    "p_cluster": "Random effects: the family-wise p of the cluster's size, for both directions",
    "voxels": "How many voxels were analysed",
    "r": "The correlation of the adjusted condition means with the seed's",
    "f": "The omnibus F for any difference between conditions, with subjects as fixed effects",
    "df_conditions": "The numerator degrees of freedom of F",
    "p_f": "The uncorrected p of F",
    "p_f_corrected": "The p of F, corrected by permutation for all voxels",
    "point": "A point of `means_at`, the strongest increase or decrease, the seed, or a region",
    "peak_distance_mm": "From the point to the nearest listed peak of the same sign",
    "test": "`increase` and `decrease` of the contrast, and `conditions` for the F map",
    "threshold": "The t or F that a voxel must exceed",
    "expected": "Voxels expected above the threshold by chance",
    "observed": "Voxels above the threshold",
    "chi2": "Observed against expected voxels, on 1 degree of freedom (Friston 1991)",
    "p_nominal": "The chi-square's p, which takes voxels as independent; 1 if there is no excess",
    "p_calibrated": "The share of permutations with as many voxels above the threshold",
    "threshold_corrected": "The t (one-tailed) or F above which a voxel's corrected p is at most 0.05",
    "mean": "The adjusted mean flow, at the study's `global_flow`",
    "se": "Its standard error, with subjects as fixed effects",
    "scan": "The scan's place among the subject's, from 1",
    "global_flow": "The scan's global flow, in the units of the images",
    "scaled_flow": "The same contrast of the subject's global flow, which is a covariate of the test",
    "adjusted": "The scan's flow, less the fitted effects of subject and global flow",
    "other": "Another contrast of the same model",
    "correlation": "The correlation of the two contrasts' estimates under noise, given this design",
    "weight_cosine": "The cosine of the angle between their weights on conditions",
    "orthogonal": "`yes` if their weights are orthogonal",
    "increase": "The largest t of one permutation. The first row is the data as observed",
    "decrease": "The largest −t of that permutation",
}


def t_statistics(test: ContrastTest) -> dict[str, Floats]:
    """Each kind of value, for each voxel."""
    margin = t_threshold(0.025, test.df) * test.se
    return {
        "t": test.t,
        "effect": test.effect,
        "p": test.p,
        "p_corrected": test.p_corrected(test.t),
        "p_corrected_one_tailed": test.p_corrected_one_tailed(test.t),
        "low": test.effect - margin,
        "high": test.effect + margin,
        "p_fdr": fdr(np.minimum(2 * test.p, 1)),
        "p_cluster": test.p_cluster,
    }


def f_statistics(fit: AncovaFit, null: Null | None) -> dict[str, Floats]:
    """The same of the omnibus F. Without a null distribution, it is not tested."""
    df_conditions, untested = fit.design.df_conditions, np.full(len(fit.f), np.nan)
    return {
        "f": fit.f,
        "df_conditions": np.full(len(fit.f), df_conditions),
        "p_f": fdtrc(df_conditions, fit.design.df, fit.f) if null else untested,
        "p_f_corrected": null.p_corrected(fit.f) if null else untested,
    }


def mean_table(fit: AncovaFit, points: Sequence[str]) -> pd.DataFrame:
    """Adjusted condition means, where each column of the fit is a named point."""
    design, parts = fit.design, []
    for condition, means in zip(design.conditions, fit.adjusted_means, strict=True):
        se = np.where(np.isnan(means), np.nan, fit.standard_error(design.vector({condition: 1.0})))
        parts.append(pd.DataFrame({"point": points, "condition": condition, "mean": means, "se": se}))
    return pd.concat(parts).sort_index(kind="stable").assign(df=design.df)


def adjusted_table(fit: AncovaFit, points: Sequence[str], scans: pd.DataFrame) -> pd.DataFrame:
    """Each scan's adjusted flow at those points."""
    rows = pd.DataFrame({"point": points}, dtype=str).merge(
        scans[["subject", "scan", "condition"]], how="cross"
    )
    return rows.assign(adjusted=fit.adjusted_scans.T.ravel())


def subject_table(contrasts: SubjectValues, scans: Floats, points: Sequence[str]) -> pd.DataFrame:
    """Each subject's value at named points, from scans × points."""
    people = pd.DataFrame({"subject": contrasts.subjects})
    if contrasts.flows is not None:
        people["scaled_flow"] = contrasts.flows
    rows = pd.DataFrame({"point": points}, dtype=str).merge(people, how="cross")
    return rows.assign(effect=(contrasts.rows @ scans).T.ravel())


def orthogonality_table(
    design: PetDesign, name: str, contrasts: Mapping[str, Mapping[str, float]]
) -> pd.DataFrame:
    """How one contrast relates to each of the others that the design can estimate."""
    tested, rows = design.vector(contrasts[name]), []
    for other, weights in contrasts.items():
        if other == name or not set(weights) <= set(design.conditions):
            continue
        if design.estimable(tested) and design.estimable(vector := design.vector(weights)):
            cosine = tested @ vector / np.linalg.norm(tested) / np.linalg.norm(vector)
            rows.append(
                (other, design.correlation(tested, vector), cosine, "yes" if abs(cosine) < 1e-6 else "no")
            )
    return pd.DataFrame(rows, columns=["other", "correlation", "weight_cosine", "orthogonal"])
