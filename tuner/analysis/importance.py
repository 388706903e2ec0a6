"""Estimates parameter importance, and finds winning values at the edge of their range."""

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
"""Parameters with fewer values are never reported as at an edge, since most of their values are."""


@dataclass(frozen=True)
class Importance:
    name: str
    share: float
    """The share of the variance in the configurations' ranks that it explains beyond chance."""
    active: int
    """The number of configurations in which the parameter is active."""
    significant: bool
    """By an F-test, with Bonferroni's correction for the number of parameters."""


def bins(parameter: Parameter, values: Sequence[Value]) -> np.ndarray:
    """Return a group number from 0 for each value: its level, or for a number its quantile bin."""
    if not isinstance(parameter, Numeric):
        levels = {value: level for level, value in enumerate(dict.fromkeys(values))}
        return np.array([levels[value] for value in values])
    count = min(max(len(values) // BIN_SIZE, 2), MOST_BINS)
    quantiles = ((rankdata(values) - 0.5) / len(values) * count).astype(int)
    return np.unique(quantiles, return_inverse=True)[1]


def importances(space: Space, configurations: Sequence[Params], costs: Sequence[float]) -> list[Importance]:
    """Return the parameters that explain the costs' ranks, most important first, by forward selection.

    1. For each parameter, fit a one-way ANOVA on the configurations in which it is active.
    2. Take the parameter that explains most, and subtract its effect from the ranks.
    3. Repeat, so that a parameter that is merely correlated with an earlier one gets no credit.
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
    """Return for each parameter that varied the rows in which it is active, and their bins."""
    groupings = {}
    for parameter in space.parameters:
        rows = [row for row, params in enumerate(configurations) if parameter.name in params]
        if len(rows) >= FEWEST_CONFIGURATIONS:
            groups = bins(parameter, [configurations[row][parameter.name] for row in rows])
            if 0 < groups.max() < len(rows) - 2:
                groupings[parameter.name] = np.array(rows), groups
    return groupings


def _fit(values: np.ndarray, groups: np.ndarray) -> tuple[float, float, np.ndarray]:
    """Fit a one-way ANOVA. Return the sum of squares beyond chance, its p-value and the fitted effects."""
    centred = values - values.mean()
    effects = (np.bincount(groups, centred) / np.bincount(groups))[groups]
    between, freedom = int(groups.max()), len(values) - int(groups.max()) - 1
    explained, noise = float(effects @ effects), float(((centred - effects) ** 2).sum()) / freedom
    p_value = float(f_distribution.sf(explained / between / noise, between, freedom)) if noise else 0.0
    return explained - between * noise, p_value, effects


def resolved_parameters(space: Space, params: Params) -> dict[str, Parameter]:
    """Return the active parameters in declared order, with the bounds that hold in this configuration."""
    resolved: dict[str, Parameter] = {}

    def note(parameter: Parameter) -> Value:
        resolved[parameter.name] = parameter
        return params[parameter.name]

    space.build(note)
    return {entry.name: resolved[entry.name] for entry in space.declared if entry.name in resolved}


def edges(parameters: Mapping[str, Parameter], params: Params) -> dict[str, str]:
    """Return "lower" or "upper" for each parameter whose value is at that edge of its range."""
    positions = {name: _position(parameter, params[name]) for name, parameter in parameters.items()}
    return {
        name: "lower" if position < 0.5 else "upper"
        for name, position in positions.items()
        if position is not None and min(position, 1 - position) <= EDGE_SHARE
    }


def _position(parameter: Parameter, value: Value) -> float | None:
    """Return the value's place in its range from 0 to 1, or None if the range is unordered or tiny."""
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
