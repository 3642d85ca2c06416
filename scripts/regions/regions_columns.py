"""A study's time series tables in the one format that later stages read."""

from arcuate.core.dataset import Segment
from arcuate.core.script import Outputs, run
from arcuate.stages.regions.series import write_series
from arcuate.tables.series import read_series


def main(out: Outputs, runs: list[Segment], columns: list[str]) -> None:
    """Read each run's table of time series, and write its `columns` as a table of volumes × regions.

    The planner has listed the regions that are missing or constant, where an analysis uses them.
    """
    write_series(out["table"], runs, lambda segment: read_series(segment.data, columns))


if __name__ == "__main__":
    run(main)
