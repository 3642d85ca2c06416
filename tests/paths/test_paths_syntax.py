import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arcuate.paths import InputError, Series, Table
from arcuate.paths.syntax import Term, canonical, parse, written
from tests.paths.helpers import CHAIN, chain, quick, row


def test_lavaan_forms():
    text = """
        # a comment
        b + c ~ a +   ! another
            0.5*d
        d ~ c(k, NA)*a + start(-1e+0)*a; b ~~ −0.2*c
    """
    assert parse(text) == [
        Term(True, "b", "a"),
        Term(True, "b", "d", (0.5,)),
        Term(True, "c", "a"),
        Term(True, "c", "d", (0.5,)),
        Term(True, "d", "a", ("k", None), (-1.0,), ("k", None)),
        Term(False, "b", "c", (-0.2,)),
    ]


@pytest.mark.parametrize(
    "names",
    [
        ("17/18", "19v", "Broca's área"),
        ("46", "7", "V1.left"),
        ("L-IFG (pars op.)", "start", "NA"),
        ("a1e", "2", "$(x)"),
    ],
)
def test_odd_region_names_give_the_same_fit(names):
    plain = chain(np.random.default_rng(0), 40)
    odd = plain.set_axis([unicodedata.normalize("NFD", name) for name in names], axis=1)
    result = quick("{1} ~ {0}; {2} ~ {0}+{1}".format(*names), {"all": Table(odd)})
    assert result.paths["source"].tolist() == [names[0], names[0], names[1]]
    np.testing.assert_allclose(
        result.paths["estimate"], quick("b ~ a; c ~ a + b", {"all": Table(plain)}).paths["estimate"]
    )


names = st.text(st.characters(exclude_characters="`∼", exclude_categories=["C", "Zl", "Zp"]), min_size=1).map(
    canonical
)


@given(
    st.lists(names.filter(lambda name: name and "`" not in name), min_size=2, max_size=2, unique=True),
    st.booleans(),
)
def test_any_name_survives_being_written(pair, is_path):
    assert parse(written(Term(is_path, *pair))) == [Term(is_path, *pair)]


@given(st.text("ab1 ~+*(),.;=\n`c-e", max_size=14))
def test_any_text_is_read_or_refused_in_words(text):
    try:
        terms = parse(text)
    except InputError as error:
        assert "model" in str(error)
    else:
        assert all(term.source and term.target for term in terms)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("f =~ a + b", "latent variables"),
        ("b ~ 1", "intercepts"),
        ("p == q", "constraints"),
        ("p > 0", "inequality"),
        ("a -> b", "arrows"),
        ("group: 1", "blocks"),
        ("BOUND(0, 1) k", "semopy commands"),
        ("DEFINE(ordinal) a", "semopy commands"),
        ("b ~ lower(0)*a", r"modifier lower\(0\)"),
        ("b ~ b", "path to itself"),
        ("lag(b) ~ a", "into the past"),
        ("#1702 ~ #1701", "starts a comment"),
        ("b ~ 1*a + 2*a", "two different modifiers"),
        ("b ~ a +", "name is missing"),
        ("# nothing", "empty"),
    ],
)
def test_unsupported_syntax_is_refused_by_name(line, name):
    with pytest.raises(InputError, match=name):
        parse(line)


VALID = "b ~ c(k, 0.5)*a + start(0.1)*c; c ~ -2e-1*b + lag(c)\nd ~ `a` + c # comment\nd ~~ NA*b; d ~~ 0.7*d"
PIECES = [
    *"abc01 ~+*(),.;=\n`-#\ue000",
    "",
    "1e308*",
    "1e-320*",
    "1e30*",
    "~~",
    "lag(",
    ", 999",
    "c(",
    "NA",
    "k*",
    "d ~ b;",
]
EDITS = st.lists(
    st.tuples(st.integers(0, len(VALID)), st.integers(0, 6), st.sampled_from(PIECES)), max_size=3
)


@settings(max_examples=200)
@given(EDITS)
def test_damaged_text_gives_a_result_or_an_error_with_its_fix(edits):
    text, rng = VALID, np.random.default_rng(0)
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    groups = {name: Series({"1": [chain(rng, 60).assign(d=rng.standard_normal(60))]}) for name in "xy"}
    try:
        result = quick(text, groups, starts=2, each_path=False)
    except InputError as error:
        assert edits
        assert error.fix
    else:
        assert np.isfinite(result.paths["estimate"]).all()


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("b ~ k*a; 7 ~ b", "a label ties a → b across the groups"),
        ("7 ~ c(a, b)*a", ""),
        ("7 ~ a*b", "a* labels that term"),
        ("b ~ 7*a", "7* fixes that term at 7"),
        ("b ~ a\n#1701 ~ b", "Write `#1701` in backticks"),
        ("b ~ a\n`#1701` ~ b  # a comment", ""),
    ],
)
def test_text_that_probably_means_something_else_is_named(text, hint):
    rng = np.random.default_rng(0)
    rows = [chain(rng, 30, names="ab7").assign(**{"#1701": rng.standard_normal(30)}) for _ in "xy"]
    said = " ".join(
        quick(text, {"x": Table(rows[0]), "y": Table(rows[1])}).diagnoses.query("diagnosis == 'model text'")[
            "evidence"
        ]
    )
    assert hint in said if hint else not said


def test_labels_tie_as_in_lavaan():
    rng = np.random.default_rng(0)
    groups = {name: Table(chain(rng, 50)) for name in "xy"}
    within = quick("b ~ c(p, q)*a; c ~ c(p, q)*b", groups)
    assert within.paths.groupby("group")["estimate"].nunique().tolist() == [1, 1]
    assert row(within.tests, test="difference")["df"] == 1
    across = quick("b ~ k*a; c ~ k*b", groups)
    assert across.paths["estimate"].nunique() == 1
    assert across.diagnoses["diagnosis"].tolist() == ["nothing to compare", "model text"]
    assert row(quick(CHAIN, groups).tests, test="difference")["df"] == 2
    with pytest.raises(InputError, match="3 values for 2 group"):
        quick("b ~ c(1, 2, 3)*a", groups)
