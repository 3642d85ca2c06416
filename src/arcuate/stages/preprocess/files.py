"""The files of a subject's reference and anatomy, which lie beside their images."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arcuate.core.arrays import Flags, Floats
from arcuate.images.grids import Grid
from arcuate.images.nifti import Image, Orientation, read_image, read_volume
from arcuate.stages.preprocess.source import MASK_ENDING, MNI_LABEL, Supplied
from arcuate.stages.preprocess.warps import Anatomy, Warp
from arcuate.tables.fmriprep import read_confounds
from arcuate.tables.plain import read_sidecar

_ENDING = "_boldref.nii.gz"
_LEAST_WARP_FIT = 0.6
"""Real heads reach 0.8."""


@dataclass(frozen=True)
class Reference:
    image: Image
    run: str
    grid: Grid
    """Where the subject's prepared runs lie."""
    brain: Flags
    from_grid: Floats
    """From the world of that grid to the world of the image."""
    unusable: str
    is_warped: bool
    """Whether the warp of the subject's anatomy comes before `from_grid`."""


def mask_of(file: Path) -> Path:
    """The brain mask beside a reference, a prepared run or an anatomy."""
    return file.with_name(file.name.removesuffix(_ENDING).rsplit("_desc-preproc_", 1)[0] + MASK_ENDING)


def registered_of(file: Path) -> Path:
    """The reference in MNI space, unwarped and registered as the subject's runs are."""
    return file.with_name(file.name.removesuffix(_ENDING) + "_desc-registered" + _ENDING)


def registered_t1w_of(file: Path) -> Path:
    """The T1w's brain in MNI space, with a thin rim and no face. Only a route through the T1w leaves one."""
    return file.with_name(file.name.removesuffix(_ENDING) + "_desc-registered_T1w.nii.gz")


def tissues_of(file: Path) -> Path:
    """Two volumes on the prepared runs' grid: the shares of deep white matter and of ventricle."""
    return file.with_name(file.name.removesuffix(_ENDING) + "_desc-noise_probseg.nii.gz")


def unwarping_of(run: Path) -> Path:
    """Two volumes on a prepared run's grid: its mean without and with its field map, if it has one."""
    return run.with_name(run.name.rsplit("_desc-preproc_", 1)[0] + "_desc-unwarping" + _ENDING)


def transforms_of(anatomy: Path) -> tuple[Path, Path]:
    """The displacement fields that take an image from the T1w's space to the template's, and back."""
    stem = anatomy.name.rsplit("_desc-preproc_", 1)[0]
    return (
        anatomy.with_name(f"{stem}_from-T1w_to-{MNI_LABEL}_mode-image_xfm.nii.gz"),
        anatomy.with_name(f"{stem}_from-{MNI_LABEL}_to-T1w_mode-image_xfm.nii.gz"),
    )


def read_t1w(file: Path, orientation: Orientation | None) -> Image:
    data, affine = read_image(file, 0, 1, orientation)
    return Image(data[..., 0], affine)


def read_anatomy(file: Path) -> Anatomy | None:
    """None if it could not be registered, or is unlike the template even so."""
    sidecar = read_sidecar(file)
    if "Warp" not in sidecar or not sidecar["Warp"]["correlation"] >= _LEAST_WARP_FIT:
        return None
    return Anatomy(read_volume(file), read_warp(file), np.array(sidecar["TemplateToImage"]), sidecar["Warp"])


def read_warp(anatomy: Path) -> Warp:
    """The warp from the template to the T1-weighted image, without its affine part."""
    matrix = np.array(read_sidecar(anatomy)["TemplateToImage"])
    return Warp.read(transforms_of(anatomy)[0]).then(np.linalg.inv(matrix))


def read_reference(file: Path) -> Reference:
    sidecar, brain = read_sidecar(file), read_volume(mask_of(file))
    matrix, unusable = np.array(sidecar["GridToReference"]), sidecar["Unusable"]
    return Reference(
        read_volume(file), sidecar["Run"], brain.grid, brain.data > 0, matrix, unusable, "Warp" in sidecar
    )


def read_supplied(supplied: Supplied, drop: int) -> dict[str, np.ndarray]:
    """Motion, censoring and the chosen regressors from fMRIPrep's table."""
    if supplied.confounds is None:
        return {}
    table = read_confounds(supplied.confounds, supplied.strategies)
    return {name: table[name].to_numpy(float)[drop:] for name in table}
