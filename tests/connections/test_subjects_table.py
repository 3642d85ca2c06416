"""The report's table of each subject's values."""

import pandas as pd
import pytest

from arcuate.stages.connections.report.section import _SUBJECT_VALUES, _each_subject


@pytest.mark.parametrize(
    ("differing", "keys"),
    [
        ({}, []),
        ({"target": ["b", "c"]}, ["connection"]),
        ({"condition": ["rest", "task"]}, ["condition"]),
        ({"session": [None, "post"]}, ["session"]),
    ],
)
def test_it_shows_the_keys_that_tell_its_rows_apart(differing, keys):
    shared = {"seed": "a", "target": "b", "condition": "rest", "session": None, "split": "all"}
    values = dict.fromkeys(_SUBJECT_VALUES, 0.5) | {"subject": ["01", "01"], "exploratory": False}
    shown = _each_subject(pd.DataFrame(shared | values | differing))
    assert list(shown) == ["subject", *keys, *_SUBJECT_VALUES]
