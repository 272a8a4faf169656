"""The best system, or with several goals the frontier, among those that meet the limits.

The two are one question. Some systems are kept, and each must be shown to meet the limits. Every
other must be shown to miss one, or to be matched by one that is kept, whichever is nearer. So a
dearer plan is never tested against the limits. On a frontier, those kept must also be unbeaten.
"""

from typing import NamedTuple

import numpy as np

from simsel.core.assessment.claims import Claims, claims_against, strongest
from simsel.core.assessment.evidence import Evidence
from simsel.core.assessment.limits import Feasibility
from simsel.core.assessment.question import Question
from simsel.stats.bounds.base import Bounds, Risk

MAX_FRONTIER_SYSTEMS = 2000  # Every pair is compared.
_ALL_BUT_SETTLED = 0.99  # A margin above those of other open claims.


class Choice(NamedTuple):
    """What is chosen, and what that rests on.

    Attributes:
        kept: The rows of the best system or of the frontier; none if no system seems feasible.
        candidates: The rows that are not ruled out.
        shortfall: With one goal, the most by which the one kept may fall short of a candidate.
    """

    kept: np.ndarray
    candidates: np.ndarray
    shortfall: float
    claims: list[Claims]


def choose(
    evidence: Evidence, question: Question, feasibility: Feasibility, alpha: float
) -> Choice:
    all_bounds = [evidence.bounds(goal.figure, goal.minimize) for goal in question.goals]
    kept = _apparent_best(all_bounds, question, feasibility.seems_feasible)
    is_candidate = ~feasibility.is_ruled_out
    if len(kept) == 0:
        return Choice(kept, np.flatnonzero(is_candidate), np.inf, [feasibility.misses])

    rows = np.arange(len(question.order))
    is_left_out = ~np.isin(rows, kept)
    claims = [meets.only(kept) for meets in feasibility.meets]
    matches: list[Claims] = []  # For each goal, against each system's likeliest partner so far.
    for member in kept.tolist():
        comparisons, most_ahead = _compare(all_bounds, question, member, alpha)
        matches = _better_matches(matches, comparisons)
        is_candidate &= ~(is_left_out & (most_ahead < 0))
        if len(question.goals) > 1:
            unbeaten = strongest(comparisons)
            unbeaten = unbeaten.replaced(
                _rather_missed([unbeaten], feasibility), feasibility.misses
            )
            claims.append(_least_certain(unbeaten.only(rows != member)))

    is_missed = _rather_missed(matches, feasibility)
    claims.append(feasibility.misses.only(is_missed))
    claims += [match.only(is_left_out & ~is_missed) for match in matches]
    leads = np.nan_to_num(most_ahead[is_candidate & is_left_out], nan=np.inf, posinf=np.inf)
    return Choice(kept, np.flatnonzero(is_candidate), float(leads.max(initial=0.0)), claims)


def _apparent_best(
    all_bounds: list[Bounds], question: Question, seems_feasible: np.ndarray
) -> np.ndarray:
    if question.pick is not None:
        return np.array([question.pick])
    is_eligible = seems_feasible.copy()
    for bounds in all_bounds:
        is_eligible &= ~np.isnan(bounds.centres)
    rows = question.order[is_eligible[question.order]]
    if len(rows) == 0:
        return rows
    if len(all_bounds) > 1:
        scores = np.array([bounds.scores(rows, is_wary=False) for bounds in all_bounds])
        return np.sort(rows[is_undominated(scores)])
    # In a race, a lead that passed on every bit of luck would waste the leader's many runs.
    is_race = question.looks is None and question.goals[0].delta is not None
    return rows[[all_bounds[0].scores(rows, is_wary=is_race).argmax()]]


def is_undominated(scores: np.ndarray) -> np.ndarray:
    """Return which systems no other dominates. `scores` has shape (n_goals, n_systems)."""
    never_better = (scores[:, :, None] <= scores[:, None, :]).all(axis=0)
    sometimes_worse = (scores[:, :, None] < scores[:, None, :]).any(axis=0)
    return np.count_nonzero(never_better & sometimes_worse, axis=1) == 0


def _compare(
    all_bounds: list[Bounds], question: Question, member: int, alpha: float
) -> tuple[list[Claims], np.ndarray]:
    """Return, for each goal, the claims that no system leads `member` by delta.

    Then comes the most by which each may lead it in any goal.
    """
    size = len(question.order)
    comparisons = []
    most_ahead = np.full(size, -np.inf)
    for goal, bounds in zip(question.goals, all_bounds, strict=True):
        delta = float(goal.delta or 0)
        if len(all_bounds) == 1:
            risk = Risk(alpha, delta, n_rivals=max(size - 1, 1))
        else:  # Every system may belong on the frontier, for the sake of any goal.
            risk = Risk(alpha / (size * len(all_bounds)), delta)
        leads = bounds.leads(member, risk)
        comparisons.append(claims_against(member, delta - leads.gaps, leads))
        most_ahead = np.maximum(most_ahead, leads.gaps + leads.arms)
    return comparisons, most_ahead


def _promise(comparisons: list[Claims]) -> np.ndarray:
    """Return each system's least margin. One that only waits for the other's first runs is high."""
    margins = []
    for claims in comparisons:
        only_waits = np.isinf(claims.other_gains) & (claims.rooms > 0)
        margins.append(
            np.where(only_waits & np.isinf(claims.arms), _ALL_BUT_SETTLED, claims.margins)
        )
    return np.min(margins, axis=0)


def _better_matches(old: list[Claims], new: list[Claims]) -> list[Claims]:
    if not old:
        return new
    is_better = _promise(new) > _promise(old)
    return [claims.replaced(is_better, others) for claims, others in zip(old, new, strict=True)]


def _rather_missed(comparisons: list[Claims], feasibility: Feasibility) -> np.ndarray:
    """Return which systems are nearer to missing a limit than to settling these comparisons."""
    return ~feasibility.seems_feasible & (feasibility.misses.margins >= _promise(comparisons))


def _least_certain(claims: Claims) -> Claims:
    """Return the open claims, or the nearest to open. All pairs would fill the memory."""
    margins = claims.margins
    n_open = np.count_nonzero(margins < 1)
    return claims.only(margins.argsort()[: max(n_open, 1)])
