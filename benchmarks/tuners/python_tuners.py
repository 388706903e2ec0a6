"""The tuners that run in this process: ours, and Optuna's TPE with its Wilcoxon pruner."""

import random
from collections import deque
from functools import partial
from statistics import fmean
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
import optuna
from scipy.stats import rankdata, wilcoxon

from benchmarks.tuners.scenario import Meter
from tuner.core.target import Params
from tuner.racing.constants import DEFAULTS, RaceConstants
from tuner.racing.distributions import quiet_optuna, suggest
from tuner.racing.interface import Request
from tuner.racing.racer import Racer
from tuner.racing.sampler import RaceSampler

PAIRS_PER_TRIAL = 20
"""A trial that is not pruned runs a fixed sample of pairs. All instances would leave too few trials."""


def racing(
    meter: Meter, seed: int, *, capping: bool = True, workers: int = 1, constants: RaceConstants = DEFAULTS
) -> Params:
    """With several ``workers``, so many runs are in flight, and the oldest ends first."""
    scenario = meter.scenario
    racer = Racer(
        scenario.space,
        [""] * scenario.instances,
        starts=[scenario.space.default()],
        budget=round(meter.budget),
        seed=seed,
        workers=workers,
        deterministic=scenario.deterministic,
        cutoff=scenario.cutoff if scenario.is_runtime else None,
        capping=capping and scenario.is_runtime,
        constants=constants,
    )
    flying: deque[Request] = deque()
    while True:
        if scenario.is_runtime:
            racer.set_spent(meter.spent / meter.budget)
        while len(flying) < workers and (request := racer.ask()):
            flying.append(request)
        if not flying or meter.spent >= meter.budget:
            return racer.ranking()[0].configuration.params
        request = flying.popleft()
        params = racer.configurations[request.configuration - 1].params
        result = meter.run(params, request.instance, request.seed, request.cap)
        racer.tell(request, result.cost, result.capped)


def quick_wilcoxon(differences: np.ndarray, **options: Any) -> Any:
    """The p-value that SciPy gives the pruner, for which it tries the signs of tied pairs one by one."""
    if len(differences) > 13:
        return wilcoxon(differences, **options)
    ranks, gains = rankdata(np.abs(differences))[differences != 0], differences[differences != 0] > 0
    signs = np.arange(2 ** len(ranks))[:, None] >> np.arange(len(ranks)) & 1
    return SimpleNamespace(pvalue=np.mean(signs @ ranks >= gains @ ranks))


def random_search(meter: Meter, seed: int) -> Params:
    """Try the default and then random configurations, each until Optuna's Wilcoxon pruner stops it."""
    return _pruned_study(meter, seed, optuna.samplers.RandomSampler(seed))


def pruned_tpe(meter: Meter, seed: int) -> Params:
    return _pruned_study(meter, seed, optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True))


def pruned_race_sampler(meter: Meter, seed: int) -> Params:
    return _pruned_study(meter, seed, RaceSampler(seed=seed))


def _pruned_study(meter: Meter, seed: int, sampler: optuna.samplers.BaseSampler) -> Params:
    """As in Optuna's tutorial on the pruner: pairs in random order, and a pruned trial returns its mean."""
    space, rng = meter.scenario.space, random.Random(f"pairs {seed}")
    instances = rng.sample(range(meter.scenario.instances), PAIRS_PER_TRIAL)
    pairs = [(instance, rng.randrange(2**30)) for instance in instances]
    complete: list[tuple[float, Params]] = []

    def objective(trial: optuna.Trial) -> float:
        params, costs = space.build(partial(suggest, trial)), []
        if space.is_forbidden(params):
            raise optuna.TrialPruned
        for step in rng.sample(range(len(pairs)), len(pairs)):
            costs.append(meter.run(params, *pairs[step]).cost)
            trial.report(costs[-1], step)
            if meter.spent >= meter.budget or trial.should_prune():
                break
        if len(costs) == len(pairs):
            complete.append((fmean(costs), params))
        return fmean(costs)

    with quiet_optuna(), patch("optuna.pruners._wilcoxon.ss", SimpleNamespace(wilcoxon=quick_wilcoxon)):
        study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner())
        study.enqueue_trial(space.default())
        while meter.spent < meter.budget:
            study.optimize(objective, n_trials=1)
    return min(complete, key=lambda entry: entry[0], default=(0, space.default()))[1]
