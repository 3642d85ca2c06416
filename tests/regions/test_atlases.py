import shutil
import socket

import nibabel as nib
import numpy as np
import pytest
from nilearn import datasets
from nilearn.maskers import NiftiLabelsMasker

from arcuate.core.dataset import Segment
from arcuate.core.errors import InputError
from arcuate.images.atlases import Atlas, atlas_regions
from arcuate.images.grids import Grid
from arcuate.images.nifti import read_on_grid, write_image
from arcuate.stages.regions import known_atlases
from arcuate.stages.regions.known_atlases import KNOWN_ATLASES, known_atlas
from arcuate.tables.labels import read_labels
from arcuate.tables.results import read_result
from scripts.regions import regions_atlas
from tests.regions.studies import GRID, planned_areas, study

LABELS = np.zeros(GRID.shape, np.int16)
LABELS[:4, :4, :4], LABELS[6:, :4, :4], LABELS[6:, 6:, 6:] = 1, 2, 3
NAMES = ["Frontal_Inf_Tri_L", "Frontal_Inf_Tri_R", "Heschl_R"]
SPM_XML = "".join(f"<label><index>{n}</index><name>{name}</name></label>" for n, name in enumerate(NAMES, 1))
FSL_XML = "".join(f'<label index="{n}" x="1">{name}</label>' for n, name in enumerate(NAMES))
COLOURS = "".join(f"{n}\t{name}\t1\t2\t3\t0\n" for n, name in enumerate(NAMES, 1))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache of nilearn's, and no network."""

    def refuse(*_, **__):
        pytest.fail("A test tried to download")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    for name in ("NILEARN_SHARED_DATA", *known_atlases._IN_A_JOB):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("NILEARN_DATA", str(tmp_path / "cache"))
    known_atlases._download.cache_clear()
    return tmp_path / "cache"


def lay_out(cache, name):
    image, table = cache / KNOWN_ATLASES[name].image, cache / KNOWN_ATLASES[name].table
    image.parent.mkdir(parents=True, exist_ok=True)
    write_image(image, LABELS, GRID.affine)
    if name.startswith("yeo"):
        for stem in ("Yeo2011_7Networks", "Yeo2011_17Networks"):
            for ending in ("1mm.nii.gz", "1mm_LiberalMask.nii.gz"):
                write_image(
                    image.with_name(f"{stem}_MNI152_FreeSurferConformed{ending}"), LABELS, GRID.affine
                )
        image.with_name("FSL_MNI152_FreeSurferConformed_1mm.nii.gz").touch()
        for networks in (7, 17):
            text = "0 NONE 0 0 0 0\n" + COLOURS.replace("\t", "   ")
            table.with_name(f"Yeo2011_{networks}Networks_ColorLUT.txt").write_text(text)
    elif name.startswith("schaefer"):
        table.write_text(COLOURS)
    else:
        table.write_text(f"<atlas><data>{SPM_XML if name.startswith('aal') else FSL_XML}</data></atlas>")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in KNOWN_ATLASES if "00" not in name or "300" in name])
def test_nilearn_finds_each_known_atlas_in_the_same_files_with_the_same_names(cache, name):
    lay_out(cache, name)
    download, atlas = KNOWN_ATLASES[name], known_atlas(name)
    theirs = getattr(datasets, download.fetcher)(**download.arguments, verbose=0)
    assert str(atlas.image) == str(theirs.get("filename", theirs.maps))
    expected = dict(zip(theirs.lut["index"], theirs.lut["name"], strict=True))
    assert {region.label: region.name for region in atlas_regions(atlas)} == {
        n: expected[n] for n in (1, 2, 3)
    }


@pytest.mark.parametrize(
    ("labels", "numbers"), [(["heschl_r", 1], [3, 1]), ("Frontal_Inf_*", [1, 2]), (["2"], [2])]
)
def test_regions_are_chosen_by_name_or_number(cache, tmp_path, plan_study, labels, numbers):
    lay_out(cache, "aal")
    (area,) = planned_areas(plan_study(study(tmp_path, a={"atlas": "AAL", "labels": labels})))
    assert area["labels"] == numbers
    assert area["atlas"] == {"@file": str(cache / "aal_SPM12/aal/atlas/AAL.nii")}


