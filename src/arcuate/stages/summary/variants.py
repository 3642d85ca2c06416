"""Each estimate of the main analysis, beside the same estimate under each variant."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from arcuate.groups.inference import CONFIDENCE
from arcuate.images.grids import transform
from arcuate.images.maps import companion
from arcuate.images.nifti import read_volume
from arcuate.planning.effects import MAIN, EffectTable
from arcuate.stages.summary.effects import KEY_COLUMNS, KEYS, NUMBERS, passes, read_effects
from arcuate.tables.glossary import terms
from arcuate.tables.plain import read_sidecar

COLUMNS = {
    "variant": f"`{MAIN}` for the study as it is written, or the variant's name",
    **KEY_COLUMNS,
    "estimate": "The size of the effect, in the units of the analysis. For a map, at the main "
    "analysis's peak",
    **terms("low", "high", "t", "p", "p_corrected", "p_fdr"),
    "passes": "Whether p_corrected is below alpha or, where there is no test, the interval excludes 0",
    "name": "The test in words",
}


def variant_table(main: Sequence[EffectTable], variants: Mapping[str, Sequence[EffectTable]]) -> pd.DataFrame:
    """The main analysis first. A test that a variant cannot make has a row without numbers."""
    parts = {(MAIN, table.analysis): read_effects(table) for table in main}
    for table in (table for table in main if table.image):  # a table of clusters gives no intervals
        peaks = parts[MAIN, table.analysis]
        parts[MAIN, table.analysis] = peaks.fillna(_at_peaks(table, peaks)[["low", "high", "p"]])
    for name, tables in variants.items():
        for table in tables:
            tests = parts[MAIN, table.analysis]
            if table.image:
                parts[name, table.analysis] = _at_peaks(table, tests)
            else:
                parts[name, table.analysis] = tests[[*KEYS, "name"]].merge(
                    read_effects(table).drop(columns="name").drop_duplicates(KEYS), on=KEYS, how="left"
                )
    rows = [part.assign(variant=name) for (name, _), part in parts.items()]
    table = pd.concat([part for part in rows if len(part)] or rows)[list(COLUMNS)]
    return table.assign(passes=table["passes"].eq(True))


def _at_peaks(table: EffectTable, peaks: pd.DataFrame) -> pd.DataFrame:
    """A variant's map, read where the main analysis has its peaks."""
    assert table.image
    described = read_sidecar(table.image)
    places = np.array([place.split(",") for place in peaks["seed"]], float).reshape(-1, 3)
    values = peaks[[*KEYS, "name"]].reindex(columns=[*KEYS, "name", *NUMBERS])
    for kind in ("t", "effect", "p", "p_corrected", "p_fdr"):
        if (file := companion(table.image, kind)).exists():
            data, affine = read_volume(file)
            voxels = transform(np.linalg.inv(affine), places.T).round().astype(int)
            inside = ((voxels >= 0) & (voxels < np.array(data.shape)[:, None])).all(axis=0)
            values.loc[inside, "estimate" if kind == "effect" else kind] = data[tuple(voxels[:, inside])]
    values.loc[values["t"] == 0, NUMBERS] = np.nan  # outside this variant's mask
    df = described.get("DegreesOfFreedom") or table.subjects - table.terms
    margin = special.stdtrit(df, (1 + CONFIDENCE) / 2) * values["estimate"] / values["t"]
    n = len(described.get("Subjects", [])) or np.nan
    values = values.assign(n=n, low=values["estimate"] - margin, high=values["estimate"] + margin)
    return values.assign(effect=table.effect, passes=passes(values, table.alpha))
