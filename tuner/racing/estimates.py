"""From finished runs to an estimate of every configuration's mean cost.

The model is ``score = quality of the configuration + effect of the pair + noise``. Pair effects are
integrated out, so a configuration is judged only against those that ran the same pairs. Qualities have the
surrogate as their prior, which pulls a lucky configuration back to its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from tuner.racing.history import History
from tuner.racing.scores import Runs, Scores, score_runs, weighted_means
from tuner.racing.surrogate import Evidence, Posterior, Surrogate, inverse

MODEL_SIZE = 180
"""The surrogate holds this many configurations at most; its cost is cubic in them."""
PAIR_PRECISION = 2.0
"""A pair's reference counts as this many runs before any is seen."""
CAUTION = 0.7
"""The handicap, in standard errors, that keeps a configuration with few runs from the lead."""
EXCESS_RUNS = 20
"""What the neighbours say about rare disasters weighs as much as so many runs of one's own."""
PRIOR_NOISE = 0.2
"""The variance assumed for a score, with the weight of two runs."""


@dataclass(frozen=True)
class Estimates:
    """Arrays with a row for each configuration that has a finished run."""

    numbers: np.ndarray
    runs: np.ndarray
    failed: np.ndarray
    relative_cost: np.ndarray
    """The estimated mean cost in units of score, about 0 for an elite; infinite if ruled out."""
    cost: np.ndarray
    plain: np.ndarray
    """In units of score, the mean cost above the pairs' references, without the surrogate's help."""
    error: np.ndarray
    """The standard error of a configuration's own mean score."""
    modelled: np.ndarray
    """The rows that the posterior holds, in its order."""
    posterior: Posterior
    noise: float
    """The variance of one run's score."""
    separation: np.ndarray
    """Per instance, as in ``Scores``."""
    pairs: np.ndarray
    anchors: np.ndarray
    """For each of ``pairs``, the number of elite runs that its runs are worth."""

    def pessimistic_cost(self) -> np.ndarray:
        """The relative cost with a handicap for having few runs."""
        return self.relative_cost + CAUTION * self.error


def estimate(
    history: History,
    strata: np.ndarray,
    surrogate: Surrogate,
    *,
    steps: int,
    deterministic: bool,
    admitted: np.ndarray | None = None,
) -> Estimates | None:
    """Estimate from the runs of the admitted configuration numbers (all by default); None without any."""
    numbers, pairs, instances, costs = history.columns()
    if admitted is not None:
        kept = np.isin(numbers, admitted)
        numbers, pairs, instances, costs = numbers[kept], pairs[kept], instances[kept], costs[kept]
    if not len(costs):
        return None
    numbers, rows = np.unique(numbers, return_inverse=True)
    pairs, pair_rows = np.unique(pairs, return_inverse=True)
    runs = Runs(rows, pair_rows, instances, _with_failures_priced(costs, pair_rows))
    counts = np.bincount(rows)
    failed = np.bincount(rows, np.isinf(costs)).astype(int)
    scores = score_runs(runs, strata)

    modelled = _worth_modelling(scores.quality, counts)
    observed, error, noise = _observations(runs, scores, modelled)
    points = np.array([history.points[number - 1] for number in numbers[modelled].tolist()])
    unseen = np.sqrt(1 - counts / len(strata)) if deterministic else np.ones(len(counts))
    error *= np.outer(unseen[modelled], unseen[modelled])
    is_start = np.array(
        [history.configurations[number - 1].origin == "start" for number in numbers[modelled]]
    )
    posterior = surrogate.fit(Evidence(points, observed, error, is_start), steps)

    # Outside the model nothing corrects for luck, so those are placed no higher than its middle.
    relative_cost = np.maximum(scores.quality, np.median(posterior.means))
    relative_cost[modelled] = posterior.means
    relative_cost += _expected_excess(runs, scores, modelled, posterior) / scores.unit
    # Far from the elites the scales of the instances mean little, and the plain mean says more.
    plain = np.bincount(rows, runs.cost - scores.reference[pair_rows]) / counts / scores.unit
    relative_cost += (1 - scores.closeness**2) * (
        np.maximum(plain, np.minimum(relative_cost, scores.quality)) - relative_cost
    )
    level = _stratified_mean(scores.reference[pair_rows], runs, strata)
    cost = level + relative_cost * (scores.unit if np.ptp(runs.cost) else 0)
    if deterministic:
        complete = counts == len(strata)
        cost[complete] = (np.bincount(rows, runs.cost) / counts)[complete]
        relative_cost[complete] = (cost[complete] - level) / scores.unit
    ruled_out = (failed == counts) | np.isin(numbers, list(history.rejected))
    relative_cost[ruled_out] = cost[ruled_out] = np.inf
    return Estimates(
        numbers=numbers,
        runs=counts,
        failed=failed,
        relative_cost=relative_cost,
        cost=cost,
        plain=plain,
        error=np.sqrt(noise / counts) * unseen,
        modelled=modelled,
        posterior=posterior,
        noise=noise,
        separation=scores.separation,
        pairs=pairs,
        anchors=np.bincount(pair_rows, scores.closeness[rows] ** 2),
    )


