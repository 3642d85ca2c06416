"""Simulated PET scans of blood flow, with planted regional and global changes."""

import numpy as np
import pandas as pd

from arcuate.core.arrays import Floats, generator
from arcuate.images.grids import Smoother, transform
from arcuate.images.motion import MM_AND_DEGREES, rigid
from arcuate.images.template import Tissues
from arcuate.stages.phantom.anatomy import HEAD_CENTRE_MM, Head, ball, head_image, sample
from arcuate.stages.phantom.layout import scanner_grid
from arcuate.stages.phantom.pet_settings import PetPhantom

# Flow in grey matter, white matter, fluid and scalp, in ml/dl/min.
FLOW = (70.0, 22.0, 0.0, 5.0)


def planted_changes(phantom: PetPhantom, subject: int, seed: int) -> pd.DataFrame:
    """Scans × regions: the change of flow in percent, from the task and from fluctuations."""
    conditions, fluctuations = phantom.order(subject), dict[str, Floats]()
    for name, region in phantom.regions.items():
        draw = generator(seed, "pet phantom", subject, "region", name).normal(
            0, region.fluctuation, len(conditions)
        )
        fluctuations[name] = draw + sum(
            weight * fluctuations[source] for source, weight in region.follows.items()
        )
    tasks = {
        name: [region.percent.get(each, 0) for each in conditions] for name, region in phantom.regions.items()
    }
    return pd.DataFrame(
        {name: fluctuations[name] + tasks[name] for name in fluctuations}, index=range(len(conditions))
    )


def global_factors(phantom: PetPhantom, subject: int, seed: int) -> Floats:
    """What each scan's flow is multiplied by: the subject's level, the scan's own, and the task's."""
    conditions = phantom.order(subject)
    random = generator(seed, "pet phantom", subject, "global")
    draws = random.lognormal(0, phantom.noise.global_flow / 100, len(conditions) + 1)
    return draws[0] * draws[1:] * [1 + phantom.global_percent.get(name, 0) / 100 for name in conditions]


def simulate_scans(phantom: PetPhantom, tissues: Tissues, subject: int, seed: int) -> tuple[Floats, Floats]:
    """A subject's scans along the last axis, and their affine. Signal and noise share one blur."""
    noise, grid = phantom.noise, scanner_grid(phantom.voxel_mm)
    head = Head.draw(generator(seed, "pet phantom", subject, "head"), noise.anatomy)
    resting, blur = head_image(tissues, FLOW, phantom.voxel_mm), Smoother(grid, phantom.resolution_mm)
    changes, factors = planted_changes(phantom, subject, seed), global_factors(phantom, subject, seed)
    scans, scanner_mm = np.empty((*grid.shape, len(factors)), np.float32), grid.points()
    for index, factor in enumerate(factors):
        random = generator(seed, "pet phantom", subject, "scan", index)
        pose = rigid(noise.motion_mm * random.standard_normal(6) * MM_AND_DEGREES, HEAD_CENTRE_MM)
        points = head.in_template(transform(np.linalg.inv(pose), scanner_mm))
        flow = factor * sample(resting, tissues.grid.affine, points)
        for name, region in phantom.regions.items():
            inside = ball(points, np.array(region.centre), region.radius, phantom.voxel_mm)
            flow *= 1 + changes[name][index] / 100 * inside
        image, grain = blur(flow.reshape(grid.shape)), blur(random.standard_normal(grid.shape, np.float32))
        # Counting noise grows with the square root of the signal.
        spread = noise.voxel / 100 * np.sqrt(FLOW[0] * image.clip(0))
        scans[..., index] = image + spread * grain / grain.std()
    return scans, grid.affine
