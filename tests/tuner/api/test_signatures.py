"""An editor can show every argument of the public verbs."""

import inspect
import re

import pytest

import tuner
from tuner.api.kinds import all_kinds
from tuner.api.tune import NO_SETTINGS
from tuner.core.installation import FOLDER, PACKAGES

VERBS = ["ablate", "create_study", "export", "report", "run", "select", "solve", "status", "tune", "validate"]


def test_tune_takes_exactly_the_settings_of_all_kinds():
    keys = {name for kind in all_kinds() for name in kind.settings.model_fields}
    assert inspect.signature(tuner.tune).parameters.keys() - NO_SETTINGS >= keys


@pytest.mark.parametrize("verb", VERBS)
def test_arguments_are_explicit_typed_and_documented(verb):
    function = getattr(tuner, verb)
    parameters = inspect.signature(function).parameters
    assert set(re.findall(r"(?m)^    (\w+): ", inspect.getdoc(function))) == set(parameters)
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
