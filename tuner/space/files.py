"""Read a space from a PCS file, or from a JSON or YAML file of ConfigSpace."""

import json
import re
from pathlib import Path

import yaml

from tuner.core.documents import read_small_text
from tuner.core.errors import InputError
from tuner.space.clauses import errors_at
from tuner.space.configspace import from_document
from tuner.space.pcs import parse_pcs
from tuner.space.space import Space

MAX_FILE_BYTES = 1 << 20


class _Loader(yaml.SafeLoader):
    """A safe loader that also reads the tuples that ConfigSpace writes."""


_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.yaml_constructors["tag:yaml.org,2002:seq"])
_Loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"[-+]?[\d.]+[eE][-+]?\d+$"), None)


def read_space(path: Path) -> Space:
    """Read a space, telling the format by the file's suffix or else by its content.

    Raises:
        InputError: If the file is unreadable or faulty. The message names the line or the entry.
    """
    text = read_small_text(path, MAX_FILE_BYTES)
    suffix = path.suffix.lower()
    is_json = suffix == ".json" or re.match(r'\s*\{\s*"[^"]*"\s*:', text)
    if not (is_json or suffix in (".yaml", ".yml") or re.search(r"(?m)^hyperparameters:", text)):
        return parse_pcs(text, str(path))
    with errors_at(str(path)):
        try:
            document = json.loads(text) if is_json else yaml.load(text, _Loader)
        except (ValueError, RecursionError, yaml.YAMLError) as error:
            raise InputError(f"cannot be parsed: {error}") from None
        return from_document(document)
