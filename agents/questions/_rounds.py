"""How many more replications each system gets in a round of `AutoDecide`."""

import numpy as np

from simsel.core.assessment.claims import Claims, shares_of

MOST_FOR_A_QUANTILE = 200_000
UNSETTLED_QUANTILES = (
    f"The quantiles were not settled by {MOST_FOR_A_QUANTILE:,} replications of a system. The "
    "output may jump between two values just there. Give another quantile, or a budget."
)
_FEW = 8  # With no more claims open than this, all of them are served.
_THREATENING = 0.8  # Among more, those whose doubt is at least this share of the mean.
# A system is sampled if a run of it does this share of what the best use of a run does. Below 1,
# two systems that do about equally well go in one round.
_WORTHWHILE = 0.8
_OVERDUE = 3.0  # A system that is worth this much goes alone.
_LEAST_ROUND = 16  # Enough to keep workers busy.
_TIE_WEIGHT = 0.05  # In margins, for an equal share of the budget. Set by simulation.


def round_to_settle(claims: Claims, counts: np.ndarray, growth: float) -> np.ndarray:
    """Return the next round for the claims that are open."""
    size = len(counts)
    claims = claims.only(claims.margins < 1)
    is_unbounded = np.isinf(claims.arms)
    if is_unbounded.any():  # No other claim is worth refining while these may overturn it.
        return counts.clip(1) * (sum(_worths(claims.only(is_unbounded), size)) >= 1)

    steps = np.maximum(growth * counts, 1).astype(np.int64)
    # A system that many claims lean on goes first. It is often just lucky, and then falls back.
    _, leaned_on = _worths(claims.only(~claims.is_paired), size)
    if leaned_on.max() > _OVERDUE:
        return 2 * steps * (leaned_on > _OVERDUE)

    served = _most_threatening(claims)
    own_worths, _ = _worths(served.only(~served.is_paired), size)
    more = steps * (own_worths + leaned_on >= _WORTHWHILE)

    # A pair needs both: the one behind gets a step, and the other keeps up with it.
    pairs = served.only(served.is_paired)
    stepped = counts + steps
    targets = np.minimum(stepped[pairs.rows], stepped[pairs.others])
    for rows in pairs.rows, pairs.others:
        np.maximum.at(more, rows, targets - counts[rows])
    return more


def round_of_a_budget(
    margins: np.ndarray, counts: np.ndarray, order: np.ndarray, growth: float, budget: int | None
) -> np.ndarray:
    """Return a round for the systems behind the least certain claims."""
    steps = np.maximum(growth * counts, 1).astype(np.int64)
    # A tie never gets more certain, so what a system has already had counts against it.
    equal_share = (budget or counts.sum()) / len(counts)
    urgency = np.minimum(margins, 1e6) + _TIE_WEIGHT * np.sqrt(counts / equal_share)
    rows = order[urgency[order].argsort(kind="stable")]
    fits = steps[rows].cumsum() - steps[rows] < max(growth / 4 * counts.sum(), _LEAST_ROUND)
    is_useful = margins[rows] <= max(2 * margins.min(), 1)
    is_useful[:1] = True
    return steps * np.isin(np.arange(len(counts)), rows[fits & is_useful])


def _worths(claims: Claims, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return what a run of each system does for its own claims, and for those that lean on it."""
    own_shares, other_shares = shares_of(claims)
    return np.bincount(claims.rows, own_shares, size), np.bincount(
        claims.others, other_shares, size
    )


def _most_threatening(claims: Claims) -> Claims:
    """One of these may change the answer, and so settle the rest for nothing."""
    if len(claims.rows) <= _FEW:
        return claims
    doubts = 1 - claims.margins.clip(-1)
    return claims.only(doubts >= _THREATENING * doubts.mean())
