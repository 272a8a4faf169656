"""Whether a method can run on a problem, decided before anything is simulated."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from simsel import _checks as checks
from simsel.core.method.hooks import Hooked, defaults, hook, parameters_of
from simsel.core.problem.problem import Problem
from simsel.core.problem.question import one_for_each
from simsel.core.problem.spaces import space_kind

# These names mean the same in every staged and rule agent, so they are checked in one place.
_SHARED = {
    "alpha": checks.error_rate,
    "batch": checks.whole,
    "delta": checks.positive,
    "n0": checks.whole,
}


@dataclass
class Needs:
    """What `state_needs` is given, and may change.

    Attributes:
        space, problem, budget: What the method is about to run on.
        stops_by_itself: Whether it is sure to end without a budget; by default its class says.
        plans_by_budget: Whether it divides up the budget, so that a time limit will not do.
        keeps_replications: Whether it reads them all, with `run_.sample(name)`.
        chooses_replications: Whether its requests give `first`.
        learns_from_held_runs: Whether it is a search that reads `run_.held_runs()`.
        alpha: The chance of error of the report's intervals; by default the parameter `alpha`.
    """

    name: str
    space: Any
    problem: Problem
    budget: int | None
    stops_by_itself: bool = False
    plans_by_budget: bool = False
    keeps_replications: bool = False
    chooses_replications: bool = False
    learns_from_held_runs: bool = False
    alpha: float | None = None
    least: int = 1
    reason: str = "one observation"

    @property
    def selects(self) -> bool:
        """Whether it is a selection procedure: one that stops or claims by what it has seen."""
        return self.stops_by_itself or self.alpha is not None

    def at_least(self, budget: float, reason: str) -> None:
        """Refuse a smaller budget. By default it is `n0` for each listed system."""
        self.least = int(budget)
        self.reason = reason

    def first_stage(self, n0: int, n_systems: int | None = None) -> None:
        """Need `n0` observations of each system, from which variances can be estimated."""
        n0 = checks.whole("n0", n0, least=2)
        count = n_systems or int(self.space.n)
        self.at_least(n0 * count, f"n0={n0} observations of each of {count:,} systems")

    def inner(self, agent: object, budget: int | None = None) -> None:
        """Check now an agent that the plan will `delegate` the whole problem to."""
        theirs = needs_of(agent, self.space, self.problem, budget)
        if budget is not None:
            theirs.check_budget()
        self.plans_by_budget |= budget is None and not theirs.stops_by_itself
        self.chooses_replications |= theirs.chooses_replications or self.problem.crn

    def check_budget(self) -> None:
        if self.budget is None and self.problem.time_limit and not self.stops_by_itself:
            if self.plans_by_budget:
                raise ValueError(
                    f"{self.name} divides up a budget, so it needs one with time_limit."
                )
        elif self.budget is None and not self.stops_by_itself:
            raise ValueError(f"{self.name} needs a budget: it has no rule that is sure to stop.")
        if self.budget is not None and self.budget < self.least:
            other_way = f" or lower n0 in {self.name}(...)" * ("n0=" in self.reason)
            raise ValueError(
                f"budget={self.budget} is too small: {self.name} needs {self.reason} "
                f"({self.least:,}). Raise budget{other_way}."
            )


def needs_of(agent: Any, space: gym.Space, problem: Problem, budget: int | None = None) -> Needs:
    """Refuses bad parameters, and a problem that the method cannot use."""
    needs = Needs(type(agent).__name__, space, problem, budget)
    kind = space_kind(space)
    usable = "allowed", "required" if problem.constraints else "refused"

    def is_able(method: type[Hooked]) -> bool:
        return kind in method.spaces and method.output_constraints in usable

    if kind not in agent.spaces:
        raise ValueError(f"{needs.name} cannot use the action space {space}. {_advice(is_able)}")
    if isinstance(space, gym.spaces.Discrete):
        checks.system_count(int(space.n), whose=needs.name)
    asked = {
        "quantile": problem.quantile_outputs,
        "several objectives": problem.objectives,
        "a baseline in a space": problem.baseline_point is not None,
        "limits on settings": any(
            each.breaks and not each.lone_name for each in problem.setting_limits
        ),
    }
    for name in [name for name in asked if asked[name]]:
        if not (isinstance(agent, Hooked) and name in agent.questions):
            raise ValueError(f"{needs.name} cannot answer for {name}. Leave the agent to select.")
    if not isinstance(agent, Hooked):
        _warn_of_unused_hooks(agent)
        return needs
    if agent.output_constraints not in usable:
        fault = "would ignore this problem's" if problem.constraints else "needs"
        raise ValueError(
            f"{needs.name} {fault} constraints on the means of outputs. {_advice(is_able)}"
        )
    usual = defaults(type(agent).__init__)
    given = {}
    for name, value in parameters_of(agent).items():
        if name == "delta" and problem.objectives and value is not None:
            for each in one_for_each(name, value, problem.objectives):
                checks.positive(name, each)
        elif name in _SHARED and not (value is None and usual[name] == "None"):
            given[name] = _SHARED[name](name, value)
    needs.alpha = given.get("alpha")
    needs.stops_by_itself = type(agent).stops_by_itself
    if isinstance(space, gym.spaces.Discrete) and ("n0" in given or not needs.stops_by_itself):
        each = f"n0={given['n0']} observations" if "n0" in given else "one observation"
        needs.at_least(given.get("n0", 1) * int(space.n), f"{each} of each of {space.n:,} systems")
    if state_needs := hook(agent, "state_needs"):
        state_needs(agent, needs)
    needs.chooses_replications |= problem.on_error == "skip" and problem.crn  # To stay paired.
    if not problem.stationary and needs.selects:
        raise no_best_system(needs.name)
    return needs


def no_best_system(method: str) -> ValueError:
    return ValueError(
        f"{method} is a selection procedure, but this problem has no one best system: its means "
        "change with the context or the time. Use a bandit method, such as LinUCB for contexts or "
        "SlidingWindowUCB for drift."
    )


def _warn_of_unused_hooks(agent: object) -> None:
    for name, argument in ("conclude", "answer"), ("state_needs", "needs"):
        method = getattr(agent, name, None)
        if inspect.ismethod(method) and argument in inspect.signature(method).parameters:
            warnings.warn(
                f"{type(agent).__name__}.{name} is never called, since a plain Agent has no hooks. "
                "Derive from StagedAgent, RuleAgent or ContextualAgent, or override report.",
                stacklevel=2,
            )


def _advice(is_able: Callable[[type[Hooked]], bool]) -> str:
    able = sorted({method.__name__ for method in methods_below(Hooked) if is_able(method)})
    return f"These can run on it: {', '.join(able)}." if able else "List the systems instead."


def methods_below(base: type[Hooked]) -> Iterator[type[Hooked]]:
    for subclass in base.__subclasses__():
        is_hidden = subclass.__name__.startswith("_") or "._" in subclass.__module__
        if not (inspect.isabstract(subclass) or is_hidden):
            yield subclass
        yield from methods_below(subclass)
