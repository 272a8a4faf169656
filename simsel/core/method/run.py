"""A run hands out what its method asks for, takes the answers, charges the budget, and stops."""

import copy
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, Protocol, Self

import numpy as np

from simsel._compat import pickles as old_pickles
from simsel._pickling import reduced
from simsel.core.method.failures import FailurePolicy
from simsel.core.method.listeners import MeansWatch, StateWatch, Trace
from simsel.core.method.recorder import Recorder
from simsel.core.method.request import Plan, Request, Results, Rule
from simsel.core.method.request_cursor import RequestCursor
from simsel.core.method.retry_cursor import RetryCursor
from simsel.core.method.rule_cursor import RuleCursor
from simsel.core.method.run_state import restore, state_of
from simsel.core.method.running_stats import RunningStats
from simsel.core.method.search_history import SearchHistory
from simsel.core.problem.problem import Problem
from simsel.core.problem.spaces import Point, Space, point_key
from simsel.core.report.guarantee import Guarantee
from simsel.core.simulation.batch import Batch, BatchResult, Observation
from simsel.core.simulation.errors import SimulationError
from simsel.core.simulation.held import HeldResults
from simsel.core.simulation.outputs import Info
from simsel.core.simulation.search_runs import HeldRun
from simsel.core.simulation.streams import Purpose, generator
from simsel.stats.moments import Moments

Cursor = RequestCursor | RuleCursor | RetryCursor
_MOST_EMPTY_REQUESTS = 10_000  # In a row. A plan that yields more is taken to be stuck.
# Under "skip", what a system that is given up would have had costs nothing. So a request is laid
# out this far, even beyond the budget.
_LEAST_LAID_OUT = 2**20


def unbooked_error(method: str) -> TypeError:
    return TypeError(
        f"{method} does not count its observations, so its run would never end. In its observe, "
        "call super().observe(action, observation, reward, terminated, truncated, info)."
    )


class Stepper(Protocol):
    """An agent with an `act` or `observe` of its own, which every observation must go through."""

    def act(self, observation: object = None) -> object: ...

    @property
    def observe(self) -> Callable[..., None]: ...


