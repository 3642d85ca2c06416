"""The kinds of data that a key of the study file applies to. Each key is annotated with one of these."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scope:
    noun: str
    kinds: frozenset[str]
    harmless: str = ""
    """A value that other data may state too, because it is what they get."""

    def __or__(self, other: "Scope") -> "Scope":
        return Scope(f"{self.noun} or {other.noun}", self.kinds | other.kinds)

    def allowing(self, value: str) -> "Scope":
        return Scope(self.noun, self.kinds, value)


def _kind(noun: str) -> Scope:
    return Scope(noun, frozenset([noun]))


RAW_FMRI, FMRIPREP, FMRI_PHANTOM = _kind("raw fMRI"), _kind("fMRIPrep's output"), _kind("simulated fMRI")
BIDS_PET, PET_TABLE, PET_PHANTOM = _kind("PET in BIDS"), _kind("a table of scans"), _kind("simulated PET")
TABLES, XCP_D = _kind("tables of series"), _kind("XCP-D's output")
MATRICES = _kind("each subject's matrix")
MAPS, NO_DATA = _kind("contrast maps"), _kind("a study without `data`")

BIDS = Scope("a BIDS folder", (RAW_FMRI | FMRIPREP | XCP_D | BIDS_PET).kinds)
FMRI = Scope("fMRI images", (RAW_FMRI | FMRIPREP | FMRI_PHANTOM).kinds)
PET_SCANS = Scope("PET scans", (BIDS_PET | PET_TABLE).kinds)
PET = Scope("PET", (PET_SCANS | PET_PHANTOM).kinds)
IMAGES = Scope("scans", (FMRI | PET).kinds)
REGION_SERIES = Scope("region time series", (TABLES | XCP_D).kinds)
TIME_SERIES = Scope("fMRI or its time series", (FMRI | REGION_SERIES).kinds)
COUPLING = Scope("fMRI, its time series or its matrices", (TIME_SERIES | MATRICES).kinds)
RUNS = Scope("scans or time series", (IMAGES | REGION_SERIES).kinds)
ANY_DATA = Scope("a study with `data`", (RUNS | MATRICES | MAPS).kinds)
ALWAYS = Scope("any study", (ANY_DATA | NO_DATA).kinds)
