import pytest


@pytest.fixture
def index_data(plan_study):
    """Plans a study that has only a `data` section."""
    return lambda **keys: plan_study({"name": "test", "data": keys})
