"""Complete the phantom's BIDS data set, and say in the report what was planted."""

from arcuate.core.script import Outputs, run
from arcuate.stages.phantom.report import phantom_section
from arcuate.stages.phantom.settings import Phantom
from arcuate.tables.plain import write_columns, write_description, write_sidecar


def main(out: Outputs, phantom: Phantom, subjects: dict[str, str]) -> None:
    """Write the BIDS description, participants.tsv, a README and the section. `subjects` gives each group."""
    write_description(out["description"], "Simulated scans", "raw")
    participants = out["description"].with_name("participants.tsv")
    groups = {"group": list(subjects.values())} if phantom.groups else {}
    write_columns(participants, {"participant_id": [f"sub-{subject}" for subject in subjects], **groups})
    write_sidecar(participants, {name: {"Description": "The subject's simulated group"} for name in groups})
    participants.with_name("README").write_text("These scans are simulated. They show no person.\n")
    phantom_section(phantom, len(subjects)).save(out["section"])


if __name__ == "__main__":
    run(main)
