"""Problems and warnings about many files. Files that share one are reported together."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from arcuate.core.errors import InputError, Problems
from arcuate.core.words import some
from arcuate.stages.data.facts import HEADER_FIX, Doubt, Fact, refuse_unless


@dataclass
class Findings:
    facts: Sequence[Fact] = ()
    """Those that the study states."""
    problems: list[tuple[tuple[str, ...], InputError]] = field(default_factory=list)
    """Each problem, after the keys under `data` that it concerns."""
    notes: dict[str, list[Path]] = field(default_factory=dict)

    @contextmanager
    def at(self, *keys: str) -> Iterator[None]:
        """Record an InputError, and go on to find the others."""
        try:
            yield
        except InputError as error:
            self.problems += [(keys, each.with_traceback(None)) for each in Problems([error]).errors]

    def warn(self, message: str, file: Path | None = None) -> None:
        self.notes.setdefault(message, []).extend([file] if file else [])

    @contextmanager
    def without(self, part: str, *, required: bool) -> Iterator[None]:
        """A faulty part of the data is an error if the study asks for it, and is else left out."""
        try:
            yield
        except InputError as error:
            if required:
                raise
            self.warn(f"Some runs are analysed without {part}. {error.cause}", Path(error.file or ""))

    def doubt(self, fact: Fact, cause: str, fix: str, file: Path | None = None) -> None:
        """Record what is probably a slip, unless the study states the fact that makes it none."""
        with self.at():
            refuse_unless(fact, self.facts, cause, fix, file)

    def doubt_header(self, contradiction: str, file: Path) -> None:
        if contradiction:
            self.doubt("sform", contradiction, HEADER_FIX, file)

    def doubt_spellings(self, files: Mapping[str, Path | None], kind: str) -> None:
        """Names, each with its file, that differ only in case, spaces, a last full stop or `.0`."""
        spellings: dict[str, str] = {}
        for name, file in files.items():
            plain = re.sub(r"[\s_]+|\.0?$", "", normalize("NFKC", name).casefold())
            if plain.isdecimal():
                plain = name.removesuffix(".0")
            if (first := spellings.setdefault(plain, name)) != name:
                cause = f"'{first}' and '{name}' would count as two {kind}"
                self.doubt("distinct_names", cause, "Spell them alike.", file)

    @property
    def are_only_doubts(self) -> bool:
        """Whether every file could be read, so that the index is whole."""
        return all(isinstance(problem, Doubt) for _, problem in self.problems)

    def warnings(self) -> list[str]:
        return [f"{text} ({_listed(files)})." if files else f"{text}." for text, files in self.notes.items()]

    def errors(self) -> list[tuple[tuple[str, ...], InputError]]:
        """One error for each kind of fault in files, which names the other files that have it."""
        by_fault: dict[tuple[tuple[str, ...], str], dict[str, InputError]] = {}
        for keys, error in self.problems:
            kind = re.sub(r"-?\d[\d.e+]*", "", error.cause) if error.file else error.cause
            by_fault.setdefault((keys, kind), {}).setdefault(str(error.file), error)
        return [(keys, _together(list(errors.values()))) for (keys, _), errors in by_fault.items()]


def _together(errors: list[InputError]) -> InputError:
    first, *others = errors
    if not others:
        return first
    files = [Path(str(error.file)) for error in others]
    return InputError(first.cause, f"{first.fix} Also: {_listed(files)}.", first.file)


def _listed(files: list[Path]) -> str:
    return some((file.name for file in dict.fromkeys(files)), 3)
