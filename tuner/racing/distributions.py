"""Our parameters as Optuna's distributions, and back."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from tuner.core.target import Params, Value
from tuner.space import Categorical, Integer, Parameter, Real, Space


def distribution_of(parameter: Any) -> BaseDistribution:
    """Return the distribution of a parameter whose bounds are numbers."""
    if isinstance(parameter, Integer):
        step = int(parameter.step or 1)
        return IntDistribution(int(parameter.low), int(parameter.high), log=parameter.log, step=step)
    if isinstance(parameter, Real):
        low, high = parameter.bounds
        # Optuna refuses a value that lies 1e-8 steps off its grid, which rounding alone does to a fine one.
        is_coarse = parameter.step and max(abs(low), abs(high)) < 1e6 * parameter.step
        return FloatDistribution(low, high, log=parameter.log, step=parameter.step if is_coarse else None)
    return CategoricalDistribution(parameter.values)


def distributions_of(space: Space, params: Params) -> dict[str, BaseDistribution]:
    """Return the distributions of the active parameters, with bounds that depend on others worked out."""
    distributions = {}

    def note(parameter: Parameter) -> Value:
        distributions[parameter.name] = distribution_of(parameter)
        return params[parameter.name]

    space.build(note)
    return distributions


def parameter_of(name: str, distribution: Any) -> Parameter:
    """Return a parameter with the distribution's internal values, in which a choice is its index."""
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(name, range(len(distribution.choices)))
    kind, unit = (Integer, 1) if isinstance(distribution, IntDistribution) else (Real, None)
    step = None if distribution.step == unit else distribution.step
    return kind(name, distribution.low, distribution.high, log=distribution.log, step=step)


def suggest(trial: optuna.Trial, parameter: Any) -> Value:
    """Ask a trial for the value of a parameter whose bounds are numbers."""
    name, known = parameter.name, distribution_of(parameter)
    if isinstance(known, IntDistribution):
        return trial.suggest_int(name, known.low, known.high, log=known.log, step=known.step)
    if isinstance(known, FloatDistribution):
        return parameter.nearest(
            trial.suggest_float(name, known.low, known.high, log=known.log, step=known.step)
        )
    return trial.suggest_categorical(name, parameter.values)


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
