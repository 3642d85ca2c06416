"""Every key applies to the study's data, or is refused."""

import pytest

from arcuate.core.errors import InputError
from arcuate.core.validation import models_in
from arcuate.study.schema import Study
from arcuate.study.unused_keys import scope_of
from tests.data.test_screen import DATA, noise, save


def sections(model=Study, place=""):
    yield place, model
    for name, field in model.model_fields.items():
        for inner in models_in(field.annotation):
            yield from sections(inner, f"{place}.{name}")


def test_a_class_whose_keys_depend_on_the_data_says_so_for_each():
    """A new key then has no scope by default, and cannot be ignored unnoticed."""
    assert all(map(scope_of, Study.model_fields.values()))
    for place, model in sections():
        for base in model.__mro__:
            declared = [name for name in vars(base).get("__annotations__", {}) if name in model.model_fields]
            lacking = [name for name in declared if not scope_of(model.model_fields[name])]
            assert lacking in ([], declared), f"{place}: give {lacking} a scope"


def test_each_key_can_apply_to_some_data_of_its_section():
    def walk(model, above):
        for name, field in model.model_fields.items():
            kinds = above & scope.kinds if (scope := scope_of(field)) else above
            assert kinds, name
            for inner in models_in(field.annotation):
                walk(inner, kinds)

    walk(Study, scope_of(Study.model_fields["name"]).kinds)


@pytest.mark.parametrize(
    ("keys", "refused"),
    [
        ({"connectivity": {"standardize": True}}, "connectivity.standardize"),
        ({"connectivity": {"fit_beyond_mm": 10}}, "connectivity.fit_beyond_mm"),
        ({"connectivity": {"differences": "standardized"}}, "connectivity.differences"),
        ({"data": DATA | {"orientation": "neurological"}}, "data.orientation"),
        ({"data": DATA | {"window_s": [0, 9]}}, "data.window_s"),
        ({"preprocess": {"drop": 4}}, "preprocess.drop"),
        ({"preprocess": {"censor": {"displacement_mm": 0.2}}}, "preprocess.censor.displacement_mm"),
        ({"activation": {"a": {"contrast": "a", "global": "proportional"}}}, "activation.a.global"),
        ({"connectivity": {"standardize": False, "differences": "fisher"}, "preprocess": "none"}, None),
    ],
)
def test_keys_of_images_are_refused_for_tables(keys, refused, plan_study, tmp_path):
    save(tmp_path, [noise(0)])
    study = {"name": "s", "data": DATA} | keys
    if refused is None:
        assert not plan_study(study).warnings
        return
    with pytest.raises(InputError, match=f"{refused}: .* not for tables") as raised:
        plan_study(study)
    assert len(raised.value.errors) == 1
