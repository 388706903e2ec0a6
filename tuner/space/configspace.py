"""Convert a space of ConfigSpace, as an object or as the document that it writes to JSON and YAML."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from tuner.core.documents import unquoted
from tuner.core.errors import InputError, suggestion
from tuner.core.parameters import Categorical, Integer, Ordinal, Parameter, Real
from tuner.core.progress import notice
from tuner.space import clauses
from tuner.space.space import Space

_DOCUMENT_KEYS = (
    *("hyperparameters", "conditions", "forbiddens", "name", "meta"),
    *("python_module_version", "format_version", "json_format_version"),
)
_PARAMETER_KEYS = (
    *("type", "name", "meta", "default_value", "default", "lower", "upper", "log", "q"),
    *("mu", "sigma", "alpha", "beta", "choices", "weights", "probabilities", "sequence", "value"),
)
_NUMERIC_TYPES = {
    f"{distribution}_{suffix}": numeric
    for distribution in ("uniform", "normal", "beta")
    for suffix, numeric in (("int", Integer), ("float", Real))
}
_SYMBOLS = {"EQ": "==", "EQUALS": "==", "NEQ": "!=", "LT": "<", "LE": "<=", "GT": ">", "GE": ">="}
_SYMBOLS |= {"LESS": "<", "GREATER": ">"}  # the relations of ConfigSpace 0.6 and 0.7


def from_configuration_space(space: Any) -> Space:
    """Convert a ``ConfigSpace.ConfigurationSpace`` to a space that allows the same configurations."""
    from ConfigSpace.read_and_write.dictionary import HYPERPARAMETER_ENCODERS as ENCODERS

    subclasses = {
        type(each): ENCODERS[base] for each in space.values() for base in ENCODERS if isinstance(each, base)
    }
    with clauses.errors_at("the ConfigurationSpace"):
        return from_document(space.to_serialized_dict(subclasses))


def from_document(document: Any, as_smac: bool = False) -> Space:
    """Convert the content of one of ConfigSpace's JSON or YAML files.

    Under ``!=``, ConfigSpace 1.2 activates the child of an inactive parent. SMAC does not, so that child is
    inactive with ``as_smac``, and in the JSON of the older ConfigSpace that SMAC3 1.4 used.

    Raises:
        InputError: If an entry is faulty. The message names it.
    """
    if not isinstance(document, Mapping) or "hyperparameters" not in document:
        raise InputError("expected a space as ConfigSpace writes it, with a list 'hyperparameters'.")
    _check_keys(document, _DOCUMENT_KEYS)
    as_smac = as_smac or "json_format_version" in document

    def read(key: str, convert: Callable[[Any], Any]) -> list[Any]:
        if not isinstance(entries := document.get(key, []), list):
            raise InputError(f"{key!r} must be a list")
        converted = []
        for number, entry in enumerate(entries, 1):
            with clauses.errors_at(f"entry {number} of {key!r}, {str(entry)[:200]}"):
                converted.append(convert(entry))
        return converted

    space = Space(read("hyperparameters", _parameter))
    conditions = read(
        "conditions", lambda entry: (space[entry["child"]].name, _expression(entry, space, as_smac))
    )
    forbidden = read("forbiddens", lambda entry: _expression(entry, space, as_smac))
    if weighted := [entry["name"] for entry in document["hyperparameters"] if _has_prior(entry)]:
        notice(f"Warning: the weights or distributions of {', '.join(weighted)} are ignored.")
    if stepped := [entry["name"] for entry in document["hyperparameters"] if entry.get("q")]:
        notice(f"Warning: ConfigSpace no longer has a step 'q', so {', '.join(stepped)} get none.")
    return clauses.assemble(space, conditions, forbidden)


def _check_keys(entry: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in entry.keys() - set(known):
        raise InputError(f"unknown key {key!r}. {suggestion(str(key), known)}")


def _has_prior(entry: Mapping[str, Any]) -> bool:
    return (
        "mu" in entry
        or "alpha" in entry
        or len(set(entry.get("weights") or entry.get("probabilities") or ())) > 1
    )


def _parameter(entry: Mapping[str, Any]) -> Parameter:
    """Convert an entry of "hyperparameters". A missing default is chosen as ConfigSpace chooses it."""
    _check_keys(entry, _PARAMETER_KEYS)
    name, kind, default = entry["name"], entry["type"], entry.get("default_value", entry.get("default"))
    if kind in ("constant", "unparametrized"):
        return Categorical(name, [entry["value"]], default=entry["value"])
    if kind in ("categorical", "ordinal"):
        choice, values = (
            (Ordinal, entry["sequence"]) if kind == "ordinal" else (Categorical, entry["choices"])
        )
        if default is None and None not in values and values:
            weights = entry.get("weights") or [1]
            default = values[weights.index(max(weights))]
        return choice(name, values, default=default)
    if "mu" in entry and (entry.get("lower") is None or entry.get("upper") is None):
        raise InputError("a normal distribution without bounds cannot be searched; add 'lower' and 'upper'")
    numeric = _NUMERIC_TYPES[kind](
        name, float(entry["lower"]), float(entry["upper"]), log=bool(unquoted(entry.get("log")))
    )
    if default is None:
        default = numeric.nearest(float(entry["mu"])) if "mu" in entry else numeric.default_value()
    return replace(numeric, default=default)


def _expression(entry: Mapping[str, Any], space: Space, as_smac: bool) -> str:
    """Convert an entry of "conditions" or "forbiddens", or a part of one."""
    kind = str(entry.get("lambda", entry["type"])).removeprefix("CLAUSE_").removeprefix("RELATION_")
    if kind in ("AND", "OR"):
        if not (parts := entry["conditions" if "conditions" in entry else "clauses"]):
            raise InputError(f"an {kind} needs at least one part")
        return clauses.join(
            "&" if kind == "AND" else "|", [_expression(part, space, as_smac) for part in parts]
        )
    if "left" in entry:
        return clauses.relation(space[entry["left"]], _SYMBOLS[kind], space[entry["right"]])
    subject = space[entry["parent" if "child" in entry else "name"]]
    if kind == "IN":
        return clauses.membership(subject, entry["values"])
    if kind == "NEQ" and not as_smac:
        return f"!({clauses.membership(subject, [entry['value']])})"
    return clauses.comparison(subject, _SYMBOLS[kind], entry["value"])
