"""A claims file: published or planted numbers, and where in the results to find ours."""

import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Literal

from arcuate.core.errors import InputError, Problems, nearest

EVIDENCE = ("published data", "model run", "simulated scans")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_BOUND = rf"(?:[pP]\s*)?([<>])(=?)\s*({_NUMBER})"


@dataclass(frozen=True)
class Claim:
    claim: str
    published: str
    evidence: str
    expected: str = ""
    """A value to check in place of the published one, or the bound on which the paper's conclusion rests."""
    tolerance: str = ""
    table: str = ""
    where: str = ""
    column: str = ""
    fit: str = ""
    note: str = ""
    if_differs: str = ""
    topic: str = ""
    figure: str = ""
    counterpart: str = ""
    """Where the report answers it: a folder of the results, or `folder#figure`."""

    @property
    def criterion(self) -> str:
        """The tolerance and any expected value, as the scorecard shows them."""
        if self.tolerance and re.fullmatch(_BOUND, _plain(self.expected)):
            return f"{self.tolerance}, else {self.expected}"
        return " ± ".join(filter(None, [self.expected, self.tolerance]))

    @property
    def filters(self) -> dict[str, str]:
        pairs = (part.partition("=") for part in self.where.split(";") if part.strip())
        return {column.strip(): value.strip() for column, _, value in pairs}

    @property
    def is_fit(self) -> bool:
        return self.fit.lower() in ("yes", "true", "1")

    @property
    def is_implied(self) -> bool:
        return self.fit.lower() == "implied"

    @property
    def describes_figure(self) -> bool:
        return bool(self.figure) and not (self.table or self.topic or self.published)

    def agreement(self, obtained: float | str) -> Literal["value", "conclusion"] | None:
        """Whether a result meets the claimed value, or only the bound of the conclusion drawn from it."""
        published, expected = _plain(self.published), _plain(self.expected)
        concludes = published and re.fullmatch(_BOUND, expected) and self.evidence != "simulated scans"
        if not concludes:
            return "value" if _meets(obtained, expected or published, self.tolerance) else None
        if not _meets(obtained, expected):
            return None
        is_number = re.fullmatch(f"{_NUMBER}|{_BOUND}", published)
        return "value" if is_number and _meets(obtained, published, self.tolerance) else "conclusion"


def _plain(text: str) -> str:
    return text.replace("−", "-").replace("≤", "<=").replace("≥", ">=")


def _meets(obtained: float | str, target: str, tolerance: str = "") -> bool:
    """The target is a number to within the tolerance, a bound such as `p < 0.01`, or the same text."""
    if isinstance(obtained, str):
        return _plain(obtained).casefold() == target.casefold()
    if bound := re.fullmatch(_BOUND, target):
        margin = (float(bound[3]) - obtained) * (1 if bound[1] == "<" else -1)
        return margin > 0 or (margin == 0 and bool(bound[2]))
    if not re.fullmatch(_NUMBER, target):
        raise InputError(f"'{target}' cannot be compared with the number {obtained:g}")
    allowed = float(tolerance.rstrip("% ") or 0)
    if tolerance.endswith("%"):
        allowed *= abs(float(target)) / 100
    return abs(obtained - float(target)) <= allowed + 1e-12


def parse_claims(rows: list[dict[str, str]], file: Path) -> list[Claim]:
    claims = [Claim(**row) for row in rows]
    problems = [
        InputError(f"'{claim.claim}' {fault[0]}", fault[1], file)
        for claim in claims
        if (fault := _fault(claim))
    ]
    if problems:
        raise Problems(problems)
    return claims


def _fault(claim: Claim) -> tuple[str, str] | None:
    table = PurePosixPath(claim.table)
    if claim.evidence not in EVIDENCE:
        return f"has the unknown evidence '{claim.evidence}'", nearest(claim.evidence, EVIDENCE)
    if claim.fit and not (claim.is_fit or claim.is_implied or claim.fit.lower() in ("no", "false", "0")):
        return f"has '{claim.fit}' under `fit`", "Write yes or implied, or leave it empty."
    if claim.describes_figure and claim.counterpart:
        return None
    if not claim.table:
        return None if claim.note else ("names no table", "Name one, or say in `note` why there is none.")
    if table.is_absolute() or ".." in table.parts or not claim.column:
        return "does not name a result", "Give a table inside the study's results, and a column."
    if claim.evidence == "simulated scans" and not claim.expected:
        return "rests on simulated scans", "Put the planted value or a bound in `expected`."
    if claim.tolerance and not re.fullmatch(rf"{_NUMBER}\s*%?", claim.tolerance):
        return f"has the tolerance '{claim.tolerance}'", "Give a number, or a percentage such as 5%."
    return None
