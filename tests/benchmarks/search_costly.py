"""Six problems for the search with few runs.

No constant of that search was set on them. Whoever tunes it on them must write others.
"""

import math

import numpy as np
from search_problems import noisy


def reactor(x):
    """The yield of the middle of two reactions in series, by temperature, time and catalyst."""
    heat, hours, catalyst = x
    first = 0.8 * catalyst**0.5 * math.exp((heat - 350) / 25)
    second = 0.3 * math.exp((heat - 350) / 14)
    if abs(first - second) < 1e-9:
        second += 1e-9
    made = first / (second - first) * (math.exp(-first * hours) - math.exp(-second * hours))
    return -made + 0.08 * catalyst + 0.02 * hours


def wards(x):
    """Beds in four wards: their cost, and that of the patients whom Erlang's formula turns away."""
    cost = 0.0
    for beds, load, loss in zip(x, (6, 11, 19, 4), (9, 5, 3, 14), strict=True):
        blocked = 1.0
        for bed in range(1, round(beds) + 1):
            blocked = load * blocked / (bed + load * blocked)
        cost += beds + loss * load * blocked
    return cost


def camel(x):
    """The six-hump camel of two variables, off centre, beside two that hardly matter."""
    a, b = x[0] + 0.5, x[1] - 0.15
    humps = (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2
    return humps + 0.05 * ((x[2] - 0.8) ** 2 + (x[3] - 0.1) ** 2)


def dispatch(x):
    """A rule, which moves the best batch and threshold; and a pace on a log scale."""
    rule = round(x[0])
    batch = math.log(x[1] / (3, 9, 14, 6)[rule])
    threshold = x[2] - (0.3, 0.75, 0.5, 0.2)[rule]
    pace = math.log10(x[3] / 0.02)
    return (0.5, 0.25, 0.7, 0)[rule] + 0.4 * batch**2 + 2 * threshold**2 + 0.25 * abs(pace) ** 1.5


def ridge(x):
    """Eight variables that act through three sums, and level off far from the optimum."""
    z = x - [0.7, 0.25, 0.8, 0.35, 0.2, 0.65, 0.3, 0.75]
    sums = np.array([z[0] - z[1] + z[2], z[3] + z[4] - z[5], 0.7 * (z[7] - z[6])])
    return 1 - math.exp(-(sums @ sums)) + 0.1 * z @ z


def levy(x):
    """Levy's function of five variables, off centre."""
    w = 1 + (x - [2.5, -3, 1.5, -2, 3.5]) / 4
    inner = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)).sum()
    return (
        np.sin(np.pi * w[0]) ** 2 + inner + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)
    )


def _least(mean, bounds):
    from scipy import optimize

    return optimize.differential_evolution(mean, bounds, seed=0, tol=1e-9).fun


_REACTOR = [(300, 400), (0.1, 10), (0.05, 4)]
_LEAST_OF_WARDS = sum(
    min(wards(np.where(np.arange(4) == ward, beds, 1)) for beds in range(1, 41))
    for ward in range(4)
) - 3 * wards(np.ones(4))

COSTLY = [
    noisy("reactor3", _REACTOR, reactor, _least(reactor, _REACTOR), 0.06, 0.5, "flf"),
    noisy("wards4", [(1, 40)] * 4, wards, _LEAST_OF_WARDS, 4.0, kinds="iiii"),
    noisy("camel4", [(-2, 2), (-1.2, 1.2), (0, 1), (0, 1)], camel, -1.0316284535, 0.4),
    noisy("dispatch4", [(0, 3), (1, 20), (0, 1), (1e-3, 10)], dispatch, 0, 0.2, 0.5, "cifl"),
    noisy("ridge8", [(0, 1)] * 8, ridge, 0, 0.15, 0.3),
    noisy("levy5", [(-5, 5)] * 5, levy, 0, 1.2),
]
