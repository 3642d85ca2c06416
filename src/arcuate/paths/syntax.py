"""Model text in lavaan syntax, read into a list of terms. Regions may be called `17/18` or `Broca's área`."""

import math
import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from arcuate.core.errors import InputError

# A number fixes a parameter, a text labels it, and None leaves it free.
Modifier = float | str | None

QUOTE_IT = "If the sign is part of a region's name, put the name in `backticks`."
UNSUPPORTED = {
    r"=~": ("latent variables (=~)", "Model the measured regions directly."),
    r"<~": ("composites (<~)", "Model the measured regions directly."),
    r"~\*~": ("scaling factors (~*~)", "Remove the line."),
    r"==": ("constraints (==)", "To tie two parameters, give them the same label, as in 'b ~ k*a'."),
    r"<-|->|→": ("arrows", "Write a path from a to b as 'b ~ a'."),
    r"[<>]": ("inequality constraints (< and >)", f"Remove the line. {QUOTE_IT}"),
    r"\|": ("thresholds (|)", f"Remove the line. {QUOTE_IT}"),
    r"^(group|level|block|class)\s*:": ("blocks (group:, level:)", "Use c(…)* for values by group."),
    r"^(?i:define|start|bound|constraint|ordinal)\b[^~]*$": (
        "semopy commands (DEFINE, START, BOUND, CONSTRAINT)",
        "Use labels, numbers and start(…)* on the terms instead.",
    ),
    r"^[^~]*:|:[^+]*:": ("interactions of three, or as targets,", QUOTE_IT),
}
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# Quoted names are set aside under a private-use character, which no operator can match.
QUOTED = re.compile(r"`([^`\n]+)`|[#!].*")
LAG = re.compile(r"lag\(\s*(.+?)\s*(?:,\s*([1-9][0-9]{0,2})\s*)?\)")
DEFINITION = re.compile(r"([^\W\d][\w.]*)\s*:=(.+)")
EQUAL = re.compile(r"""equal\(\s*["'](.+?)["']\s*\)\s*\*""")
HIDDEN = re.compile("\ue000(\\d+)\ue000")


@dataclass(frozen=True)
class Term:
    """A path (`target ~ source`), or a residual variance or covariance (`target ~~ source`)."""

    is_path: bool
    target: str
    source: str
    modifiers: tuple[Modifier, ...] = ()
    starts: tuple[Modifier, ...] = ()
    labels: tuple[Modifier, ...] = ()
    """Where a term has a value as well as a label, the value is its modifier."""

    @property
    def key(self) -> tuple[bool, str, str]:
        """The same for `a ~~ b` and `b ~~ a`."""
        first, second = (self.target, self.source) if self.is_path else sorted((self.target, self.source))
        return self.is_path, first, second

    def __str__(self) -> str:
        return f"{self.target} {'~' if self.is_path else '~~'} {self.source}"


def canonical(name: object) -> str:
    """One spelling for accented names, which editors and file systems compose differently."""
    return unicodedata.normalize("NFC", str(name)).strip()


def lag_of(name: str) -> tuple[str, int]:
    """The region behind `lag(a)` or `lag(a, 2)`, and how many volumes back. Any other name has lag 0."""
    lagged = LAG.fullmatch(name)
    return (lagged[1], int(lagged[2] or 1)) if lagged else (name, 0)


def factors_of(name: str) -> list[str]:
    """The two sides of an interaction `a:b`, or else the name alone."""
    return [part.strip() for part in name.split(":")] if name.count(":") == 1 else [name]


def parts_of(variables: Iterable[str], regions: Container[str]) -> list[str]:
    """What lags and interactions are made from. A name among `regions` is one, whatever signs it has."""
    factors = (factor for name in variables for factor in ([name] if name in regions else factors_of(name)))
    return list(dict.fromkeys(name if name in regions else lag_of(name)[0] for name in factors))


