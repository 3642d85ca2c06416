"""Stacked path models: the one public Python API of Arcuate. Its submodules are private.

    from arcuate.paths import Matrix, fit

    result = fit("b ~ a; c ~ b", {"rest": Matrix(rest, n=17), "task": Matrix(task, n=17)})
    print(result.tests, result.paths)

docs/paths-api.md is the reference.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from arcuate.core.errors import InputError

if TYPE_CHECKING:
    from arcuate.paths.analysis import fit
    from arcuate.paths.data import Matrix, Series, Table
    from arcuate.paths.discovery import Search, search
    from arcuate.paths.result import Result
    from arcuate.paths.selection import components

__all__ = ["InputError", "Matrix", "Result", "Search", "Series", "Table", "components", "fit", "search"]

# Loaded on first use: checking a study file needs the model syntax, and should not wait for the compiler.
_HOMES = {
    "Matrix": "data",
    "Result": "result",
    "Search": "discovery",
    "Series": "data",
    "Table": "data",
    "components": "selection",
    "fit": "analysis",
    "search": "discovery",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
