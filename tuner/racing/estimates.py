"""Estimate every configuration's mean cost on the training instances from the finished runs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tuner.core.means import shifted_logs, times_from_shifted_logs
from tuner.racing.capping import impute
from tuner.racing.disasters import Disasters
from tuner.racing.failures import failures_caused_by_instance, impute_failures
from tuner.racing.history import History, Rules
from tuner.racing.plateau import on_plateau
from tuner.racing.scores import Runs, Scores, score_runs, weighted_means
from tuner.racing.surrogate import Evidence, Posterior, Surrogate, inverse

PRIOR_NOISE = 0.2
"""The variance assumed for a score, with the weight of two runs."""
DISASTER_WEIGHT = 4.0
"""An instance on which a disaster struck counts this many times over, since it may ruin others too."""


@dataclass(frozen=True)
class Estimates:
    """Arrays have a row for each configuration with a run that counts, unless they say otherwise."""

    numbers: np.ndarray
    cost: np.ndarray
    """The estimated mean cost; infinite if the configuration was rejected or always failed."""
    relative_cost: np.ndarray
    """The same in units of score, and about 0 for an elite."""
    error: np.ndarray
    """The standard error of the mean score of its own runs; 0 if its mean cost is known exactly."""
    deviation: np.ndarray
    """The posterior standard deviation of its mean score, which also draws on its neighbours."""
    merit: np.ndarray
    """The relative cost plus handicaps for few runs and changed parameters; infinite if it may not win."""
    unreliable: np.ndarray
    """Whether it failed where another configuration succeeded."""
    is_start: np.ndarray
    coverage: np.ndarray
    """The sum of ``pair_weights`` over the pairs that it ran to the end."""
    runs: Runs
    """The runs that count, with the costs whose arithmetic mean is minimised. Its pairs index ``pairs``."""
    pairs: np.ndarray
    pair_shares: np.ndarray
    """Per pair: its share of its instance, which is 1 over the instance's number of pairs."""
    pair_weights: np.ndarray
    """Per pair: its part in the differences between mean costs. They add up to 1."""
    references: np.ndarray
    """Per pair: what an elite costs there."""
    noise: float
    """The variance of one run's score."""
    posterior: Posterior
    disasters: Disasters
    on_plateau: bool

    @property
    def ranked(self) -> list[int]:
        """The configurations' numbers, by rising estimate, with those that may not win last."""
        return self.numbers[np.lexsort((self.relative_cost, np.isinf(self.merit)))].tolist()

    def costs_by_pair(self, row: int) -> np.ndarray:
        """Return a configuration's cost on each of ``pairs``, and NaN where it has not run."""
        costs, own = np.full(len(self.pairs), np.nan), self.runs.configuration == row
        costs[self.runs.pair[own]] = self.runs.cost[own]
        return costs


