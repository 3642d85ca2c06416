"""ANCOVA at every voxel, with a test of one contrast and of the omnibus F."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from arcuate.core.arrays import generator
from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.groups.maps import XYZ, TestedMap
from arcuate.images.coordinates import Point
from arcuate.images.maps import Space
from arcuate.stages.activation.pet import inference, tables
from arcuate.stages.activation.pet.ancova import fit_ancova
from arcuate.stages.activation.pet.design import design_for
from arcuate.stages.activation.pet.files import MapWriter, point_places
from arcuate.stages.activation.pet.permutation import draw_orders
from arcuate.stages.activation.pet.scans import read_grey_matter
from arcuate.stages.activation.pet.subjects import OverSubjects, subject_values
from arcuate.stages.activation.pet_settings import PetAdjustment
from arcuate.stages.activation.settings import Peaks


def main(
    out: Outputs,
    name: str,
    segments: list[Segment],
    contrasts: dict[str, dict[str, float]],
    over: OverSubjects | None,
    adjustment: PetAdjustment,
    grey_matter: float,
    peaks: Peaks,
    points: dict[str, Point],
    permutations: int,
    space: Space,
    seed: int,
    adult_mni: bool = False,
) -> list[Exclusion]:
    """Reads the prepared scans. Writes the maps of t and F, their peaks, and the means at named points.

    `over` asks for random effects. `contrasts` holds this one, under `name`, and the others of its model.
    """
    scans = read_grey_matter(segments, grey_matter)
    design, voxels = design_for(scans.table, adjustment), scans.voxels
    fit, by_subject = fit_ancova(design, scans.values), subject_values(design, over) if over else None
    orders = draw_orders(design.blocks, permutations, generator(seed, "pet permutations"))
    if by_subject:
        random = generator(seed, "activation", "signs")
        test = inference.infer_over_subjects(
            by_subject, scans.values, voxels.mask, peaks.p, permutations, random
        )
    else:
        test = inference.infer_contrast(fit, design.contrast(contrasts[name]), peaks.p, orders)
    omnibus = [
        {"test": side, "df": test.df, **asdict(getattr(test, side))} for side in ("increase", "decrease")
    ]
    # Between people, F would take their groups to vary alike. Within them, it is a test of fixed effects.
    null_f, threshold_f = None, None
    if design.df_conditions and not (by_subject and len(design.subject_names) == len(scans.table)):
        null_f, any_difference = inference.infer_conditions(fit, peaks.p, orders)
        threshold_f = any_difference.threshold
        omnibus.append({"test": "conditions", "df": design.df, **asdict(any_difference)})

    f_map = TestedMap(voxels, design.df, threshold_f or np.inf, tables.f_statistics(fit, null_f))
    values = tables.t_statistics(test) | f_map.values
    notes = {"Subjects": by_subject.subjects if by_subject else design.subject_names}
    t_map = TestedMap(voxels, test.df, test.increase.threshold, values, (1, -1), notes)
    t_peaks = t_map.peaks(*peaks.limits)
    places = point_places(voxels, points | _extremes(t_peaks, points))

    write = MapWriter(out, voxels, space, adult_mni)
    write.t_map(t_map, ("t", "effect", "p", "p_corrected", "p_fdr"), t_peaks, places)
    write.image("adjusted_means", fit.adjusted_means.T, Conditions=design.conditions)
    write.image("f", fit.f, DegreesOfFreedom=[design.df_conditions, design.df], Threshold=threshold_f)
    write.table("f_peaks", write.with_talairach(f_map.peaks(*peaks.limits, of="f")))
    write.table("omnibus", pd.DataFrame(omnibus))
    maxima = {"increase": test.null_increase.maximum, "decrease": test.null_decrease.maximum}
    write.table("null", pd.DataFrame(maxima))
    write.table("contrasts", tables.orthogonality_table(design, name, contrasts))
    write.table("scans", scans.table)

    analysed = places[places.index >= 0]
    at_points, names = fit_ancova(design, scans.values[:, analysed.index]), analysed["point"].tolist()
    write.table("means", tables.mean_table(at_points, names))
    write.table("adjusted", tables.adjusted_table(at_points, names, scans.table))
    if by_subject:
        write.table("subjects", tables.subject_table(by_subject, at_points.values, names))
    return scans.excluded


def _extremes(peaks: pd.DataFrame, taken: dict[str, Point]) -> dict[str, Point]:
    """The first peak of each sign, as named points."""
    sides = {"strongest increase": peaks[peaks["t"] > 0], "strongest decrease": peaks[peaks["t"] < 0]}
    return {name: tuple(side[XYZ].iloc[0]) for name, side in sides.items() if len(side) and name not in taken}


if __name__ == "__main__":
    run(main)
