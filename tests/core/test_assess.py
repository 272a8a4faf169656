"""`assess` on any mix of questions, over every kind of bounds."""

import itertools

import numpy as np
import pytest

from simsel.core.assessment.assess import assess
from simsel.core.assessment.question import Figure, Goal, Limit, Precision, Question
from simsel.stats.samples import Sample

# System 0 is cheapest but too risky, 1 and 2 trade cost against wait, and 3 is beaten by 1.
MEANS = {"cost": [1, 3, 6, 8], "wait": [1, 5, 2, 8], "risk": [8, 2, 2, 2]}
KINDS = {"mean": {}, "quantile": {"quantile": 0.6}, "range": {"output_range": (0, 10)}}


class Table:
    def __init__(self, n, paired):
        rng, rows = np.random.default_rng(0), np.repeat(np.arange(4), n)
        pairs = np.tile(np.arange(n), 4) if paired else None
        self.sample = {
            name: Sample(rows, np.repeat(means, n) + rng.uniform(-1, 1, 4 * n), 4, pairs)
            for name, means in MEANS.items()
        }.get


def ask(**parts):
    return Question(order=np.arange(4), alpha=0.05, **parts)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("kinds", list(itertools.product(KINDS, repeat=3)), ids="-".join)
def test_limits_a_baseline_and_a_frontier_combine_over_any_bounds(kinds, paired):
    cost, wait, risk = (Figure(n, **KINDS[kind]) for n, kind in zip(MEANS, kinds, strict=True))
    question = ask(
        goals=(Goal(cost, True, 0.5), Goal(wait, True, 0.5)),
        limits=(Limit(risk, "<=", 5, 0.5),),
        baseline=3,
    )
    found = assess(Table(200, paired), question)
    assert found.frontier.tolist() == found.choice.candidates.tolist() == [1, 2]
    assert found.columns()["limits"].tolist() == ["missed", "met", "met", "met"]
    for columns in found.baseline_columns:
        assert columns["vs_baseline_verdict"].tolist() == ["better"] * 3 + ["baseline"]
    assert found.guarantee.kind == "pareto_feasible"
    assert found.guarantee.proved == (set(kinds) == {"range"})
    assert assess(Table(2, paired), question).guarantee is None


def test_a_system_that_misses_a_limit_is_not_compared_with_the_baseline():
    goals = (Goal(Figure("wait"), True, 0.01),)
    limits = (Limit(Figure("cost"), ">=", 7, 0.1),)
    # Systems 1 to 3 have the same risk, so only the limit can settle them.
    tied = (Goal(Figure("risk"), True, 0.01),)
    assert assess(Table(50, False), ask(goals=goals, limits=limits, baseline=3)).best == 3
    assert assess(Table(50, False), ask(goals=tied, limits=limits, baseline=3)).is_settled
    assert not assess(Table(50, False), ask(goals=tied, baseline=3)).is_settled


@pytest.mark.parametrize("baseline", [None, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_precision_applies_to_any_figure_and_to_its_differences(kind, baseline):
    precisions = (Precision(Figure("cost", **KINDS[kind]), None, 0.4),)
    question = ask(precisions=precisions, baseline=baseline, looks=1)
    settled = [assess(Table(n, False), question).is_settled for n in (5, 2000)]
    assert settled == [False, True]