def definitions_in(text: str) -> dict[str, str]:
    """The arithmetic behind each `name := …`."""
    definitions: dict[str, str] = {}
    for line in _statements(QUOTED.sub("", text)):
        if definition := DEFINITION.fullmatch(line):
            if definition[1] in definitions:
                raise InputError(f"'{definition[1]}' is defined twice", "Keep one.")
            definitions[definition[1]] = definition[2].strip()
    return definitions


def parse(text: str) -> list[Term]:
    """The terms of a model in the order written. Terms for one parameter are merged."""
    quoted: list[str] = []

    def hide(match: re.Match[str]) -> str:
        if match[1] is None:
            return ""
        quoted.append(match[1])
        return f"\ue000{len(quoted) - 1}\ue000"

    def reveal(part: str) -> str:
        return canonical(HIDDEN.sub(lambda match: quoted[int(match[1])], part))

    terms: dict[tuple[bool, str, str], Term] = {}
    plain = QUOTED.sub(hide, re.sub("[∼˜]", "~", text).replace("\ue000", ""))
    for line in (
        line for line in _statements(_with_equal_as_labels(plain)) if not DEFINITION.fullmatch(line)
    ):
        try:
            for term in _parse_line(line, reveal):
                terms[term.key] = _merge(terms[term.key], term) if term.key in terms else term
        except InputError as error:
            raise InputError(f"in the model line '{reveal(line)}', {error.cause}", error.fix) from None
    if not terms:
        fix = "Write one line for each target, as in 'b ~ a + c'."
        if "#" in text:
            fix += f" A # starts a comment. {QUOTE_IT}"
        raise InputError("the model is empty", fix)
    return list(terms.values())


def require_plain(terms: list[Term], key: str) -> None:
    """Refuse modifiers in the text of a `key` that only names terms."""
    for term in terms:
        if term.modifiers:
            raise InputError(f"'{term}' has a label or a value under `{key}`", "Name the term alone.")


def written(term: Term) -> str:
    """A line of model text that reads back as this term, whatever the regions are called."""
    target, source = (name if name.isidentifier() else f"`{name}`" for name in (term.target, term.source))
    return f"{target} {'~' if term.is_path else '~~'} {source}"


def regions_of(terms: list[Term]) -> list[str]:
    """Region names in order of first mention, sources before their target."""
    return list(dict.fromkeys(name for term in terms for name in (term.source, term.target)))


def _with_equal_as_labels(text: str) -> str:
    """`equal("b ~ a")*` ties a term to that one, as a label on both does."""
    named = list(dict.fromkeys(EQUAL.findall(text)))
    lines = [re.sub(r"(~~?)", rf"\1 equal.{number}*", term, count=1) for number, term in enumerate(named)]
    return "\n".join([EQUAL.sub(lambda match: f"equal.{named.index(match[1])}*", text), *lines])


def _statements(text: str) -> Iterator[str]:
    text = re.sub(r"([+~*,])\s*\n", r"\1 ", text)
    text = re.sub(r"\n\s*\+", " +", text)
    return (line.strip() for line in re.split(r"[\n;]", text) if line.strip())


def _split(text: str, separator: str) -> list[str]:
    """Split outside brackets, and not at the sign of an exponent."""
    pattern = rf"(?<![\d.][eE](?=\+\d+\s*\*)){re.escape(separator)}(?![^()]*\))"
    return [part.strip() for part in re.split(pattern, text)]


