"""The Gaussian process against the textbook formulas."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from tuner.racing.surrogate import JITTER, Evidence, Kernel, Posterior

OWNERS = np.array([0, 1, 1, 2])


@pytest.fixture
def evidence():
    rng = np.random.default_rng(0)
    features = rng.random((40, 4)) - 0.5
    observed = np.sin(6 * features[:, 0]) + rng.normal(0, 0.1, 40)
    return Evidence(features, observed, 0.01 * np.eye(40) + 0.002)


def prior_covariance(logs, features):
    distance = np.sqrt(5 * ((features[:, None] - features) ** 2 * np.exp(logs[OWNERS])).sum(axis=2))
    matern = np.exp(logs[-2] - distance) * (1 + distance + distance**2 / 3)
    return matern + (np.exp(logs[-1]) + JITTER) * np.eye(len(features))


def test_the_posterior_and_its_gradient(evidence):
    kernel = Kernel(OWNERS, 3)
    logs = np.log([*kernel.relevance, kernel.signal, kernel.nugget - JITTER])
    prior = prior_covariance(logs, evidence.features)
    precision = np.linalg.inv(prior + evidence.error)
    base = (precision @ evidence.observed).sum() / precision.sum()
    posterior = Posterior(kernel, evidence)
    assert posterior.means == pytest.approx(base + prior @ precision @ (evidence.observed - base))
    assert posterior.covariance(np.arange(40)) == pytest.approx(prior - prior @ precision @ prior, abs=1e-9)

    def likelihood(logs):
        covariance = prior_covariance(logs, evidence.features) + evidence.error
        return multivariate_normal.logpdf(evidence.observed - base, cov=covariance)

    slopes = [(likelihood(logs + step) - likelihood(logs - step)) / 2e-5 for step in 1e-5 * np.eye(5)]
    assert posterior.likelihood_gradient(OWNERS, 3) == pytest.approx(slopes, rel=1e-4)


def test_fitting_finds_the_one_parameter_that_matters(evidence):
    kernel = Kernel(OWNERS, 3)
    posterior = kernel.fit(evidence, 30)
    assert kernel.relevance[0] > 10 * kernel.relevance[1:].max()
    unseen = np.random.default_rng(1).uniform(-0.4, 0.4, (20, 4))
    assert posterior.predict(unseen)[0] == pytest.approx(np.sin(6 * unseen[:, 0]), abs=0.25)
