"""The errors that users see as a message instead of a traceback."""

import errno
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike

from arcuate.core.words import some

_MOST_SHOWN = 50


class InputError(ValueError):
    """Input that cannot be used. The message gives the file, the cause and the fix."""

    def __init__(self, cause: str, fix: str = "", file: str | PathLike[str] | None = None) -> None:
        self.cause, self.fix, self.file = cause, fix, file
        sentence = f"{cause.rstrip('.')}. {fix}" if fix else cause
        super().__init__(f"{file}: {sentence}" if file else sentence)


class Problems(InputError):
    """Several problems, reported at once."""

    def __init__(self, errors: Iterable[InputError]) -> None:
        nested = (error.errors if isinstance(error, Problems) else [error] for error in errors)
        self.errors: list[InputError] = list({str(each): each for group in nested for each in group}.values())
        super().__init__("\n".join(map(str, self.errors)))


def report_problems(error: InputError) -> None:
    """Print each problem on a line of its own. A flood of them is cut short."""
    problems = Problems([error]).errors
    for problem in problems[:_MOST_SHOWN]:
        print(f"error: {problem}", file=sys.stderr)
    if len(problems) > _MOST_SHOWN:
        print(f"… and {len(problems) - _MOST_SHOWN} more.", file=sys.stderr)


def closest(name: str, valid: Iterable[str], likeness: float = 0.6) -> str | None:
    """The valid name of which this could be a misspelling."""
    choices = {choice.casefold(): choice for choice in valid}
    close = get_close_matches(name.casefold(), choices, n=1, cutoff=likeness)
    return choices[close[0]] if close else None


def nearest(name: str, valid: Iterable[str]) -> str:
    """A fix for a misspelt name: the closest valid one, or else the choices."""
    choices = list(dict.fromkeys(valid))
    if meant := closest(name, choices):
        return f"Did you mean '{meant}'?"
    return f"Choose from: {some(choices)}." if choices else "None is defined."


@contextmanager
def explaining_failed_writes(folder: str | PathLike[str]) -> Iterator[None]:
    """Turns a refusal of the file system into one line."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise InputError(
                "The disk is full", "Free some space and run the same command again.", folder
            ) from None
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.EFBIG):
            raise cannot_write(error.strerror or "", folder) from None
        raise


def cannot_write(cause: str, folder: str | PathLike[str]) -> InputError:
    return InputError(f"Cannot write results here: {cause}", "Choose another place with `--results`.", folder)
