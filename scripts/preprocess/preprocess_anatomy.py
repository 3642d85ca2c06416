"""Correct a subject's T1-weighted image for bias, warp it to the template, and find its brain."""

from pathlib import Path

import numpy as np

from arcuate.core.script import Outputs, run
from arcuate.images.nifti import Orientation, write_image
from arcuate.stages.preprocess.anatomy import normalise
from arcuate.stages.preprocess.files import mask_of, read_t1w, transforms_of
from arcuate.stages.preprocess.niimath import NiimathFailed
from arcuate.tables.plain import write_sidecar


def main(out: Outputs, t1w: Path, orientation: Orientation | None) -> None:
    """Read a raw T1-weighted image, and write its brain, its mask and the warps to and from the template.

    If the registration fails, the image is written blank, and the sidecar has no `Warp`.
    """
    file, raw = out["t1w"], read_t1w(t1w, orientation)
    try:
        normalised = normalise(raw)
    except NiimathFailed as failure:
        print(f"Bias correction failed: {failure}")
        normalised = None
    if normalised is None:  # the subject's reference is then registered without it
        write_image(file, np.zeros(raw.data.shape, bool), raw.affine, space="native")
        write_sidecar(file, {"SkullStripped": True})
        return
    write_image(
        file, normalised.corrected.data * normalised.brain, normalised.corrected.affine, space="native"
    )
    write_sidecar(
        file, {"SkullStripped": True, "TemplateToImage": normalised.matrix, "Warp": normalised.measures}
    )
    write_image(mask_of(file), normalised.brain, normalised.corrected.affine, space="native")
    write_sidecar(mask_of(file), {"Type": "Brain"})
    image_to_template, template_to_image = transforms_of(file)
    normalised.to_anatomy.write(image_to_template)
    normalised.to_template.write(template_to_image)


if __name__ == "__main__":
    run(main)
