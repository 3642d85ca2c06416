"""The raw mean of every region at each volume of one subject's runs."""

from pathlib import Path

import pandas as pd

from arcuate.core.dataset import Exclusion, Segment
from arcuate.core.script import Outputs, run
from arcuate.images.nifti import read_volume, region_means
from arcuate.stages.regions.series import write_series


def main(out: Outputs, runs: list[Segment], masks: dict[str, Path]) -> list[Exclusion]:
    """Read a subject's prepared runs and masks, and write for each run a table of volumes × regions."""
    regions = [read_volume(file).data > 0 for file in masks.values()]

    def means(segment: Segment) -> pd.DataFrame:
        return pd.DataFrame(region_means(segment.data, regions), columns=list(masks))

    return write_series(out["table"], runs, means)


if __name__ == "__main__":
    run(main)
