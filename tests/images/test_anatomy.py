import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from arcuate.groups.question import Question
from arcuate.images.anatomy import area_label, point_label, with_labels
from arcuate.images.spaces import OUTSIDE_ATLAS
from arcuate.report.places import located
from arcuate.stages.activation.settings import Peaks
from arcuate.tables.results import read_result
from scripts.activation import activation_group


@pytest.mark.parametrize(
    ("point", "name"),
    [
        ((-60, -28, 11), "left superior temporal gyrus"),  # the peaks of SPM's auditory study
        ((57, -22, 11), "right superior temporal gyrus"),
        ((-38, -22, 58), "left precentral gyrus"),  # the hand area
        ((40, -52, -18), "right fusiform gyrus"),  # the face area
        ((-24, -4, -18), "left amygdala"),
        ((28, -60, -26), "right cerebellar lobule 6"),
        ((-36, -72, -21), "left cerebellar crus 1 or left fusiform gyrus"),  # a visual localiser's peak
        ((-76, -30, -8), "near left middle temporal gyrus"),
        ((0, -35, -60), OUTSIDE_ATLAS),  # the medulla
        ((-500, 0, 0), OUTSIDE_ATLAS),
        ((0, 0, 500), OUTSIDE_ATLAS),
    ],
)
def test_well_known_places(point, name):
    assert point_label(point) == name


def test_each_region_of_mricrons_atlas_has_a_name_of_its_own_on_its_side(real_data):
    image = nib.load(real_data / "atlases/aal.nii.gz")
    index = np.argwhere(regions := np.asarray(image.dataobj))[::7]
    numbers, points = regions[tuple(index.T)], nib.affines.apply_affine(image.affine, index)
    rows = map(str.split, (real_data / "atlases/aal.nii.txt").read_text().strip().splitlines())
    names = {code: area_label(points[numbers == int(number)]) for number, code, _ in rows}
    assert len(set(names.values())) == 116 and not any("_" in name for name in names.values())
    for code, name in names.items():
        assert name.split()[0] == {"_L": "left", "_R": "right"}.get(code[-2:], "vermis")
        assert code.lower()[:4] in name.lower()


def test_an_area_on_both_sides_is_not_named_by_its_centre():
    points = np.array([(-24, -4, -18)] * 3 + [(26, -2, -18)] * 2, float)
    assert area_label(points) == "left amygdala and right amygdala"


def test_no_name_outside_mni_space_or_without_a_place():
    places = pd.DataFrame([(-24, -4, -18), (np.nan,) * 3], columns=list("xyz"))
    assert list(with_labels(places, True)["label"].fillna("")) == ["left amygdala", ""]
    assert with_labels(places, False)["label"].isna().all()


@pytest.mark.parametrize(("space", "named"), [("MNI152NLin6Asym", True), ("MNIInfant", False)])
def test_peaks_are_named_only_in_an_adult_template(plan_study, tmp_path, space, named):
    affine = nib.affines.from_matvec(2 * np.eye(3), (-28, -8, -22))  # its middle is in the amygdala
    files = {str(subject): tmp_path / f"sub-{subject}_space-{space}_con.nii" for subject in range(8)}
    for seed, file in enumerate(files.values()):
        values = np.random.default_rng(seed).normal(size=(5, 5, 5))
        values[2, 2, 2] += 50
        nib.save(nib.Nifti1Image(values, affine), file)
    study = {"name": "a", "data": {"maps": f"sub-{{subject}}_space-{space}_con.nii"}, "activation": {"m": {}}}
    (job,) = (job for job in plan_study(study).jobs.values() if job.rule == "activation_group")
    out = {"group": tmp_path / "group_t.nii.gz", "peaks": tmp_path / "p.tsv", "subjects": tmp_path / "s.tsv"}
    activation_group.main(
        out, files, {}, False, Question(), 2, Peaks(), 100, 0, "mni", job.arguments["adult_mni"]
    )
    expected = "in the left amygdala at MNI (−24, −4, −18)" if named else "at (−24, −4, −18) mm"
    assert located(read_result(out["peaks"]).iloc[0]) == expected
