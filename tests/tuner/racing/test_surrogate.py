"""The Gaussian process against the textbook formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from tuner.racing.constants import DEFAULTS
from tuner.racing.encoding import Encoding
from tuner.racing.surrogate import JITTER, Evidence, Posterior, Surrogate
from tuner.space import Categorical, Real, Space

ENCODING = Encoding(Space([Real("x", 0, 1), Categorical("kind", ["a", "b", "c"]), Real("y", 0, 1)]))


def random_points(count, rng):
    return np.array([ENCODING.random_point(rng) for _ in range(count)])


@pytest.fixture
def evidence():
    rng = np.random.default_rng(0)
    points = random_points(40, rng)
    observed = np.sin(6 * points[:, 0]) + rng.normal(0, 0.1, 40)
    return Evidence(points, observed, 0.01 * np.eye(40) + 0.002, np.zeros(40, dtype=bool))


def prior_covariance(logs, points):
    squares = (points[:, None] - points) ** 2
    squares[:, :, 1] = 0.5 * (squares[:, :, 1] > 0)
    distance = np.sqrt(5 * squares @ np.exp(logs[:3]))
    matern = np.exp(logs[-2] - distance) * (1 + distance + distance**2 / 3)
    return matern + (np.exp(logs[-1]) + JITTER) * np.eye(len(points))


def test_the_posterior_and_its_gradient(evidence):
    logs = np.array([1.0, -1.0, 0.0, 0.5, -3.0])
    prior = prior_covariance(logs, evidence.points)
    precision = np.linalg.inv(prior + evidence.error)
    base = (precision @ evidence.observed).sum() / precision.sum()
    posterior = Posterior(ENCODING, logs, evidence)
    assert posterior.means == pytest.approx(base + prior @ precision @ (evidence.observed - base))
    assert posterior.deviations() ** 2 == pytest.approx((prior - prior @ precision @ prior).diagonal())

    def likelihood(logs):
        covariance = prior_covariance(logs, evidence.points) + evidence.error
        return multivariate_normal.logpdf(evidence.observed - base, cov=covariance)

    slopes = [(likelihood(logs + step) - likelihood(logs - step)) / 2e-5 for step in 1e-5 * np.eye(5)]
    assert posterior.likelihood_gradient() == pytest.approx(slopes, rel=1e-4)


def test_differences_from_a_point_follow_the_joint_posterior(evidence):
    logs, points = np.array([1.0, -1.0, 0.0, 0.5, -30.0]), random_points(4, np.random.default_rng(3))
    joint = prior_covariance(logs, np.vstack([points, evidence.points]))
    covariance = joint[:4, :4] - joint[:4, 4:] @ np.linalg.solve(
        joint[4:, 4:] + evidence.error, joint[4:, :4]
    )
    posterior = Posterior(ENCODING, logs, evidence)
    means, deviations = posterior.differences(points[1:], points[0])
    assert means == pytest.approx(posterior.predict(points[1:]) - posterior.predict(points[:1]))
    expected = covariance.diagonal()[1:] + covariance[0, 0] - 2 * covariance[0, 1:]
    assert deviations**2 == pytest.approx(expected, abs=1e-5)


def test_fitting_finds_the_one_parameter_that_matters(evidence):
    posterior = Surrogate(ENCODING, DEFAULTS).fit(evidence, 30)
    assert posterior.relevance[0] > 10 * posterior.relevance[1:].max()
    unseen = random_points(20, np.random.default_rng(1))
    assert posterior.predict(unseen) == pytest.approx(np.sin(6 * unseen[:, 0]), abs=0.25)


@pytest.mark.slow
def test_random_draws_spread_as_the_posterior_does(evidence):
    logs, rng = np.array([1.0, -1.0, 0.0, 0.5, -3.0]), np.random.default_rng(2)
    evidence = replace(evidence, error=0.01 * np.eye(40))
    unseen = random_points(6, rng)
    joint = prior_covariance(logs, np.vstack([unseen, evidence.points]))
    explained = joint[:6, 6:] @ np.linalg.solve(joint[6:, 6:] + evidence.error, joint[6:, :6])
    deviations = np.sqrt(np.exp(logs[-2]) - explained.diagonal())

    posterior = Posterior(ENCODING, logs, evidence)
    draws = np.vstack(
        [posterior.draw(10, 2, rng)(np.tile(unseen, (10, 1))).reshape(10, 6) for _ in range(800)]
    )
    assert draws.std(axis=0) == pytest.approx(2 * deviations, rel=0.1)
    assert np.ptp(draws.mean(axis=0) - posterior.predict(unseen)) < 0.05
