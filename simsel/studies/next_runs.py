"""How many more replications each system needs, for a person who runs them by hand."""

from typing import Any, NamedTuple

import numpy as np

from simsel.core.assessment.assess import Assessment
from simsel.core.assessment.claims import WORTH_RUNS, shares_of
from simsel.stats.allowances import runs_to_show
from simsel.stats.samples import Sample

FIRST_STAGE = 10  # The usual first stage of ranking and selection.
LOOKS = 3  # A loop of analysing and adding replications looks about that often.
# Tiny rounds waste a person's time, and each is one more chance to stop by luck.
_LEAST_GROWTH = 1.25
_MOST_GROWTH = 10  # A margin is only an estimate, and the means will move.
_MOST_ASKED = 10**15  # It fits an integer.


class NextRuns(NamedTuple):
    """The replications to add. `stopped` is "rule" if none are needed, or "budget", or None."""

    more: np.ndarray
    stopped: str | None

    def details(self, aim: object, budget: int | None) -> dict[str, Any]:
        return {"plan": {"delta": aim, "budget": budget, "more": sum(self.more.tolist())}}


def runs_to_settle(assessment: Assessment, counts: np.ndarray) -> np.ndarray:
    """Return the further runs that would settle each open claim, if the estimates stayed put."""
    question = assessment.question
    claims = assessment.claims.only(assessment.claims.margins < 1)
    # An arm shrinks as the root of the count.
    growths = claims.margins.clip(_MOST_GROWTH**-0.5, _LEAST_GROWTH**-0.5) ** -2
    to_show = runs_to_show(question.alpha / len(counts))
    shared = np.minimum(counts[claims.rows], counts[claims.others])
    sizes = counts.astype(float)
    for rows, shares in zip((claims.rows, claims.others), shares_of(claims), strict=True):
        wanted = growths * np.where(claims.is_paired, shared, counts[rows])
        is_unbounded = np.isinf(claims.arms) & (counts[rows] > 1)
        wanted = np.where(is_unbounded, np.maximum(2 * counts[rows], to_show), wanted)
        # The arm of a very few runs is long for other reasons, and says nothing of what is needed.
        wanted = np.where(counts[rows] < FIRST_STAGE, FIRST_STAGE, wanted)
        is_asked = (shares >= WORTH_RUNS) | claims.is_paired  # A pair needs both.
        np.maximum.at(sizes, rows[is_asked], wanted[is_asked])
    return np.ceil(sizes).astype(np.int64) - counts


def within_budget(
    counts: np.ndarray, more: np.ndarray, has_aim: bool, budget: int | None
) -> NextRuns:
    """Scale `more` to what is left of the budget: down if there is an aim, else either way."""
    if not more.any():
        return NextRuns(more, "rule")
    if budget is None:
        return NextRuns(more, None)
    left = min(budget - int(counts.sum()), _MOST_ASKED)
    if has_aim and more.sum(dtype=float) <= left:
        return NextRuns(more, None)
    if left <= 0:
        return NextRuns(np.zeros_like(counts), "budget")
    return NextRuns(fill_shares(np.zeros_like(counts), more.astype(float), left), None)


def spend_on_the_best(
    sample: Sample, reward_of_one: float, wanted: np.ndarray, budget: int
) -> NextRuns:
    """Share out what is left of a budget: by OCBA, or if paired equally among those `wanted`."""
    counts = sample.counts
    left = min(budget - int(counts.sum()), _MOST_ASKED)
    if left <= 0:
        return NextRuns(np.zeros_like(counts), "budget")
    if counts.min() < 2:  # No share can be worked out without a variance.
        wanted = counts < FIRST_STAGE
        left = min(left, int((FIRST_STAGE - counts[wanted]).sum()))
    elif sample.pairs is None:
        wanted = _ocba_shares(sample, reward_of_one)
    return NextRuns(fill_shares(counts, wanted.astype(float), left), None)


def _ocba_shares(sample: Sample, reward_of_one: float) -> np.ndarray:
    from simsel.agents.allocation.ocba import ocba_weights  # The agents take time to load.

    rewards = reward_of_one * sample.means
    weights = np.zeros(len(rewards))
    ocba_weights(sample.counts, rewards, sample.variances, int(rewards.argmax()), weights)
    return weights


def fill_shares(counts: np.ndarray, shares: np.ndarray, total: int) -> np.ndarray:
    """Hand out `total` to bring the counts nearest to the shares, with none taken away."""
    below = shares > 0
    while True:
        more = below * (shares * (total + counts[below].sum()) / shares[below].sum() - counts)
        if (more >= 0).all():
            break
        below &= more > 0
    whole = np.floor(more).astype(np.int64)
    whole[np.argsort(whole - more, kind="stable")[: max(total - whole.sum(), 0)]] += 1
    return whole
