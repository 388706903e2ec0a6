"""Read and write a selector's JSON file, which also holds the configurations that it chooses among."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from instances.features import features
from instances.instance import Instance
from tuner.core.configuration_file import Export, parse_export
from tuner.core.errors import InputError, suggestion
from tuner.dckp.selection.selector import LIKENESS_FEATURES, LIMIT_FEATURE, Range, Rule, Selector

FORMAT_VERSION = 2
"""Version 2 added ``reach``, and rules that depend on the run's limit."""

_JSON_TYPE_NAMES: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}


def is_selector(document: Mapping[str, Any]) -> bool:
    """Tell a selector's file from an exported configuration."""
    return "rules" in document or "single_best" in document


def rule_to_json(rule: Rule) -> dict[str, Any]:
    """Return a rule as JSON data, without its infinite bounds."""
    when = {
        name: {side: bound for side, bound in asdict(allowed).items() if math.isfinite(bound)}
        for name, allowed in rule.when.items()
    }
    return {"when": when, "use": rule.use}


def parse_selector(
    document: Mapping[str, Any], source: object
) -> tuple[Selector, dict[str, Export], frozenset[str]]:
    """Check and parse a selector's file. ``source`` names it in error messages.

    Returns:
        The selector, its configurations by name, and the fingerprints of the instances that the rules were
        fitted on or a configuration was tuned on.

    Raises:
        InputError: If a key is missing or has a wrong value.
    """
    provenance = _field(document, "provenance", dict, source)
    own_stages = {"stages": provenance.get("stages")}
    configurations = {
        name: parse_export({"params": params, "provenance": own_stages}, f"{source}, configuration {name}")
        for name, params in _field(document, "configurations", dict, source).items()
    }
    rules = [
        _rule(entry, configurations, f"{source}, rule {number}")
        for number, entry in enumerate(_field(document, "rules", list, source), 1)
    ]
    single_best = _configuration_name(document, "single_best", configurations, source)
    seen, fingerprints = [], list(_field(provenance, "configurations_tuned_on", list, source))
    for number, entry in enumerate(_field(provenance, "training_instances", list, source), 1):
        place = f"{source}, training instance {number}"
        values = _field(entry, "features", dict, place)
        seen.append({name: _number(values, name, place) for name in LIKENESS_FEATURES})
        fingerprints.append(_field(entry, "fingerprint", str, place))
    if not seen:
        raise InputError(f"{source}: 'training_instances' is empty.")
    reach = _number(document, "reach", str(source)) if "reach" in document else 1.0
    return Selector(rules, single_best, seen, reach), configurations, frozenset(map(str, fingerprints))


def _rule(entry: Any, configurations: Mapping[str, Export], place: str) -> Rule:
    known, when = [*features(Instance([], [], 0)), LIMIT_FEATURE], {}
    for name in (conditions := _field(entry, "when", dict, place)):
        if name not in known:
            raise InputError(f"{place}: unknown feature {name!r}. {suggestion(name, known)}")
        bounds = _field(conditions, name, dict, place)
        if not bounds or bounds.keys() - {"above", "up_to"}:
            raise InputError(f"{place}: {name!r} takes 'above', 'up_to' or both, not {bounds!r:.60}.")
        when[name] = Range(**{side: _number(bounds, side, f"{place}, {name}") for side in bounds})
    return Rule(when, _configuration_name(entry, "use", configurations, place))


def _configuration_name(entry: Any, key: str, configurations: Mapping[str, Export], place: object) -> str:
    name: str = _field(entry, key, str, place)
    if name not in configurations:
        raise InputError(
            f"{place}: {key!r} names {name!r}, which is not among 'configurations'. "
            f"{suggestion(name, configurations)}"
        )
    return name


def _field(entry: Any, key: str, kind: type, place: object) -> Any:
    """Return ``entry[key]``, or raise InputError if it is missing or not of type ``kind``."""
    value = entry.get(key) if isinstance(entry, Mapping) else None
    if not isinstance(value, kind):
        raise InputError(f"{place}: {key!r} is missing, or is not {_JSON_TYPE_NAMES[kind]}.")
    return value


def _number(entry: Mapping[str, Any], key: str, place: str) -> float:
    value = entry.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e100:
        raise InputError(f"{place}: {key!r} must be a finite number, not {value!r:.40}.")
    return float(value)
