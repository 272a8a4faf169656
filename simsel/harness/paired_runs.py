"""Runs every agent on one environment and one seed, and scores each along the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from simsel.core.method.needs import no_best_system
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.streams import Purpose, child_seed
from simsel.harness.checkpoints import Checkpoints
from simsel.harness.doubts import check_unchanged, instance_doubts
from simsel.harness.entries import AnyEnv, NamedAgent, NamedEnv
from simsel.harness.point_truth import PointTruth, replications_for
from simsel.harness.scored_run import ScoredRun
from simsel.harness.truth import (
    Truth,
    estimated_truth,
    is_plain_list,
    same_for_every_seed,
)
from simsel.io.plain import plain


class RunScores(NamedTuple):
    """One agent's run. `scores` has a row for each of `budgets`; the last is the run's end.

    If the truth is an estimate, `extremes` holds the scores under the kindest and the harshest
    truth that it allows. `doubts` names what may make the scores wrong.
    """

    env: str
    agent: str
    run: int
    seed: int
    best: Any
    stopped: str | None
    seconds: float
    truth_estimated: bool
    against_best_found: bool
    budgets: np.ndarray
    scores: np.ndarray
    method: str
    budget: int | None
    extremes: np.ndarray | None = None
    doubts: tuple[str, ...] = ()
    stationary: bool = True


@dataclass(frozen=True)
class PairedRuns:
    """All that a worker needs. `shared_truth` is an estimate that serves every run.

    `only` gives the places of the agents, for the runs that not all are to make. `drifts` says
    that the means change, though the environment does not declare them.
    """

    named_env: NamedEnv
    named_agents: list[NamedAgent]
    delta: float
    seed: int
    checkpoints: Checkpoints = None
    shared_truth: Truth | None = None
    only: dict[int, tuple[int, ...]] = field(default_factory=dict)
    drifts: bool = False

    def scores_of(self, run: int) -> list[RunScores]:
        chosen = [self.named_agents[place] for place in self.only.get(run, ())]
        return list((replace(self, named_agents=chosen) if chosen else self).outcomes(run))

    def outcomes(self, run: int) -> Iterator[RunScores]:
        seed = child_seed(self.seed, Purpose.RUN, run)
        twins = self.named_env.twins()
        scored_runs = []
        known = self.shared_truth
        for named_agent in self.named_agents:
            env = next(twins)
            how = seed, self.checkpoints, self.delta, known, self.drifts
            scored = ScoredRun(named_agent, env, *how)
            if scored.run.selects and not scored.is_stationary:
                raise no_best_system(f"On {self.named_env.name}, {named_agent.name}")
            if scored.truth and not scored.truth.estimated and scored.run.means_watch is None:
                check_unchanged(self.named_env.name, env, scored.truth.means)
            scored_runs.append(scored)
            known = scored.truth

        found: Truth | PointTruth | None = None
        doubts: tuple[str, ...] = ()
        for named_agent, scored in zip(self.named_agents, scored_runs, strict=True):
            if scored.is_stationary and scored.truth is None and found is None:
                found, doubts = self._find_truth(env, twins, seed, scored_runs)
            truth = (scored.truth or found) if scored.is_stationary else None
            is_estimated = truth is not None and truth.estimated
            scores = scored.scores(truth)
            yield RunScores(
                env=self.named_env.name,
                agent=named_agent.name,
                run=run,
                seed=seed,
                best=plain(scored.best) if truth else None,  # As a journal gives it back.
                stopped=scored.stopped,
                seconds=scored.seconds,
                truth_estimated=is_estimated,
                against_best_found=is_estimated and isinstance(truth, PointTruth),
                budgets=scored.budgets,
                scores=scores[0],
                method=scored.method,
                budget=named_agent.budget,
                extremes=scores[1:] if len(scores) > 1 else None,
                doubts=doubts + self._doubts_of(scored),
                stationary=scored.is_stationary,
            )

    def _doubts_of(self, scored: ScoredRun) -> tuple[str, ...]:
        has_state = scored.run.state_watch.has_state
        if scored.is_stationary:
            return ("state",) if has_state and not scored.run.learns_policy else ()
        if scored.truth is not None:
            return ()
        if has_state:
            return ("contexts",)
        return ("drift",) if self.drifts else ("hidden truth",)

    def _find_truth(
        self, env: AnyEnv, twins: Iterator[AnyEnv], seed: int, scored_runs: list[ScoredRun]
    ) -> tuple[Truth | PointTruth, tuple[str, ...]]:
        """The truth that was not known as the runs began, and any doubts about it."""
        effort = max(scored.run.observations for scored in scored_runs)
        if is_plain_list(env):
            seen = [scored.run.rewards.counts for scored in scored_runs]
            truth = estimated_truth(next(twins), seed, effort, seen)
            is_sure = isinstance(env.unwrapped, SimulationEnv) and not truth.ends_episodes
            return truth, () if is_sure else instance_doubts(twins, seed, truth.ends_episodes)
        if same_for_every_seed(env):  # Then all runs' picks can be scored on the same replications.
            seed = child_seed(self.seed, Purpose.SCORING, 0)
            effort = max(named_agent.budget or 2000 for named_agent in self.named_agents)
        return PointTruth(env, seed, replications_for(effort)), ()
