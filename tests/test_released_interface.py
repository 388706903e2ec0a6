"""A program written against a release keeps working. Only the public surface is used here.

``fixtures/interface-1.0.json`` records that surface as release 1.0 had it. Never regenerate it.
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
RELEASED = json.loads((FIXTURES / "interface-1.0.json").read_text())


def keys_of(data, path=""):
    """Every key as a path such as ``configs.versus.wins``, except those that name parameters."""
    if isinstance(data, list):
        return {key for item in data for key in keys_of(item, path)}
    if not isinstance(data, dict) or path.endswith(("params.", "versions.")):
        return set()
    return {found for key, item in data.items() for found in (path + key, *keys_of(item, f"{path}{key}."))}


def test_the_package_exports_every_name():
    assert set(RELEASED["exported"]) <= set(tuner.__all__)


@pytest.mark.parametrize("module", RELEASED["modules"])
def test_names_take_their_arguments_and_have_their_attributes(module):
    for name, released in RELEASED["modules"][module].items():
        found = getattr(importlib.import_module(module), name)
        attributes = {*dir(found), *getattr(found, "__dataclass_fields__", ())}
        assert set(released.get("attributes", ())) <= attributes, name
        if "positional" in released:
            signature, positional = inspect.signature(found), released["positional"]
            assert list(signature.parameters)[: len(positional)] == positional, name
            signature.bind(*positional, **dict.fromkeys(released["keywords"]))
            signature.bind(**dict.fromkeys(released["required"]))


def test_tune_takes_every_setting():
    inspect.signature(tuner.tune).bind(**dict.fromkeys(RELEASED["settings"]))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_take_their_flags(cli, command):
    shown = re.findall(r"(?<![\w-])--?[a-z][\w-]*", cli(command, "--help").out)
    assert set(RELEASED["flags"][command]) <= set(shown)


def test_outputs_have_their_keys(cli, tmp_path):
    shutil.copytree(FIXTURES / "format-1", tmp_path, dirs_exist_ok=True)
    for command, keys in RELEASED["outputs"].items():
        assert set(keys) <= keys_of(json.loads(cli(*command.split()).out)), command
    study = tuner.Study("study")
    assert set(RELEASED["columns"]["runs"]) <= set(study.runs())
    assert set(RELEASED["columns"]["trials"]) <= set(study.trials())
    assert set(RELEASED["columns"]["validation"]) <= set(tuner.validate(study, jobs=1).runs())


def test_the_heuristics_keep_their_parameters(cli):
    listed = re.findall(r"(?m)^\| `([\w.]+)`", cli("heuristics", "--markdown").out)
    assert set(RELEASED["parameters"]) <= set(listed)
