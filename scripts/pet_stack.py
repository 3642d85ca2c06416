"""Stack one subject's PET scans into a run."""

from arcuate.io.images import Orientation, write_image
from arcuate.io.pet import Scan
from arcuate.io.pet_images import stack_scans
from arcuate.workflow.job import Outputs, run


def main(out: Outputs, scans: list[Scan], orientation: Orientation | None) -> None:
    write_image(out["image"], *stack_scans(scans, orientation), space="native")


if __name__ == "__main__":
    run(main)
