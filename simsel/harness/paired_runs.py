"""Runs every agent on one environment and one seed, and scores each along the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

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


@dataclass(frozen=True)
class PairedRuns:
    """All that a worker needs. `shared_truth` is an estimate that serves every run.

    `only` gives the places of the agents, for the runs that not all are to make.
    """

    named_env: NamedEnv
    named_agents: list[NamedAgent]
    delta: float
    seed: int
    checkpoints: Checkpoints = None
    shared_truth: Truth | None = None
    only: dict[int, tuple[int, ...]] = field(default_factory=dict)

    def scores_of(self, run: int) -> list[RunScores]:
        chosen = [self.named_agents[place] for place in self.only.get(run, ())]
        return list((replace(self, named_agents=chosen) if chosen else self).outcomes(run))

    def outcomes(self, run: int) -> Iterator[RunScores]:
        seed = child_seed(self.seed, Purpose.RUN, run)
        scored_runs, twins, known = [], self.named_env.twins(), self.shared_truth
        for named_agent in self.named_agents:
            env = next(twins)
            scored = ScoredRun(named_agent, env, seed, self.checkpoints, self.delta, known)
            if scored.truth and not scored.truth.estimated:
                check_unchanged(self.named_env.name, env, scored.truth.means)
            scored_runs.append(scored)
            known = scored.truth
        found: Truth | PointTruth | None = None
        doubts: tuple[str, ...] = ()
        for named_agent, scored in zip(self.named_agents, scored_runs, strict=True):
            if (truth := scored.truth or found) is None:
                truth, doubts = self._find_truth(env, twins, seed, scored_runs)
                found = truth
            scores = scored.scores(truth)
            yield RunScores(
                env=self.named_env.name,
                agent=named_agent.name,
                run=run,
                seed=seed,
                best=plain(scored.best),  # As a journal and a saved result give it back.
                stopped=scored.stopped,
                seconds=scored.seconds,
                truth_estimated=truth.estimated,
                against_best_found=truth.estimated and isinstance(truth, PointTruth),
                budgets=scored.budgets,
                scores=scores[0],
                method=scored.method,
                budget=named_agent.budget,
                extremes=scores[1:] if len(scores) > 1 else None,
                doubts=doubts + ("state",) * scored.run.state_watch.has_state,
            )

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
