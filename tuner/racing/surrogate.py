"""A Gaussian process over configurations, through which neighbours share their evidence.

The kernel is Matérn 5/2 with one relevance per parameter, plus a nugget for what is peculiar to one
configuration. Its hyperparameters climb the marginal likelihood by a few Adam steps at a time
(Rasmussen and Williams, Gaussian Processes for Machine Learning, 2006, section 5.4).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tuner.racing.constants import RaceConstants
from tuner.racing.encoding import Encoding

LEARNING_RATE = 0.2
START_VARIANCE = 0.1
JITTER = 1e-6
WAVES = 96


@dataclass(frozen=True)
class Evidence:
    """Each configuration's point and observed score, with the covariance of the scores' errors."""

    points: np.ndarray
    observed: np.ndarray
    error: np.ndarray
    is_start: np.ndarray
    """Starts were chosen with care, so their neighbours say less about them."""


class Surrogate:
    """Holds the hyperparameters as logarithms: a relevance for each parameter, then the two variances."""

    def __init__(self, encoding: Encoding, constants: RaceConstants) -> None:
        self._encoding, self._constants = encoding, constants
        self._first_moment = np.zeros(len(encoding.columns) + 2)
        self._second_moment = np.zeros(len(encoding.columns) + 2)
        self._offsets = np.zeros(len(encoding.columns) + 2)
        self._steps = 0

    def fit(self, evidence: Evidence, steps: int) -> "Posterior":
        """Improve the hyperparameters, and condition on the evidence."""
        # The more parameters are active at once, the less each is expected to matter.
        active = (~np.isnan(evidence.points) & self._encoding.free).sum(axis=1).mean()
        typical = np.log(self._constants.roughness / max(active, 2))
        prior = np.append(np.full(len(self._encoding.columns), typical), np.log([1, self._constants.nugget]))
        for _ in range(steps):
            posterior = Posterior(self._encoding, prior + self._offsets, evidence)
            self._climb(posterior.likelihood_gradient() - self._offsets / self._constants.prior_spread**2)
        return posterior

    def _climb(self, gradient: np.ndarray) -> None:
        self._steps += 1
        self._first_moment += 0.4 * (gradient - self._first_moment)
        self._second_moment += max(0.1, 1 / self._steps) * (gradient**2 - self._second_moment)
        step = LEARNING_RATE * self._first_moment / (np.sqrt(self._second_moment) + 0.05)
        self._offsets = np.clip(self._offsets + step, -8, 6)


class Posterior:
    """What the evidence says about the score of each configuration in it, and of any other."""

    def __init__(self, encoding: Encoding, logs: np.ndarray, evidence: Evidence) -> None:
        self._encoding = encoding
        self.relevance = np.exp(logs[:-2])
        self._signal, self._nugget = np.exp(logs[-2:])
        self._places = self._embed(evidence.points)
        self._error = evidence.error
        self._smooth, self._slope = self._matern(self._places)
        total = self._smooth + evidence.error
        self._peculiar = self._nugget + JITTER + START_VARIANCE * evidence.is_start
        total[np.diag_indices_from(total)] += self._peculiar
        self._precision = inverse(total)
        pull = self._precision.sum(axis=0)
        self._base = float(pull @ evidence.observed / pull.sum())
        self._weights = self._precision @ (evidence.observed - self._base)
        self.means = evidence.observed - evidence.error @ self._weights
        self.left_out = evidence.observed - self._weights / self._precision.diagonal()
        """Each configuration's score as predicted from all the others."""

    def covariance(self, rows: np.ndarray) -> np.ndarray:
        """Of the true scores of some configurations of the evidence."""
        error = self._error[rows]
        return error[:, rows] - error @ self._precision @ error.T

    def predict(self, points: np.ndarray) -> np.ndarray:
        """The mean score of untried configurations."""
        return self._base + self._matern(self._embed(points))[0] @ self._weights

    def draw(self, count: int, boldness: float, rng: np.random.Generator) -> Callable[..., np.ndarray]:
        """So many random functions, as one that takes an equal group of points for each.

        ``f(x) = mean(x) + boldness * (g(x) - k(x, X) K^-1 (g(X) + noise))``, for g drawn from the prior as a
        sum of random waves (Wilson et al., Efficiently sampling functions from Gaussian process posteriors,
        2020). The frequencies of Matérn 5/2 follow Student's t with five degrees of freedom.
        """
        frequencies = rng.standard_normal((self._places.shape[1], WAVES)) * np.sqrt(
            5 / rng.chisquare(5, WAVES)
        )
        phases = rng.uniform(0, 2 * np.pi, WAVES)
        amplitudes = boldness * np.sqrt(2 * self._signal / WAVES) * rng.standard_normal((count, WAVES))
        noise = np.sqrt(self._error.diagonal() + self._peculiar) * rng.standard_normal(
            (count, len(self.means))
        )
        at_evidence = amplitudes @ np.cos(self._places @ frequencies + phases).T + boldness * noise
        coefficients = np.hstack([amplitudes, self._weights - at_evidence @ self._precision])

        def values(points: np.ndarray) -> np.ndarray:
            places = self._embed(points)
            basis = np.hstack([np.cos(places @ frequencies + phases), self._matern(places)[0]])
            return (basis.reshape(count, -1, basis.shape[1]) @ coefficients[:, :, None]).ravel()

        return values

    def likelihood_gradient(self) -> np.ndarray:
        """Of the log marginal likelihood, by the logarithms of the hyperparameters."""
        misfit = np.outer(self._weights, self._weights) - self._precision
        pull, places = misfit * self._slope, self._places
        by_feature = np.einsum("ij,ij->j", places, pull @ places) - pull.sum(axis=0) @ places**2
        by_variance = np.vdot(misfit, self._smooth) / 2, misfit.trace() * self._nugget / 2
        return np.append(np.bincount(self._encoding.owners, by_feature, len(self.relevance)), by_variance)

    def _embed(self, points: np.ndarray) -> np.ndarray:
        return self._encoding.features(points) * np.sqrt(self.relevance[self._encoding.owners])

    def _matern(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kernel between these places and the evidence, and its fall per unit of squared distance."""
        squared = places @ (-10 * self._places.T)
        squared += 5 * (places**2).sum(axis=1)[:, None]
        squared += 5 * (self._places**2).sum(axis=1)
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
