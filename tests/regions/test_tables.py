from dataclasses import replace

import numpy as np

from arcuate.stages.regions.plan_series import region_series
from arcuate.tables.plain import write_columns
from arcuate.timeseries.region_series import read_region_series
from scripts.regions import regions_columns


def test_a_missing_or_constant_column_costs_only_the_analyses_that_use_it(tmp_path, plan_study):
    a, b, c = np.random.default_rng(0).normal(size=(3, 30))
    tables = {"1": {"a": a, "b": b, "c": c}, "2": {"b": c, "a": a}, "3": {"a": a, "b": -b, "c": 0 * c}}
    for subject, columns in tables.items():
        write_columns(tmp_path / f"sub-{subject}.tsv", columns)
    plan = plan_study({"name": "s", "data": {"timeseries": "sub-{subject}.tsv", "tr": 2}})
    region_series(plan, ["a", "b"], None)
    assert not plan.dataset.excluded
    planned = region_series(plan, ["a", "c"], None)
    assert [exclusion.subject for exclusion in plan.dataset.excluded] == ["2", "3"]

    (out := tmp_path / "out").mkdir()
    regions_columns.main({"table": out / "runs.tsv"}, list(plan.prepared.values()), plan.dataset.columns)
    for subject, (segment,) in planned.items():
        series = read_region_series(replace(segment, data=out / segment.data.name), ["a", "c"])
        np.testing.assert_allclose(series.means["a"], a, rtol=1e-8)
        assert list(series.unusable) == ([] if subject == "1" else ["c"])
