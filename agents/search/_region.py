"""The points that a search may visit: a space, cut by linear constraints."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, optimize

from simsel._jit import compiled
from simsel.core.problem.problem import Problem, SettingLimit
from simsel.core.problem.spaces import space_of
from simsel.core.problem.variables import variables_of

_SLACK = 1e-9


class Region:
    """`scale` is each coordinate's natural unit: its range, or else the size of the start."""

    def __init__(
        self,
        space: Any,
        problem: Problem,
        start: Any = None,
        on_settings: Sequence[SettingLimit] = (),
    ) -> None:
        self.variables = variables_of(space)
        points = space_of(space)
        self.low, self.high = np.array([(v.low, v.high) for v in self.variables], dtype=float).T
        self.is_whole = np.array([each.is_whole for each in self.variables])
        self.is_lattice = bool(self.is_whole.all())
        self._type = min(np.dtype(each.precision) for each in self.variables)
        self.rows = np.empty((0, len(self.low)))
        self.limits = np.empty(0)
        if problem.linear_constraints is not None:
            self.rows, self.limits = problem.linear_constraints
        for limit in [each for each in on_settings if each.lone_name]:  # The others are above.
            self.rows = np.vstack([self.rows, limit.weights])
            self.limits = np.append(self.limits, limit.most)
        baseline = problem.baseline_point
        if start is None and problem.start is None and baseline is not None:
            start = baseline if self.contains(points.coordinates_of(baseline)) else None
        given: Any = problem.start if start is None else points.point(start, "start", rounded=False)
        given = None if given is None else points.coordinates_of(given)
        guess = np.clip(0.0, self.low, self.high) if given is None else given
        with np.errstate(invalid="ignore"):
            widths = self.high - self.low
            middle = (self.low + self.high) / 2
        bounded = np.isfinite(widths)
        self.scale = np.where(bounded & (widths > 0), widths, np.where(guess != 0, abs(guess), 1.0))
        if given is None:
            inward = np.isfinite(self.low) * self.scale - np.isfinite(self.high) * self.scale
            guess = np.where(bounded, middle, guess + inward)
            logs = [each.is_log for each in self.variables]
            guess[logs] = np.sqrt(self.low[logs]) * np.sqrt(self.high[logs])
            guess = guess.clip(self.low, self.high)
        elif not self.contains(guess):
            raise ValueError(f"start={given.tolist()} breaks the linear constraints.")
        self.start = self.nearest(np.where(self.is_whole, np.floor(guess), guess))

    def contains(self, points: np.ndarray) -> Any:
        """Whether each point keeps to the linear constraints."""
        rounding = _SLACK * (abs(points) @ abs(self.rows).T + abs(self.limits))
        return (points @ self.rows.T <= self.limits + rounding).all(axis=-1)

    def extent(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds, tightened as far as the linear constraints allow."""
        ends = np.array([self.low, self.high])
        bounds = np.column_stack([self.low, self.high])
        for place in np.flatnonzero(self.rows.any(axis=0)):
            for side, sign in enumerate((1, -1)):
                aim = sign * (np.arange(len(bounds)) == place)
                result = optimize.linprog(aim, self.rows, self.limits, bounds=bounds)
                if result.success:
                    end = result.fun
                    ends[side, place] = sign * (
                        np.ceil(end - 1e-6) if self.is_whole[place] else end
                    )
        return np.minimum(ends[0], self.start), np.maximum(ends[1], self.start)

    def resolution(self, point: np.ndarray) -> float:
        """The least move, in units of `scale`, that rounding to the space's type leaves intact."""
        return float(8 * np.max(np.spacing(abs(point).astype(self._type)) / self.scale) + 1e-7)

    def nearest(self, point: np.ndarray) -> np.ndarray:
        """A feasible point at the least scaled distance, summed over the coordinates."""
        if self.contains(point):
            return point
        size = len(point)
        eye = np.eye(size)
        none = np.zeros((len(self.rows), size))
        result = optimize.milp(
            np.append(np.zeros(size), 1 / self.scale),
            integrality=np.append(self.is_whole, np.zeros(size)),
            bounds=(
                np.append(self.low, np.zeros(size)),
                np.append(self.high, np.full(size, np.inf)),
            ),
            constraints=(
                np.block([[self.rows, none], [eye, -eye], [-eye, -eye]]),
                -np.inf,
                np.concatenate([self.limits, point, -point]),
            ),
        )
        if not result.success:
            raise ValueError("No point of the space keeps to the linear constraints.")
        if not self.is_whole.any():
            return self.project(point)
        return np.where(self.is_whole, result.x[:size].round(), result.x[:size]).clip(
            self.low, self.high
        )

    def project(self, point: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """The nearest point, in units of `scale`, that is `margin` inside every inequality."""
        rows, limits, is_equality = self._faces
        inset = _project(point / self.scale, rows, limits - margin * self._steepness * ~is_equality)
        return np.clip(inset * self.scale, self.low, self.high)

    @cached_property
    def directions(self) -> np.ndarray:
        """Orthonormal rows, in units of `scale`, along which the equalities stay true."""
        rows, _, is_equality = self._faces
        return (
            linalg.null_space(rows[is_equality]).T if is_equality.any() else np.eye(len(self.low))
        )

    @cached_property
    def room(self) -> float:
        """The radius, up to 1, of the largest ball that fits inside."""
        rows, limits, is_equality = self._faces
        size = len(self.low)
        growth = self._steepness * ~is_equality
        bounds = [(None, None)] * size + [(0, 1)]
        return -optimize.linprog(
            [0] * size + [-1], np.column_stack([rows, growth]), limits, bounds=bounds
        ).fun

    @cached_property
    def _steepness(self) -> np.ndarray:
        return np.linalg.norm(self._faces[0] @ self.directions.T, axis=1)

    @cached_property
    def _faces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Bounds and constraints as unit normals in units of `scale`, and which are equalities."""
        eye = np.eye(len(self.low))
        rows = np.vstack([self.rows, eye, -eye]) * self.scale
        limits = np.concatenate([self.limits, self.high, -self.low])
        norms = np.linalg.norm(rows, axis=1)
        kept = np.isfinite(limits) & (norms > 0)
        rows = rows[kept] / norms[kept, None]
        limits = limits[kept] / norms[kept]
        opposed = (rows @ rows.T < 1e-12 - 1) & (abs(limits + limits[:, None]) < 1e-12)
        return rows, limits, opposed.any(axis=1)


@compiled
def _project(point: np.ndarray, rows: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Hildreth's method: push off each face in turn, and take back any push that was too much."""
    pushes = np.zeros(len(rows))
    for _ in range(100_000):
        largest = 0.0
        for face in range(len(rows)):
            excess = -limits[face]
            for axis in range(len(point)):
                excess += rows[face, axis] * point[axis]
            change = max(excess, -pushes[face])
            pushes[face] += change
            for axis in range(len(point)):
                point[axis] -= change * rows[face, axis]
            largest = max(largest, abs(change) / (1 + abs(limits[face])))
        if largest < 1e-14:
            break
    return point
