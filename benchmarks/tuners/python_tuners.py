"""The tuners that run in this process: ours, plain Optuna, and random search."""

import random
from collections.abc import Callable
from typing import Any

import optuna

from benchmarks.tuners.scenario import Meter
from tuner.core.target import Params, Value
from tuner.racing.racer import Racer
from tuner.racing.tpe import quiet_optuna
from tuner.space import Integer, Real

PAIRS_PER_TRIAL = 10
"""Without racing, a trial runs a fixed sample of pairs. All instances would leave too few trials."""


def racing(meter: Meter, seed: int) -> Params:
    scenario = meter.scenario
    racer = Racer(scenario.space, scenario.strata, starts=scenario.starts, budget=meter.budget, seed=seed)
    while request := racer.ask():
        params = racer.configurations[request.configuration - 1].params
        racer.tell(request, meter.run(params, request.instance, request.seed))
    return racer.ranking()[0].configuration.params


def random_search(meter: Meter, seed: int) -> Params:
    rng, scenario = random.Random(seed), meter.scenario
    samples = [
        scenario.space.sample(rng) for _ in range(meter.budget // PAIRS_PER_TRIAL - len(scenario.starts))
    ]
    return min([*scenario.starts, *samples], key=_mean_cost(meter, seed))


def plain_tpe(meter: Meter, seed: int) -> Params:
    space, mean_cost = meter.scenario.space, _mean_cost(meter, seed)

    def objective(trial: optuna.Trial) -> float:
        params = space.build(lambda parameter: _suggest(trial, parameter))
        if space.is_forbidden(params):
            raise optuna.TrialPruned
        return mean_cost(params)

    with quiet_optuna():
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
        )
        for start in meter.scenario.starts:
            study.enqueue_trial(start)
        while meter.runs + PAIRS_PER_TRIAL <= meter.budget:
            study.optimize(objective, n_trials=1)
    return space.complete(study.best_params)


def _mean_cost(meter: Meter, seed: int) -> Callable[[Params], float]:
    rng = random.Random(f"pairs {seed}")
    instances = rng.sample(range(len(meter.scenario.train)), PAIRS_PER_TRIAL)
    pairs = [(instance, rng.randrange(2**30)) for instance in instances]
    return lambda params: sum(meter.run(params, *pair) for pair in pairs) / len(pairs)


def _suggest(trial: optuna.Trial, parameter: Any) -> Value:
    if isinstance(parameter, Integer):
        return trial.suggest_int(parameter.name, int(parameter.low), int(parameter.high), log=parameter.log)
    if isinstance(parameter, Real):
        return trial.suggest_float(
            parameter.name, float(parameter.low), float(parameter.high), log=parameter.log
        )
    return trial.suggest_categorical(parameter.name, parameter.values)
