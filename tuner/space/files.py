"""Reads a space from a file of ConfigSpace's: PCS, JSON or YAML."""

import json
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from ConfigSpace import ConfigurationSpace

from instances.errors import InputError, suggestion
from tuner.core.documents import read_small_text
from tuner.core.progress import notice
from tuner.space.configspace import from_configuration_space
from tuner.space.pcs import parse_pcs
from tuner.space.space import Space

MAX_FILE_BYTES = 1 << 20

_KEYS = (
    *("hyperparameters", "conditions", "forbiddens", "name", "meta"),
    *("python_module_version", "format_version", "json_format_version"),
)


class _Loader(yaml.SafeLoader):
    """Also reads the tuples that ConfigSpace writes, and 1e-5 as a number, as YAML 1.2 does."""


_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.construct_sequence)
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
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            space = from_configuration_space(ConfigurationSpace.from_serialized_dict(dict(document)))
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing, or names no parameter.") from None
    except Exception as error:  # ConfigSpace checks little, so a damaged entry may raise anything
        raise InputError(f"{path}: {' '.join(str(error).split())[:500] or type(error).__name__}") from None
    if any("'q'" in str(warning.message) for warning in caught or ()):
        notice(f"Warning: {path}: ConfigSpace no longer has the step size 'q', so it is ignored.")
    return space
