import pytest

from arcuate.study import load


@pytest.fixture
def index_data(plan_study, monkeypatch):
    """Plans a study's `data` section, and no later stage."""
    monkeypatch.setattr(load, "STAGES", load.STAGES[:1])
    return lambda **keys: plan_study({"name": "test", "data": keys})
