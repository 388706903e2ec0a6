"""From finished runs to an estimate of every configuration's mean cost.

The model is ``score = quality of the configuration + effect of the pair + noise``. Pair effects are
integrated out, so a configuration is judged only against those that ran the same pairs. Qualities have the
surrogate as their prior, which pulls a lucky configuration back to its neighbours.
"""

from dataclasses import dataclass, replace

import numpy as np

from tuner.racing.capping import impute
from tuner.racing.history import History
from tuner.racing.plateau import on_plateau
from tuner.racing.reliability import excused, priced
from tuner.racing.risks import Risks
from tuner.racing.scores import Runs, Scores, score_runs, weighted_means
from tuner.racing.stakes import instance_times, stakes_of
from tuner.racing.surrogate import Evidence, Posterior, Surrogate, inverse

PAIR_PRECISION = 2.0
"""A pair's reference counts as this many runs before any is seen."""
PRIOR_NOISE = 0.2
"""The variance assumed for a score, with the weight of two runs."""


@dataclass(frozen=True)
class Estimates:
    """Arrays with a row for each configuration that has a run which counts."""

    numbers: np.ndarray
    runs: np.ndarray
    relative_cost: np.ndarray
    """The estimated mean cost in units of score, about 0 for an elite; infinite if ruled out."""
    pessimistic_cost: np.ndarray
    """The same with a handicap for few runs; infinite unless the configuration may win."""
    cost: np.ndarray
    plain: np.ndarray
    """In units of score, the mean cost above the pairs' references, without the surrogate's help."""
    error: np.ndarray
    """The standard error of a configuration's own mean score."""
    unreliable: np.ndarray
    modelled: np.ndarray
    """The rows that the posterior holds, in its order."""
    posterior: Posterior
    risks: Risks
    noise: float
    """The variance of one run's score."""
    on_plateau: bool
    pairs: np.ndarray
    futile_pairs: np.ndarray
    """Those on which everything failed. They are not among ``pairs``."""
    scores: Scores
    """Its pairs are those of ``pairs``."""
    pair_worth: np.ndarray
    stakes: np.ndarray | None
    """Under a time objective, for each of ``pairs``: its stake if the best-tested row ran it, else 0."""
    coverage: np.ndarray
    """The share of those stakes on which a configuration has run; 1 under other objectives."""

    @property
    def eligible(self) -> np.ndarray:
        return np.isfinite(self.pessimistic_cost)

    @property
    def ranked(self) -> list[int]:
        """The numbers, best first."""
        return self.numbers[np.lexsort((self.relative_cost, ~self.eligible))].tolist()

    def predict(self, points: np.ndarray) -> np.ndarray:
        """The relative cost of untried configurations."""
        return self.posterior.predict(points) + self.risks.surcharge(points)


