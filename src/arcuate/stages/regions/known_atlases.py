"""The atlases that a study can name. nilearn fetches them into its cache, but MRIcron has Brodmann's."""

import os
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from arcuate.core.errors import InputError
from arcuate.core.records import RUN_VARIABLE
from arcuate.images.atlases import Atlas

_SCHAEFER = (
    "Schaefer A, Kong R, Gordon EM, Laumann TO, Zuo XN, Holmes AJ, Eickhoff SB, Yeo BTT (2018). Local-global "
    "parcellation of the human cerebral cortex from intrinsic functional connectivity MRI. Cerebral Cortex "
    "28, 3095–3114."
)
_AAL = (
    "Tzourio-Mazoyer N, Landeau B, Papathanassiou D, et al. (2002). Automated anatomical labeling of "
    "activations in SPM using a macroscopic anatomical parcellation of the MNI MRI single-subject brain. "
    "NeuroImage 15, 273–289."
)
_AAL3 = (
    "Rolls ET, Huang CC, Lin CP, Feng J, Joliot M (2020). Automated anatomical labelling atlas 3. "
    "NeuroImage 206, 116189."
)
_HARVARD_OXFORD = (
    "Desikan RS, Ségonne F, Fischl B, et al. (2006). An automated labeling system for subdividing the human "
    "cerebral cortex on MRI scans into gyral based regions of interest. NeuroImage 31, 968–980."
)
_YEO = (
    "Yeo BTT, Krienen FM, Sepulcre J, et al. (2011). The organization of the human cerebral cortex estimated "
    "by intrinsic functional connectivity. Journal of Neurophysiology 106, 1125–1165."
)
_MRICRON = (
    "Rorden C, Brett M (2000). Stereotaxic display of brain lesions. Behavioural Neurology 12, 191–200."
)
BRODMANN = "brodmann"
_MRICRON_TEMPLATES = Path("/usr/share/mricron/templates")
_IN_A_JOB = (RUN_VARIABLE, "SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID")


@dataclass(frozen=True)
class Download:
    fetcher: str
    arguments: dict[str, str | int]
    image: str
    table: str
    """Both from the top of nilearn's cache."""
    reference: str


def _schaefer(parcels: int, networks: int) -> Download:
    stem = f"schaefer_2018/Schaefer2018_{parcels}Parcels_{networks}Networks_order"
    return Download(
        "fetch_atlas_schaefer_2018",
        {"n_rois": parcels, "yeo_networks": networks, "resolution_mm": 2},
        f"{stem}_FSLMNI152_2mm.nii.gz",
        f"{stem}.txt",
        _SCHAEFER,
    )


def _aal(version: str, stem: str, reference: str) -> Download:
    stem = f"aal_{version}/{stem}"
    return Download("fetch_atlas_aal", {"version": version}, f"{stem}.nii", f"{stem}.xml", reference)


def _harvard_oxford(part: str, table: str) -> Download:
    name = f"{part}-maxprob-thr25-2mm"
    return Download(
        "fetch_atlas_harvard_oxford",
        {"atlas_name": name},
        f"fsl/data/atlases/HarvardOxford/HarvardOxford-{name}.nii.gz",
        f"fsl/data/atlases/HarvardOxford-{table}.xml",
        _HARVARD_OXFORD,
    )


def _yeo(networks: int) -> Download:
    stem = f"yeo_2011/Yeo_JNeurophysiol11_MNI152/Yeo2011_{networks}Networks"
    image = f"{stem}_MNI152_FreeSurferConformed1mm_LiberalMask.nii.gz"
    return Download("fetch_atlas_yeo_2011", {"n_networks": networks}, image, f"{stem}_ColorLUT.txt", _YEO)


KNOWN_ATLASES = {
    "aal": _aal("SPM12", "aal/atlas/AAL", _AAL),
    "aal3": _aal("3v2", "AAL3/AAL3v1", _AAL3),
    "harvard_oxford": _harvard_oxford("cortl", "Cortical-Lateralized"),
    "harvard_oxford_subcortical": _harvard_oxford("sub", "Subcortical"),
    "yeo7": _yeo(7),
    "yeo17": _yeo(17),
    **{f"schaefer{parcels}": _schaefer(parcels, 7) for parcels in range(100, 1001, 100)},
    **{f"schaefer{parcels}_17networks": _schaefer(parcels, 17) for parcels in range(100, 1001, 100)},
}
REFERENCES = {name: download.reference for name, download in KNOWN_ATLASES.items()} | {BRODMANN: _MRICRON}
"""The paper to cite, for every atlas that a study can name."""


def known_atlas(name: str) -> Atlas:
    """From nilearn's cache, after a download if it is not there. Nothing is downloaded inside a job."""
    if name == BRODMANN:
        return _brodmann()
    if atlas := _cached(name):
        return atlas
    in_a_job = any(variable in os.environ for variable in _IN_A_JOB)
    failure = "jobs never download" if in_a_job else _download(name)
    if atlas := _cached(name):
        return atlas
    download = KNOWN_ATLASES[name]
    arguments = ", ".join(f"{key}={value!r}" for key, value in download.arguments.items())
    raise InputError(
        f"The atlas {name} is not in nilearn's cache ({_cache_folders()[0]}), and {failure}",
        "On a login node or another machine with a network, run `arcuate check` on this study, or "
        f'`python -c "from nilearn import datasets; datasets.{download.fetcher}({arguments})"`. '
        "NILEARN_DATA moves the cache.",
    )


def _brodmann() -> Atlas:
    """MRIcron's image in MNI space. A label is the number of an area, and covers it on both sides.

    nilearn has Brodmann areas only in Talairach space, under an unknown licence.
    """
    folders = [*(folder / "mricron" for folder in _cache_folders()), _MRICRON_TEMPLATES]
    for folder in folders:
        if (image := folder / "brodmann.nii.gz").exists():
            return Atlas(BRODMANN, image, None, _MRICRON)
    raise InputError(
        f"The atlas {BRODMANN} comes with MRIcron, and is in neither {folders[0]} nor {folders[-1]}",
        f"Run `apt install mricron-data`, or copy brodmann.nii.gz from MRIcron's templates to {folders[0]}.",
    )


def _cache_folders() -> list[Path]:
    """As nilearn's `get_data_dirs`, whose import would add seconds to every plan."""
    listed = os.pathsep.join(os.environ.get(name, "") for name in ("NILEARN_SHARED_DATA", "NILEARN_DATA"))
    return [
        Path(folder).expanduser().absolute()
        for folder in [*listed.split(os.pathsep), "~/nilearn_data"]
        if folder
    ]


def _cached(name: str) -> Atlas | None:
    download = KNOWN_ATLASES[name]
    for folder in _cache_folders():
        if (folder / download.image).exists() and (folder / download.table).exists():
            return Atlas(name, folder / download.image, folder / download.table, download.reference)
    return None


@cache
def _download(name: str) -> str:
    """Try once, however many regions use the atlas. The result says why it might still be missing."""
    from nilearn import datasets

    download = KNOWN_ATLASES[name]
    try:
        with warnings.catch_warnings(action="ignore"):
            getattr(datasets, download.fetcher)(**download.arguments, verbose=0)
    except (OSError, ValueError) as error:
        return f"it could not be downloaded ({type(error).__name__})"
    return "nilearn saved it under another name"
