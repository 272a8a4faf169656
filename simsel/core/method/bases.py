"""The bases of methods that stop by themselves, promise, recommend, and run at full speed."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from simsel.core.method.agent import Agent
from simsel.core.method.hooks import Hooked, as_begun, hook, plan_as_begun
from simsel.core.method.needs import Needs
from simsel.core.method.nesting import run_inside
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Plan, Rule, Steps
from simsel.core.method.run import Run
from simsel.core.method.run_view import RunView


class MethodWithHooks(Agent, Hooked, ABC):
    """The hooks of `StagedAgent`, `RuleAgent` and `ContextualAgent`. None needs `super()`."""

    run_: RunView

    def state_needs(self, needs: Needs) -> None:
        """Check the parameters, and change `needs`. It is called before anything is simulated."""

    def conclude(self, answer: Answer) -> None:
        """Change the `answer` that a report gives. It may be called after any observation."""

    def describe_parameters(self, texts: dict[str, str]) -> None:
        """Change how a report writes the parameters, such as `texts["n0"]`, which is "n0=5"."""


class StagedAgent(MethodWithHooks):
    """A method that asks for its observations in stages, with a generator called `plan`.

    It gets workers, journals, the step loop, `Study` and `audit` for free. It needs no budget
    unless it sets `stops_by_itself = False`, and recommends the best mean unless it concludes
    otherwise. The parameters `delta`, `alpha`, `n0` and `batch` have their usual meanings, and are
    checked. The class attribute `output_constraints` may be `"allowed"` or `"required"`. The
    manual's page on extending describes the hooks, and what `run_` offers.

    >>> import simsel
    >>> class Halving(simsel.StagedAgent):
    ...     def plan(self):
    ...         actions = list(self.actions_)
    ...         while len(actions) > 1:
    ...             results = yield simsel.Request(actions, 20)
    ...             best_first = (-results.rewards.mean(axis=1)).argsort()
    ...             actions = [actions[place] for place in best_first[: len(actions) // 2]]
    >>> report = Halving().fit(simsel.envs.NormalEnv([3.0, 1.0, 2.0, 4.0]), seed=1).report()
    >>> report.best, report.observations, report.stopped
    (1, 120, 'rule')
    """

    stops_by_itself: ClassVar[bool] = True

    @abstractmethod
    def plan(self) -> Plan:
        """Yield each `Request` and receive its results; then return a `Guarantee`, or None.

        It must be deterministic, given `rng_` and its results. The budget may end it at any point.
        """

    def delegate(
        self, agent: Agent, among: Sequence[object] | None = None, budget: int | None = None
    ) -> Steps[None]:
        """Run another agent as a part of the plan: `yield from self.delegate(agent)`.

        It starts afresh, on replications that this run has not seen, which count for both. With
        `among`, it chooses among those actions, as listed systems that are numbered from 0 and
        have no constraints. Without a `budget`, an agent that needs one gets all that is left.
        Pass a clone, and read its `report()` at any time.
        """
        return run_inside(self.__simsel__, agent, among, budget)

    def __simsel_begin__(self, run: Run) -> None:
        self.run_ = RunView(run)
        make = hook(self, "plan")
        plan = make and make(self)
        if not inspect.isgenerator(plan):
            raise TypeError(f"{type(self).__name__}.plan must yield its requests.")
        run.follow(plan_as_begun(self, run.parameters, plan))


class RuleAgent(MethodWithHooks):
    """A method for listed systems that decides at each step, at compiled speed.

    `make_rule` gives its `Rule`. It needs a budget unless it says otherwise, and `observe` takes
    any action, not only the one asked for. Its other hooks are those of `StagedAgent`.

    >>> import simsel
    >>> from simsel.rules import highest, kernel
    >>> @kernel
    ... def optimistic(state, rng):
    ...     for row in range(len(state.counts)):
    ...         state.scores[row] = state.means[row] + state.settings[0] / state.counts[row] ** 0.5
    ...     state.queue[0] = highest(state.scores, rng)
    ...     return 1
    >>> class Optimist(simsel.RuleAgent):
    ...     def __init__(self, bonus=3.0):
    ...         self.bonus = bonus
    ...     def make_rule(self):
    ...         return simsel.Rule(optimistic, settings=[self.bonus])
    >>> Optimist().fit(simsel.envs.NormalEnv([3.0, 1.0, 2.0]), 1000, seed=1).report().best
    1
    """

    @abstractmethod
    def make_rule(self) -> Rule:
        """The rule for a new run. `n_systems_`, `problem_` and `budget_` are known by then."""

    def __simsel_begin__(self, run: Run) -> None:
        self.run_ = RunView(run)
        make = hook(self, "make_rule")
        rule = make and make(self)
        if not isinstance(rule, Rule):
            raise TypeError(f"{type(self).__name__}.make_rule must return a simsel.Rule.")
        on_stop = rule.on_stop and partial(as_begun, self, run.parameters, rule.on_stop)
        run.follow(rule._replace(on_stop=on_stop))
