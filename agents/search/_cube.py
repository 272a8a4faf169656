"""A region in the coordinates that `AutoSearch` works in."""

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from simsel.agents.search._region import Region


class Cube:
    """A bounded number runs from 0 to 1, on its own scale. A choice keeps its position.

    A linear constraint is in the user's units, so a variable that is in one counts as a plain
    number even if it is a choice or has a log scale.

    Attributes:
        numbers, choices: The coordinates of each sort. One that is fixed is in neither.
        is_open: Which numbers are plain ones that lack a bound.
        levels: How many values each choice has.
        rows, limits: The bounds and linear constraints, as `rows @ numbers <= limits`.
    """

    def __init__(self, region: Region) -> None:
        self._region = region
        is_free = np.count_nonzero(region.rows, axis=0) == 0
        is_choice = is_free & [each.is_category for each in region.variables]
        self._is_log = is_free & [each.is_log for each in region.variables]
        least, most = region.extent()
        varies = least < most
        self.numbers, self.choices = (np.flatnonzero(varies & m) for m in (~is_choice, is_choice))
        self.levels = region.high[self.choices].astype(int) + 1
        self.is_whole = region.is_whole[self.numbers]

        is_bounded = np.isfinite(most - least)
        # A real with only a lower bound is a size or a rate, which changes by factors.
        is_size = is_free & ~region.is_whole & np.isfinite(least) & ~is_bounded
        floor = np.where(region.start > least, 0.01 * (region.start - least), 0.1 * region.scale)
        self._is_log = self._is_log | is_size
        self._shift = np.where(is_size, floor - least, 0)
        padding = 0.499 * region.is_whole  # So that the end values get their share of the space.
        low = self._warp(least - padding)
        high = self._warp(most + padding)
        is_scaled = is_bounded & varies & ~is_choice
        self._origin = np.select([is_scaled, ~is_bounded], [low, self._warp(region.start)], 0.0)
        open_scale = np.where(is_size, 1.2, np.maximum(region.scale, 10 * region.is_whole))
        self._scale = np.select([is_scaled, ~is_bounded], [high - low, 2 * open_scale], 1.0)
        self.is_bounded, self.start = is_bounded[self.numbers], self.inward(region.start)
        self.is_open = ~(is_bounded | is_size)[self.numbers]

        eye = np.eye(len(low))
        rows = np.vstack([region.rows * self._scale, eye[self.numbers], -eye[self.numbers]])
        self.low, self.high = (self.inward(end)[self.numbers] for end in (least, most))
        limits = np.concatenate([region.limits - region.rows @ self._origin, self.high, -self.low])
        limits -= rows[:, ~varies] @ self.start[~varies]
        kept = np.isfinite(limits) & rows[:, self.numbers].any(axis=1)
        self.rows = rows[kept][:, self.numbers]
        self.limits = limits[kept]

    def inward(self, points: np.ndarray) -> np.ndarray:
        return (self._warp(points) - self._origin) / self._scale

    def outward(self, places: np.ndarray) -> np.ndarray:
        """For each place, a nearby point that may be simulated."""
        region = self._region
        exact = self._unwarp(places)
        exact = exact.clip(region.low, region.high)
        points = np.where(region.is_whole, np.rint(exact), exact)
        for row in np.flatnonzero(~region.contains(points)):
            points[row] = self._mend(region.project(exact[row]))
        return points

    def steps(self, place: np.ndarray) -> np.ndarray:
        """For each number, the distance from `place` to the next integer; 0 for a real."""
        further = self.inward(self._unwarp(place) + 1)
        return (further - place)[self.numbers] * self.is_whole

    def survey(self, size: int, rng: np.random.Generator, share: float = 1.0) -> np.ndarray:
        """Places spread evenly over the region, and around the start where it has no bound.

        They cover only the middle `share` of each number's range.
        """
        n_varied = len(self.numbers) + len(self.choices)
        even = qmc.Halton(n_varied, seed=int(rng.integers(2**32))).random(size)
        even[:, : len(self.numbers)] *= share
        even[:, : len(self.numbers)] += (1 - share) / 2
        return self._spread(even)

    def scatter(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """The same at random, which is far quicker."""
        return self._spread(rng.random((size, len(self.numbers) + len(self.choices))))

    def _spread(self, even: np.ndarray) -> np.ndarray:
        places = np.tile(self.start, (len(even), 1))
        numbers, choices = np.hsplit(even, [len(self.numbers)])
        around = 0.3 * special.ndtri(numbers.clip(1e-3, 1 - 1e-3))
        places[:, self.numbers] = self.fold(np.where(self.is_bounded, numbers, around))
        places[:, self.choices] = np.floor(choices * self.levels)
        return places

    def fold(self, numbers: np.ndarray) -> np.ndarray:
        """Reflect reals off their bounds, at which a model is often at its least usual."""
        folded = numbers + 2 * np.maximum(self.low - numbers, 0)
        folded -= 2 * np.maximum(folded - self.high, 0)
        return np.where(self.is_whole, numbers, folded)

    def _warp(self, points: np.ndarray) -> np.ndarray:
        return np.log(points + self._shift, out=points.astype(float), where=self._is_log)

    def _unwarp(self, places: np.ndarray) -> np.ndarray:
        warped = self._origin + places * self._scale
        return np.exp(warped.clip(max=80), out=warped, where=self._is_log) - self._shift

    def _mend(self, exact: np.ndarray) -> np.ndarray:
        """Round a feasible point, and step its integers until it is feasible again."""
        region = self._region
        if not region.is_whole.any():
            return exact
        point = np.where(region.is_whole, np.rint(exact), exact)
        steps = np.eye(len(point))[region.is_whole]
        for _ in range(len(point)):
            if region.contains(point):
                return point
            options = (point + np.vstack([steps, -steps])).clip(region.low, region.high)
            excess = np.maximum(options @ region.rows.T - region.limits, 0).sum(axis=1)
            point = options[np.lexsort((abs(options - exact).sum(axis=1), excess))[0]]
        return region.nearest(point)


def project(
    point: np.ndarray, rows: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The nearest x with `rows @ x <= limits` and its Lagrange multipliers, or None if none is.

    This is a least-distance problem, which non-negative least squares solves.
    """
    lengths = np.linalg.norm(rows, axis=1).clip(1e-150)
    rows, excess = rows / lengths[:, None], (rows @ point - limits) / lengths
    if (largest := excess.max(initial=0)) <= 0:
        return point, np.zeros(len(rows))
    # A little slack, or rounding would leave no room between the two sides of an equality.
    system = np.vstack([-rows.T, (excess / largest).clip(-1e9) - 1e-9])
    target = np.append(np.zeros(len(point)), 1.0)
    weights, miss = optimize.nnls(system, target, maxiter=50 * len(rows))
    if miss < 1e-5:
        return None
    pushes = largest * weights / miss**2
    return point - pushes @ rows, pushes / lengths
