"""Where the phantom's voxels and files lie."""

from dataclasses import dataclass

from arcuate.images.grids import Grid

_FIELD_OF_VIEW_MM = ((-88, -124, -84), (88, 92, 98))


def scanner_grid(voxel_mm: float) -> Grid:
    return Grid.covering(*_FIELD_OF_VIEW_MM, voxel_mm)


@dataclass(frozen=True)
class PhantomRun:
    subject: str
    session: str | None
    task: str
    number: int
    has_events: bool

    @property
    def key(self) -> str:
        session = f"_ses-{self.session}" if self.session else ""
        return f"sub-{self.subject}{session}_task-{self.task}_run-{self.number}"

    def file(self, suffix: str) -> str:
        """A file of the run, from the subject's folder."""
        session = f"ses-{self.session}/" if self.session else ""
        return f"{session}func/{self.key}_{suffix}"


def t1w_file(first_run: PhantomRun) -> str:
    """The T1-weighted image, which is taken in the first session, from the subject's folder."""
    subject, session = first_run.subject, first_run.session
    if session:
        return f"ses-{session}/anat/sub-{subject}_ses-{session}_T1w.nii.gz"
    return f"anat/sub-{subject}_T1w.nii.gz"
