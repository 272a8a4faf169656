"""Finds good points: by a surrogate while the runs are few, and by clouds of points after that."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simsel.agents.search._cube import Cube
from simsel.agents.search._explorer import Explorer
from simsel.agents.search._few_runs import favourite, model_search
from simsel.agents.search._frontier import frontier_places
from simsel.agents.search._pick import race
from simsel.agents.search._probe import Probe, can_share_noise, in_rounds
from simsel.agents.search._region import Region
from simsel.agents.search._surrogate import MOST_POINTS, Surrogate
from simsel.agents.search.stochastic_approximation import StochasticApproximation
from simsel.core.method.request import Steps
from simsel.core.method.run_view import RunView

_FEW = 280  # The runs up to which the surrogate searches. Both ways do about equally well there.
_LEAST_QUANTILE_POINTS = 50  # A quantile's repeats leave room for so many points.
_RACE_SHARE = 0.03
_CLOSE_RACE_SHARE = 0.1
_GRADIENT_SHARE = 0.4
# By how many standard errors the pick, and then each point to fall back on, should meet a limit.
_MARGIN = 1.0
_SAFER_MARGINS = 1.5, 3.0  # These also count the error of the runs that check them.


class Finder:
    """The search itself, without the fresh runs that give its answer.

    Args:
        delegate: The agent's own, by which a method that follows gradients is run.

    Attributes:
        guess: The point to recommend if the search is cut short.
    """

    def __init__(
        self, run: RunView, region: Region, rng: np.random.Generator, delegate: Callable[..., Any]
    ) -> None:
        self._run = run
        self._rng = rng
        self._delegate = delegate
        self.region = region
        self.shares_noise = can_share_noise(run.problem, region.is_lattice)
        self._cube = cube = Cube(region)
        self.probe = probe = Probe(run, cube, self.shares_noise)
        self._surrogate = Surrogate(cube, probe.n_goals, probe.n_limits, rng)
        self._explorer: Explorer | None = None
        probe.learn_held_runs()

    @property
    def needs_a_model(self) -> bool:
        """Whether the question is one that the clouds cannot climb."""
        return self.probe.n_goals > 1 or self._quantile_repeats > 1

    @property
    def effort(self) -> int:
        """How many times the runs of a search for one mean this question needs."""
        return self.probe.n_goals * min(self._quantile_repeats, 8)

    @property
    def guess(self) -> np.ndarray:
        place = self._cube.start
        if self._explorer is not None:
            place = self._explorer.clouds[0].centre
        elif self._surrogate.has_learned:
            place = self._surrogate.best_seen()
        return self._point(place)

    def search(self, budget: int) -> Steps[np.ndarray]:
        """The best point that this many more observations find."""
        probe = self.probe
        end = probe.spent + budget
        if self.needs_a_model:
            for_quantile = min(self._quantile_repeats, max(budget // _LEAST_QUANTILE_POINTS, 2))
            probe.repeats = max(for_quantile, math.ceil(budget / (1.25 * MOST_POINTS)), 1)
        elif end > _FEW and budget > _FEW / 8:
            return (yield from self._climb(budget))
        yield from model_search(self._surrogate, probe, self._rng, end)
        if budget == 0:
            return self._point(self._surrogate.best_seen())
        return self._point(favourite(self._surrogate, _MARGIN))

    def safer_points(self, count: int, checks: int) -> list[np.ndarray]:
        """Points that give up ever more of the objective to be sure of the limits.

        Args:
            checks: The fresh runs that will check them, whose own noise must not fail them either.
        """
        if not (self.probe.n_limits and count):
            return []
        self._surrogate.learn(self.probe.record)
        runs_each = checks / (count + 1) / self.probe.repeats
        margins = _SAFER_MARGINS[-count:]
        return [self._point(favourite(self._surrogate, each, runs_each)) for each in margins]

    def frontier(self, size: int, only_seen: bool = False) -> np.ndarray:
        return self._cube.outward(frontier_places(self._surrogate, size, _MARGIN, only_seen))

    def finalists(self, leaders: np.ndarray, count: int) -> list[Any]:
        """Distinct actions to select among, the likeliest first."""
        run = self._run
        if self.probe.n_goals > 1:
            points = self.frontier(count)
        else:
            safer = self.safer_points(len(_SAFER_MARGINS), 100)
            if self._explorer is None:
                others = self._cube.outward(self._surrogate.rivals(count))
            else:
                others = self._explorer.finalists(count)
            points = np.vstack([leaders, *safer, others])
        rows = [
            row
            for row in dict.fromkeys(map(run.row, points[: 2 * count]))
            if row not in run.dropped
        ]
        return [run.actions[row] for row in rows[:count]]

    def _climb(self, budget: int) -> Steps[np.ndarray]:
        cube = self._cube
        problem = self._run.problem
        end = self.probe.spent + budget
        if self._explorer is None:
            start = cube.start
            if len(self.probe.record.places):
                self._surrogate.learn(self.probe.record)
                start = favourite(self._surrogate, _MARGIN)
            self._explorer = Explorer(cube, self.probe, self._rng, start)

        is_discrete = cube.is_whole.any() or len(cube.choices)
        can_descend = "ipa" in problem.gradients and not problem.constraints
        descent = int(_GRADIENT_SHARE * budget) if can_descend and budget >= 300 else 0
        share = _CLOSE_RACE_SHARE if is_discrete or descent else _RACE_SHARE
        kept = max(int(share * budget), 12)
        yield from self._explorer.explore(budget - descent - kept)
        points = self._explorer.finalists(7 if is_discrete and kept >= 64 else 4)
        if descent:
            # Two races, or a failed descent would take the benefit of the doubt from the model.
            leader = yield from race(self.probe, points, end - descent - kept // 2)
            points = np.vstack([(yield from self._descend(leader, descent)), leader])
        return (yield from race(self.probe, points, end))

    def _descend(self, start: np.ndarray, budget: int) -> Steps[np.ndarray]:
        """Follow the problem's own gradient. If that is biased, the race will show it."""
        method = StochasticApproximation("ipa", start=start, batch=in_rounds(budget / 500))
        yield from self._delegate(method, budget=int(budget * self.probe.success_rate))
        return method.report().best

    @property
    def _quantile_repeats(self) -> int:
        """The replications that put two values into the tail of the furthest quantile."""
        tails = [
            min(each.quantile, 1 - each.quantile) for each in self.probe.figures if each.quantile
        ]
        return math.ceil(2 / min(tails)) if tails else 1

    def _point(self, place: np.ndarray) -> np.ndarray:
        return self._cube.outward(place[None])[0]
