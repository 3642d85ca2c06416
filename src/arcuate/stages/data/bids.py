"""Files of a BIDS folder, and the sidecars and events that each inherits."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arcuate.core.errors import InputError
from arcuate.core.labels import same_label
from arcuate.core.text import read_metadata

NIFTI = (".nii", ".nii.gz")
_NAME = re.compile(r"(?P<entities>(?:[a-zA-Z]+-[^_]+_)*)(?P<suffix>[a-zA-Z0-9]+)(?P<extension>(?:\.\w+)+)")
_OLD_FMRIPREP = re.compile(
    r"(?P<run>.+)_bold(?P<space>_space-[^_]+)?(?:_variant-(?P<variant>[^_]+))?"
    r"_(?P<kind>preproc|brainmask|confounds)(?P<extension>\..+)"
)
_NEW_ENDINGS = {
    "preproc": "desc-preproc_bold",
    "brainmask": "desc-brain_mask",
    "confounds": "desc-confounds_regressors",
}
_FIELD_MAPS = ("phasediff", "phase1", "phase2", "fieldmap", "epi")
_DATATYPES = {"T1w": "anat", "pet": "pet", **dict.fromkeys(_FIELD_MAPS, "fmap")}
RUN_ENTITIES = ("sub", "ses", "task", "acq", "ce", "dir", "run")
"""What tells one acquisition from another. Echoes, reconstructions and spaces are forms of one run."""

Entities = dict[str, str]
_Listing = dict[tuple[str, str], list[tuple[str, Entities]]]


@dataclass(frozen=True)
class BidsFile:
    path: Path
    entities: Entities
    """As in the file's name, in order: `sub`, `ses`, `task`, `run` and others. Labels stay text."""
    suffix: str

    @property
    def datatype(self) -> str:
        return _DATATYPES.get(self.suffix, "func")


class BidsFolder:
    """A BIDS folder, raw or derived. Each of its folders is listed once, and each sidecar is read once."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.misnamed: list[Path] = []
        """Images that `find` met and left out, because their names do not follow BIDS."""
        self._names: dict[str, list[str]] = {}
        self._listings: dict[str, _Listing] = {}
        self._sidecars: dict[Path, dict[str, Any]] = {}

    def find(self, suffix: str, extensions: tuple[str, ...] = NIFTI) -> list[BidsFile]:
        """Every file with a suffix such as `bold`, in the order of the numbers in their names."""
        files, endings = [], tuple(suffix + extension for extension in extensions)
        for folder, expected in self._visits():
            folder = f"{folder}/{_DATATYPES.get(suffix, 'func')}"
            for name in self._list(folder):
                if _modern(name).endswith(endings):
                    path, entities = Path(folder, name), _parse(name)[1]
                    if {key: entities[key] for key in ("sub", "ses") if key in entities} == expected:
                        files.append(BidsFile(path, entities, suffix))
                    else:
                        self.misnamed.append(path)
        return files

    def metadata(self, file: BidsFile) -> dict[str, Any]:
        """The merged sidecars of an image. The nearest and most specific one wins."""
        merged: dict[str, Any] = {}
        for sidecar in self._inherited(file, file.suffix, ".json"):
            merged |= self._sidecar(sidecar)
        return merged

    def metadata_of_run(self, file: BidsFile) -> dict[str, Any]:
        """The sidecars of the run that a derived file comes from, in whichever echo or space this has it."""
        image, folder = BidsFile(file.path, file.entities, "bold"), self._folders(file)[-1]
        for _, entities in self._listing(folder).get(("bold", ".json"), []):
            if acquisition(entities) == acquisition(file.entities):
                return self.metadata(BidsFile(file.path, entities, "bold"))
        return self.metadata(image)

    def table_of_run(self, file: BidsFile, suffix: str) -> Path | None:
        """The table with a suffix such as `outliers` that lies beside a file and is of the same run."""
        tables = self.beside(file, suffix, ".tsv")
        return next((path for path, entities in tables if run_key(entities) == run_key(file.entities)), None)

    def _sidecar(self, file: Path) -> dict[str, Any]:
        if file not in self._sidecars:
            self._sidecars[file] = read_metadata(file)
        return self._sidecars[file]

    def events(self, file: BidsFile) -> Path | None:
        """The events of an image, which may belong to another layout, as a derivative does."""
        if tables := self._inherited(file, "events", ".tsv"):
            return tables[-1]
        # Converters write events for each echo and part, and fMRIPrep's image of the run names neither.
        folder = self._folders(file)[-1]
        for name, entities in self._listing(folder).get(("events", ".tsv"), []):
            of_run = {key: label for key, label in entities.items() if key in RUN_ENTITIES}
            if self._applies(of_run, file, folder):
                return Path(folder, name)
        return None

    def all_events(self) -> list[BidsFile]:
        """The events files in the top folder and in those of the functional runs."""
        folders = [str(self.root), *(f"{folder}/func" for folder, _ in self._visits())]
        return [
            BidsFile(Path(folder, name), entities, "bold")
            for folder in folders
            for name, entities in self._listing(folder).get(("events", ".tsv"), [])
        ]

    def beside(self, file: BidsFile, suffix: str, *extensions: str) -> list[tuple[Path, Entities]]:
        """The files with a suffix in an image's folder."""
        listing = self._listing(str(file.path.parent))
        entries = [entry for extension in extensions for entry in listing.get((suffix, extension), [])]
        return [(file.path.with_name(name), entities) for name, entities in entries]

    def _folders(self, file: BidsFile) -> list[str]:
        """From the top down to where this folder would keep the image."""
        folders = [str(self.root)]
        for part in [f"{key}-{file.entities[key]}" for key in ("sub", "ses") if key in file.entities]:
            folders.append(f"{folders[-1]}/{part}")
        return [*folders, f"{folders[-1]}/{file.datatype}"]

    def _inherited(self, file: BidsFile, suffix: str, extension: str) -> list[Path]:
        """The files that apply to an image, from the most general to the most specific."""
        inherited = []
        for folder in self._folders(file):
            entries = self._listing(folder).get((suffix, extension), [])
            matches = [entry for entry in entries if self._applies(entry[1], file, folder)]
            matches.sort(key=lambda entry: (len(entry[1]), entry[1].items() <= file.entities.items()))
            inherited += [Path(folder, name) for name, _ in matches]
        return inherited

    def _applies(self, entities: Entities, file: BidsFile, folder: str) -> bool:
        if entities.items() <= file.entities.items():
            return True
        # fMRIPrep has renamed run-01 to run-1. They are one run, unless each has an image here.
        label, other = file.entities.get("run", ""), entities.get("run", "")
        if not same_label(label, other) or not (entities | {"run": label}).items() <= file.entities.items():
            return False
        listing = self._listing(folder)
        images = [image for extension in NIFTI for _, image in listing.get((file.suffix, extension), [])]
        runs = {image.get("run") for image in images if image.get("task") == file.entities.get("task")}
        return not {label, other} <= runs

    def _visits(self) -> list[tuple[str, Entities]]:
        """Each subject's folder and each session's, with the entities that its files must have."""
        visits = []
        for subject in self._list(str(self.root)):
            if subject.startswith("sub-"):
                folder, entities = f"{self.root}/{subject}", {"sub": subject[4:]}
                sessions = [name for name in self._list(folder) if name.startswith("ses-")]
                visits.append((folder, entities))
                visits += [(f"{folder}/{name}", entities | {"ses": name[4:]}) for name in sessions]
        return visits

    def _list(self, folder: str) -> list[str]:
        if folder not in self._names:
            try:
                names = os.listdir(folder)  # noqa: PTH208 (making a Path for each entry doubles the time)
            except (FileNotFoundError, NotADirectoryError):
                names = []
            except OSError as error:
                raise InputError(
                    f"Cannot be read: {error.strerror}", "Check its permissions.", folder
                ) from None
            self._names[folder] = sorted((name for name in names if name[0] != "."), key=natural_order)
        return self._names[folder]

    def _listing(self, folder: str) -> _Listing:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            for name in self._list(folder):
                kind, entities = _parse(name)
                listing.setdefault(kind, []).append((name, entities))
        return self._listings[folder]


