"""Four sites of ABIDE Preprocessed: C-PAC's filtered series of the Harvard-Oxford regions."""

import shutil
from pathlib import Path

from arcuate.examples.downloads import nilearn_fetch
from arcuate.tables.plain import write_columns

_SITES = ["NYU", "PITT", "UCLA_1", "USM"]
_PHENOTYPES = "Phenotypic_V1_0b_preprocessed1.csv"
# The columns are numbered. Under the cortex they have FreeSurfer's numbers, given here as (left, right).
_SUBCORTEX = {
    "thalamus": (10, 49),
    "caudate": (11, 50),
    "putamen": (12, 51),
    "pallidum": (13, 52),
    "hippocampus": (17, 53),
    "amygdala": (18, 54),
    "accumbens": (26, 58),
}
# The atlas's cortical area k is column 100 k + 1 on the right, and 100 k + 2 on the left.
_CORTEX = """frontal pole, insula, superior frontal gyrus, middle frontal gyrus, pars triangularis,
pars opercularis, precentral gyrus, temporal pole, anterior superior temporal gyrus,
posterior superior temporal gyrus, anterior middle temporal gyrus, posterior middle temporal gyrus,
temporo-occipital middle temporal gyrus, anterior inferior temporal gyrus, posterior inferior temporal gyrus,
temporo-occipital inferior temporal gyrus, postcentral gyrus, superior parietal lobule,
anterior supramarginal gyrus, posterior supramarginal gyrus, angular gyrus, superior lateral occipital cortex,
inferior lateral occipital cortex, intracalcarine cortex, medial frontal cortex, supplementary motor cortex,
subcallosal cortex, paracingulate gyrus, anterior cingulate gyrus, posterior cingulate gyrus, precuneus,
cuneus, orbitofrontal cortex, anterior parahippocampal gyrus, posterior parahippocampal gyrus, lingual gyrus,
anterior temporal fusiform cortex, posterior temporal fusiform cortex, temporo-occipital fusiform cortex,
occipital fusiform gyrus, frontal operculum, central operculum, parietal operculum, planum polare,
Heschl's gyrus, planum temporale, supracalcarine cortex, occipital pole"""
_UNNAMED = 3455
# Each cortical column has the network of Yeo (2011) that covers most of it in Schaefer's (2018) 400 parcels.
_NETWORKS = {
    "Vis": "2301 2302 2401 2402 3201 3202 3501 3502 3601 3602 3802 3901 3902 4001 4002 4701 4702 4801 4802",
    "SomMot": "701 702 1001 1701 1702 4201 4202 4401 4501 4502 4601 4602",
    "DorsAttn": "1301 1601 1602 1801 1802 2201",
    "SalVentAttn": "201 202 1302 1901 1902 2001 2601 2602 2902 4101 4102 4301 4302 4402",
    "Limbic": "801 802 1401 1402 1501 1502 2701 2702 3401 3402 3701 3702 3801",
    "Cont": "101 401 502 601 602 2002",
    "Default": "102 301 302 402 501 901 902 1002 1101 1102 1201 1202 2101 2102 2202 2501 2502 2801 2802 2901 "
    "3001 3002 3101 3102 3301 3302",
}


def fetch_abide(folder: Path) -> None:
    (folder / "rois_ho").mkdir()
    with nilearn_fetch(
        "fetch_abide_pcp", "ABIDE_pcp", derivatives=["rois_ho"], band_pass_filtering=True, SITE_ID=_SITES
    ) as (source, fetched):
        shutil.copyfile(source / _PHENOTYPES, folder / _PHENOTYPES)
        for name in fetched.phenotypic["FILE_ID"] + "_rois_ho.1D":
            shutil.copyfile(source / "cpac" / "filt_noglobal" / name, folder / "rois_ho" / name)
    names = _region_names()
    networks = {number: "Subcortex" for sides in _SUBCORTEX.values() for number in sides}
    networks |= {int(number): network for network, numbers in _NETWORKS.items() for number in numbers.split()}
    regions: dict[str, list[str | None]] = {
        "column": [f"#{number}" for number in names],
        "name": [*names.values()],
        "network": [networks.get(number) for number in names],
    }
    write_columns(folder / "networks.tsv", regions)


def _region_names() -> dict[int, str]:
    cortex = {area.strip(): (100 * k + 2, 100 * k + 1) for k, area in enumerate(_CORTEX.split(","), start=1)}
    names = {_UNNAMED: "unnamed"}
    for area, (left, right) in (_SUBCORTEX | cortex).items():
        names |= {left: f"left {area}", right: f"right {area}"}
    return dict(sorted(names.items()))
