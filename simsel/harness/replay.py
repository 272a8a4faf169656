"""Scores a run from the trace of its observations, as its reports would, without making any."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from simsel._jit import kernel
from simsel.core.method.agent import Agent, run_of
from simsel.core.method.bases import StagedAgent
from simsel.core.method.hooks import hook
from simsel.core.method.run import Run
from simsel.harness.scoring import COVERAGE, Scores, covers, regret_of
from simsel.harness.truth import Truth
from simsel.stats.intervals import half_width
from simsel.stats.moments import Moments, record

_TABULATED = 4096
# What is noted at a checkpoint. The count, mean and variance are those of the pick.
_PICK, _LATEST, _COUNT = range(3)
_MEAN, _VARIANCE, _OBSERVATIONS, _REWARD, _REGRETS = range(5)


def concludes_by_default(agent: Agent) -> bool:
    """Whether each report would give the best sample mean, with the usual interval.

    A class whose `conclude` adds only warnings or details may set `conclude_only_warns`. That
    speaks for its own `conclude`, and not for a subclass's.
    """
    conclude = hook(agent, "conclude")
    classes = map(vars, type(agent).__mro__)
    harmless = [own.get("conclude") for own in classes if own.get("conclude_only_warns")]
    return (
        conclude in (None, StagedAgent.conclude, *harmless)
        and getattr(agent.report, "__func__", None) is Agent.report
        and run_of(agent).observations == 0
    )


class Replay:
    """Keeps the run's books a second time, and reads them at each checkpoint.

    Attributes:
        pick: The row that was recommended at the latest checkpoint, or -1 if none was.
    """

    def __init__(self, run: Run, truths: Sequence[Truth], delta: float) -> None:
        self._run, self._truths, self._delta = run, truths, delta
        self._books, self._seen, self.pick = Moments(len(run.order)), 0, -1
        self._gaps = np.array([truth.gaps for truth in truths])

    def scores(self, rows: np.ndarray, rewards: np.ndarray, due: np.ndarray) -> np.ndarray:
        """Take the next part of the trace. The axes are truths, checkpoints `due`, and scores."""
        places = np.empty((3, len(due)), dtype=np.int64)
        notes = np.empty((_REGRETS + len(self._truths), len(due)))
        books = *self._books.arrays, self._run.order, self._gaps
        _replay(*books, rows, rewards, self._seen, due, places, notes)
        self._seen += len(rows)
        self.pick = places.item(_PICK, -1) if len(due) else self.pick
        alpha, counts = self._run.alpha / len(self._run.order), places[_COUNT]
        if self._seen < _TABULATED or counts.max(initial=0) < _TABULATED:
            widths = _unit_half_widths(alpha)[counts]
        else:
            widths = half_width(1.0, counts, alpha)
        scores = np.empty((len(self._truths), len(due), len(Scores._fields)))
        sign, sizes = self._run.problem.output(1.0), self._truths[0].counts
        for place, truth in enumerate(self._truths):
            facts = truth.means, truth.gaps, truth.good_below(self._delta), sizes, sign
            _score(places, notes, _REGRETS + place, widths, *facts, scores[place])
            if place:  # It allows for the errors by itself.
                scores[place, :, COVERAGE] = scores[0, :, COVERAGE]
        return scores

    @property
    def is_faithful(self) -> bool:
        """False if the agent has written to its own counts, means or variances."""
        pairs = zip(self._books.arrays[:3], self._run.rewards.arrays, strict=False)
        return all(ours.tobytes() == theirs.tobytes() for ours, theirs in pairs)


@lru_cache(maxsize=32)
def _unit_half_widths(alpha: float) -> np.ndarray:
    """For each count. Student's quantile costs more than all the rest of a checkpoint."""
    return half_width(1.0, np.arange(_TABULATED), alpha)


@kernel
def _replay(
    counts: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    cubes: np.ndarray,
    order: np.ndarray,
    gaps: np.ndarray,
    rows: np.ndarray,
    rewards: np.ndarray,
    seen: int,
    due: np.ndarray,
    places: np.ndarray,
    notes: np.ndarray,
) -> None:
    """A checkpoint past the trace's end is one that the run stopped short of."""
    step = 0
    for at in range(len(due) + 1):
        while step < len(rows) and (at == len(due) or seen + step < due[at]):
            record(counts, means, variances, cubes, rows[step], rewards[step])
            step += 1
        if at == len(due):
            return
        pick = -1
        for row in order:
            if counts[row] > 0 and (pick < 0 or means[row] > means[pick]):
                pick = row
        reached = step > 0 and seen + step == due[at]
        places[_PICK, at], places[_LATEST, at] = pick, rows[step - 1] if reached else -1
        places[_COUNT, at], notes[_MEAN, at] = counts[pick], means[pick]
        notes[_VARIANCE, at], notes[_OBSERVATIONS, at] = variances[pick], seen + step
        notes[_REWARD, at] = rewards[step - 1] if reached else np.nan
        for truth in range(len(gaps)):
            notes[_REGRETS + truth, at] = regret_of(counts, gaps[truth])


@kernel
def _score(
    places: np.ndarray,
    notes: np.ndarray,
    regrets: int,
    widths: np.ndarray,
    means: np.ndarray,
    gaps: np.ndarray,
    good_below: float,
    sizes: np.ndarray | None,
    sign: float,
    scores: np.ndarray,
) -> None:
    """Fill a row of `Scores` for each checkpoint. `sizes` are those of an estimated truth."""
    for at in range(len(scores)):
        pick, latest, count = places[_PICK, at], places[_LATEST, at], places[_COUNT, at]
        half = widths[at] * math.sqrt(notes[_VARIANCE, at]) if count > 1 else math.inf
        mean, precision = sign * notes[_MEAN, at], 0.0 if sizes is None else count / sizes[pick]
        is_covered = covers(mean - half, mean + half, means[pick], precision)
        pick = gaps.argmax() if pick < 0 else pick  # No answer is as bad as the worst.
        row = Scores(
            pcs=1.0 * (gaps[pick] == 0),
            pgs=1.0 * (gaps[pick] < good_below),
            opportunity_cost=gaps[pick],
            regret=notes[regrets, at],
            observations=notes[_OBSERVATIONS, at],
            coverage=1.0 * is_covered,
            value=means[pick],
            feasible=math.nan,
            candidates=math.nan,
            best_in_candidates=math.nan,
            reward=notes[_REWARD, at],
            optimal_action=math.nan if latest < 0 else 1.0 * (gaps[latest] == 0),
            total_reward=math.nan,
            policy_shortfall=math.nan,
        )
        for place, score in enumerate(row):
            scores[at, place] = score