@pytest.mark.parametrize(
    ("area", "message"),
    [
        ({"atlas": "aal", "labels": "Heschel_R"}, "Did you mean 'Heschl_R'"),
        ({"atlas": "schafer100", "labels": 1}, "Did you mean 'schaefer100'"),
        ({"atlas": "bare.nii", "labels": "Heschl_R"}, "`label_table`"),
        ({"atlas": "aal", "labels": 9}, "no label 9"),
    ],
)
def test_wrong_names_are_refused(cache, tmp_path, plan_study, area, message):
    lay_out(cache, "aal")
    write_image(tmp_path / "bare.nii", LABELS, GRID.affine)
    with pytest.raises(InputError, match=message):
        plan_study(study(tmp_path, a=area))


def test_a_missing_atlas_is_fetched_but_never_by_a_job(cache, monkeypatch):
    monkeypatch.setattr(datasets, "fetch_atlas_aal", lambda **_: lay_out(cache, "aal"))
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    with pytest.raises(InputError, match=r"jobs never download\. On a login node"):
        known_atlas("aal")
    monkeypatch.delenv("SLURM_JOB_ID")
    assert known_atlas("aal").image.exists()


def test_with_no_network_the_error_gives_the_command(monkeypatch):
    def offline(**_):
        raise ConnectionError

    monkeypatch.setattr(datasets, "fetch_atlas_schaefer_2018", offline)
    with pytest.raises(
        InputError, match=r"login node.*fetch_atlas_schaefer_2018\(n_rois=200, yeo_networks=7"
    ):
        known_atlas("schaefer200")


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        (".tsv", "index\tlabel\tcolor\n1\tLeft Pole\t#f00\n12\tV1\t#0f0\n"),
        (".csv", "\ufeffROI Name;ROI Label\r\nLeft Pole;1.0\r\nV1;12.0\r\n"),
        (".csv", "Our atlas\n,index,name\n0,1,Left Pole\n1,12,V1\n"),
        (".txt", "#No. Label Name: R G B A\n\n1   Left Pole  70 130 180 0\n12  V1  1 2 3 0\n"),
        (".nii.txt", "1 Left Pole 2001\r\n12 V1 2002\r\n\r\n"),
        (".txt", "1\tLeft Pole\n12\tV1\n"),
        (".xml", '<a><type>Label</type><label index="1">Left Pole</label><label index="12">V1</label></a>'),
    ],
)
def test_a_table_beside_an_image_names_its_labels(tmp_path, plan_study, ending, text):
    write_image(tmp_path / "own.nii.gz", np.where(LABELS == 2, 12, LABELS), GRID.affine)
    (tmp_path / f"own{ending}").write_text(text, encoding="utf-8", newline="")
    plan = plan_study(study(tmp_path, a={"atlas": "own.nii.gz", "labels": ["V1", "Left Pole"]}))
    assert planned_areas(plan)[0]["labels"] == [12, 1]


@pytest.mark.parametrize("text", ["Left Pole\nV1\n", "name\tcolor\nV1\tred\n", "1,a\n1,b\n", "1,a\n2.5,b\n"])
def test_a_table_that_does_not_give_each_number_one_name_is_refused(tmp_path, text):
    (tmp_path / "labels.txt").write_text(text)
    with pytest.raises(InputError, match=r"labels\.txt"):
        read_labels(tmp_path / "labels.txt")


def test_aal_from_mricron_has_its_left_on_the_left(real_data):
    regions = atlas_regions(Atlas("aal", real_data / "atlases/aal.nii.gz", real_data / "atlases/aal.nii.txt"))
    assert len(regions) == 116
    assert all(region.x < 0 for region in regions if region.name.endswith("_L"))