class Surroundings:
    """What lies around tables that a path pattern names, which need not be in a BIDS folder."""

    def __init__(self) -> None:
        self._folders: dict[Path, BidsFolder] = {}

    def _place(self, file: Path) -> tuple[BidsFolder, BidsFile] | None:
        (suffix, _), entities = _parse(file.name)
        if "sub" not in entities:
            return None
        root = next((each for each in file.parents if each.name == f"sub-{entities['sub']}"), file).parent
        return self._folders.setdefault(root, BidsFolder(root)), BidsFile(file, entities, suffix)

    def sidecar(self, file: Path) -> dict[str, Any]:
        """A table's own sidecar, over those that its BIDS name inherits, over those of its run's image."""
        metadata: dict[str, Any] = {}
        if place := self._place(file):
            folder, named = place
            metadata = folder.metadata_of_run(named) | folder.metadata(named)
        beside = file.with_name(re.sub(r"(\.[dp]tseries)?\.\w+$", "", file.name) + ".json")
        return metadata | read_metadata(beside) if beside.exists() else metadata

    def table_of_run(self, file: Path, suffix: str) -> Path | None:
        place = self._place(file)
        return place[0].table_of_run(place[1], suffix) if place else None


def _modern(name: str) -> str:
    """Today's name for a file that fMRIPrep wrote before version 1.2. Other names are unchanged."""
    if "_bold_" not in name or not (old := _OLD_FMRIPREP.fullmatch(name)):
        return name
    ending = f"desc-{old['variant']}_bold" if old["variant"] else _NEW_ENDINGS[old["kind"]]
    return f"{old['run']}{old['space'] or ''}_{ending}{old['extension']}"


def _parse(name: str) -> tuple[tuple[str, str], Entities]:
    """The suffix and extension of a name, and its entities. All are empty if it does not follow BIDS."""
    if not (match := _NAME.fullmatch(_modern(name))):
        return ("", ""), {}
    pairs = (pair.partition("-") for pair in match["entities"].split("_")[:-1])
    return (match["suffix"], match["extension"]), {key: label for key, _, label in pairs}


def entities_of(name: str) -> Entities:
    return _parse(name)[1]


def run_key(entities: Entities) -> str:
    return "_".join(f"{key}-{entities[key]}" for key in RUN_ENTITIES if key in entities)


def acquisition(entities: Entities) -> str:
    """What a raw run shares with its derivatives, in which fMRIPrep has renamed `run-01` to `run-1`."""
    return run_key(entities | {"run": entities.get("run", "").lstrip("0")})


def natural_order(name: str) -> tuple[list[str], str]:
    """A sort key that puts `run-2` before `run-10`."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)], name
