"""A program written against a release keeps working. Only the public surface is used here.

``fixtures/interface-VERSION.json`` records that surface as each release had it. Never regenerate these.
"""

import importlib
import inspect
import json
import re
import shutil
from pathlib import Path

import pytest

import tuner

FIXTURES = Path(__file__).parent / "fixtures"
STORED_FILES = {"1.0": "format-1", "1.1": "format-2"}
RELEASED = {name: json.loads((FIXTURES / f"interface-{name}.json").read_text()) for name in STORED_FILES}


def each_of(section):
    return [(release, entry) for release, surface in RELEASED.items() for entry in surface[section]]


def keys_of(data, path=""):
    """Every key as a path such as ``configs.versus.wins``, except those that name parameters."""
    if isinstance(data, list):
        return {key for item in data for key in keys_of(item, path)}
    if not isinstance(data, dict) or path.endswith(("params.", "versions.")):
        return set()
    return {found for key, item in data.items() for found in (path + key, *keys_of(item, f"{path}{key}."))}


def check_arguments(function, released, name, skipped=0):
    """Every call that the release accepted must bind. ``skipped`` is 1 for the ``self`` of a method."""
    signature, positional = inspect.signature(function), released["positional"]
    signature = signature.replace(parameters=list(signature.parameters.values())[skipped:])
    assert list(signature.parameters)[: len(positional)] == positional, name
    signature.bind(*positional, **dict.fromkeys(released["keywords"]))
    signature.bind(**dict.fromkeys(released["required"]))


@pytest.mark.parametrize("release", RELEASED)
def test_the_package_exports_every_name(release):
    assert set(RELEASED[release]["exported"]) <= set(tuner.__all__)


@pytest.mark.parametrize(("release", "module"), each_of("modules"))
def test_names_take_their_arguments_and_have_their_attributes(release, module):
    for name, released in RELEASED[release]["modules"][module].items():
        found = getattr(importlib.import_module(module), name)
        fields = [*getattr(found, "__dataclass_fields__", ()), *getattr(found, "model_fields", ())]
        assert set(released.get("attributes", ())) <= {*dir(found), *fields}, name
        if "positional" in released:
            check_arguments(found, released, name)
        for method, arguments in released.get("methods", {}).items():
            takes_self = inspect.isfunction(inspect.getattr_static(found, method))
            check_arguments(getattr(found, method), arguments, f"{name}.{method}", skipped=takes_self)


@pytest.mark.parametrize("release", RELEASED)
def test_tune_takes_every_setting(release):
    inspect.signature(tuner.tune).bind(**dict.fromkeys(RELEASED[release]["settings"]))


@pytest.mark.slow
@pytest.mark.parametrize(("release", "command"), each_of("flags"))
def test_commands_take_their_flags(cli, release, command):
    shown = re.findall(r"(?<![\w-])--?[a-z][\w-]*", cli(command, "--help").out)
    assert set(RELEASED[release]["flags"][command]) <= set(shown)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASED)
def test_outputs_have_their_keys(cli, tmp_path, release):
    shutil.copytree(FIXTURES / STORED_FILES[release], tmp_path, dirs_exist_ok=True)
    for command, keys in RELEASED[release]["outputs"].items():
        assert set(keys) <= keys_of(json.loads(cli(*command.split()).out)), command
    study, columns = tuner.Study("study"), RELEASED[release]["columns"]
    assert set(columns["runs"]) <= set(study.runs())
    assert set(columns["trials"]) <= set(study.trials())
    assert set(columns["validation"]) <= set(tuner.validate(study, jobs=1).runs())
    if "results" in columns:
        options = "--instances", "instances/0.csv", "--work-limit", 500, "--jobs", 1, "--out", "new.csv"
        cli("run", "--config", "export.json", *options)
        assert set(columns["results"]) <= set(Path("new.csv").read_text().splitlines()[0].split(","))


@pytest.mark.parametrize("release", RELEASED)
def test_the_heuristics_keep_their_parameters(cli, release):
    listed = re.findall(r"(?m)^\| `([\w.]+)`", cli("heuristics", "--markdown").out)
    assert set(RELEASED[release]["parameters"]) <= set(listed)
