"""Every subject's correlations between columns of time series tables."""

from arcuate.connectivity.columns import SUBJECT_COLUMNS
from arcuate.io.recordings import Locations
from arcuate.io.results import write_result
from arcuate.io.seeding import SubjectSeeds, values_table
from arcuate.study.dataset import Exclusion
from arcuate.study.sections.cleaning import Connectivity
from arcuate.study.seeding import SplitWork
from arcuate.workflow.job import Outputs, run


def main(
    out: Outputs, work: dict[str, list[SplitWork]], columns: list[str], settings: Connectivity
) -> list[Exclusion]:
    locations = Locations(None, columns)
    regions = locations.regions(dict.fromkeys(columns))
    rows, excluded = [], []
    for subject, splits in work.items():
        seeds = SubjectSeeds(subject, locations, regions, settings)
        for split in splits:
            seeds.measure(split)
        rows += seeds.rows
        excluded += seeds.excluded
    write_result(values_table(rows), out["values"], SUBJECT_COLUMNS)
    return excluded


if __name__ == "__main__":
    run(main)
