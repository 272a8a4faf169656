"""Takes one agent through one run, and keeps what is needed to score each checkpoint."""

import time
from collections.abc import Callable
from itertools import chain
from typing import TypeVar

import numpy as np
from numba.core import event

from simsel.core.method.agent import run_of
from simsel.core.method.contextual import ContextualAgent
from simsel.core.method.listeners import Trace
from simsel.core.method.runner import Runner
from simsel.core.problem.spaces import space_kind
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.wrappers import truth_holder
from simsel.harness.checkpoints import Checkpoints, batches
from simsel.harness.entries import AnyEnv, NamedAgent
from simsel.harness.point_truth import PointTruth
from simsel.harness.replay import Replay, concludes_by_default
from simsel.harness.scoring import COLUMN, Reading, score_readings
from simsel.harness.step_scores import RunningTotal, policy_shortfall, step_scores
from simsel.harness.truth import Truth, declared_truth, declares, is_plain_list

Value = TypeVar("Value")
_LONGEST_TRACE = 2**14  # Memory stays flat in the budget.


class ScoredRun:
    """One run. It is scored from its trace where that gives what its reports would.

    Args:
        known: An estimate of the truth, or what was declared to the agent before.
        drifts: Whether the means are known to change, though the environment does not say so.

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
        drifts: bool = False,
    ) -> None:
        self._env = env
        self._checkpoints = checkpoints
        self._delta = delta
        self._drifts = drifts
        self._traced: np.ndarray | None = None
        self._readings: list[Reading] = []
        self.best: object = None
        self._compiling: list[float] = []
        with event.install_timer("numba:compiler_lock", self._compiling.append):
            self._run_and_read(named_agent, seed, known)
        self.stopped = self.run.stopped
        self.method = self.run.description
        self._shortfall = self._policy_shortfall()

    @property
    def is_stationary(self) -> bool:
        """Whether each arm has kept one mean, as far as can be told."""
        run = self.run
        if self._drifts or not run.problem.stationary:
            return False
        if run.means_watch is not None:
            return not run.means_watch.has_changed
        # Observations that differ are contexts, unless the simulator is known to ignore them.
        return not run.state_watch.has_state or isinstance(self._env.unwrapped, SimulationEnv)

    def scores(self, truth: Truth | PointTruth | None) -> np.ndarray:
        """The axes are the truth and any extremes that it has, the checkpoints, and the scores.

        Without a truth, these are the scores of a problem that has no one best system.
        """
        if truth is None:
            scores = np.concatenate(self._by_step)[None]
        elif self._traced is None:
            scores = score_readings(self._readings, truth, self._delta)
        else:
            scores = self._traced
        scores[:, :, COLUMN["total_reward"]] = np.concatenate(self._total_rewards)
        scores[:, -1, COLUMN["policy_shortfall"]] = self._shortfall
        return scores

    def _run_and_read(self, named_agent: NamedAgent, seed: int, known: Truth | None) -> None:
        env = self._env
        self._begin(named_agent, seed)
        self.truth = known
        if not (known and (known.estimated or declares(env, known.means))):
            self.truth = declared_truth(env) if is_plain_list(env) else None
        if not self.is_stationary:
            self._follow_trace(None)
            return
        if self.truth and concludes_by_default(self._agent):
            self._follow_trace(Replay(self.run, self.truth.with_extremes, self._delta))
            if self._traced is not None or not self.is_stationary:
                return
            self._begin(named_agent, seed)  # The trace did not tell all that the agent did.
        self._follow_reports()

    def _begin(self, named_agent: NamedAgent, seed: int) -> None:
        self._agent = agent = named_agent.fresh_agent()
        self.seconds = 0.0
        self._runner = self._timed(Runner, agent, self._env, named_agent.budget, seed)
        self._runner.watch_means()
        self.run = run_of(agent)
        first = agent.n_systems_ if space_kind(agent.space_) == "finite" else 100
        self._batches = batches(self._checkpoints, first, named_agent.budget)
        self._rewards = RunningTotal()
        self._gaps = None if self.run.means_watch is None else RunningTotal()
        self._total_rewards: list[np.ndarray] = []
        self._by_step: list[np.ndarray] = []

    def _timed(self, call: Callable[..., Value], *args: object) -> Value:
        self._compiling.clear()
        started = time.perf_counter()
        result = call(*args)
        self.seconds += max(time.perf_counter() - started - sum(self._compiling), 0.0)
        return result

    def _advance(self, checkpoint: int) -> tuple[np.ndarray, np.ndarray]:
        """Go towards a checkpoint, as far as one trace allows, and give that trace."""
        run = self.run
        start = run.observations
        end = max(start, min(checkpoint, start + _LONGEST_TRACE))
        trace = run.trace = Trace(end - start)
        self._timed(self._runner.advance, end)
        taken = run.observations - start
        self._rewards.add(trace.rewards[:taken])
        if self._gaps is not None and run.means_watch is not None:
            self._gaps.add(run.means_watch.take_gaps()[:taken])
        return trace.rows[:taken], trace.rewards[:taken]

    def _read_totals(self, checkpoints: np.ndarray) -> None:
        self._total_rewards.append(self._rewards.up_to(checkpoints))
        if not self._runner.is_direct:  # Only then may the run turn out not to be stationary.
            spent = self.run.observations
            self._by_step.append(step_scores(checkpoints, spent, self._rewards, self._gaps))

    def _follow_trace(self, replay: Replay | None) -> None:
        run = self.run
        budgets, scores = [], []
        ahead = next(self._batches)
        while True:
            trace = self._advance(ahead.item(-1))
            # A run that has stopped is scored at the first checkpoint that allows all it spent.
            if run.stopped:
                n_due = ahead.searchsorted(run.observations) + 1
            else:
                n_due = ahead.searchsorted(run.observations, "right")
            due = ahead[:n_due]
            budgets.append(due)
            self._read_totals(due)
            if replay is not None:
                scores.append(replay.scores(*trace, due))
            if run.stopped:
                break
            ahead = ahead[n_due:] if n_due < len(ahead) else next(self._batches)
        self.budgets = np.concatenate(budgets)
        if replay is not None and replay.is_faithful:
            self._traced = np.concatenate(scores, axis=1)
            self.best = None if replay.pick < 0 else run.actions[replay.pick]

    def _follow_reports(self) -> None:
        budgets = []
        for checkpoint in map(int, chain.from_iterable(self._batches)):
            rows, rewards = self._advance(checkpoint)
            while self.run.observations < checkpoint and not self.run.stopped:
                rows, rewards = self._advance(checkpoint)
            budgets.append(checkpoint)
            self._read_totals(np.array([checkpoint]))
            if self.is_stationary:
                is_reached = len(rows) and self.run.observations == checkpoint
                step = (rows.item(-1), rewards.item(-1)) if is_reached else (-1, np.nan)
                self._readings.append(Reading(self._agent.report(), *step))
                self.best = self._readings[-1].report.best
            if self._agent.done:
                break
        self.budgets = np.array(budgets)

    def _policy_shortfall(self) -> float:
        if not isinstance(self._agent, ContextualAgent) or self.run.means_watch is None:
            return np.nan
        runner = self._runner
        holder, problem = truth_holder(self._env), self.run.problem
        return policy_shortfall(
            self._agent, runner.env, runner.coming_observation(), holder, problem
        )
