"""The table of quality measures, and the runs that deserve a look."""

import numpy as np
import pandas as pd

from arcuate.images.motion import PARAMETERS, excursions
from arcuate.stages.preprocess.alignment import LEAST_AGREEMENT, UNWARPING_NOISE, Quality
from arcuate.stages.preprocess.misplacement import MOST_MISPLACEMENT_MM
from arcuate.stages.preprocess.nuisance import Confounds
from arcuate.tables.glossary import terms

MOST_DISPLACEMENT_MM = 0.5
MOST_CENSORED = 0.2
MOST_OFFSET_MM = 3.0
LEAST_WARP_FIT = 0.72
POOR_REGISTRATION = "poor registration"
POOR_UNWARPING = "worse after unwarping"
NOT_ALIGNED = "not aligned with the subject's first run"
COLUMNS = {
    **terms("subject", "run"),
    "volumes": "Volumes after the first ones were dropped",
    "censored": "Volumes that the analyses leave out",
    "mean_displacement": "Mean framewise displacement, in mm",
    "largest_shift": "Largest shift along an axis from the median position, in mm",
    "largest_rotation": "Largest rotation about an axis from the median position, in degrees",
    "voxels": "Voxels in the run's mask",
    "tsnr": "Median temporal signal-to-noise ratio before smoothing",
    "agreement": "Correlation with the subject's first run after realignment",
    "registration": "Route to the template: nonlinear, T1w, direct, or given if none was estimated",
    "fit": "Multiple correlation of the subject's registered image with the template's tissues",
    "coverage": "Share of the template's brain inside the field of view",
    "smallest_scale": "Size of the head over that of the template, in the direction where it is least",
    "largest_scale": "Size of the head over that of the template, in the direction where it is most",
    "excluded": "Why the run was excluded",
    "concerns": "Why to look at the run",
    "unsteady": "First volumes that were found brighter than the steady state",
    "offset": "If runs were not aligned: how far the head lies from its place in the first run, in mm",
    "misplacement": "Mean distance in mm by which a second fit, to the template's tissues, moves the image",
    "warp_fit": "Correlation of the warped T1-weighted image with the template",
    "smallest_jacobian": "The warp's smallest local change of volume; at 0 or less it folds",
    "largest_distortion": "The largest shift that the field map corrected, in mm",
    "unwarping_gain": "How much unwarping raised the correlation with the field map's magnitude image",
}


def motion_summary(confounds: Confounds) -> dict[str, float]:
    """A run's cells of the quality table that come from its confounds, in mm and degrees."""
    motion = np.column_stack([confounds[name] for name in PARAMETERS])
    shift_mm, rotation_deg = excursions(motion)
    return {
        "volumes": len(motion),
        "censored": int(confounds["censored"].sum()),
        "mean_displacement": confounds["framewise_displacement"].sum() / max(len(motion) - 1, 1),
        "largest_shift": shift_mm.max(),
        "largest_rotation": rotation_deg.max(),
    }


def concerns(table: pd.DataFrame, timed: bool) -> list[str]:
    """For each run, what looks wrong. PET scans are minutes apart, so motion between them is expected."""
    used = table["excluded"] == ""
    qualities = table[["fit", "coverage", "smallest_scale", "largest_scale"]].astype(float).to_numpy()
    tsnr = table["tsnr"].astype(float)
    poor = table["misplacement"].astype(float) > MOST_MISPLACEMENT_MM
    poor |= table["warp_fit"].astype(float) < LEAST_WARP_FIT
    poor |= table["smallest_jacobian"].astype(float) <= 0
    # `fit` rewards a head that fills the template's outline. With fluid around its brain, a well warped one
    # does not.
    is_affine = (table["registration"] != "nonlinear").to_numpy()
    poor |= is_affine & [not (np.isnan(row[0]) or Quality(*row).is_good) for row in qualities]
    flagged = {
        "excluded": ~used,
        POOR_REGISTRATION: poor,
        POOR_UNWARPING: table["unwarping_gain"].astype(float) < -UNWARPING_NOISE,
        "unlike the subject's first run": table["agreement"].astype(float) < LEAST_AGREEMENT,
        NOT_ALIGNED: used & (table["offset"].astype(float) > MOST_OFFSET_MM),
        "much motion": timed & (table["mean_displacement"] > MOST_DISPLACEMENT_MM),
        "many volumes censored": used & (table["censored"] > MOST_CENSORED * table["volumes"]),
        "low signal-to-noise ratio": timed & (tsnr < 0.5 * tsnr.median()),
        "small mask": used & (table["voxels"] < 0.7 * table["voxels"].median()),
    }
    flags = np.column_stack([np.asarray(column, bool) for column in flagged.values()])
    return ["; ".join(name for name, flag in zip(flagged, row, strict=True) if flag) for row in flags]


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    """Excluded runs, then poorly registered ones, then by the number of concerns, by motion, and by noise."""
    keys = pd.DataFrame(
        {
            "excluded": table["excluded"] != "",
            "poor": table["concerns"].str.contains(POOR_REGISTRATION),
            "concerns": table["concerns"].str.count(r"[^; ][^;]*"),
            "motion": table["mean_displacement"],
            "noise": -table["tsnr"].astype(float),
        }
    )
    return table.loc[keys.sort_values(list(keys), ascending=False, kind="stable").index]
