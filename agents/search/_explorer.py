"""The stages by which `AutoSearch` finds its finalists."""

import itertools
import math

import numpy as np
from scipy.spatial.distance import cdist

from simsel.agents.search._cloud import Cloud
from simsel.agents.search._cube import Cube
from simsel.agents.search._polish import polish, rugged_peak
from simsel.agents.search._probe import WORKERS, Probe, in_rounds
from simsel.agents.search._record import filled, ranking
from simsel.core.method.request import Steps

_SURVEY, _FIRST_CLIMB, _CONTEST = 0.1, 0.3, 0.6  # The shares of the budget at which they end.
_WIDE = 0.2
_NARROW = 0.08
_MOST_PINNED = 6
_LEAST_TO_POLISH = 200
_MOST_COMPARED = 600
_ROUND_SHARE = 1 / 12


class Explorer:
    """Surveys the space, climbs from the start, and lets other hills challenge that one.

    Attributes:
        clouds: Those that are still in the contest, the leader first.
    """

    def __init__(
        self, cube: Cube, probe: Probe, rng: np.random.Generator, start: np.ndarray
    ) -> None:
        self._cube = cube
        self._probe = probe
        self._rng = rng
        self._block = max(3, len(cube.numbers) + 1)
        self._beaten: list[np.ndarray] = []
        self._polished: np.ndarray | None = None
        self._is_pinned = len(cube.numbers) > 0 and math.prod(cube.levels.tolist()) <= _MOST_PINNED
        self.clouds = [self._cloud(start, _WIDE)]

    def explore(self, budget: int) -> Steps[None]:
        """Spend about `budget` more observations. It may be called again, and goes on."""
        begun = self._probe.spent
        yield from self._survey(in_rounds(min(_SURVEY * budget, 200 * self._block)))
        if not (self._is_pinned and len(self._cube.choices)):
            yield from self._climb(begun + _FIRST_CLIMB * budget)
            yield from self._find_challengers(budget)
        elif budget >= WORKERS * math.prod(self._cube.levels):
            self.clouds += self._other_choices()
        yield from self._contest(begun + _CONTEST * budget)
        yield from self._climb(begun + _CONTEST * budget)
        yield from self._finish(begun + budget)

    def finalists(self, count: int) -> np.ndarray:
        """Distinct points: the model's favourites first, then those that keep it honest."""
        cube = self._cube
        record = self._probe.record
        checks = [record.places[ranking(record.values)[0]], cube.start, *self._beaten[::-1][:2]]
        points = np.vstack(
            [self.clouds[0].favourites(max(count - 3, 1)), cube.outward(np.array(checks))]
        )
        if self._polished is not None:
            points = np.vstack([cube.outward(self._polished[None]), points])
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])][:count]

    def _cloud(self, centre: np.ndarray, width: float) -> Cloud:
        return Cloud(self._cube, centre, width, self._is_pinned, self._rng)

    def _survey(self, size: int) -> Steps[None]:
        places = self._cube.survey(size, self._rng)
        places[0] = self._cube.start
        yield from self._probe.observe(places, np.arange(size) // (4 * self._block))

    def _other_choices(self) -> list[Cloud]:
        """If the choices have few combinations, each gets a cloud, to find its own optimum."""
        leader = self.clouds[0].centre
        choices = self._cube.choices
        centres = np.tile(leader, (math.prod(self._cube.levels), 1))
        centres[:, choices] = list(itertools.product(*map(range, self._cube.levels)))
        return [self._cloud(centre, _WIDE) for centre in centres if (centre != leader).any()]

    def _climb(self, until: float) -> Steps[None]:
        """The clouds share each request, and learn from each other's observations too."""
        probe = self._probe
        while (left := probe.affords(until)) > 0:
            wanted = max(self._block * len(self.clouds), _ROUND_SHARE * probe.spent)
            size = min(in_rounds(min(wanted, 2000)), left)
            parts = np.array_split(np.arange(size), max(size // self._block, len(self.clouds)))
            turns = itertools.cycle(self._rng.permutation(len(self.clouds)))
            places = np.vstack([self.clouds[next(turns)].sample(len(part)) for part in parts])
            yield from probe.observe(places, np.repeat(range(len(parts)), list(map(len, parts))))
            for cloud in self.clouds:
                cloud.learn(probe.record, probe.shares_noise, until - probe.spent < WORKERS)

    def _finish(self, until: int) -> Steps[None]:
        cloud = self.clouds[0]
        cube = self._cube
        probe = self._probe
        peak = None
        if probe.affords(until) >= _LEAST_TO_POLISH:
            peak = yield from rugged_peak(cloud, cube, probe)
        if peak is None:
            yield from self._climb(until)
        else:
            peak = yield from polish(peak, cloud.widths, cube, probe, self._rng, until)
        self._polished = peak

    def _find_challengers(self, budget: int) -> Steps[None]:
        """A nominee gets a cloud if it beats the leader, or if a valley lies between them."""
        count = 3 if budget < 1000 else 7
        if not len(self._cube.numbers) or budget < 100:
            return
        leader = self.clouds[0].centre
        nominees = self._nominees(count)
        between = nominees.copy()
        between[:, self._cube.numbers] = (nominees + leader)[:, self._cube.numbers] / 2
        places = np.vstack([leader, nominees, between])
        each = max(2, min(int(0.04 * budget / len(places)), 30))
        values = yield from self._probe.compare(self._cube.outward(places), each)
        ranks = ranking(values.mean(axis=1)).argsort()
        own, middle = np.split(ranks[1:], 2)
        is_hopeful = (own < ranks[0]) | (middle > own)
        order = [row for row in own.argsort() if is_hopeful[row]]
        most = max(1, min(budget // (60 * self._block), 5))
        self.clouds += [self._cloud(nominees[row], _NARROW) for row in order[:most]]

    def _nominees(self, count: int) -> np.ndarray:
        """Good points that are far from any better one, and so may lie on hills of their own."""
        record = self._probe.record
        order = ranking(record.values)
        order = order[: max(len(order) // 2, count)]
        order = order[
            (np.arange(len(order)) < 50)
            | (self._rng.random(len(order)) < _MOST_COMPARED / len(order))
        ]
        numbers = record.places[order][:, self._cube.numbers]
        distances = cdist(numbers, numbers)
        distances[np.triu_indices(len(order))] = np.inf
        isolation = distances.min(axis=1) * (1 - 0.5 * np.arange(len(order)) / len(order))
        return record.places[order[np.argsort(-isolation, kind="stable")[:count]]]

    def _contest(self, until: float) -> Steps[None]:
        """Successive halving of the clouds, by fresh replications of their centres."""
        probe = self._probe
        while len(self.clouds) > 1:
            share = (until - probe.spent) / math.ceil(math.log2(len(self.clouds)))
            each = max(2, int(0.2 * share / len(self.clouds)))
            yield from self._climb(probe.spent + share - each * len(self.clouds))
            centres = np.vstack([cloud.favourites(1) for cloud in self.clouds])
            values = yield from probe.compare(centres, each)
            ranked = [self.clouds[row] for row in ranking(hopeful_means(values))]
            kept = ranked[: math.ceil(len(ranked) / 2)]
            self._beaten += [cloud.centre for cloud in ranked[: len(kept) - 1 : -1]]
            self.clouds = [
                cloud for n, cloud in enumerate(kept) if not any(c.covers(cloud) for c in kept[:n])
            ]


def hopeful_means(values: np.ndarray) -> np.ndarray:
    """Each point's means, with the benefit of the doubt on its slacks."""
    means = values.mean(axis=1)
    errors = filled(values).std(axis=1, ddof=1) / values.shape[1] ** 0.5
    means[:, 1:] += 2 * errors[:, 1:]
    return means
