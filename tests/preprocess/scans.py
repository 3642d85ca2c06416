"""Small scans with a known answer, and the two preprocessing scripts run on them without Snakemake."""

from dataclasses import dataclass
from functools import cache

import nibabel as nib
import numpy as np

from arcuate.images.grids import Grid, transform
from arcuate.images.motion import rigid
from arcuate.images.nifti import read_image, read_volume
from arcuate.images.template import read_tissues
from arcuate.stages.phantom.anatomy import BOLD, head_image, sample
from arcuate.stages.phantom.layout import scanner_grid
from arcuate.stages.preprocess.files import mask_of
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import RawRun, confounds_name
from arcuate.tables.plain import read_sidecar
from arcuate.timeseries.confounds import read_prepared_confounds
from scripts.preprocess import preprocess_reference, preprocess_run

GRID, MNI = scanner_grid(8.0), Grid.mni(8.0)
MARKER_MM = np.array([-40.0, 16.0, 16.0])


@cache
def _head():
    tissues = read_tissues()
    return head_image(tissues, BOLD, 10.0), tissues.grid.affine


def scan(motion=None, grid=GRID):
    """The template's head under each motion. A spot on the left is 5% brighter in odd volumes."""
    motion = np.zeros((6, 6)) if motion is None else motion
    volumes = []
    for index, pose in enumerate(motion):
        points = transform(np.linalg.inv(rigid(pose, np.zeros(3))), grid.points())
        spot = np.exp(-((points - MARKER_MM[:, None]) ** 2).sum(axis=0) / 200)
        volumes.append(sample(*_head(), points) * (1 + 0.05 * (index % 2) * spot))
    data = np.stack(volumes, axis=1).reshape(*grid.shape, -1)
    return (data + np.random.default_rng(0).uniform(0, 2, data.shape)).astype(np.float32)


def save(file, data, affine=GRID.affine):
    nib.save(nib.Nifti1Image(data, affine), file)
    return file


@dataclass
class Prepared:
    data: np.ndarray
    affine: np.ndarray
    mask: np.ndarray
    confounds: dict
    sidecar: dict
    excluded: list

    def marker_mm(self):
        change = (self.data[..., 1::2].mean(axis=3) - self.data[..., ::2].mean(axis=3)) * self.mask
        weights = np.where(change > 0.4 * change.max(), change, 0).ravel()
        return Grid(change.shape, self.affine).points() @ weights / weights.sum()


def reference_of(file, space="mni", t1w=None, tissues=False, grid=MNI, anatomy=None, field_map=None):
    reference = file.with_name("sub-01_boldref.nii.gz")
    grid = None if space == "native" else grid
    source = RawRun(file.name, "01", file, 0, None, field_map=field_map)
    preprocess_reference.main({"reference": reference}, source, t1w, space, grid, tissues, anatomy)
    return reference


def prepare(
    file,
    reference=None,
    timing=None,
    supplied=None,
    drop=0,
    echoes=(),
    anatomy=None,
    field_map=None,
    **settings,
):
    image = file.with_name("x_desc-preproc_bold.nii.gz")
    excluded = preprocess_run.main(
        {"image": image},
        RawRun(file.name, "01", file, drop, None, field_map=field_map),
        tr_s=2.0,
        start_time_s=0.0,
        timing=timing,
        reference=reference,
        grid=None,
        supplied=supplied,
        echoes=echoes,
        anatomy=anatomy,
        settings=Preprocess(**{"smooth": 0, "realign": reference is not None} | settings),
    )
    mask = read_volume(mask_of(image)).data > 0
    confounds = read_prepared_confounds(image.with_name(confounds_name(file.name)))
    return Prepared(*read_image(image), mask, confounds, read_sidecar(image), excluded)
