"""The raw mean of every region of an atlas at each volume of one subject's runs."""

import pandas as pd

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.core.words import some
from arcuate.images.atlases import Atlas, atlas_means, atlas_regions
from arcuate.images.nifti import read_volume
from arcuate.stages.regions.series import write_series


def main(out: Outputs, runs: list[Segment], atlas: Atlas) -> list[Exclusion]:
    """Read a subject's prepared runs, and write for each a table of volumes × the atlas's regions."""
    names = [region.name for region in atlas_regions(atlas)]
    uncovered = []

    def means(segment: Segment) -> pd.DataFrame:
        assert segment.mask
        table = pd.DataFrame(atlas_means(atlas, segment.data, read_volume(segment.mask)), columns=names)
        if missing := [name for name in names if table[name].isna().all()]:
            reason = f"regions of {atlas.name} lie mostly outside the mask or between voxels: {some(missing)}"
            uncovered.append(Exclusion(segment.subject, segment.run, reason))
        return table

    constant = write_series(out["table"], runs, means)
    return uncovered + constant


if __name__ == "__main__":
    run(main)
