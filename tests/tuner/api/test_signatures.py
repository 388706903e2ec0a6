"""An editor can show every argument of the public verbs."""

import inspect
import re

import pytest

import tuner
from tuner.api.settings import FIELDS
from tuner.core.installation import FOLDER, PACKAGES
from tuner.study.kinds import all_kinds

VERBS = ["ablate", "create_study", "export", "report", "run", "select", "solve", "status", "tune", "validate"]


def test_tune_takes_exactly_the_settings_of_all_kinds():
    keys = {name for kind in all_kinds() for name in kind.settings.model_fields}
    others = {"study", "out", "scheduler", "allow_changed_target", "callbacks", "on_incumbent"}
    assert inspect.signature(tuner.tune).parameters.keys() - others == keys == FIELDS.keys()
    assert all(field.description for field in FIELDS.values())


@pytest.mark.parametrize("name", tuner.__all__)
def test_public_names_have_an_example_and_functions_say_what_they_return_and_raise(name):
    found = getattr(tuner, name)
    sections = set(re.findall(r"(?m)^(\w+):$", inspect.getdoc(found)))
    assert "Example" in sections
    if inspect.isfunction(found):
        returns = inspect.signature(found).return_annotation is not None
        assert ("Returns" in sections, "Raises" in sections) == (returns, True)


@pytest.mark.parametrize("verb", VERBS)
def test_arguments_are_explicit_typed_and_documented(verb):
    function = getattr(tuner, verb)
    parameters = inspect.signature(function).parameters
    arguments = inspect.getdoc(function).partition("\nReturns:")[0]
    assert set(re.findall(r"(?m)^    (\w+): ", arguments)) == set(parameters)
    for position, parameter in enumerate(parameters.values()):
        assert parameter.annotation is not parameter.empty
        assert parameter.kind is parameter.KEYWORD_ONLY or (
            position < 3 and parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        )


def test_a_misspelt_argument_gets_a_suggestion():
    with pytest.raises(tuner.InputError, match="Did you mean 'time_limit'"):
        tuner.tune("SC", time_limt=1)


def test_the_packages_are_marked_as_typed():
    assert all((FOLDER / package / "py.typed").is_file() for package in PACKAGES)
