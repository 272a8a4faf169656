"""Gaussian process regression for a few hundred noisy observations.

scikit-learn's has no priors on its parameters, without which twenty points fit badly, and its
gradient takes memory and time for each pair of points and each parameter.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.spatial.distance import cdist

# The mean and the standard deviation of the logarithm of each part's variance, for values that have
# a variance of 1. They were set on the smooth and the rough problems of the benchmarks.
_PRIORS = {
    "wiggles": (-1.0, 1.5),
    "bowl": (-1.0, 2.0),
    "twist": (-2.5, 2.0),
    "own noise": (-3.0, 2.5),
    "shared noise": (-4.0, 2.5),
    "misfit": (-3.0, 2.5),
}
_WIGGLES = 0
_SHARED_NOISE = 4
_LENGTH = 0.22  # The usual length of a wiggle in one dimension, where the space has a width of 1.
_LENGTH_SPREAD = 1.0
_LEAST_NOISE = 1e-6
_MOST_STEPS = 25  # Of the optimiser, which begins where the last fit ended.


class Data(NamedTuple):
    """Distinct points, and the mean of the values at each.

    Attributes:
        numbers: Shape (points, numbers), mostly from 0 to 1.
        choices: Shape (points, choices): the position of each choice.
        counts: The observations behind each mean.
        overlap: Shape (points, points): the chance that an observation of one point and one of the
            other have the same random numbers.
    """

    numbers: np.ndarray
    choices: np.ndarray
    means: np.ndarray
    counts: np.ndarray
    overlap: np.ndarray


def overlap_of(points: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """From the number of each observation's point, and that of its block of random numbers."""
    shares = 1 / np.bincount(points)[points]
    table = sparse.csr_array((shares, (points, np.unique(blocks, return_inverse=True)[1])))
    return (table @ table.T).toarray()


