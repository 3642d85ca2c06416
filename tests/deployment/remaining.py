"""Tiny studies for the rules that no bundled study uses at its quick size."""

import nibabel as nib
import numpy as np

from tests.tools import ROOT

STUDIES = {
    "tables": """
data: {timeseries: series.tsv, tr: 2, confounds: {columns: noise}}
connections: [{seed: a, target: b}]
path_models: {chain: {model: b ~ a, resamples: 19, cross_check: false}}
""",
    "cohort": """
data: {timeseries: "sub-{subject}.tsv", events: events.tsv, participants: people.tsv, tr: 2}
activation: {task: {contrast: task - rest}}
connectomes: {all: {}}
variants: {still: {data: {include: [mean_fd < 0.25]}}}
word_stores:
  words: {repeats: 5, other_readings: false, test: {region: a, intrinsic: task, extrinsic: other}}
""",
    "matrices": """
data: {matrices: "matrix-{subject}.npy"}
connections: [{seed: 1, target: 2}]
connectomes: {all: {components: {p: 0.05}}}
""",
    "warped": """
data:
  phantom: {subjects: 1, voxel_mm: 10, t1w: true, tasks: {rest: {volumes: 20}}}
preprocess: {registration: nonlinear}
""",
    "scans": """
data: {scans: scans.tsv}
preprocess: none
""",
    "by_group": """
data:
  phantom:
    subjects: 3
    voxel_mm: 10
    regions: {a: {centre: [-40, 20, 10], radius: 16}, b: {centre: [40, -40, 10], radius: 16}}
    paths: [{source: a, target: b, weight: 1}]
    noise: {anatomy: 0}
preprocess: {realign: false, space: given}
regions:
  a: {within: {sphere: [-40, 20, 10], radius: 16}}
  b: {within: {sphere: [40, -40, 10], radius: 16}, correlation: {seed: a, level: group}}
connectomes: {halves: {atlas: atlas.nii}}
""",
    "methods": f"""
network_models:
  words:
    targets: {ROOT / "config/studies/winder2007/targets.tsv"}
    networks: 1
    repeats: 0
    learning: {{compare_methods: true, cycles: 10}}
""",
}


def write_remaining(folder):
    """Returns the study files."""
    random = np.random.default_rng(0)
    padded = np.vstack([random.normal(size=(100, 3)), np.zeros((10, 3))])  # which the screen flags
    np.savetxt(folder / "series.tsv", padded, header="a b noise", comments="")
    subjects, regions = [f"sub-{number:02}" for number in range(20)], " ".join("abcdefghij")
    for subject in subjects:
        np.savetxt(folder / f"{subject}.tsv", random.normal(size=(100, 10)), header=regions, comments="")
    for number in range(6):
        np.save(
            folder / f"matrix-{number}.npy", np.corrcoef(np.random.default_rng(number).normal(size=(4, 50)))
        )
    motion = (f"{subject}\t{random.uniform(0.1, 0.3):.3f}" for subject in subjects)
    (folder / "people.tsv").write_text("\n".join(["participant_id\tmean_fd", *motion]))
    (folder / "events.tsv").write_text(
        "onset\tduration\ttrial_type\n20\t20\ttask\n60\t20\tother\n100\t20\ttask\n"
    )
    labels = np.arange(1, 9, dtype=np.int16).reshape(2, 2, 2).repeat(4, 0).repeat(4, 1).repeat(4, 2)
    nib.Nifti1Image(labels, nib.affines.from_matvec(10 * np.eye(3), [-35, -50, -20])).to_filename(
        folder / "atlas.nii"
    )
    for scan in "ab":
        image = nib.Nifti1Image(random.normal(100, 5, (12, 12, 12)), np.diag([8.0, 8, 8, 1]))
        image.to_filename(folder / f"{scan}.nii")
    (folder / "scans.tsv").write_text("file\tsubject\tcondition\na.nii\t01\ton\nb.nii\t01\toff\n")
    for name, text in STUDIES.items():
        (folder / f"{name}.yaml").write_text(f"name: {name}{text}")
    return [folder / f"{name}.yaml" for name in STUDIES]