def estimate(
    history: History, surrogate: Surrogate, *, steps: int, admitted: np.ndarray | None = None
) -> Estimates | None:
    """Estimate mean costs from the runs of the ``admitted`` numbers (all by default); None without any run.

    1. Drop failures that the instance caused. Impute the costs of other failures and of capped runs.
    2. Turn costs into scores, and set rare disasters aside.
    3. Fit ``score = quality of the configuration + effect of the pair + noise`` by weighted least squares,
       so that a configuration is judged only against those that ran the same pairs.
    4. Smooth the qualities with the Gaussian process, after ``steps`` updates of its hyperparameters. This
       pulls a lucky configuration back to its neighbours.
    5. Add the expected cost of disasters.
    """
    rules, constants, results = history.rules, history.rules.constants, history.results
    excused = failures_caused_by_instance(results) & (rules.failure_cost is None)
    instance_count = len(rules.strata) - len(
        np.setdiff1d(results["instance"][excused], results["instance"][~excused])
    )
    results = results[~excused if admitted is None else ~excused & np.isin(results["number"], admitted)]
    if not len(results):
        return None
    numbers, rows = np.unique(results["number"], return_inverse=True)
    pairs, firsts, pair_rows = np.unique(results["pair"], return_index=True, return_inverse=True)
    runs = _imputed(rules, Runs(rows, pair_rows, results["instance"], results["cost"]), results["capped"])
    counts, failed, instances = np.bincount(rows), np.isinf(results["cost"]), runs.instance[firsts]
    blamed = failed & (rules.failure_cost is None)
    points = np.array([history.points[number - 1] for number in numbers.tolist()])
    origins = np.array([history.origin(number) for number in numbers.tolist()])
    is_start = origins == "start"

    scores = score_runs(
        runs, rules.strata, constants, math.inf if rules.geometric else rules.cutoff or math.inf
    )
    disasters = Disasters(history, points, runs, scores, blamed)
    shares = 1 / np.bincount(instances)[instances]
    weights = scores.weight[instances] * shares
    weights /= weights.mean()

    modelled = _worth_modelling(scores.quality, counts, constants.model_size)
    precisions = _precisions(rows, weights[pair_rows])
    observed, covariance, noise = _least_squares(
        runs, replace(scores, score=disasters.usual_scores), precisions, modelled
    )
    known = np.bincount(rows, ~results["capped"]) / instance_count
    unknown = np.sqrt(1 - known) if rules.deterministic else np.ones(len(counts))
    covariance *= np.outer(unknown[modelled], unknown[modelled])
    posterior = surrogate.fit(Evidence(points[modelled], observed, covariance, is_start[modelled]), steps)
    predicted, deviation = np.full(len(counts), np.nan), np.zeros(len(counts))
    predicted[modelled], deviation[modelled] = posterior.left_out, posterior.deviations()

    # Outside the model nothing corrects for luck, so those configurations rank no higher than its median.
    relative = np.maximum(scores.quality, np.median(posterior.means))
    relative[modelled] = posterior.means
    # Far from the elites, scores are logarithmic, and the plain mean difference says more.
    plain = np.bincount(rows, runs.cost - scores.reference[pair_rows]) / counts / scores.unit
    relative += (1 - scores.closeness**2) * (
        np.maximum(plain, np.minimum(relative, scores.quality)) - relative
    )
    relative += disasters.expected
    level = _stratified_mean(scores.reference, shares, rules.strata, instances)
    cost, exact = level + relative * (scores.unit if np.ptp(runs.cost) else 0), unknown == 0
    cost[exact] = (np.bincount(rows, runs.cost) / counts)[exact]
    relative[exact] = (cost[exact] - level) / scores.unit
    cost = _in_cost_units(rules, cost)
    ruled_out = (np.bincount(rows, failed) == counts) | np.isin(numbers, list(history.rejected))
    relative[ruled_out] = cost[ruled_out] = np.inf

    error = np.sqrt(noise / np.bincount(rows, precisions)) * unknown
    changes = history.encoding.changes(points).sum(axis=1) * ~is_start
    merit = relative + constants.caution * error
    merit += changes * (constants.change_penalty * ~exact + 1e-9)
    unreliable = np.bincount(rows, blamed) > 0
    if (~unreliable & ~ruled_out).any():
        merit[unreliable] = np.inf
    weights = _pair_weights(weights, runs, instances, disasters.struck | blamed, results["cost"], rules)
    return Estimates(
        numbers=numbers,
        cost=cost,
        relative_cost=relative,
        error=error,
        deviation=deviation,
        merit=merit,
        unreliable=unreliable,
        is_start=is_start,
        coverage=np.bincount(rows, weights[pair_rows] * ~results["capped"]),
        runs=runs,
        pairs=pairs,
        pair_shares=shares,
        pair_weights=weights,
        references=_in_cost_units(rules, scores.reference),
        noise=noise,
        posterior=posterior,
        disasters=disasters,
        on_plateau=constants.plateau_share > 0 and on_plateau(runs, scores, origins == "random", predicted),
    )


def _imputed(rules: Rules, runs: Runs, capped: np.ndarray) -> Runs:
    """Give failed and capped runs a finite cost. Under a geometric mean, take logarithms."""
    if rules.failure_cost is not None:
        runs = replace(runs, cost=np.where(np.isinf(runs.cost), rules.failure_cost, runs.cost))
    if rules.cutoff is not None and capped.any():
        runs = replace(runs, cost=impute(runs, capped, rules.cutoff))
    if rules.cutoff is not None and rules.geometric:
        runs = replace(
            runs, cost=np.where(np.isinf(runs.cost), np.inf, shifted_logs(runs.cost, rules.cutoff))
        )
    return replace(runs, cost=impute_failures(runs.cost, runs.pair))