@pytest.mark.filterwarnings("ignore")
def test_means_of_schaefer_agree_with_nilearn_and_a_cut_region_is_missing(real_data, cache, tmp_path):
    shutil.copytree(real_data / "schaefer", cache / "schaefer_2018", copy_function=shutil.copyfile)
    atlas, grid = known_atlas("schaefer100"), Grid.mni(4)
    regions = atlas_regions(atlas)
    assert {region.network for region in regions} == {
        "Vis", "SomMot", "DorsAttn", "SalVentAttn", "Limbic", "Cont", "Default"
    }  # fmt: skip
    run, mask = tmp_path / "run.nii", tmp_path / "mask.nii"
    write_image(run, np.random.default_rng(0).normal(100, 5, (*grid.shape, 5)), grid.affine)
    write_image(mask, (grid.points()[2] < 40).reshape(grid.shape), grid.affine)
    segment = Segment(run="r", subject="01", task="rest", data=run, mask=mask, tr_s=2, stop=5)
    (excluded,) = regions_atlas.main({"table": tmp_path / "runs.tsv"}, [segment], atlas)
    ours = read_result(tmp_path / "r_timeseries.tsv")

    labels = nib.Nifti1Image(read_on_grid(atlas.image, grid.shape, grid.affine), grid.affine)
    masker = NiftiLabelsMasker(labels, mask_img=mask, keep_masked_labels=True, standardize=None)
    kept = ours.notna().all().to_numpy()
    np.testing.assert_allclose(ours.to_numpy()[:, kept], masker.fit_transform(run)[:, kept], rtol=1e-5)
    heights = np.array([region.z for region in regions])
    assert kept[heights < 35].all()
    assert not kept[heights > 45].any()
    assert "7Networks_LH_SomMot_6" in excluded.reason


def test_a_table_that_counts_from_zero_is_refused(tmp_path, plan_study):
    write_image(tmp_path / "own.nii.gz", LABELS, GRID.affine)
    (tmp_path / "own.tsv").write_text("index\tname\n0\tthalamus\n1\tcaudate\n2\tputamen\n")
    with pytest.raises(InputError, match=r"own\.tsv.*no name for label 3.*'thalamus'"):
        plan_study(study(tmp_path, a={"atlas": "own.nii.gz", "labels": "caudate"}))


def test_without_mricron_the_error_says_where_brodmann_areas_come_from(tmp_path, plan_study, monkeypatch):
    monkeypatch.setattr(known_atlases, "_MRICRON_TEMPLATES", tmp_path / "absent")
    with pytest.raises(InputError, match=r"brodmann.*mricron-data"):
        plan_study(study(tmp_path, a={"atlas": "brodmann", "labels": 44}))


def test_brodmann_areas_find_what_was_planted_on_each_side(real_data, cache, run_here):
    """The two areas 45 respond to speech. So does a decoy in the temporal lobe, outside the search areas."""
    (cache / "mricron").mkdir(parents=True)
    shutil.copyfile(real_data / "atlases/brodmann.nii.gz", cache / "mricron/brodmann.nii.gz")
    centres = {"left": [-48, 32, 12], "right": [50, 32, 12], "decoy": [-54, -40, 8]}
    blocks = {"conditions": ["rest", "speech"], "duration_s": 20}
    phantom = {
        "subjects": 1,
        "tr": 2.5,
        "voxel_mm": 8,
        "tasks": {"story": {"volumes": 64, "blocks": blocks}},
        "regions": {name: {"centre": at, "radius": 13, "fluctuation": 0} for name, at in centres.items()},
        "activations": [{"region": list(centres), "condition": "speech", "percent": 4}],
        "noise": {"motion_mm": 0, "anatomy": 0, "global_signal": 0},
    }
    regions = {
        side: {
            "within": {"atlas": "brodmann", "labels": [44, 45], "side": side},
            "activation": {"map": "speech", "t": 5},
        }
        for side in ("left", "right", "both")
    }
    results = run_here(
        {
            "data": {"phantom": phantom},
            "preprocess": {"realign": False, "space": "given", "smooth": 0},
            "activation": {"speech": {"contrast": "speech - rest", "method": "blocks"}},
            "regions": regions,
        }
    )
    drawn = results["regions/regions.tsv"].set_index("region")
    for side in ("left", "right"):
        assert np.linalg.norm(drawn.loc[side, ["x", "y", "z"]] - centres[side]) < 5
    assert drawn["voxels"]["both"] == drawn["voxels"]["left"] + drawn["voxels"]["right"]
