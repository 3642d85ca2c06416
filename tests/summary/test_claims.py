from pathlib import Path

import pandas as pd
import pytest

from arcuate.core.errors import InputError
from arcuate.stages.summary.claims import Claim, parse_claims
from arcuate.stages.summary.scorecard import VERDICTS, tally
from arcuate.stages.summary.verdicts import judge
from tests.tools import ROOT

TABLE = pd.DataFrame({"path": ["17/18", "21"], "n": [17, 34], "estimate": [0.70, -0.5], "winner": ["a", "b"]})


def verdict(**fields):
    usual = {
        "claim": "c",
        "evidence": "published data",
        "table": "t",
        "where": "path=17/18",
        "column": "estimate",
    }
    return judge("s", [Claim(**usual | fields)], lambda _: TABLE).iloc[0]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"published": "0.75", "tolerance": "0.05"}, "reproduced"),
        ({"published": "0.76", "tolerance": "0.05"}, "differs"),
        ({"published": "0.705", "tolerance": "1%"}, "reproduced"),
        ({"published": "0.71", "tolerance": "1%"}, "differs"),
        ({"published": "−0.5", "where": "n=34"}, "reproduced"),
        ({"published": "<0.7"}, "differs"),
        ({"published": ">=0.7"}, "reproduced"),
        ({"published": "a", "column": "winner"}, "reproduced"),
        ({"published": "0.7", "where": "path=absent"}, "differs"),
        ({"published": "0.7", "table": "", "note": "No data."}, "not checkable"),
        ({"published": "0.71", "tolerance": "0.02", "expected": ">0"}, "reproduced"),
        ({"published": "2", "tolerance": "10%", "expected": ">0"}, "same conclusion"),
        ({"published": "-2", "tolerance": "10%", "expected": "<0"}, "differs"),
        ({"published": "-0.1", "tolerance": "1", "expected": "<0"}, "differs"),
        ({"published": "p < 0.8", "expected": "<0.9"}, "reproduced"),
        ({"published": "p < 0.6", "expected": "<0.9"}, "same conclusion"),
        ({"published": "strong", "expected": ">0.5"}, "same conclusion"),
        ({"published": "", "expected": ">0.5"}, "reproduced"),
        ({"published": "70%", "expected": "0.7"}, "reproduced"),
        ({"published": "0.7", "fit": "yes"}, "fitted"),
        ({"published": "2", "expected": ">0", "fit": "implied"}, "implied"),
        ({"published": "0.8", "fit": "yes"}, "differs"),
        ({"published": "", "table": "", "figure": "Figure 1"}, "no claim"),
    ],
)
def test_verdicts_are_computed(fields, expected):
    assert verdict(**fields).verdict == expected


@pytest.mark.parametrize(("planted", "note"), [(">0", "was recovered"), ("<0", "was not recovered")])
def test_simulated_scans_never_reproduce_a_paper(planted, note):
    row = verdict(published="0.7", expected=planted, evidence="simulated scans")
    assert row.verdict == "not checkable" and note in row.note


def test_a_fit_is_labelled_and_a_reason_is_given_only_for_a_difference():
    assert verdict(published="0.7", fit="yes", if_differs="Why.").note.endswith("tuned to this number.")
    assert verdict(published="0.1", if_differs="Why.").note == "Why."


def test_a_claim_must_name_one_cell_inside_the_results():
    with pytest.raises(InputError, match="2 rows"):
        verdict(published="1", where="")
    outside = {"claim": "c", "published": "1", "evidence": "model run", "table": "../t.tsv", "column": "x"}
    with pytest.raises(InputError, match="inside the study's results"):
        parse_claims([outside], Path("claims.tsv"))


def read_text_table(file):
    return pd.read_csv(file, sep="\t", dtype=str, keep_default_na=False)


def test_every_bundled_claim_is_pinned_and_the_manual_has_their_counts():
    pinned = read_text_table(Path(__file__).with_name("bundled_verdicts.tsv"))
    manual = (ROOT / "docs/reproduction.md").read_text(encoding="utf-8")
    for file in (ROOT / "config/studies").glob("*/claims.tsv"):
        own = pinned[pinned["study"] == file.parent.name]
        assert list(own["claim"]) == list(read_text_table(file)["claim"])
        counts = tally(own.to_dict("records"))
        cells = [f"`{file.parent.name}`", *(str(counts[verdict]) for verdict in VERDICTS)]
        planted = counts["recovered"] + counts["not recovered"]
        assert f"| {' | '.join(cells)} | {counts['recovered']} of {planted} |" in manual


def test_claims_may_have_decimal_commas(plan_study, tmp_path):
    (tmp_path / "c.csv").write_text(
        "claim;published;expected;tolerance;evidence;note\na, b;0,52;p < 0,05;2,5%;model run;n\n"
    )
    [claim] = plan_study({"name": "s", "claims": "c.csv"}).jobs["claims"].arguments["claims"]
    assert [claim[key] for key in ("published", "expected", "tolerance")] == ["0.52", "p < 0.05", "2.5%"]
