"""Takes one agent through one run, and keeps what is needed to score each checkpoint."""

import time
from collections.abc import Callable
from itertools import chain
from typing import TypeVar

import numpy as np
from numba.core import event

from simsel.core.method.agent import run_of
from simsel.core.method.listeners import Trace
from simsel.core.method.runner import Runner
from simsel.core.problem.spaces import space_kind
from simsel.harness.checkpoints import Checkpoints, batches
from simsel.harness.entries import AnyEnv, NamedAgent
from simsel.harness.point_truth import PointTruth
from simsel.harness.replay import Replay, concludes_by_default
from simsel.harness.scoring import Reading, score_readings
from simsel.harness.truth import Truth, declared_truth, declares, is_plain_list

Value = TypeVar("Value")
_LONGEST_TRACE = 2**14  # Memory stays flat in the budget.


class ScoredRun:
    """One run. It is scored from its trace where that gives what its reports would.

    Attributes:
        truth: What `env` declared as the run began, or else the estimate that was given.
        budgets: The checkpoints, up to the first that the run did not pass.
        seconds: The time spent running, but not compiling or scoring.
    """

    def __init__(
        self,
        named_agent: NamedAgent,
        env: AnyEnv,
        seed: int,
        checkpoints: Checkpoints,
        delta: float,
        known: Truth | None,
    ) -> None:
        """`known` is an estimate of the truth, or what was declared to the agent before."""
        self._checkpoints, self._delta = checkpoints, delta
        self._traced: np.ndarray | None = None
        self._readings: list[Reading] = []
        self.stopped: str | None = None
        self._compiling: list[float] = []
        with event.install_timer("numba:compiler_lock", self._compiling.append):
            self._run_and_read(named_agent, env, seed, known)

    def _run_and_read(
        self, named_agent: NamedAgent, env: AnyEnv, seed: int, known: Truth | None
    ) -> None:
        self._begin(named_agent, env, seed)
        self.truth = known
        if not (known and (known.estimated or declares(env, known.means))):
            self.truth = declared_truth(env) if is_plain_list(env) else None
        if self.truth and concludes_by_default(self._agent):
            self._trace(self.truth)
            if self._traced is not None:
                return
            self._begin(named_agent, env, seed)  # The trace did not tell all that the agent did.
        self._report()

    def scores(self, truth: Truth | PointTruth) -> np.ndarray:
        """The axes are the truth and any extremes that it has, the checkpoints, and the scores."""
        if self._traced is not None:
            return self._traced
        return score_readings(self._readings, truth, self._delta)

    def _begin(self, named_agent: NamedAgent, env: AnyEnv, seed: int) -> None:
        self._agent = agent = named_agent.fresh_agent()
        self.seconds = 0.0
        self._runner = self._timed(Runner, agent, env, named_agent.budget, seed)
        self.run = run_of(agent)
        first = agent.n_systems_ if space_kind(agent.space_) == "finite" else 100
        self._batches = batches(self._checkpoints, first, named_agent.budget)

    def _timed(self, call: Callable[..., Value], *args: object) -> Value:
        self._compiling.clear()
        started = time.perf_counter()
        result = call(*args)
        self.seconds += max(time.perf_counter() - started - sum(self._compiling), 0.0)
        return result

    def _advance(self, checkpoint: int) -> tuple[np.ndarray, np.ndarray]:
        """Go towards a checkpoint, as far as one trace allows, and give that trace."""
        start = self.run.observations
        end = max(start, min(checkpoint, start + _LONGEST_TRACE))
        trace = self.run.trace = Trace(end - start)
        self._timed(self._runner.advance, end)
        taken = self.run.observations - start
        return trace.rows[:taken], trace.rewards[:taken]

    def _trace(self, truth: Truth) -> None:
        run, replay = self.run, Replay(self.run, truth.with_extremes, self._delta)
        budgets, scores = [], []
        ahead = next(self._batches)
        while True:
            trace, spent = self._advance(ahead.item(-1)), run.observations
            # A run that has stopped is scored at the first checkpoint that allows all it spent.
            n = ahead.searchsorted(spent) + 1 if run.stopped else ahead.searchsorted(spent, "right")
            budgets.append(ahead[:n])
            scores.append(replay.scores(*trace, ahead[:n]))
            if run.stopped:
                break
            ahead = ahead[n:] if n < len(ahead) else next(self._batches)
        if replay.is_faithful:
            self.budgets, self._traced = np.concatenate(budgets), np.concatenate(scores, axis=1)
            self.best = None if replay.pick < 0 else run.actions[replay.pick]
            self.stopped, self.method = run.stopped, run.description

    def _report(self) -> None:
        budgets = []
        for checkpoint in map(int, chain.from_iterable(self._batches)):
            rows, rewards = self._advance(checkpoint)
            while self.run.observations < checkpoint and not self.run.stopped:
                rows, rewards = self._advance(checkpoint)
            reached = len(rows) and self.run.observations == checkpoint
            step = (rows.item(-1), rewards.item(-1)) if reached else (-1, np.nan)
            report = self._agent.report()
            budgets.append(checkpoint)
            self._readings.append(Reading(report, *step))
            if self._agent.done:
                break
        self.budgets, self.best = np.array(budgets), report.best
        self.stopped, self.method = report.stopped, report.agent