class Run:
    """One run of one method. `fit`, the step loop, `Study` and an inner method all use this.

    Attributes:
        order: The rows of listed systems in a random order, in which ties favour no position.
        observations: What has been spent.
        stopped: Why the run ended, or None while it goes on.
        cursor: The position in the request or rule that is being served. An agent that only acts
            has none.
        description, parameters: The agent's, as the run began.
        selects: Whether the method is a selection procedure, which needs one best system.
        learns_policy: Whether it is a contextual agent.
        may_name: Whether the method may name its replications.
        actions_are_pairs: Whether an action is (system, replication), as under `ChooseReplication`.
        named_until: One more than the highest replication that a request has named.
        recorder, history, trace, means_watch: Listeners, which a run has only if it needs them.
        held: The results that were held for this run, if any, for its report to speak of.
        held_runs: Those that a search learns from, or None if the method reads none.
        skipped_numbers: By a point's key, the held replications that are not to be asked for.
        left_out: Notes on the outputs that could not be used. Held results no longer have those,
            so the notes are not among the warnings, which a resumed run must repeat.
    """

    left_out: tuple[str, ...] = ()

    def __init__(self, space: Space, problem: Problem, budget: int | None, seed: int) -> None:
        self.space = space
        self.problem = problem
        self.budget = budget
        self.seed = seed
        self.alpha = problem.alpha or 0.05
        self.deadline = time.time() + (problem.time_limit or math.inf)
        self.rng = generator(seed, Purpose.AGENT)
        self.stats = RunningStats(space)
        self.order = self.rng.permutation(len(self.stats.actions))
        self.failure_policy = FailurePolicy(problem, self.stats)

        self.description = ""
        self.parameters: dict[str, object] = {}
        self.stepper: Stepper | None = None
        self.selects = False
        self.learns_policy = False
        self.may_name = False
        self.actions_are_pairs = False

        self.observations = 0
        self.named_until = 0
        self.stopped: str | None = None
        self.guarantee: Guarantee | None = None
        self.warnings: list[str] = []
        self.cursor: Cursor | None = None
        self._plan: Plan | None = None
        self._waiting: dict[int, tuple[Batch, Observation | BatchResult]] = {}

        self.recorder: Recorder | None = None
        self.history = SearchHistory() if "start" in space.declarations else None
        self.trace: Trace | None = None
        self.state_watch = StateWatch()
        self.means_watch: MeansWatch | None = None
        self.held: HeldResults | None = None
        self.held_runs: list[HeldRun] | None = None
        self.skipped_numbers: dict[int, int] = {}

    @property
    def left(self) -> float:
        """What remains of the budget."""
        return math.inf if self.budget is None else self.budget - self.observations

    @property
    def actions(self) -> Any:
        return self.stats.actions

    @property
    def rewards(self) -> Moments:
        return self.stats.rewards

    @property
    def failures(self) -> Counter[int | None]:
        return self.failure_policy.counts

    @property
    def has_one_best(self) -> bool:
        """Whether each system has one mean, as far as the run can tell."""
        return self.problem.stationary and not self.state_watch.has_state

    def follow(self, plan: Plan | Rule) -> None:
        """Begin to serve a method."""
        if isinstance(plan, Rule):
            self.cursor = self._cursor_for(plan)
            self.move_on()
        else:
            self._plan = plan
            self._resume(None)
            if self.left == 0:  # Held runs have taken the whole budget.
                self.stop("budget")

    def stop(self, reason: str) -> None:
        """End the run, and close its plan. The first reason given stands."""
        self.stopped = self.stopped or reason
        plan = self._plan
        self._plan = None
        try:
            if plan is not None and not plan.gi_running:  # type: ignore[attr-defined]
                plan.close()
        finally:
            self.cursor = None
            self.stepper = None
            self._waiting = {}

    # The one route: a batch is asked for, and its results are told.

    def ask(self, most: int = sys.maxsize // 2) -> Batch:
        """The next replications, as far as they are certain. Ask again when all have been told."""
        if self.stepper is not None:
            return self._ask_stepper(self.stepper)
        assert self.cursor
        most = int(min(most, self.left))
        actions = self.cursor.actions_due(most)
        replications = self.cursor.replications_due(most)
        if replications is None:
            is_one_system = self.cursor.stretch() >= len(actions)
            return Batch(actions, self.number(actions, is_one_system), self.observations)
        return Batch(actions, replications, self.observations)

    def number(
        self, actions: Sequence[Any], is_one_system: bool = False, made: np.ndarray | None = None
    ) -> Sequence[int]:
        """The replications with which these actions go on. All are numbered here.

        Each system counts its own, after those that its row has `made`. Where points do not recur,
        the run's observations are counted instead.
        """
        if not self.space.recurs:
            return range(self.observations, self.observations + len(actions))
        made = self.stats.spent if made is None else made
        if is_one_system:
            first = self._n_made(actions[0], made)
            return range(first, first + len(actions))
        keys = actions if self.space.listed else [point_key(action) for action in actions]
        distinct = dict(zip(keys, actions, strict=True))
        counters = {key: count(self._n_made(action, made)) for key, action in distinct.items()}
        return [next(counters[key]) for key in keys]

    def tell(self, batch: Batch, result: Observation | BatchResult) -> None:
        """Take results in any order. They are booked in the order of asking."""
        self._waiting[batch.spent + result.place] = batch, result
        while self.observations in self._waiting:
            batch, result = self._waiting.pop(self.observations)
            if isinstance(result, Observation):
                self._tell_one(batch, result)
            elif self.stepper is None and not self.failure_policy.is_active:
                self._book_columns(batch, result)
            else:
                for observation in result.observations():
                    self._tell_one(batch, observation)

    # The scalar entry, for the step loop: an array of one would cost more than a whole step.

    def action(self) -> object:
        """The action that is due, as the environment takes it."""
        assert self.cursor
        if self.space.listed and not self.actions_are_pairs:
            return self.stats.actions[self.cursor.row]
        point = self.space.point(self.cursor.actions_due(1)[0])  # A copy, which may be changed.
        return (point, self._replication_due(point)) if self.actions_are_pairs else point

    def observe(self, action: Any, reward: float, info: Info) -> None:
        point, replication = action if self.actions_are_pairs else (action, None)
        if self.cursor is None or self._plan is None:  # Without a plan, any action will do.
            row: int | None = self.stats.row(point)
        elif self._is_due(point, replication):
            row = self.cursor.row
        else:
            raise ValueError(
                f"{self.description} asked for action {self.action()}, not {action}. Its answer "
                "holds only for the actions that act returns."
            )
        if replication is None:
            replication = 0 if self.recorder is None else self._replication_due(point)
        if not self.space.listed:  # The listeners keep the point, and the caller may change it.
            point = self.space.point(point) if row is None else self.stats.actions[row]
        self._book(row, point, replication, reward, info)

    # Booking.

    def book_held(self, held: HeldRun) -> None:
        """Count a run that was made before this one began."""
        if self.history is not None:
            self.history.add(self.observations, [held.point], [held.reward])
        row = self.stats.row(held.point)
        self._record(row, held.point, held.replication, held.reward, held.info)

    def _tell_one(self, batch: Batch, observation: Observation) -> None:
        if observation.error is not None:
            raise observation.error
        action = batch.actions[observation.place]
        replication = batch.replications[observation.place]
        if self.stepper is not None:
            taken = (action, replication) if self.actions_are_pairs else action
            before = self.observations
            self.stepper.observe(taken, 0, observation.reward, False, False, observation.info)
            if self.observations == before:
                raise unbooked_error(self.description)
        elif self.cursor is not None:
            self._book(self.cursor.row, action, replication, observation.reward, observation.info)

    def _book(
        self, row: int | None, action: Point, replication: int, reward: float, info: Info
    ) -> None:
        if self.history is not None:
            self.history.add(self.observations, [action], [np.nan if "failure" in info else reward])
        if self.trace is not None:
            self.trace.add(row, reward)
        self._record(row, action, replication, reward, info)
        policy = self.failure_policy
        if "failure" in info and policy.skips and policy.aborts(row, self.observations):
            raise self.error(f"it fails again and again. The last time, {info['failure']}", action)
        if self.cursor is not None:
            self.cursor.advance(row, reward, info)
        self.move_on()

    def _record(
        self, row: int | None, action: Point, replication: int, reward: float, info: Info
    ) -> None:
        """Enter one observation in all that a report reads."""
        self.observations += 1
        if self.recorder is not None:
            self.recorder.add(row, action, replication, reward, info)
        policy = self.failure_policy
        counts = not policy.is_active or policy.admits(row, reward, info)
        if row is None:
            return
        self.stats.spent[row] += 1
        if counts:
            self.stats.add(row, reward, info)
        elif self.cursor is None and self.space.listed and policy.gives_up(row):
            policy.stand_in(row)  # An agent that only acts has no other way to learn of it.

    def _book_columns(self, batch: Batch, result: BatchResult) -> None:
        """`_book` for many observations, in a run that has no failures to count."""
        assert isinstance(self.cursor, RequestCursor | RuleCursor)
        rewards, info = result.rewards, result.info
        places = slice(result.place, result.place + len(rewards))
        rows = self.cursor.rows_due(len(rewards))
        if self.history is not None:
            self.history.add(self.observations, batch.actions[places], rewards)
        if self.trace is not None:
            self.trace.add(rows, rewards)
        if self.recorder is not None:
            actions, replications = batch.actions[places], batch.replications[places]
            self.recorder.add_columns(rows, actions, replications, rewards, info)
        if rows is not None:
            np.add.at(self.stats.spent, rows, 1)
            self.stats.add_columns(rows, rewards, info)
        self.observations += len(rewards)
        self.cursor.advance_columns(rewards, info)
        self.move_on()

    def so_far(self) -> Self:
        """The run, or a copy that has also booked the results that wait for earlier ones."""
        if not self._waiting:
            return self
        twin = object.__new__(type(self))
        unchanging = [self.problem, self.space, *([] if self.space.listed else self.stats.actions)]
        books = {name: vars(self)[name] for name in ("stats", "failure_policy", "recorder")}
        copies = copy.deepcopy(books, {id(each): each for each in unchanging})
        vars(twin).update(vars(self), **copies)
        keeps_points = self.cursor is None or self.cursor.keep
        for _, (batch, result) in sorted(self._waiting.items()):
            for each in [result] if isinstance(result, Observation) else result.observations():
                if each.error is None:
                    action, replication = batch.actions[each.place], batch.replications[each.place]
                    row = twin.stats.row(action) if keeps_points else None
                    Run._record(twin, row, action, replication, each.reward, each.info)
        return twin

    def error(self, cause: str, action: Any) -> SimulationError:
        """For a fault in an observation of `action`."""
        is_pair = self.actions_are_pairs and isinstance(action, tuple) and len(action) == 2
        point: Point = action[0] if is_pair else action
        row = self.stats.find(point)
        if row is None:
            return SimulationError(cause, copy.copy(point), 0, self.seed)
        label = (self.problem.labels or self.stats.actions)[row]
        return SimulationError(cause, label, self.stats.rewards.counts.item(row), self.seed)

    # What is due.

    def _ask_stepper(self, stepper: Stepper) -> Batch:
        action: Any = stepper.act(0)
        if self.actions_are_pairs:
            return Batch([self.space.point(action[0])], [action[1]], self.observations)
        point = self.space.point(action)
        return Batch([point], [self._replication_due(point)], self.observations)

    def _replication_due(self, point: Point) -> int:
        named = self.cursor.replications_due(1) if self.cursor else None
        return (named or self.number([point], is_one_system=True))[0]

    def _is_due(self, point: Point, replication: int | None) -> bool:
        assert self.cursor
        if self.space.listed:
            is_due = self.stats.row(point) == self.cursor.row
        else:
            is_due = point_key(self.space.point(point)) == point_key(self.cursor.actions_due(1)[0])
        return is_due and (replication is None or replication == self._replication_due(point))

    def _n_made(self, action: Point, made: np.ndarray) -> int:
        if self.space.listed:
            return int(made.item(action - self.space.listed.start))  # type: ignore[operator]
        key = point_key(action)
        row = self.stats.rows_by_key.get(key)
        return self.skipped_numbers.get(key, 0) + (0 if row is None else int(made.item(row)))

    def _number_by_results(self, actions: Sequence[Any]) -> Sequence[int]:
        """Failures are not counted, so that all systems stay in step under common numbers."""
        return self.number(actions, made=self.stats.rewards.counts)

    # The method.

    def move_on(self) -> None:
        """After observations were booked: resume the method if it has all that it asked for."""
        cursor = self.cursor
        if cursor is not None and cursor.is_over:
            self._resume(cursor)
        if self.observations == self.budget:
            self.stop("budget")

    def _resume(self, served: Cursor | None) -> None:
        """Run the method until it needs another observation, or ends."""
        try:
            if self._plan is None:
                rule = self.rule_cursor
                self._finish(rule and rule.rule.on_stop and rule.rule.on_stop())
                return
            for _ in range(_MOST_EMPTY_REQUESTS):
                asked = self._plan.send(self._results_of(served))  # type: ignore[arg-type]
                self.cursor = served = self._cursor_for(asked)
                if not served.is_over:
                    return
            raise ValueError(f"{self.description} asks for nothing, again and again.")
        except StopIteration as end:
            self._finish(end.value)
        except BaseException as error:
            self.stop("interrupted" if isinstance(error, KeyboardInterrupt) else "env")
            raise

    @property
    def rule_cursor(self) -> RuleCursor | None:
        """The position in the rule that is being followed, if one is."""
        cursor = self.cursor.inner if isinstance(self.cursor, RetryCursor) else self.cursor
        return cursor if isinstance(cursor, RuleCursor) else None

    def _results_of(self, cursor: Cursor | None) -> Results | None:
        if isinstance(cursor, RetryCursor):
            cursor = cursor.inner
        return cursor.results(self.problem) if isinstance(cursor, RequestCursor) else None

    def _cursor_for(self, asked: object) -> Cursor:
        cursor: RequestCursor | RuleCursor
        if isinstance(asked, Rule):
            cursor = RuleCursor(asked, self.stats, self.order, self.rng)
            cursor.begin()
        elif isinstance(asked, Request):
            cursor = self._request_cursor(asked)
        else:
            raise TypeError(f"A plan must yield simsel.Request(actions, n), not {asked!r:.80}.")
        if not self.failure_policy.skips:
            return cursor
        retrying = self.retrying(cursor)
        retrying.begin()
        return retrying

    def retrying(self, cursor: RequestCursor | RuleCursor) -> RetryCursor:
        naming = self._number_by_results if self.actions_are_pairs else None
        return RetryCursor(cursor, self.stats, self.failure_policy, naming)

    def _request_cursor(self, request: Request) -> RequestCursor:
        if request.first is not None and not self.may_name:
            raise ValueError(
                f"{self.description} chooses its replications, and must say so: in state_needs, "
                "set needs.chooses_replications = True."
            )
        limit = max(self.left, _LEAST_LAID_OUT) if self.failure_policy.skips else self.left
        cursor = RequestCursor(request, self.stats, limit)
        if cursor.named is not None and len(cursor.named):
            self.named_until = max(self.named_until, int(cursor.named.max()) + 1)
        return cursor

    def _finish(self, guarantee: object) -> None:
        self.stop("rule")
        if not isinstance(guarantee, Guarantee | None):
            raise TypeError(f"A plan must return a Guarantee or None, not {guarantee!r:.80}.")
        self.guarantee = guarantee

    def __reduce__(self) -> Any:
        if self._plan is not None:
            raise TypeError(f"{self.description} cannot be pickled in the middle of its plan.")
        return reduced(self, state_of(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore(self, old_pickles.run_state(state))
