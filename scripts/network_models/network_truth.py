"""Set what was found in the phantom's scans beside what is true of the network that drove them."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from arcuate.core.script import Outputs, run
from arcuate.images.nifti import read_volume
from arcuate.stages.network_models.columns import TRUTH, TRUTH_MAPS
from arcuate.stages.network_models.description import region_name
from arcuate.stages.network_models.files import SimulatedRun
from arcuate.stages.regions.files import read_area
from arcuate.stages.regions.settings import Area
from arcuate.tables.results import read_result, write_result

LINK = ["group", "source", "target"]
ESTIMATE = ["analysis", "name", *LINK, "found"]


def by_study_names(weights: pd.DataFrame) -> pd.DataFrame:
    """With sources and targets named as the study names them, such as `left_IT`."""
    return weights.assign(**{end: list(map(region_name, weights["side"], weights[end])) for end in LINK[1:]})


def connection_rows(
    connections: pd.DataFrame, signals: pd.DataFrame, splits: dict[str, list[SimulatedRun]]
) -> pd.DataFrame:
    """Each connection that was tested within one group in runs without blocks, with its true correlation."""
    keys, rows = [key for key in ("subject", "session", "task", "run") if key in signals], []
    plain = connections[["partial", "session"]].fillna("").eq("").all(axis=1)
    for connection in connections[plain & (connections["effect"] == "mean")].itertuples():
        runs = pd.DataFrame(
            asdict(run) for run in splits.get(connection.split, []) if run.task == connection.condition
        )
        is_driven = {connection.seed, connection.target} <= set(signals)
        if is_driven and len(runs) and runs["group"].nunique() == 1:
            by_run = signals.merge(runs, on=keys).groupby(keys)
            r = [series[connection.seed].corr(series[connection.target]) for _, series in by_run]
            link = runs["group"][0], connection.seed, connection.target
            rows.append(("connection", connection.condition, *link, connection.mean_r, np.mean(r)))
    return pd.DataFrame(rows, columns=[*ESTIMATE, "truth"])


def map_rows(maps: dict[str, Path], areas: dict[str, Area]) -> pd.DataFrame:
    """The highest value of each group map within each region of the phantom."""
    rows = []
    for name, file in maps.items():
        t, affine = read_volume(file)
        for region, area in areas.items():
            inside = t[read_area(area, t.shape, affine).drawn(affine)]
            rows.append((name, region, inside.max() if inside.size else np.nan))
    return pd.DataFrame(rows, columns=["map", "region", "t"])


def main(
    out: Outputs,
    signals: Path,
    planted: Path,
    connections: Path | None,
    splits: dict[str, list[SimulatedRun]],
    paths: dict[str, Path],
    fits: dict[str, Path],
    maps: dict[str, Path],
    areas: dict[str, Area],
) -> None:
    """Read the network's signals and weights, and the study's maps, connections, paths and fitted weights.

    Write each map's peak in each region to `maps.tsv`, and each estimate beside its truth to `truth.tsv`.
    """
    write_result(map_rows(maps, areas), out["maps"], TRUTH_MAPS)
    weights = by_study_names(read_result(planted))[[*LINK, "weight"]]
    parts = [pd.DataFrame(columns=[*ESTIMATE, "truth"])]
    if connections:
        parts.append(connection_rows(read_result(connections), read_result(signals), splits))
    for name, file in paths.items():
        table = read_result(file).rename(columns={"estimate": "found"})
        group, _, condition = (table["group"].str.partition("/")[part] for part in range(3))
        label = (f"{name} " + condition).str.strip()
        parts.append(table.assign(analysis="path", name=label, group=group)[ESTIMATE])
    for name, file in fits.items():
        table = by_study_names(read_result(file).query("learned")).rename(columns={"weight": "found"})
        parts.append(table.assign(analysis="network fit", name=name)[ESTIMATE])

    table = pd.concat(parts).astype({"found": float, "truth": float}).merge(weights, "left", LINK)
    table = table[table["group"].isin(weights["group"])]
    table["truth"] = table["truth"].where(table["analysis"] == "connection", table["weight"])
    keys = ["analysis", "name", "source", "target"]
    first = table[table["group"] == weights["group"][0]].groupby(keys)[["truth", "found"]].mean()
    both = table.join(first, on=keys, rsuffix="_first")
    changes = {f"{name}_change": both[name] - both[f"{name}_first"] for name in ("truth", "found")}
    write_result(table.assign(**changes)[list(TRUTH)], out["truth"], TRUTH)


if __name__ == "__main__":
    run(main)
