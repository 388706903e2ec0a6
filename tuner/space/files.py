"""Read a space from a PCS file, or from a JSON or YAML file of ConfigSpace."""

import json
import math
import re
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from tuner.core.documents import read_small_text
from tuner.core.errors import InputError
from tuner.space.clauses import errors_at
from tuner.space.configspace import from_document
from tuner.space.pcs import parse_pcs
from tuner.space.space import Space

MAX_FILE_BYTES = 1 << 20


class _Loader(yaml.SafeLoader):
    """A safe loader that also reads the tuples that ConfigSpace writes, and limits aliases."""

    def construct_document(self, node: yaml.Node) -> Any:
        if _expanded_size(node, {}) > MAX_FILE_BYTES:
            raise InputError(
                f"with its aliases (*name) written out, it exceeds the limit of {MAX_FILE_BYTES >> 20} MB"
            )
        return super().construct_document(node)


_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.yaml_constructors["tag:yaml.org,2002:seq"])


def read_space(path: Path, as_smac: bool = False) -> Space:
    """Read a space, telling the format by the file's suffix or else by its content.

    ``as_smac`` gives ``!=`` the meaning that it has in SMAC, as it always does in a PCS file.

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
        return from_document(document, as_smac)


def _expanded_size(node: yaml.Node, sizes: dict[yaml.Node, float]) -> float:
    """Return a lower bound on the characters of a node without aliases. It is infinite for a cycle.

    Each node is visited once, since 500 bytes of nested aliases can stand for billions of values.
    """
    if isinstance(node, yaml.ScalarNode):
        return max(len(node.value), 1)
    if node not in sizes:
        sizes[node] = math.inf
        children = chain.from_iterable(node.value) if isinstance(node, yaml.MappingNode) else node.value
        sizes[node] = 1 + sum(_expanded_size(child, sizes) for child in children)
    return sizes[node]
