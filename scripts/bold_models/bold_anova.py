"""Map the condition × scan interaction over subjects, and list its clusters."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.arrays import Flags, Floats
from arcuate.core.errors import InputError
from arcuate.core.script import Outputs, run
from arcuate.images.anatomy import area_label
from arcuate.images.coordinates import mni_to_talairach
from arcuate.images.grids import transform
from arcuate.images.nifti import iter_volumes, read_header, read_masked, read_on_grid, write_image
from arcuate.images.peaks import describe_clusters, label_clusters
from arcuate.stages.bold_models.anova import Interaction, interaction
from arcuate.stages.bold_models.settings import InteractionMap
from arcuate.tables.glossary import terms
from arcuate.tables.plain import write_json
from arcuate.tables.results import write_result

VALUES_IN_MEMORY = 20_000_000
COLUMNS = {
    "cluster": "The cluster's number in clusters.nii.gz, from the largest",
    "voxels": "Its size",
    **dict.fromkeys("xyz", "Its centroid in MNI space, in mm"),
    **{f"talairach_{axis}": "Its centroid in Talairach space, in mm" for axis in "xyz"},
    "max_f": "The largest F of the condition × scan interaction",
    "mean_f": "The mean F",
    "label": "The one or two regions of the AAL atlas that hold most of it; n/a outside adult MNI space",
}
OVERLAP_COLUMNS = {
    **terms("region"),
    "cluster": "The cluster that holds most of it",
    "share": "The share of the region's voxels in that cluster, over all subjects",
}


def measured_voxels(file: Path) -> Flags:
    """The voxels in which a subject has curves. Zero throughout marks one that has none."""
    measured = np.zeros(read_header(file).shape, dtype=bool)
    for volume in iter_volumes(file):
        measured |= volume != 0
    return measured


def interaction_by_slab(files: list[Path], mask: Flags, scans: int, scratch: Path) -> Interaction:
    """Holds one slab of voxels of all subjects at a time, so that memory does not grow with their number."""
    cells = read_header(files[0]).volumes
    width = max(VALUES_IN_MEMORY // (cells * len(files)), 1)
    starts = range(0, mask.sum(), width)
    for file in files:
        values = read_masked(file, mask).T
        for start in starts:
            with (scratch / str(start)).open("ab") as slab:
                np.ascontiguousarray(values[:, start : start + width]).tofile(slab)
    shape = (len(files), cells // scans, scans, -1)
    slabs = [interaction(np.fromfile(scratch / str(start), np.float32).reshape(shape)) for start in starts]
    f, epsilon = np.concatenate([(slab.f, slab.epsilon) for slab in slabs], axis=1)
    return Interaction(f, epsilon, *shape[:3])


def cluster_table(f: Floats, labels: np.ndarray, affine: Floats, adult_mni: bool) -> pd.DataFrame:
    table = describe_clusters(f, labels, affine).rename(columns={"largest": "max_f", "mean": "mean_f"})
    talairach = np.reshape([mni_to_talairach(point) for point in table[["x", "y", "z"]].to_numpy()], (-1, 3))
    table[[f"talairach_{axis}" for axis in "xyz"]] = talairach
    areas = (transform(affine, np.array(np.nonzero(labels == number))).T for number in table["cluster"])
    table["label"] = [area_label(points) if adult_mni else None for points in areas]
    return table[[*COLUMNS]]


def overlap_table(regions: dict[str, list[Path]], labels: np.ndarray, affine: Floats) -> pd.DataFrame:
    """For each region, the cluster that holds most of its subjects' masks, and the share that it holds."""
    rows = []
    for name, masks in regions.items():
        weights = np.zeros(labels.shape)
        for mask in masks:
            weights += read_on_grid(mask, labels.shape, affine) > 0
        shares = np.bincount(labels.ravel(), weights.ravel(), minlength=2)[1:] / max(weights.sum(), 1)
        rows.append((name, shares.argmax() + 1 if shares.any() else None, shares.max()))
    return pd.DataFrame(rows, columns=list(OVERLAP_COLUMNS))


def main(
    out: Outputs,
    curves: list[Path],
    scans: int,
    regions: dict[str, list[Path]],
    settings: InteractionMap,
    adult_mni: bool,
) -> None:
    """Read each subject's image of curves, and the regions' masks.

    Write the maps of F, p and cluster numbers, the table of clusters, each region's overlap with them, and
    a summary with the degrees of freedom.
    """
    header = read_header(curves[0])
    mask, files = np.ones(header.shape, dtype=bool), []
    for file in curves:
        subject_header = read_header(file)
        if subject_header.shape != header.shape or not np.allclose(
            subject_header.affine, header.affine, atol=1e-3
        ):
            raise InputError("The subjects' scans are on different grids", "Preprocess them to one.", file)
        if (measured := measured_voxels(file)).any():
            mask &= measured
            files.append(file)
    if len(files) < 2 or not mask.any():
        raise InputError(
            "The interaction map needs voxels that two or more subjects have in every condition",
            "Check `only` and `conditions`, and the registration. Scans with no positive mean need "
            "`percent: false`.",
        )
    with tempfile.TemporaryDirectory() as scratch:
        tested = interaction_by_slab(files, mask, scans, Path(scratch))

    f, p = np.zeros(header.shape), np.ones(header.shape)
    f[mask], p[mask] = tested.f, tested.p(settings.correction)
    labels = label_clusters(p <= settings.p, settings.min_voxels)
    for name, image in (("f", f), ("p", p), ("labels", labels)):
        write_image(out[name], image, header.affine)
    write_result(cluster_table(f, labels, header.affine, adult_mni), out["clusters"], COLUMNS)
    write_result(overlap_table(regions, labels, header.affine), out["regions"], OVERLAP_COLUMNS)
    df = float(np.median(tested.numerator_df(settings.correction)))
    summary = {"subjects": len(files), "voxels": mask.sum(), "df": [df, df * (len(files) - 1)]}
    write_json(summary | {"median_epsilon": np.median(tested.epsilon)}, out["summary"])


if __name__ == "__main__":
    run(main)
