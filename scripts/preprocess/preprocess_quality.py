"""Gather each run's motion, signal and registration in one table, and describe the BIDS derivative."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arcuate.core.dataset import Segment
from arcuate.core.script import Outputs, run
from arcuate.images.nifti import read_volume
from arcuate.stages.preprocess.files import registered_of
from arcuate.stages.preprocess.misplacement import misplacement_mm
from arcuate.stages.preprocess.quality import COLUMNS, concerns, motion_summary
from arcuate.tables.plain import read_sidecar, write_description
from arcuate.tables.results import write_result
from arcuate.timeseries.confounds import read_prepared_confounds

# BIDS has no names yet for references, confounds or the masks of PET. fMRIPrep hides its confounds too.
_OUTSIDE_BIDS = "reference\n*_boldref.*\n*_xfm.*\n*_timeseries.tsv\n*_timeseries.json\n**/pet/*_mask.*\n"


def main(out: Outputs, runs: list[Segment], references: dict[str, Path], unaligned: bool) -> None:
    """Read each run's sidecar, mask and confounds, and write quality.tsv and the BIDS description.

    `unaligned` says that nothing has aligned a subject's runs, so their offsets are measured.
    """
    registrations = {subject: _registration(file) for subject, file in references.items()}
    table = pd.DataFrame(
        [_row(segment, registrations.get(segment.subject, {})) for segment in runs], columns=COLUMNS
    )
    if unaligned:
        centres = pd.DataFrame([read_sidecar(segment.data)["HeadCentre"] for segment in runs])
        centres = centres.where(table["excluded"] == "", axis=0)
        table["offset"] = np.linalg.norm(
            centres - centres.groupby(table["subject"]).transform("first"), axis=1
        )
    table["concerns"] = concerns(table, timed=not runs[0].is_pet)
    write_result(table, out["table"], COLUMNS)
    write_description(out["description"], "Preprocessed runs", "derivative")
    out["description"].with_name(".bidsignore").write_text(_OUTSIDE_BIDS)


def _registration(reference: Path) -> dict[str, Any]:
    sidecar, registered = read_sidecar(reference), registered_of(reference)
    warp, misplacement = sidecar.get("Warp") or {}, sidecar.get("Misplacement")
    if "Quality" in sidecar and not warp:
        misplacement = misplacement_mm(read_volume(registered))
    return {
        "registration": sidecar.get("Route"),
        **sidecar.get("Quality", {}),
        "misplacement": misplacement,
        "warp_fit": warp.get("correlation"),
        "smallest_jacobian": warp.get("smallest_jacobian"),
    }


def _unwarping(measures: dict[str, Any] | None) -> dict[str, float]:
    if not measures:
        return {}
    before, after = np.array([measures["agreement_before"], measures["agreement_after"]], float)
    return {"largest_distortion": measures["largest_shift_mm"], "unwarping_gain": after - before}


def _row(segment: Segment, registration: dict[str, Any]) -> dict[str, Any]:
    assert segment.confounds and segment.mask
    measured = read_sidecar(segment.data)
    return {
        "subject": segment.subject,
        "run": segment.run,
        **motion_summary(read_prepared_confounds(segment.confounds)),
        "voxels": int(read_volume(segment.mask).data.sum()),
        "tsnr": measured["TemporalSNR"],
        "agreement": measured["AgreementWithReference"],
        **registration,
        "excluded": measured["Unusable"],
        "unsteady": measured["UnsteadyVolumes"],
        **_unwarping(measured.get("Unwarping")),
    }


if __name__ == "__main__":
    run(main)
