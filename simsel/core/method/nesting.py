"""A method inside another: the inner run's batches become the outer one's requests."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from simsel.core.method.agent import Agent, require_agent, run_of
from simsel.core.method.needs import needs_of
from simsel.core.method.request import Request, Results, Steps
from simsel.core.method.request_cursor import RequestCursor
from simsel.core.method.run import Run
from simsel.core.method.run_view import RunView
from simsel.core.problem.problem import Problem
from simsel.core.simulation.batch import Batch, BatchResult
from simsel.core.simulation.outputs import map_info


class _Outline(gym.Env):
    """Shows a problem to an agent's `reset`. It cannot be stepped."""

    def __init__(self, space: gym.Space, problem: Problem) -> None:
        self.action_space = space
        self.observation_space = gym.spaces.Discrete(1)
        self.problem = problem


def run_inside(
    outer: Run, agent: Agent, among: Sequence[object] | None, budget: int | None
) -> Steps[None]:
    inner = _begin(outer, require_agent(agent), among, budget)
    fresh = RunView(outer).fresh_replication()
    try:
        while inner.stopped is None:
            batch = inner.ask()
            is_named = inner.cursor is not None and inner.cursor.replications_due(1) is not None
            # Systems that have had unequal numbers must be paired again.
            first = fresh if is_named or (inner.problem.crn and fresh > 0) else None
            order = list(range(len(batch))) if among is None else _point_by_point(batch)
            keep = inner.cursor is None or inner.cursor.keep
            try:
                results = yield _request(batch.part(order), among, first, keep)
            except GeneratorExit:  # The outer run has ended, and a search may use what it got.
                cursor = outer.cursor
                if among is None and isinstance(cursor, RequestCursor) and cursor.head:
                    _tell(inner, batch, cursor.results(outer.problem), np.arange(cursor.head))
                raise
            _tell(inner, batch, results, np.argsort(order))
    finally:
        inner.stop(outer.stopped or "interrupted")


def _begin(outer: Run, agent: Agent, among: Sequence[object] | None, budget: int | None) -> Run:
    # The outer run deals with failures and the clock, and keeps the replications.
    problem = replace(outer.problem, on_error="raise", time_limit=None, keeps_replications=False)
    space = outer.space.actions
    if among is not None:
        space = gym.spaces.Discrete(len(among))
        kept = ["minimize", "crn", "objective", "repeatable"]
        if getattr(agent, "output_constraints", "refused") != "refused":
            kept += ["constraints", "tolerances"]
        problem = Problem(**{name: getattr(problem, name) for name in kept})
    needs = needs_of(agent, space, problem, budget)
    if budget is None and not needs.stops_by_itself and outer.budget is not None:
        budget = max(int(outer.left), needs.least)
    agent.reset(_Outline(space, problem), budget, int(outer.rng.integers(2**48)))
    return run_of(agent)


def _point_by_point(batch: Batch) -> list[int]:
    """The batch's places with each system's together, which is how a space is served."""
    turns = {action: turn for turn, action in enumerate(dict.fromkeys(batch.actions))}
    return sorted(range(len(batch)), key=lambda place: turns[batch.actions[place]])


def _request(batch: Batch, among: Any, first: int | None, keep: bool) -> Request:
    """Successive replications of one system are asked for together, which is far quicker.

    With `first`, the batch's replications are counted from that one of the outer run.
    """
    actions: list[Any] = []
    sizes: list[int] = []
    starts: list[int] = []
    for action, replication in zip(batch.actions, batch.replications, strict=True):
        is_same = bool(actions) and action is actions[-1]
        if is_same and (first is None or replication == starts[-1] + sizes[-1]):
            sizes[-1] += 1
        else:
            actions.append(action)
            sizes.append(1)
            starts.append(replication)
    if among is not None:
        actions = [among[action] for action in actions]
    firsts = None if first is None else [first + start for start in starts]
    return Request(actions, sizes, firsts, keep)


def _tell(inner: Run, batch: Batch, results: Results, served_at: np.ndarray) -> None:
    """`served_at` has, for each of the batch's first places, where the outer run served it."""
    rewards, info = results.served
    columns = map_info(lambda values: values[served_at], info)
    inner.tell(batch, BatchResult(0, rewards[served_at], columns))
