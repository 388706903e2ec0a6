"""A Gaussian process over configurations, through which neighbours share their evidence.

The kernel is Matérn 5/2 with one relevance per parameter, plus a nugget for the variance that no neighbour
shares. Its hyperparameters climb the marginal likelihood by a few Adam steps at a time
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
N_FOURIER_FEATURES = 96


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

    def resume_from(self, other: "Surrogate") -> None:
        """Start from the hyperparameters of another surrogate with the same parameters."""
        self._offsets = other._offsets

    def fit(self, evidence: Evidence, steps: int) -> "Posterior":
        """Improve the hyperparameters, and condition on the evidence."""
        # The more parameters are active at once, the less each is expected to matter.
        active = (~np.isnan(evidence.points) & self._encoding.free).sum(axis=1).mean()
        typical = np.log(self._constants.lengthscale_prior / max(active, 2))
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
        self._diagonal_noise = self._nugget + JITTER + START_VARIANCE * evidence.is_start
        total[np.diag_indices_from(total)] += self._diagonal_noise
        self._precision = inverse(total)
        pull = self._precision.sum(axis=0)
        self._base = float(pull @ evidence.observed / pull.sum())
        self._weights = self._precision @ (evidence.observed - self._base)
        self.means = evidence.observed - evidence.error @ self._weights
        self.left_out = evidence.observed - self._weights / self._precision.diagonal()
        """Each configuration's score as predicted from all the others."""

    def deviations(self) -> np.ndarray:
        """Return the standard deviation of the true score of each configuration in the evidence."""
        explained = np.einsum("ij,ij->i", self._error @ self._precision, self._error)
        return np.sqrt(np.maximum(self._error.diagonal() - explained, 0))

    def differences(self, points: np.ndarray, base: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the standard deviation of each point's score less that of ``base``."""
        places = self._embed(np.vstack([base, points]))
        to_evidence = self._matern(places)[0]
        change = to_evidence[1:] - to_evidence[0]
        prior = 2 * (self._signal - self._matern(places[1:], places[:1])[0][:, 0])
        variance = prior - np.einsum("ij,ij->i", change @ self._precision, change)
        return change @ self._weights, np.sqrt(np.maximum(variance, 0))

    def predict(self, points: np.ndarray) -> np.ndarray:
        """Return the mean score of untried configurations."""
        return self._base + self._matern(self._embed(points))[0] @ self._weights

    def draw(self, count: int, scale: float, rng: np.random.Generator) -> Callable[..., np.ndarray]:
        """Draw ``count`` sample paths from the posterior, as a function of an equal group of points for each.

        ``f(x) = mean(x) + scale * (g(x) - k(x, X) K^-1 (g(X) + noise))``, for g drawn from the prior as a
        sum of Fourier features (Wilson et al., Efficiently sampling functions from Gaussian process
        posteriors, 2020). The frequencies of Matérn 5/2 follow Student's t with five degrees of freedom.
        """
        frequencies = rng.standard_normal((self._places.shape[1], N_FOURIER_FEATURES)) * np.sqrt(
            5 / rng.chisquare(5, N_FOURIER_FEATURES)
        )
        phases = rng.uniform(0, 2 * np.pi, N_FOURIER_FEATURES)
        amplitudes = (
            scale
            * np.sqrt(2 * self._signal / N_FOURIER_FEATURES)
            * rng.standard_normal((count, N_FOURIER_FEATURES))
        )
        noise = np.sqrt(self._error.diagonal() + self._diagonal_noise) * rng.standard_normal(
            (count, len(self.means))
        )
        at_evidence = amplitudes @ np.cos(self._places @ frequencies + phases).T + scale * noise
        coefficients = np.hstack([amplitudes, self._weights - at_evidence @ self._precision])

        def values(points: np.ndarray) -> np.ndarray:
            places = self._embed(points)
            basis = np.hstack([np.cos(places @ frequencies + phases), self._matern(places)[0]])
            return (basis.reshape(count, -1, basis.shape[1]) @ coefficients[:, :, None]).ravel()

        return values

    def likelihood_gradient(self) -> np.ndarray:
        """Return the gradient of the log marginal likelihood by the logarithms of the hyperparameters."""
        misfit = np.outer(self._weights, self._weights) - self._precision
        pull, places = misfit * self._slope, self._places
        by_feature = np.einsum("ij,ij->j", places, pull @ places) - pull.sum(axis=0) @ places**2
        by_variance = np.vdot(misfit, self._smooth) / 2, misfit.trace() * self._nugget / 2
        return np.append(np.bincount(self._encoding.owners, by_feature, len(self.relevance)), by_variance)

    def _embed(self, points: np.ndarray) -> np.ndarray:
        return self._encoding.features(points) * np.sqrt(self.relevance[self._encoding.owners])

    def _matern(self, places: np.ndarray, others: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the kernel to ``others`` (by default the evidence), and its fall per squared distance."""
        others = self._places if others is None else others
        squared = places @ (-10 * others.T)
        squared += 5 * (places**2).sum(axis=1)[:, None]
        squared += 5 * (others**2).sum(axis=1)
        distance = np.sqrt(np.maximum(squared, 0, out=squared))
        decay = self._signal * np.exp(-distance)
        linear = (distance + 1) * decay
        return linear + squared * decay / 3, linear * (5 / 6)


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Invert a symmetric positive definite matrix by Cholesky, which is three times as fast as numpy."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True)
    lower, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    whole = lower + lower.T
    whole[np.diag_indices_from(whole)] /= 2
    return whole
