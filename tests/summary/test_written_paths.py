from pathlib import Path

import pytest

from arcuate.core.yaml_source import Source
from arcuate.stages.summary.written_paths import as_written, spellings

WRITTEN = {
    "/home/jane/clinic/ts/sub-{subject}.tsv": "ts/sub-{subject}.tsv",
    "/home/jane/atlases/aal.nii": "~/atlases/aal.nii",
    "/home/shared/bids": "../../shared/bids",
    "/data/sub-{subject}/events.tsv": "/data/sub-{subject}/events.tsv",
    "/scratch/motion/*.txt": "../../../scratch/motion/*.txt",
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *WRITTEN.items(),
        ("Left out: /home/jane/clinic/ts/sub-01.tsv.", "Left out: ts/sub-01.tsv."),
        ("/home/shared/bids/sub-01/bold.nii", "../../shared/bids/sub-01/bold.nii"),
        ("/home/jane/scans/listed.img", "../scans/listed.img"),
        ("/data/sub-01/events.tsv", "/data/sub-01/events.tsv"),
        ("/scratch/motion/1.txt", "../../../scratch/motion/1.txt"),
        ("(a + b) / 2, at work/home/jane/", "(a + b) / 2, at work/home/jane/"),
    ],
)
def test_paths_are_given_as_the_study_file_wrote_them(text, expected):
    source = Source(Path("/home/jane/clinic/study.yaml"))
    source.written_paths = {Path(absolute): Path(written) for absolute, written in WRITTEN.items()}
    assert as_written({text: [text, 1]}, spellings(source)) == {expected: [expected, 1]}
