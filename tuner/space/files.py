"""Reads a space from a file of ConfigSpace's: PCS, JSON or YAML."""

import copy
import json
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from ConfigSpace import ConfigurationSpace

from tuner.core.documents import read_small_text
from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice
from tuner.space.configspace import from_configuration_space
from tuner.space.pcs import parse_pcs
from tuner.space.space import Space

MAX_FILE_BYTES = 1 << 20

_KEYS = (
    *("hyperparameters", "conditions", "forbiddens", "name", "meta"),
    *("python_module_version", "format_version", "json_format_version"),
)
_NUMBERS = {"lower", "upper", "default_value", "default"}


class _Loader(yaml.SafeLoader):
    """Also reads the tuples that ConfigSpace writes, and 1e-5 as a number, as YAML 1.2 does."""


def _as_list(loader: _Loader, node: Any) -> list[Any]:
    return loader.construct_sequence(node)


_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _as_list)
_Loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+]?[\d.]+[eE][-+]?\d+$"), None)


def read_space(path: Path) -> Space:
    """The content tells the format, where the file's name does not."""
    text = read_small_text(path, MAX_FILE_BYTES)
    suffix = path.suffix.lower()
    try:
        if suffix == ".json" or re.match(r'\s*\{\s*"[^"]*"\s*:', text):
            document = json.loads(text)
        elif suffix in (".yaml", ".yml") or re.search(r"(?m)^hyperparameters:", text):
            document = yaml.load(text, _Loader)
        else:
            return parse_pcs(text, str(path))
        return _decoded(document, path)
    except InputError:
        raise
    except (ValueError, RecursionError, yaml.YAMLError) as error:
        raise InputError(f"{path}: cannot be parsed: {' '.join(str(error).split())}") from None


def _decoded(document: Any, path: Path) -> Space:
    if not isinstance(document, Mapping) or "hyperparameters" not in document:
        raise InputError(f"{path}: expected a space as ConfigSpace writes it, with a list 'hyperparameters'.")
    for key in document.keys() - set(_KEYS):
        raise InputError(f"{path}: unknown key {key!r}. {suggestion(str(key), _KEYS)}")
    with warnings.catch_warnings(action="ignore"):  # of keys that older releases wrote
        try:
            theirs = _decode(document)
        except Exception as error:  # ConfigSpace checks little, so a damaged entry may raise anything
            raise InputError(f"{path}: {_first_fault(document) or _cause(error)}") from None
    if stepped := [entry["name"] for entry in document["hyperparameters"] if entry.get("q")]:
        notice(f"Warning: {path}: ConfigSpace no longer has a step 'q', so {', '.join(stepped)} get none.")
    try:
        return from_configuration_space(theirs)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _decode(document: Mapping[str, Any]) -> ConfigurationSpace:
    fresh = copy.deepcopy(dict(document))  # decoding uses it up
    for entry in fresh["hyperparameters"]:
        if "lower" in entry:
            entry.update({key: _unquoted(entry[key]) for key in entry.keys() & _NUMBERS})
    return ConfigurationSpace.from_serialized_dict(fresh)


def _unquoted(number: Any) -> Any:
    return float(number) if isinstance(number, str) else number


def _first_fault(document: Mapping[str, Any]) -> str:
    """ConfigSpace's errors do not say which entry they are about, so each is tried alone."""
    for key in _KEYS[:3]:
        entries = document.get(key, [])
        if not isinstance(entries, list):
            return f"{key!r} must be a list"
        for number, entry in enumerate(entries, 1):
            try:
                _decode({"hyperparameters": document["hyperparameters"], key: [entry]})
            except Exception as error:
                return f"entry {number} of {key!r}, {str(entry)[:200]}: {_cause(error)}"
    return ""


def _cause(error: Exception) -> str:
    text = " ".join(str(error).split())[:500] or type(error).__name__
    return f"{text} is missing or unknown" if isinstance(error, KeyError) and " " not in text else text