def estimate(
    history: History,
    surrogate: Surrogate,
    *,
    steps: int,
    searching: bool = False,
    admitted: np.ndarray | None = None,
) -> Estimates | None:
    """Estimate from the runs of the admitted configuration numbers (all by default); None without any."""
    rules, results = history.rules, history.results
    futile = excused(results) & (rules.failure_cost is None)
    futile_pairs = np.unique(results["pair"][futile])
    instance_count = len(rules.strata) - len(np.setdiff1d(results["instance"], results["instance"][~futile]))
    results = results[~futile if admitted is None else ~futile & np.isin(results["number"], admitted)]
    if not len(results):
        return None
    numbers, rows = np.unique(results["number"], return_inverse=True)
    pairs, pair_rows = np.unique(results["pair"], return_inverse=True)
    runs = _completed(history, Runs(rows, pair_rows, results["instance"], results["cost"]), results["capped"])
    counts, failed = np.bincount(rows), np.isinf(results["cost"])
    stakes = times = None
    if rules.cutoff is not None:
        stakes = stakes_of(runs, rules.cutoff)
        times = instance_times(runs, stakes, rules.cutoff, len(rules.strata))
    scores = score_runs(runs, rules.strata, rules.constants, times)
    points = np.array([history.points[number - 1] for number in numbers.tolist()])
    origins = np.array([history.origin(number) for number in numbers.tolist()])

    blamed = failed & (rules.failure_cost is None)
    risks = Risks(history, points, runs, scores, blamed, searching)
    modelled = _worth_modelling(scores.quality, counts, rules.constants.model_size)
    observed, covariance, noise = _observations(runs, risks.usual_scores, modelled)
    known = np.bincount(rows, ~results["capped"]) / instance_count
    unseen = np.sqrt(1 - known) if rules.deterministic else np.ones(len(counts))
    covariance *= np.outer(unseen[modelled], unseen[modelled])
    evidence = Evidence(points[modelled], observed, covariance, origins[modelled] == "start")
    posterior = surrogate.fit(evidence, steps)
    predicted = np.full(len(counts), np.nan)
    predicted[modelled] = posterior.left_out

    # Outside the model nothing corrects for luck, so those are placed no higher than its middle.
    relative = np.maximum(scores.quality, np.median(posterior.means))
    relative[modelled] = posterior.means
    # Far from the elites the scales of the instances mean little, and the plain mean says more.
    plain = np.bincount(rows, runs.cost - scores.reference[pair_rows]) / counts / scores.unit
    relative += (1 - scores.closeness**2) * (
        np.maximum(plain, np.minimum(relative, scores.quality)) - relative
    )
    relative += risks.excess
    level = _stratified_mean(scores.reference[pair_rows], runs, rules.strata)
    cost = level + relative * (scores.unit if np.ptp(runs.cost) else 0)
    exact = unseen == 0
    cost[exact] = (np.bincount(rows, runs.cost) / counts)[exact]
    relative[exact] = (cost[exact] - level) / scores.unit
    ruled_out = (np.bincount(rows, failed) == counts) | np.isin(numbers, list(history.rejected))
    relative[ruled_out] = cost[ruled_out] = np.inf

    error = np.sqrt(noise / counts) * unseen
    tiers = np.where(ruled_out, 3, np.where(risks.unreliable, 2, risks.suspect & ~exact))
    pessimistic = np.where(tiers == tiers.min(), relative + rules.constants.caution * error, np.inf)
    coverage = np.ones(len(counts))
    if stakes is not None:
        complete = np.isfinite(pessimistic) & (np.bincount(rows, results["capped"]) == 0)
        best_tested = np.argmax(np.bincount(rows, stakes[pair_rows]) * np.where(complete, 1, 1e-30))
        stakes = stakes * np.bincount(pair_rows, rows == best_tested)
        coverage = np.bincount(rows, stakes[pair_rows]) / stakes.sum()
    return Estimates(
        stakes=stakes,
        coverage=coverage,
        numbers=numbers,
        runs=counts,
        relative_cost=relative,
        pessimistic_cost=pessimistic,
        cost=cost,
        plain=plain,
        error=error,
        unreliable=risks.unreliable,
        modelled=modelled,
        posterior=posterior,
        risks=risks,
        noise=noise,
        on_plateau=on_plateau(runs, scores, origins == "random", predicted),
        pairs=pairs,
        futile_pairs=futile_pairs,
        scores=scores,
        pair_worth=_pair_worth(runs, scores, blamed),
    )


def _completed(history: History, runs: Runs, capped: np.ndarray) -> Runs:
    """The runs with a finite cost for each, failed and capped ones included."""
    rules = history.rules
    if rules.failure_cost is not None:
        runs = replace(runs, cost=np.where(np.isinf(runs.cost), rules.failure_cost, runs.cost))
    if rules.cutoff is not None and capped.any():
        runs = replace(runs, cost=impute(runs, capped, rules.cutoff))
    return replace(runs, cost=priced(runs.cost, runs.pair))


def _worth_modelling(quality: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    """The best, the most run and the newest configurations, and an even sample of the others."""
    if len(counts) <= size:
        return np.arange(len(counts))
    chosen = np.zeros(len(counts), dtype=bool)
    chosen[np.argsort(quality + 0.5 / np.sqrt(counts), kind="stable")[: size // 6]] = True
    chosen[np.argsort(-counts, kind="stable")[: size // 4]] = True
    chosen[-size // 3 :] = True
    others = np.flatnonzero(~chosen)
    chosen[others[np.linspace(0, len(others) - 1, size - chosen.sum()).astype(int)]] = True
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


def _pair_worth(runs: Runs, scores: Scores, blamed: np.ndarray) -> np.ndarray:
    """A run says most on a pair that separates configurations, and that elites have run.

    A failure may be tied to its instance, so such instances come first.
    """
    anchors = np.bincount(runs.pair, scores.closeness[runs.configuration] ** 2)
    worth = weighted_means(runs.pair, scores.weight, scores.weight) * (anchors + 0.05) / (anchors + 1)
    worth[runs.pair[np.isin(runs.instance, runs.instance[blamed])]] *= 10
    return worth


def _stratified_mean(references: np.ndarray, runs: Runs, strata: np.ndarray) -> float:
    """The mean over the training set of a value per pair, however unevenly the instances were run."""
    _, firsts = np.unique(runs.pair, return_index=True)
    instances, groups = np.unique(runs.instance[firsts], return_inverse=True)
    per_instance = weighted_means(groups, references[firsts], np.ones(len(firsts)))
    seen = strata[instances]
    return float(np.average(per_instance, weights=np.bincount(strata)[seen] / np.bincount(seen)[seen]))