def _parse_line(line: str, reveal: Callable[[str], str]) -> Iterator[Term]:
    for pattern, (feature, fix) in UNSUPPORTED.items():
        if re.search(pattern, line):
            raise InputError(f"{feature} are not supported", fix)
    sides = re.fullmatch(r"([^~]+)(~~?)([^~]+)", line)
    if not sides:
        raise InputError("there must be one ~ or ~~ between regions", "Write a path from a to b as 'b ~ a'.")
    targets = [name for part in _split(sides[1], "+") for name in _split(part, ",")]
    for target, part in product(targets, _split(sides[3], "+")):
        *prefixes, source = _split(re.sub(r"^([-−+.\d(][^?*]*)\?", r"start(\1)*", part), "*")
        source = ":".join(factors_of(source))
        _check_names(target, source)
        term = Term(sides[2] == "~", reveal(target), reveal(source))
        if term.is_path and term.target == term.source:
            raise InputError("a region has a path to itself", f"For its own past, write lag({term.source}).")
        if term.is_path and lag_of(term.target)[1]:
            raise InputError("a path leads into the past", "Put lag(…) on the right of ~.")
        for prefix in prefixes:
            term = _merge(term, _modified(term, prefix))
        yield term


def _check_names(target: str, source: str) -> None:
    if not target or not source:
        raise InputError("a region name is missing", "Look for a stray + or *.")
    if "*" in target:
        raise InputError("a modifier stands on the left", "Put it before the source, as in 'b ~ 0.5*a'.")
    if source in ("0", "1"):
        raise InputError(
            f"intercepts (~ {source}) are not supported",
            f"Means are removed before fitting. Write `{source}` in backticks if it is a region.",
        )


def _modified(term: Term, prefix: str) -> Term:
    call = re.fullmatch(r"([\w.]+)\s*\((.*)\)", prefix)
    if not call:
        return _with_modifiers(term, (_modifier(prefix),))
    values = tuple(_modifier(part) for part in _split(re.sub(r"^\s*c\((.*)\)\s*$", r"\1", call[2]), ","))
    if call[1] in ("c", "label"):
        return _with_modifiers(term, values)
    if call[1] == "start" and not any(isinstance(value, str) for value in values):
        return replace(term, starts=values)
    raise InputError(
        f"the modifier {prefix} is not supported", "Use a number, NA, a label, c(…) or start(…)."
    )


def _with_modifiers(term: Term, modifiers: tuple[Modifier, ...]) -> Term:
    labels = tuple(each if isinstance(each, str) else None for each in modifiers)
    return replace(term, modifiers=modifiers, labels=labels if any(labels) else ())


def _modifier(text: str) -> Modifier:
    text = re.sub(r"^([-+])\s+", r"\1", text.replace("−", "-").strip("\"' ()"))
    if text == "NA":
        return None
    if NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    if re.fullmatch(r"[^\W\d][\w.]*", text):
        return text
    raise InputError(f"'{text}' is neither a number nor a label", "Write, for example, 0.5*a or k*a.")


def _merge(first: Term, second: Term) -> Term:
    """One term may give a parameter its label, and another its value."""
    pairs = [(first.starts, second.starts), (first.labels, second.labels)]
    values = [
        tuple(None if isinstance(each, str) else each for each in term.modifiers) for term in (first, second)
    ]
    if not (first.labels or second.labels) or all(
        any(each is not None for each in given) for given in values
    ):
        pairs.append((values[0], values[1]))
    if any(one and other and one != other for one, other in pairs):
        raise InputError(f"'{first}' is given two different modifiers", "Keep one.")
    modifiers = _combined(first, first.modifiers, second.modifiers)
    return replace(
        first, modifiers=modifiers, starts=first.starts or second.starts, labels=first.labels or second.labels
    )


def _combined(term: Term, one: tuple[Modifier, ...], other: tuple[Modifier, ...]) -> tuple[Modifier, ...]:
    """For each group, a value if there is one, and else a label."""
    if not (one and other):
        return one or other
    count = max(len(one), len(other))
    if min(len(one), len(other)) not in (1, count):
        raise InputError(f"'{term}' is given lists of different lengths", "Give one entry for each group.")
    pairs = zip(one * (count // len(one)), other * (count // len(other)), strict=True)
    return tuple(a if isinstance(a, float) or b is None else b for a, b in pairs)
