"""A PPI on images, from the subjects' jobs to the report's finding."""

from dataclasses import replace

import numpy as np
import pytest

from arcuate.core.arrays import generator
from arcuate.core.dataset import Segment
from arcuate.groups.question import Question
from arcuate.images.nifti import write_image
from arcuate.report.section import Section
from arcuate.stages.connections.analyses import GroupMap, SeedAnalysis, SplitWork, comparisons
from arcuate.tables.results import read_result
from arcuate.timeseries.hrf import impulse_response, regressor
from arcuate.timeseries.settings import Connectivity
from scripts.connections import connections_map_figures, connections_maps, connections_subject

SHAPE, AFFINE = (12, 8, 4), np.diag([5.0, 5, 5, 1])
DIFFERENCE = GroupMap(
    stem="difference",
    comparison=comparisons(["easy", "hard"], [])[-1],
    sources={"": {"map": 1.0}},
    question="",
    standardized=False,
    declared=True,
    seed="a",
    minus=None,
    split="all",
    method="ppi",
    partial=[],
    exploratory=False,
    p=0.01,
    min_cluster=6,
    permutations=200,
)


def subject_maps(folder, subject):
    """The far corner is coupled to the seed in `hard` trials. The other corner only responds to them."""
    rng = generator(0, "ppi maps", subject)
    onsets, hard, times_s = np.cumsum(rng.uniform(9, 11, 78)), rng.random(78) < 0.5, np.arange(400) * 2.0
    response, gate = (regressor(onsets[hard], [6] * hard.sum(), times_s, shape) for shape in ("spm", "none"))
    activity = 8 * rng.normal(size=400)
    seed, driven = (
        np.convolve(one, impulse_response(times_s[:16]))[:400] for one in (activity, gate * activity)
    )
    # Without a signal of its own, the mean of so small a mask would be that of the planted regions.
    data = 1000 + rng.normal(size=(*SHAPE, 400)) + 3 * rng.normal(size=400)
    data[:2, :2] += seed + 5 * response
    data[-2:, -2:] += driven
    data[-2:, :2] += 5 * response
    folder.mkdir()
    write_image(folder / "bold.nii.gz", data, AFFINE, 2.0)
    write_image(folder / "mask.nii.gz", np.ones(SHAPE, bool), AFFINE)
    write_image(folder / "a.nii.gz", (np.indices(SHAPE)[:2] < 2).all(axis=0), AFFINE)
    rows = [f"{onset}\t6\t{'hard' if kind else 'easy'}\n" for onset, kind in zip(onsets, hard, strict=True)]
    (folder / "events.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    run = Segment(run="run", subject=subject, task="task", data=folder / "bold.nii.gz", tr_s=2, stop=400)
    run = replace(run, mask=folder / "mask.nii.gz", events=folder / "events.tsv")
    work = [SplitWork([run], [SeedAnalysis("map", "a", ["easy", "hard"], [], "ppi")])]
    out = {name: folder / f"{name}.tsv" for name in ("values", "maps")}
    connections_subject.main(out, subject, work, {"a": folder / "a.nii.gz"}, Connectivity(), "mni")
    return out["maps"]


@pytest.mark.parametrize("n", [1, 8])
def test_a_map_of_the_difference_holds_the_coupled_region_alone(tmp_path, monkeypatch, n):
    monkeypatch.setattr(Section, "add_figure", lambda *arguments, **options: None)
    indexes = {str(number): subject_maps(tmp_path / str(number), str(number)) for number in range(n)}
    out, asked = {name: tmp_path / f"{name}.tsv" for name in ("table", "clusters", "fits")}, {"": Question()}
    connections_maps.main(out, [DIFFERENCE], asked, indexes, list(indexes), 0, "mni")
    (cluster,) = read_result(out["clusters"]).itertuples()
    assert min(cluster.x - 45, cluster.y - 25, cluster.peak) > 0
    assert cluster.voxels >= 12
    section = tmp_path / "section.json"
    connections_map_figures.main({"section": section}, *out.values(), [DIFFERENCE], asked, None, "0")
    findings = Section.load(section).findings
    assert ["1 cluster with a family-wise p < 0.05" in one for one in findings] == ([True] if n > 1 else [])