def _with_failures_priced(costs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """A failed run costs its pair's worst plus twice the widest range of costs on any pair."""
    failed = np.isinf(costs)
    if not failed.any():
        return costs
    if failed.all():
        return np.zeros(len(costs))
    worst, best = np.full(pairs.max() + 1, -np.inf), np.full(pairs.max() + 1, np.inf)
    np.maximum.at(worst, pairs[~failed], costs[~failed])
    np.minimum.at(best, pairs[~failed], costs[~failed])
    penalty = 2 * (worst - best).max() or abs(worst.max()) or 1.0
    worst[np.isinf(worst)] = worst.max()
    return np.where(failed, worst[pairs] + penalty, costs)


def _worth_modelling(quality: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The best, the most run and the newest configurations, and an even sample of the others."""
    if len(counts) <= MODEL_SIZE:
        return np.arange(len(counts))
    chosen = np.zeros(len(counts), dtype=bool)
    chosen[np.argsort(quality + 0.5 / np.sqrt(counts), kind="stable")[: MODEL_SIZE // 6]] = True
    chosen[np.argsort(-counts, kind="stable")[: MODEL_SIZE // 4]] = True
    chosen[-MODEL_SIZE // 3 :] = True
    others = np.flatnonzero(~chosen)
    chosen[others[np.linspace(0, len(others) - 1, MODEL_SIZE - chosen.sum()).astype(int)]] = True
    return np.flatnonzero(chosen)


def _observations(runs: Runs, scores: Scores, modelled: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Least-squares qualities of the modelled configurations, their error covariance, and a run's noise."""
    row_of = np.full(len(scores.quality), -1)
    row_of[modelled] = np.arange(len(modelled))
    inside = row_of[runs.configuration] >= 0
    rows, pairs = row_of[runs.configuration[inside]], runs.pair[inside]
    score, weight = scores.score[inside], scores.weight[inside]
    loading = scores.closeness[runs.configuration[inside]]

    weights = np.zeros((len(modelled), len(scores.reference)))
    weights[rows, pairs] = weight * loading
    pair_precision = np.bincount(pairs, weight * loading**2, weights.shape[1]) + PAIR_PRECISION
    pair_total = np.bincount(pairs, weight * loading * score, weights.shape[1])
    shared = weights / pair_precision
    covariance = inverse(np.diag(np.bincount(rows, weight)) - shared @ weights.T)
    observed = covariance @ (np.bincount(rows, weight * score) - shared @ pair_total)

    pair_effects = (pair_total - observed @ weights) / pair_precision
    residuals = score - observed[rows] - loading * pair_effects[pairs]
    freedom = max(len(score) - len(modelled) - 0.8 * len(np.unique(pairs)), 0)
    noise = float((weight @ residuals**2 + 2 * PRIOR_NOISE) / (freedom + 2))
    return observed, noise * covariance, noise


def _expected_excess(runs: Runs, scores: Scores, modelled: np.ndarray, posterior: Posterior) -> np.ndarray:
    """Per configuration, the mean cost of rare disasters, which scores hide and a lucky one has not met yet.

    The prior is the excess that its neighbours met after a good first run. First runs do not count, since
    they cannot tell a disaster from a configuration that is always poor.
    """
    counts = np.bincount(runs.configuration)
    _, firsts = np.unique(runs.configuration, return_index=True)
    later = (scores.score[firsts] < 1)[runs.configuration]
    later[firsts] = False
    met = np.bincount(runs.configuration, later * np.maximum(scores.excess, 0))[modelled]
    exposure = np.bincount(runs.configuration, later)[modelled]
    nearness = posterior.correlation() ** 2
    prior = np.zeros(len(counts))
    prior[modelled] = nearness @ met / (nearness @ exposure + 5)
    return (np.bincount(runs.configuration, scores.excess) + EXCESS_RUNS * prior) / (counts + EXCESS_RUNS)


def _stratified_mean(references: np.ndarray, runs: Runs, strata: np.ndarray) -> float:
    """The mean over the training set of a value per pair, however unevenly the instances were run."""
    _, firsts = np.unique(runs.pair, return_index=True)
    instances, groups = np.unique(runs.instance[firsts], return_inverse=True)
    per_instance = weighted_means(groups, references[firsts], np.ones(len(firsts)))
    seen = strata[instances]
    return float(np.average(per_instance, weights=np.bincount(strata)[seen] / np.bincount(seen)[seen]))