class GaussianProcess:
    """A mean that is a quadratic plus smooth wiggles, seen through noise. Higher values are better.

    The wiggles have a Matérn covariance with a length for each variable. The noise has three parts:
    each observation's own, one that observations with the same random numbers share, and a misfit
    that grows with how poor a value is, so that a steep wall does not bend the fit at the top.

    Args:
        levels: How many values each choice has.
        favours_top: Whether to allow for that misfit.
    """

    def __init__(self, n_numbers: int, levels: np.ndarray, favours_top: bool = True) -> None:
        self._levels = levels
        self._favours_top = favours_top
        size = n_numbers + len(levels)
        length = np.log(_LENGTH * np.sqrt(max(size, 1)))
        priors = np.array([*_PRIORS.values(), *[(length, _LENGTH_SPREAD)] * size])
        self._prior_means, self._prior_spreads = priors.T
        self._logs = self._prior_means.copy()
        # A choice takes a column for each of its values, and they share one length.
        self._variable_of = np.repeat(np.arange(size), [*[1] * n_numbers, *levels])

    def fit(self, data: Data, tunes: bool = True) -> None:
        """Condition on the data. If it `tunes`, first find the likeliest variances and lengths."""
        self._centre = float(np.median(data.means))
        self._unit = float(data.means.std()) or 1.0
        values = (data.means - self._centre) / self._unit
        self._features = self._features_of(data.numbers, data.choices)
        self._fixed = self._fixed_parts(data, values)
        self._overlap = data.overlap
        if tunes:
            bounds = np.column_stack([self._prior_means - 9, self._prior_means + 6])
            self._logs = optimize.minimize(
                self._surprise,
                self._logs,
                args=(values,),
                method="L-BFGS-B",
                jac=True,
                bounds=bounds,
                options={"maxfun": _MOST_STEPS, "ftol": 1e-4},
            ).x
        parts = self._parts(self._logs)[0]
        self._root = linalg.cholesky(_total(parts), lower=True, check_finite=False)
        self._weights = linalg.cho_solve((self._root, True), values, check_finite=False)
        self._fixed = {}

    def predict(self, numbers: np.ndarray, choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The posterior mean and standard deviation of the true mean at each point."""
        features = self._features_of(numbers, choices)
        cross = self._covariance(features, self._features)
        explained = linalg.solve_triangular(self._root, cross.T, lower=True, check_finite=False)
        variances = self._prior_variances(features) - (explained**2).sum(axis=0)
        means = self._centre + self._unit * (cross @ self._weights)
        return means, self._unit * np.sqrt(np.maximum(variances, 1e-12))

    def covariance(self, numbers: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """The posterior covariance of the true means at these points."""
        features = self._features_of(numbers, choices)
        cross = self._covariance(self._features, features)
        explained = linalg.solve_triangular(self._root, cross, lower=True, check_finite=False)
        return self._unit**2 * (self._covariance(features, features) - explained.T @ explained)

    @property
    def noise(self) -> float:
        """The variance of one observation at a good point."""
        variances = dict(zip(_PRIORS, np.exp(self._logs), strict=False))
        return self._unit**2 * (variances["own noise"] + variances["shared noise"] + _LEAST_NOISE)

    def _features_of(self, numbers: np.ndarray, choices: np.ndarray) -> np.ndarray:
        marks = [choices[:, [n]] == np.arange(size) for n, size in enumerate(self._levels)]
        return np.hstack([numbers - 0.5, *(0.5 * each for each in marks)])

    def _trends(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Columns whose inner products give the bowl's covariance, and the root of the twist's."""
        linear = features * np.sqrt(12 / (self._variable_of.max(initial=0) + 1))
        squares = linear * features * np.sqrt(15)
        return np.hstack([linear, squares]), linear

    def _fixed_parts(self, data: Data, values: np.ndarray) -> dict[int, np.ndarray]:
        """The parts of the covariance that do not depend on the lengths, by their place."""
        bowl, linear = self._trends(self._features)
        poorness = np.maximum(-values, 0) ** 2 if self._favours_top else np.zeros(len(values))
        parts = {
            "bowl": bowl @ bowl.T,
            "twist": (linear @ linear.T) ** 2,
            "own noise": np.diag(1 / data.counts),
            "misfit": np.diag(poorness),
        }
        return {list(_PRIORS).index(name): part for name, part in parts.items()}

    def _scaled(self, features: np.ndarray, logs: np.ndarray) -> np.ndarray:
        return features / np.exp(logs[len(_PRIORS) :])[self._variable_of]

    def _covariance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        wiggles, bowl, twist = np.exp(self._logs[:3])
        distances = cdist(self._scaled(first, self._logs), self._scaled(second, self._logs))
        (our_bowl, ours), (their_bowl, theirs) = self._trends(first), self._trends(second)
        trend = bowl * (our_bowl @ their_bowl.T) + twist * (ours @ theirs.T) ** 2
        return 1 + trend + wiggles * _matern(distances)[0]

    def _prior_variances(self, features: np.ndarray) -> np.ndarray:
        wiggles, bowl, twist = np.exp(self._logs[:3])
        columns, linear = self._trends(features)
        return 1 + wiggles + bowl * (columns**2).sum(axis=1) + twist * (linear**2).sum(axis=1) ** 2

    def _parts(self, logs: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """Each part of the observations' covariance, and how the sum moves with the distances."""
        scaled = self._scaled(self._features, logs)
        smooth, slope = _matern(cdist(scaled, scaled))
        shapes = self._fixed | {_WIGGLES: smooth, _SHARED_NOISE: smooth * self._overlap}
        variances = np.exp(logs[: len(_PRIORS)])
        parts = [variance * shapes[place] for place, variance in enumerate(variances)]
        return parts, slope * (variances[_WIGGLES] + variances[_SHARED_NOISE] * self._overlap)

    def _surprise(self, logs: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log of the parameters' posterior density, and its gradient."""
        parts, slope = self._parts(logs)
        root = linalg.cholesky(_total(parts), lower=True, check_finite=False)
        inverse = linalg.cho_solve((root, True), np.eye(len(values)), check_finite=False)
        weights = inverse @ values
        departures = (logs - self._prior_means) / self._prior_spreads
        surprise = (values @ weights + departures @ departures) / 2 + np.log(root.diagonal()).sum()

        # Equation 5.9 of Rasmussen and Williams (2006).
        pull = (inverse - np.outer(weights, weights)) / 2
        by_variance = [np.vdot(pull, part) for part in parts]
        scaled = self._scaled(self._features, logs)
        pull *= slope
        by_column = 2 * (pull.sum(axis=1) @ scaled**2 - ((pull @ scaled) * scaled).sum(axis=0))
        by_length = np.bincount(self._variable_of, by_column)
        return surprise, np.append(by_variance, by_length) + departures / self._prior_spreads


def _total(parts: list[np.ndarray]) -> np.ndarray:
    """The 1 is the variance of an unknown constant."""
    total = 1 + sum(parts[1:], start=parts[0])
    total[np.diag_indices_from(total)] *= 1 + _LEAST_NOISE / 100
    total[np.diag_indices_from(total)] += _LEAST_NOISE
    return total


def _matern(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation with a smoothness of 5/2, and minus its derivative over the distance."""
    reach = np.sqrt(5) * distances
    decay = np.exp(-reach)
    near = (1 + reach) * decay
    return near + reach * reach * decay / 3, near * (5 / 3)