def _in_cost_units(rules: Rules, values: np.ndarray) -> np.ndarray:
    """Undo the logarithms of a geometric mean."""
    if rules.cutoff is None or not rules.geometric:
        return values
    return times_from_shifted_logs(np.minimum(values, shifted_logs(rules.cutoff, rules.cutoff)), rules.cutoff)


def _worth_modelling(quality: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    """Return the rows of the best, the most run and the newest configurations, and a sample of the others."""
    if len(counts) <= size:
        return np.arange(len(counts))
    chosen = np.zeros(len(counts), dtype=bool)
    chosen[np.argsort(quality + 0.5 / np.sqrt(counts), kind="stable")[: size // 6]] = True
    chosen[np.argsort(-counts, kind="stable")[: size // 4]] = True
    chosen[-size // 3 :] = True
    others = np.flatnonzero(~chosen)
    chosen[others[np.linspace(0, len(others) - 1, size - chosen.sum()).astype(int)]] = True
    return np.flatnonzero(chosen)


def _precisions(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Scale down each configuration's run weights to at most Kish's effective sample size.

    So runs on light instances alone say little, and one run on a heavy instance is still one run.
    """
    return weights * np.minimum(np.bincount(rows, weights) / np.bincount(rows, weights**2), 1)[rows]


def _least_squares(
    runs: Runs, scores: Scores, precisions: np.ndarray, modelled: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the qualities of the modelled rows, their errors' covariance, and the variance of a run."""
    row_of = np.full(len(scores.quality), -1)
    row_of[modelled] = np.arange(len(modelled))
    inside = row_of[runs.configuration] >= 0
    rows, pairs = row_of[runs.configuration[inside]], runs.pair[inside]
    score, weight = scores.score[inside], precisions[inside]
    loading = scores.closeness[runs.configuration[inside]]

    weights = np.zeros((len(modelled), len(scores.reference)))
    weights[rows, pairs] = weight * loading
    # The reference already holds most of a pair's effect: it counts as two runs with an effect of 0.
    pair_precision = np.bincount(pairs, weight * loading**2, weights.shape[1]) + 2
    pair_total = np.bincount(pairs, weight * loading * score, weights.shape[1])
    shared = weights / pair_precision
    covariance = inverse(np.diag(np.bincount(rows, weight)) - shared @ weights.T)
    observed = covariance @ (np.bincount(rows, weight * score) - shared @ pair_total)

    pair_effects = (pair_total - observed @ weights) / pair_precision
    residuals = score - observed[rows] - loading * pair_effects[pairs]
    freedom = max(len(score) - len(modelled) - 0.8 * len(np.unique(pairs)), 0)
    noise = float((weight @ residuals**2 / weight.mean() + 2 * PRIOR_NOISE) / (freedom + 2))
    return observed, noise * covariance, noise


def _pair_weights(
    weights: np.ndarray,
    runs: Runs,
    instances: np.ndarray,
    struck: np.ndarray,
    costs: np.ndarray,
    rules: Rules,
) -> np.ndarray:
    """Raise the weights of instances with disasters, and lower those of pairs where everything timed out."""
    weights = weights * np.where(np.isin(instances, runs.instance[struck]), DISASTER_WEIGHT, 1)
    solved = np.bincount(runs.pair, costs < (rules.cutoff or math.inf)) > 0
    weights = np.where(
        solved, weights, np.minimum(weights, np.median(weights[solved]) if solved.any() else 1)
    )
    return weights / weights.sum()


def _stratified_mean(
    values: np.ndarray, shares: np.ndarray, strata: np.ndarray, instances: np.ndarray
) -> float:
    """Return the mean over the training set of a value per pair, however unevenly the strata were run."""
    seen, groups = np.unique(strata[instances], return_inverse=True)
    return float(np.average(weighted_means(groups, values, shares), weights=np.bincount(strata)[seen]))
