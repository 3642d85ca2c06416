"""Draw a PET map's section of the report."""

from pathlib import Path

from arcuate.core.script import Outputs, run
from arcuate.images.maps import Space
from arcuate.images.nifti import read_volume
from arcuate.stages.activation.pet.report.means import in_order
from arcuate.stages.activation.pet.report.section import (
    MapResults,
    conjunction_section,
    contrast_section,
    correlation_section,
)
from arcuate.stages.activation.pet.subjects import OverSubjects
from arcuate.stages.activation.settings import Activation
from arcuate.tables.plain import read_sidecar
from arcuate.tables.results import read_result


def main(
    out: Outputs,
    name: str,
    settings: Activation,
    files: dict[str, Path],
    over: OverSubjects | None,
    fixed_effects: bool,
    conditions: list[str],
    describe_model: bool,
    space: Space,
) -> None:
    """Reads the images and tables of one PET map. Writes its section."""
    tables = {
        key: in_order(read_result(file), conditions) for key, file in files.items() if file.suffix == ".tsv"
    }
    images = {key: read_volume(file) for key, file in files.items() if key not in tables}
    sidecars = {key: read_sidecar(files[key]) for key in images if key != "mask"}
    results = MapResults(name, settings, images, sidecars, tables, over, fixed_effects, space == "mni")
    if settings.contrast:
        section = contrast_section(results, describe_model)
    else:
        section = correlation_section(results) if settings.correlation else conjunction_section(results)
    section.save(out["section"])


if __name__ == "__main__":
    run(main)
