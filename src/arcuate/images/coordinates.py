"""Points in a study file: world (MNI) millimetres, or Talairach millimetres converted on loading."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema

from arcuate.core.errors import nearest

Point = tuple[float, float, float]

# Lancaster et al. 2007 (Hum Brain Mapp 28:1194), the pooled icbm2tal transform: MNI to Talairach.
_MNI_TO_TALAIRACH = np.array(
    [
        [0.9357, 0.0029, -0.0072, -1.0423],
        [-0.0065, 0.9396, -0.0726, -1.3940],
        [0.0103, 0.0752, 0.8967, 3.6475],
    ]
)


def mni_to_talairach(point: Sequence[float]) -> Point:
    """Both in mm, by the pooled transform of Lancaster 2007."""
    x, y, z = (_MNI_TO_TALAIRACH @ [*point, 1]).tolist()
    return x, y, z


def talairach_to_mni(point: Sequence[float]) -> Point:
    x, y, z = np.linalg.solve(_MNI_TO_TALAIRACH[:, :3], point - _MNI_TO_TALAIRACH[:, 3]).tolist()
    return x, y, z


def _three_numbers(value: Any) -> Point:
    problem = f"{value!r} is not a point. Write [x, y, z] in MNI mm, or {{talairach: [x, y, z]}}."
    if not isinstance(value, list | tuple) or any(isinstance(item, bool) for item in value):
        raise ValueError(problem)
    try:
        # Coordinates pasted from a paper carry a typographic minus or dash, which YAML reads as text.
        x, y, z = (float(str(item).replace("−", "-").replace("–", "-")) for item in value)
    except ValueError:
        raise ValueError(problem) from None
    if not all(map(isfinite, (x, y, z))):
        raise ValueError(problem)
    return x, y, z


def _as_mni(value: Any) -> Point:
    if not isinstance(value, Mapping):
        return _three_numbers(value)
    for space in value:
        if space != "talairach":
            hint = nearest(str(space), ["talairach"])
            raise ValueError(f"Unknown space '{space}'. {hint} An MNI point is plain [x, y, z].")
    return talairach_to_mni(_three_numbers(value.get("talairach")))


_TRIPLE = {"type": "array", "items": {"type": "number"}, "minItems": 3, "maxItems": 3}
_TALAIRACH = {
    "type": "object",
    "properties": {"talairach": _TRIPLE},
    "required": ["talairach"],
    "additionalProperties": False,
}

Coordinate = Annotated[
    Point,
    BeforeValidator(_as_mni),
    WithJsonSchema({"anyOf": [_TRIPLE, _TALAIRACH]}, mode="validation"),
]
"""`[x, y, z]` in world (MNI) mm, or `{talairach: [x, y, z]}`. It validates to an MNI tuple."""
