"""The source files that a script depends on, found from its imports without running it."""

import ast
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the Snakefile and its folders inside the package; a checkout has them at its root.
ROOT = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]


@dataclass(frozen=True)
class Dependencies:
    modules: frozenset[Path]
    data: frozenset[Path]
    libraries: frozenset[str]
    """Top-level names of everything else that is imported."""


@cache
def scripts() -> dict[str, Path]:
    """Each rule's script, which is named after it."""
    return {file.stem: file for file in ROOT.glob("scripts/*/[!_]*.py")}


def dependencies(script: Path) -> Dependencies:
    """What a script imports, directly or not, and the data files that those modules name."""
    seen, waiting = set(), [script]
    while waiting:
        if (module := waiting.pop()) not in seen:
            seen.add(module)
            waiting += _direct(module).modules
    return Dependencies(
        frozenset(seen),
        frozenset(file for module in seen for file in _direct(module).data),
        frozenset(name for module in seen for name in _direct(module).libraries),
    )


@cache
def source_hash(script: Path) -> str:
    """Changes with the code or the data of those files, and not with their times, place or comments."""
    sources = dependencies(script)
    return digest(*sorted(map(_content_hash, sources.modules | sources.data)))


@cache
def kernel_hash(script: Path) -> str:
    """The same for the part of a script's sources that numba compiles."""
    kernels = [module for module in dependencies(script).modules if "numba" in _direct(module).libraries]
    return digest(*sorted(map(source_hash, kernels)))


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="surrogateescape")).hexdigest()[:16]


@cache
def _content_hash(file: Path) -> str:
    if file.suffix == ".py":
        return digest(*_behaviour(_syntax(file)))
    return hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def _syntax(module: Path) -> ast.AST:
    return ast.parse(module.read_bytes())


def _behaviour(tree: ast.AST) -> Iterator[str]:
    """A syntax tree without docstrings or the version number. `ast.dump` differs between Pythons."""
    waiting: list[object] = [tree]
    while waiting:
        match node := waiting.pop():
            case ast.Expr(value=ast.Constant(value=str())) | ast.Assign(targets=[ast.Name(id="__version__")]):
                pass
            case ast.AST():
                yield type(node).__name__
                for name, value in ast.iter_fields(node):
                    if value is not None and value != []:
                        waiting += [name, *value] if isinstance(value, list) else [name, value]
            case _:
                yield repr(node)


@cache
def _direct(module: Path) -> Dependencies:
    imported: set[str] = set()
    strings: set[str] = set()
    waiting: list[ast.AST] = [_syntax(module)]
    while waiting:
        match node := waiting.pop():
            case ast.Import(names=names):
                imported |= {alias.name for alias in names}
            case ast.ImportFrom(module=str(parent), names=names):
                imported |= {f"{parent}.{alias.name}" for alias in names}
            case ast.Call(func=ast.Name(id="find_spec"), args=[ast.Constant(value=str(name))]):
                imported.add(name)
            case ast.Constant(value=str(text)):
                strings.add(text)
            case ast.If(test=ast.Name(id="TYPE_CHECKING")):
                pass
            case _:
                waiting += ast.iter_child_nodes(node)
    internal = {name for name in imported if name.split(".")[0] == PACKAGE.name}
    return Dependencies(
        frozenset(file for name in internal for file in _files_of(name)),
        frozenset(_data_named(strings, module.parent)),
        frozenset(name.split(".")[0] for name in imported - internal),
    )


@cache
def _files_of(name: str) -> list[Path]:
    """The files that importing a dotted name runs: each package on the way, and the module."""
    parts = name.split(".")[1:]
    stems = [PACKAGE.joinpath(*parts[:length]) for length in range(len(parts) + 1)]
    return [
        file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py")) if file.is_file()
    ]


def _data_named(strings: set[str], folder: Path) -> list[Path]:
    named = [
        entry for entry in folder.iterdir() if entry.name in strings and not (entry / "__init__.py").exists()
    ]
    files = [file for entry in named for file in (entry.rglob("*") if entry.is_dir() else [entry])]
    return [file for file in files if file.is_file() and file.suffix not in (".py", ".pyc")]
