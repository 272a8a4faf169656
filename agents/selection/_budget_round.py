"""`AutoSelect`'s rounds when it has only a budget."""

import heapq
from typing import Any

import numpy as np

from simsel._jit import compiled, plain_at_first
from simsel.agents.allocation.knowledge_gradient import log_gain
from simsel.agents.selection._leader import Standings

# One observation rarely changes a pick, so each is valued as a part of this many times the count.
_LOOKAHEAD = 2


def pairing_pays(standings: Standings) -> bool:
    """Below a correlation of about 0.75, pairing wastes more observations than it saves."""
    paired = standings.paired.variances
    return bool(len(paired) and 2 * paired.mean() < standings.own.variances.mean())


def budget_round(
    order: np.ndarray, counts: np.ndarray, means: np.ndarray, standings: Standings, size: int
) -> np.ndarray:
    """How many observations each system gets next: about `size` in all."""
    if not pairing_pays(standings):
        gaps = means.max() - means
        gaps[gaps.argmin()] = np.partition(gaps, 1)[1]
        return _greedy(order, counts, standings.own.variances, gaps, size)
    leader = standings.leader
    rivals = order[order != leader]
    gaps = np.abs(standings.paired_leads)
    extra = _greedy(rivals, counts, standings.paired.variances, gaps, size * 3 // 4)
    extra[leader] = max((counts + extra).max() - counts[leader], 0)  # A pair needs both.
    return extra


@plain_at_first
@compiled
def _greedy(rows: Any, counts: Any, variances: Any, gaps: Any, size: int) -> np.ndarray:
    """Each observation goes where it gains most, given those allotted before it."""
    after, floor = counts.copy(), 1e-12 * variances.max() or 1.0
    queue = [(-np.inf, place, False) for place in range(len(rows))]
    while size:
        _, place, is_valued = heapq.heappop(queue)
        row = rows[place]
        after[row], size = after[row] + is_valued, size - is_valued
        gain = log_gain(max(variances[row], floor), after[row], _LOOKAHEAD * after[row], gaps[row])
        heapq.heappush(queue, (-gain, place, True))
    return after - counts
