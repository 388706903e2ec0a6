"""A Gaussian process over configurations, through which neighbours share their evidence.

The kernel is Matérn 5/2 with one relevance per parameter, plus a nugget for what is peculiar to one
configuration. Its hyperparameters climb the marginal likelihood by a few Adam steps at a time.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

LEARNING_RATE = 0.2
RELEVANCE_PRIOR_SD = 1.5
VARIANCE_PRIOR_SD = 1.5
JITTER = 1e-6


@dataclass(frozen=True)
class Evidence:
    """Each configuration's features and observed score, with the covariance of the scores' errors."""

    features: np.ndarray
    observed: np.ndarray
    error: np.ndarray


class Kernel:
    """The hyperparameters, as logarithms: a relevance for each parameter, then signal and nugget variance."""

    def __init__(self, owners: np.ndarray, parameters: int) -> None:
        self._owners = owners
        self._logs = np.append(np.zeros(parameters), [0.5, -3.5])
        self._momentum = np.zeros(parameters + 2)
        self._energy = np.zeros(parameters + 2)
        self._steps = 0

    @property
    def relevance(self) -> np.ndarray:
        return np.exp(self._logs[:-2])

    @property
    def signal(self) -> float:
        return float(np.exp(self._logs[-2]))

    @property
    def nugget(self) -> float:
        return float(np.exp(self._logs[-1])) + JITTER

    def stretch(self, features: np.ndarray) -> np.ndarray:
        return features * np.sqrt(self.relevance[self._owners])

    def fit(self, evidence: Evidence, steps: int) -> "Posterior":
        """Improve the hyperparameters, and condition on the evidence."""
        # The more parameters vary, the less each is expected to matter.
        typical = -np.log(max(float(evidence.features.var(axis=0).sum()), 0.1) * 2.5)
        prior = np.append(np.full(len(self._logs) - 2, typical), [1.0, -3.5])
        prior_sd = np.append(np.full(len(prior) - 2, RELEVANCE_PRIOR_SD), [VARIANCE_PRIOR_SD] * 2)
        if not self._steps:
            self._logs = prior.copy()
        for _ in range(steps):
            posterior = Posterior(self, evidence)
            gradient = posterior.likelihood_gradient(self._owners, len(prior) - 2)
            self._climb(gradient - (self._logs - prior) / prior_sd**2)
        return posterior

    def _climb(self, gradient: np.ndarray) -> None:
        self._steps += 1
        self._momentum += 0.4 * (gradient - self._momentum)
        self._energy += max(0.1, 1 / self._steps) * (gradient**2 - self._energy)
        step = LEARNING_RATE * self._momentum / (np.sqrt(self._energy) + 0.05)
        self._logs = np.clip(self._logs + step, -12, 7)


class Posterior:
    """What the evidence says about the score of each configuration in it, and of any other."""

    def __init__(self, kernel: Kernel, evidence: Evidence) -> None:
        self._signal, self._nugget = kernel.signal, kernel.nugget
        self._stretch = kernel.stretch(np.ones(evidence.features.shape[1]))
        self._points = evidence.features * self._stretch
        self._error = evidence.error
        self._smooth, self._slope = self._matern(self._points)
        total = self._smooth + evidence.error
        total[np.diag_indices_from(total)] += self._nugget
        self._precision = inverse(total)
        pull = self._precision.sum(axis=0)
        self._base = float(pull @ evidence.observed / pull.sum())
        self._weights = self._precision @ (evidence.observed - self._base)
        self.means = evidence.observed - evidence.error @ self._weights

    def covariance(self, rows: np.ndarray) -> np.ndarray:
        """Of the true scores of some configurations of the evidence."""
        error = self._error[rows]
        return error[:, rows] - error @ self._precision @ error.T

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation of the score of untried configurations."""
        similarity, _ = self._matern(features * self._stretch)
        variance = self._signal - np.einsum("ij,ij->i", similarity @ self._precision, similarity)
        return self._base + similarity @ self._weights, np.sqrt(np.maximum(variance, 0))

    def likelihood_gradient(self, owners: np.ndarray, parameters: int) -> np.ndarray:
        """Of the log marginal likelihood, by the kernel's logarithms."""
        surprise = np.outer(self._weights, self._weights) - self._precision
        pull = surprise * self._slope
        points = self._points
        by_feature = np.einsum("ij,ij->j", points, pull @ points) - pull.sum(axis=0) @ points**2
        variances = [np.vdot(surprise, self._smooth) / 2, np.trace(surprise) * self._nugget / 2]
        return np.append(np.bincount(owners, by_feature, parameters), variances)

    def _matern(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kernel between these points and the evidence, and its fall per unit of squared distance."""
        squared = points @ (-10 * self._points.T)
        squared += 5 * (points**2).sum(axis=1)[:, None]
        squared += 5 * (self._points**2).sum(axis=1)
        distance = np.sqrt(np.maximum(squared, 0, out=squared))
        decay = self._signal * np.exp(-distance)
        linear = (distance + 1) * decay
        return linear + squared * decay / 3, linear * (5 / 6)


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a symmetric positive definite matrix; by Cholesky, which is three times as fast as numpy's."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True)
    lower, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    whole = lower + lower.T
    whole[np.diag_indices_from(whole)] /= 2
    return whole
