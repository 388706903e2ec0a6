"""Which parameters explain the differences between configurations, and which best values touch a bound."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import f as f_distribution
from scipy.stats import rankdata

from tuner.analysis.inference import SIGNIFICANCE
from tuner.core.target import Params, Value
from tuner.space import Integer, Numeric, Ordinal, Parameter, Space

FEWEST_CONFIGURATIONS = 10
MOST_BINS = 5
BIN_SIZE = 8
"""The least number of configurations that a bin of a numeric parameter should hold."""
NEGLIGIBLE_SHARE = 0.001
EDGE_SHARE = 0.03
FEWEST_LEVELS = 4
"""With fewer values to choose from, most of them are at an edge."""


@dataclass(frozen=True)
class Importance:
    name: str
    share: float
    """Of the variance in the configurations' ranks, less what chance would explain."""
    active: int
    """In how many configurations."""
    significant: bool
    """By an F-test, with Bonferroni's correction for the number of parameters."""


def bins(parameter: Parameter, values: Sequence[Value]) -> np.ndarray:
    """A group number from 0 for each value: its level, or for a number its quantile."""
    if not isinstance(parameter, Numeric):
        levels = {value: level for level, value in enumerate(dict.fromkeys(values))}
        return np.array([levels[value] for value in values])
    count = min(max(len(values) // BIN_SIZE, 2), MOST_BINS)
    quantiles = ((rankdata(values) - 0.5) / len(values) * count).astype(int)
    return np.unique(quantiles, return_inverse=True)[1]


def importances(space: Space, configurations: Sequence[Params], costs: Sequence[float]) -> list[Importance]:
    """Forward selection on ranks, most important first.

    A parameter is compared only among the configurations in which it is active, so it earns nothing for
    being switched on. What it explains is then removed, so that one which merely travels with it, as
    happens when the search copies good configurations, earns nothing either.
    """
    # Rounding errors must not order configurations that cost the same.
    relative = np.round(np.divide(costs, np.abs(costs).max(initial=0) or 1), 9)
    residuals = rankdata(relative) - (len(costs) + 1) / 2
    total = float(residuals @ residuals)
    groupings = _groupings(space, configurations) if total else {}
    threshold, found = SIGNIFICANCE / max(len(groupings), 1), []
    while groupings:
        fits = {name: _fit(residuals[rows], groups) for name, (rows, groups) in groupings.items()}
        name = max(fits, key=lambda name: fits[name][0])
        explained, p_value, effects = fits[name]
        if explained <= NEGLIGIBLE_SHARE * total:
            break
        rows, _ = groupings.pop(name)
        residuals[rows] -= effects
        found.append(Importance(name, explained / total, len(rows), p_value < threshold))
    return sorted(found, key=lambda importance: -importance.share)


def _groupings(space: Space, configurations: Sequence[Params]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each parameter that varied: the configurations in which it is active, and their bins."""
    groupings = {}
    for parameter in space.parameters:
        rows = [row for row, params in enumerate(configurations) if parameter.name in params]
        if len(rows) >= FEWEST_CONFIGURATIONS:
            groups = bins(parameter, [configurations[row][parameter.name] for row in rows])
            if 0 < groups.max() < len(rows) - 2:
                groupings[parameter.name] = np.array(rows), groups
    return groupings


def _fit(values: np.ndarray, groups: np.ndarray) -> tuple[float, float, np.ndarray]:
    """One-way analysis of variance: the sum of squares beyond chance, its p-value, each value's effect."""
    centred = values - values.mean()
    effects = (np.bincount(groups, centred) / np.bincount(groups))[groups]
    between, freedom = int(groups.max()), len(values) - int(groups.max()) - 1
    explained, noise = float(effects @ effects), float(((centred - effects) ** 2).sum()) / freedom
    p_value = float(f_distribution.sf(explained / between / noise, between, freedom)) if noise else 0.0
    return explained - between * noise, p_value, effects


def resolved_parameters(space: Space, params: Params) -> dict[str, Parameter]:
    """The active parameters in declared order, with the bounds that hold in this configuration."""
    resolved: dict[str, Parameter] = {}

    def note(parameter: Parameter) -> Value:
        resolved[parameter.name] = parameter
        return params[parameter.name]

    space.build(note)
    return {entry.name: resolved[entry.name] for entry in space.declared if entry.name in resolved}


def edges(parameters: Mapping[str, Parameter], params: Params) -> dict[str, str]:
    """For each value at an edge of its range, "lower" or "upper"."""
    positions = {name: _position(parameter, params[name]) for name, parameter in parameters.items()}
    return {
        name: "lower" if position < 0.5 else "upper"
        for name, position in positions.items()
        if position is not None and min(position, 1 - position) <= EDGE_SHARE
    }


def _position(parameter: Parameter, value: Value) -> float | None:
    """From 0 to 1 on the parameter's own scale; None if it has no edges to speak of."""
    if isinstance(parameter, Ordinal) and len(parameter.values) >= FEWEST_LEVELS:
        return parameter.values.index(value) / (len(parameter.values) - 1)
    if not isinstance(parameter, Numeric) or parameter.fixed:
        return None
    low, high = parameter.bounds
    if isinstance(parameter, Integer) and high - low + 1 < FEWEST_LEVELS:
        return None
    if parameter.grid and parameter.grid.size < FEWEST_LEVELS:
        return None
    scale = math.log if parameter.log else float
    return (scale(float(value)) - scale(low)) / (scale(high) - scale(low))
