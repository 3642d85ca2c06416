"""The variables of a MATLAB file, as SPM and CONN save them."""

import io
import zlib
from pathlib import Path
from typing import Any

from arcuate.core.errors import InputError
from arcuate.core.text import read_bytes


def is_matlab(file: Path) -> bool:
    return file.suffix.lower() == ".mat"


def read_matlab(file: Path) -> dict[str, Any]:
    """Cells become lists, structs dictionaries, and arrays lose their dimensions of length 1."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        variables = loadmat(io.BytesIO(read_bytes(file)), simplify_cells=True)
    except NotImplementedError:
        raise InputError("This MATLAB file is in version 7.3", "Save it again with `-v7`.", file) from None
    except (MatReadError, ValueError, TypeError, IndexError, OSError, zlib.error) as error:
        raise InputError(
            f"This is not a sound MATLAB file ({error})", "Copy or save it again.", file
        ) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def as_list(value: Any) -> list[Any]:
    """A cell array's items, of which `read_matlab` gives a lone one without its list."""
    return list(value) if isinstance(value, list) or getattr(value, "ndim", 0) > 0 else [value]
