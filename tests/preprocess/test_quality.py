import numpy as np
import pandas as pd
import pytest

from arcuate.core.dataset import Segment
from arcuate.images.grids import Grid, resample, transform
from arcuate.images.motion import rigid
from arcuate.images.nifti import Image, write_image
from arcuate.images.template import read_template, read_tissues
from arcuate.stages.preprocess.files import mask_of, registered_of, unwarping_of
from arcuate.stages.preprocess.misplacement import misplacement_mm
from arcuate.stages.preprocess.quality import COLUMNS, concerns
from arcuate.stages.preprocess.report.overlays import (
    Overlay,
    draw_overlays,
    own_white_matter,
    template_outlines,
)
from arcuate.stages.preprocess.report.runs import carpet_rows
from arcuate.stages.preprocess.report.section import quality_section
from arcuate.stages.preprocess.settings import Preprocess
from arcuate.stages.preprocess.source import Origin, confounds_name
from tests.preprocess.scans import GRID, prepare, save, scan


def study_of_200(folder):
    random, subjects = np.random.default_rng(0), [f"{number:03d}" for number in range(200)]
    typical = {"volumes": 100, "censored": 0, "voxels": 4000, "excluded": "", "registration": "direct"}
    table = pd.DataFrame(
        {
            "subject": subjects,
            "run": [f"sub-{subject}_task-rest" for subject in subjects],
            "mean_displacement": random.uniform(0.05, 0.3, 200),
            "tsnr": random.normal(70, 8, 200),
            "fit": random.uniform(0.8, 0.9, 200),
            **typical,
            **{"coverage": 1, "smallest_scale": 0.9, "largest_scale": 1.0},
        }
    ).reindex(columns=list(COLUMNS))
    table.loc[7, "fit"], table.loc[8, "largest_scale"], table.loc[50, "mean_displacement"] = 0.5, 1.4, 0.9
    table.loc[120, "tsnr"], table.loc[150, ["censored", "excluded"]] = 20, [100, "Every volume was censored"]
    table.loc[9, "misplacement"], table.loc[10, "smallest_jacobian"] = 8.0, -0.1
    table.loc[50, "tsnr"], table.loc[60, "unwarping_gain"], table.loc[61, "unwarping_gain"] = 30, -0.02, 0.02
    table.loc[11, "warp_fit"], table.loc[12, "warp_fit"] = 0.64, 0.8
    table.loc[60, "largest_distortion"] = 9.0
    table["concerns"] = concerns(table, timed=True)

    data, reference = scan(), folder / "sub-x_boldref.nii.gz"
    prepare(file := save(folder / "run.nii", data))
    write_image(registered_of(reference), data[..., 0], GRID.affine)
    write_image(unwarping_of(file), data[..., :2], GRID.affine)
    one = Segment(
        run="run",
        subject="x",
        task="rest",
        data=file,
        mask=mask_of(folder / "x_desc-preproc_bold.nii.gz"),
        confounds=folder / confounds_name("run.nii"),
        tr_s=2,
        stop=6,
    )
    runs, references = dict.fromkeys(table["run"], one), dict.fromkeys(subjects, reference)
    return table, quality_section(table, runs, references, Preprocess(), Origin("bids"))


def test_among_200_subjects_the_few_bad_ones_are_named(tmp_path):
    table, section = study_of_200(tmp_path)
    assert table["concerns"][table["concerns"] != ""].to_dict() == {
        7: "poor registration",
        8: "poor registration",
        9: "poor registration",
        10: "poor registration",
        11: "poor registration",
        50: "much motion; low signal-to-noise ratio",
        60: "worse after unwarping",
        120: "low signal-to-noise ratio",
        150: "excluded",
    }
    assert "sub-007, sub-008, sub-009, sub-010 and sub-011 fit the template poorly" in section.warnings[0]
    order = [int(row[0][4:7]) for row in section.blocks[1]["rows"]]
    assert (order[0], sorted(order[1:6]), order[6]) == (150, [7, 8, 9, 10, 11], 50)
    drawn = [block["caption"][4:7] for block in section.blocks if block.get("name", "").startswith("motion")]
    assert drawn == ["150", "050", "120"]
    assert section.blocks[-2]["name"] == "unwarping" and "sub-060_task-rest less like" in section.warnings[1]
    assert len(str(section.blocks)) < 2_000_000


def shaded(volume, grid):
    """Half as bright at the back as at the front, as a coil might leave it."""
    return volume * np.exp(grid.points()[1].reshape(grid.shape) / 250).astype(np.float32)


@pytest.mark.parametrize("pose", [[0] * 6, [0, 7, 0, 0, 0, 0], [2, 0, -2, 0.1, 0, 0]])
def test_misplacement_is_roughly_the_planted_distance(pose):
    grid, pose = Grid.mni(4.0), np.array(pose, float)
    points = grid.points()[:, read_tissues().on(grid).mask.ravel()]
    planted_mm = np.linalg.norm(transform(rigid(pose, np.zeros(3)), points) - points, axis=0).mean()
    image = Image(shaded(scan([pose], grid)[..., 0], grid), grid.affine)
    assert misplacement_mm(image) == pytest.approx(planted_mm, rel=0.3, abs=1)


def test_a_slab_has_no_misplacement():
    grid = Grid.covering((-80, -110, 0), (80, 80, 30), 4.0)
    assert np.isnan(misplacement_mm(Image(scan(np.zeros((1, 6)), grid)[..., 0], grid.affine)))


def test_the_outline_of_white_matter_is_the_subjects_own_despite_shading():
    tissues = read_tissues()
    moved = tissues.grid.moved(rigid(np.array([0, 2.0, 0, 0, 0, 0]), np.zeros(3)))
    t1w, true = resample(*read_template(), moved), resample(tissues.white, tissues.grid.affine, moved) > 0.5
    found = own_white_matter(Image(shaded(t1w, tissues.grid), tissues.grid.affine)).data > 0.5
    dice = [2 * (found & other).sum() / (found.sum() + other.sum()) for other in (true, tissues.white > 0.5)]
    assert dice[0] > 0.9 > dice[1]


def test_overlays_leave_out_the_face():
    grid = Grid.mni(4.0)
    _, y, z = grid.points().reshape(3, *grid.shape)
    head = np.where((y > 50) & (z < -40), 1000, 1).astype(np.float32)
    figure = draw_overlays([Overlay("", Image(head, grid.affine), *template_outlines())])
    assert [axes.images[0].get_array().max().round() for axes in figure.axes] == [1, 1, 1]


def test_the_carpet_shows_a_spike_in_the_tissue_where_it_was_planted(tmp_path):
    grid = Grid.mni(6.0)
    tissues, random = read_tissues().on(grid), np.random.default_rng(0)
    data = 1000 + random.normal(size=(*grid.shape, 60)) + np.arange(60)
    data[tissues.white > 0.5, 20] += 50
    write_image(tmp_path / "run.nii", data, grid.affine)
    write_image(mask := tmp_path / "mask.nii", tissues.mask, grid.affine)
    run = Segment(run="r", subject="x", task="rest", data=tmp_path / "run.nii", mask=mask, tr_s=2, stop=60)
    rows = carpet_rows(run, np.arange(60) != 20, in_mni=True)
    spikes = {name: np.median(own[:, 20]) for name, own in rows.items()}
    assert spikes == pytest.approx({"grey": 0, "white": 50, "fluid": 0}, abs=3)
