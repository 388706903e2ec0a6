"""Asks an Optuna trial for a configuration of a space."""

from functools import partial
from typing import Any

import optuna

from tuner.core.errors import InputError
from tuner.core.target import Params
from tuner.racing import distributions
from tuner.space import Space


def suggest_configuration(trial: Any, space: Space) -> Params:
    """Suggest the active parameters, parents first. Raise TrialPruned if the configuration is forbidden."""
    params = space.build(partial(distributions.suggest, trial))
    if space.is_forbidden(params):
        try:
            space.complete(params)
        except InputError as error:
            raise optuna.TrialPruned(str(error)) from None
    return params
