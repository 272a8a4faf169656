"""Small simulators of everyday kinds, whose outputs are skewed, tied or mostly zero.

Each returns a pool of shape (DAYS, 4): an output for every simulated day and each of four plans,
from the least generous to the most. All plans face the same random numbers on a day. A replication
of an audit's case draws one day, so the pool's own means are the exact truth.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

DAYS = 20_000


def _queue_waits(rng: np.random.Generator) -> np.ndarray:
    """The waits of 100 customers at one server, by Lindley's recursion: (customer, day, plan)."""
    speeds = np.array([1.4, 1.5, 1.6, 1.8])
    waits = np.zeros((100, DAYS, len(speeds)), dtype=np.float32)
    for customer in range(1, len(waits)):
        gap, work = rng.exponential(size=(2, DAYS, 1))
        waits[customer] = np.maximum(waits[customer - 1] + work / speeds - gap, 0)
    return waits


def queue(rng: np.random.Generator) -> np.ndarray:
    """The mean wait at a server of four speeds."""
    return _queue_waits(rng).mean(axis=0, dtype=float)


def late_customers(rng: np.random.Generator) -> np.ndarray:
    """The share of that queue's customers who wait for more than 6."""
    return (_queue_waits(rng) > 6).mean(axis=0)


def network(rng: np.random.Generator) -> np.ndarray:
    """The length of a project. The plans speed up a task that is seldom on its longest path."""
    first, second, third, fourth, last = rng.lognormal(0, 0.5, (5, DAYS, 1))
    side_task = np.array([3.0, 2.6, 2.2, 1.8]) * third
    longest = np.maximum(3 * first + 2 * second, 3 * first + fourth)
    return np.maximum(longest, side_task) + last


def stock_outs(rng: np.random.Generator) -> np.ndarray:
    """The sales that are lost in eight weeks, if stock is topped up to a level every week."""
    levels = np.array([36, 39, 42, 46])
    demands = rng.negative_binomial(8, 8 / 28, (8, DAYS, 1))
    return np.maximum(demands - levels, 0).sum(axis=0).astype(float)


def reliability(rng: np.random.Generator) -> np.ndarray:
    """1 if a machine with three to six parts, used one after another, fails during its mission."""
    lifetimes = rng.weibull(0.8, (DAYS, 6)).cumsum(axis=1)
    return (lifetimes[:, 2:] < 2.3).astype(float)


def epidemic(rng: np.random.Generator) -> np.ndarray:
    """How many of 200 people fall ill, by Sellke's construction. Most outbreaks die out at once."""
    people = 200
    reproduction_numbers = [1.5, 1.3, 1.1, 0.9]
    resistances = np.sort(rng.exponential(size=(DAYS, people)), axis=1)
    resistances[:, -1] = np.inf  # One case comes from outside, and the outbreak must end.
    pressures = rng.exponential(size=(DAYS, people)).cumsum(axis=1) / people
    sizes = [(resistances > each * pressures).argmax(axis=1) + 1 for each in reproduction_numbers]
    return np.column_stack(sizes).astype(float)


def lost_calls(rng: np.random.Generator) -> np.ndarray:
    """How many of 60 calls find all of seven to ten lines busy."""
    arrivals = rng.exponential(size=(60, DAYS)).cumsum(axis=0)
    ends = arrivals + rng.exponential(3.6, arrivals.shape)
    days = np.arange(DAYS)
    lost = np.zeros((DAYS, 4))
    for plan, lines in enumerate(range(7, 11)):
        free_from = np.zeros((DAYS, lines))
        for arrival, end in zip(arrivals, ends, strict=True):
            line = free_from.argmin(axis=1)
            is_answered = free_from[days, line] <= arrival
            free_from[days[is_answered], line[is_answered]] = end[is_answered]
            lost[:, plan] += ~is_answered
    return lost


def insurance(rng: np.random.Generator) -> np.ndarray:
    """What a year's lognormal claims cost beyond a reserve."""
    reserves = np.array([10, 12, 14, 17])
    happens = rng.random((DAYS, 20)) < 0.25
    claims = (happens * rng.lognormal(0, 1, happens.shape)).sum(axis=1, keepdims=True)
    return np.maximum(claims - reserves, 0)


def production_line(rng: np.random.Generator) -> np.ndarray:
    """The time that two machines take for 40 parts, with room for two to five between them."""
    parts = 40
    work = rng.exponential(size=(2, parts, DAYS))
    repairs = (rng.random(work.shape) < 0.01) * rng.exponential(10, work.shape)
    first, second = work + repairs
    times = []
    for room in range(2, 6):
        left_first = np.zeros(DAYS)
        left_second = [np.zeros(DAYS)] * (room + 1)
        for part in range(parts):
            left_first = np.maximum(left_first + first[part], left_second[-room - 1])
            left_second.append(np.maximum(left_first, left_second[-1]) + second[part])
        times.append(left_second[-1])
    return np.column_stack(times)


# The constants of the bounds were set on the first five, and only measured on the others.
MODELS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "queue": queue,
    "late customers": late_customers,
    "network": network,
    "stock-outs": stock_outs,
    "reliability": reliability,
    "epidemic": epidemic,
    "lost calls": lost_calls,
    "insurance": insurance,
    "production line": production_line,
}


@cache
def pool_of(model: str) -> np.ndarray:
    """The days of a model, which are the same in every audit."""
    return MODELS[model](np.random.default_rng(list(MODELS).index(model)))
