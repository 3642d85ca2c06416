"""The errors that users see as a message instead of a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class InputError(ValueError):
    """Input that cannot be used. The message gives the file, the cause and the fix."""

    def __init__(self, cause: str, fix: str = "", file: str | PathLike[str] | None = None) -> None:
        self.cause, self.fix, self.file = cause, fix, file
        sentence = f"{cause.rstrip('.')}. {fix}" if fix else cause
        super().__init__(f"{file}: {sentence}" if file else sentence)


def nearest(name: str, valid: Iterable[str]) -> str:
    """A fix for a misspelt name: the closest valid one, or else the choices."""
    choices = {choice.casefold(): choice for choice in valid}
    if close := get_close_matches(name.casefold(), choices, n=1):
        return f"Did you mean '{choices[close[0]]}'?"
    if not choices:
        return "None is defined."
    shown = ", ".join(list(choices.values())[:20])
    return f"Choose from: {shown}{', …' if len(choices) > 20 else ''}."
