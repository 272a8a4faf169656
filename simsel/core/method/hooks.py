"""How the core finds a method's hooks and parameters, and calls it."""

import inspect
from collections.abc import Callable, Generator, Mapping
from functools import lru_cache
from typing import Any, ClassVar, TypeVar

from simsel._compat.hooks import only_shares_name
from simsel.core.method.request import Plan

Value = TypeVar("Value")


class Hooked:
    """Marks `StagedAgent`, `RuleAgent` and their subclasses. A plain `Agent` has no hooks."""

    spaces: ClassVar[tuple[str, ...]]
    output_constraints: ClassVar[str] = "refused"
    questions: ClassVar[tuple[str, ...]] = ()  # Of "quantile" and "several objectives".
    stops_by_itself: ClassVar[bool] = False


def hook(agent: object, name: str) -> Callable[..., Any] | None:
    """The nearest definition of a hook in the agent's class, if it has hooks."""
    cls: type = type(agent)
    return _hook(cls, name)


@lru_cache(maxsize=1024)
def _hook(cls: type, name: str) -> Callable[..., Any] | None:
    if not issubclass(cls, Hooked):
        return None
    found = None
    for base in reversed(cls.__mro__):
        own = vars(base).get(name)
        if own is None or (found is None and not issubclass(base, Hooked)):
            continue
        # A direct subclass of `StagedAgent` or `RuleAgent` was written with the hooks in mind.
        knows_hooks = any(issubclass(b, Hooked) and inspect.isabstract(b) for b in base.__bases__)
        if found is None or knows_hooks or not only_shares_name(own, found):
            found = own
    return found


def as_begun(
    agent: object, then: Mapping[str, object], call: Callable[..., Value], *args: object
) -> Value:
    """Call a hook with the attributes that its run began with, whatever was set since."""
    state = vars(agent)
    now = [(name, state[name]) for name in then if state.get(name, then[name]) is not then[name]]
    if not now:
        return call(*args)
    state.update((name, then[name]) for name, _ in now)
    try:
        return call(*args)
    finally:
        state.update(now)


def plan_as_begun(
    agent: object, then: Mapping[str, object], plan: Generator[Any, Any, Any]
) -> Plan:
    results, state, pairs = None, vars(agent), list(then.items())
    try:
        while True:
            for name, value in pairs:  # Spares each request of an unchanged agent a call.
                if state.get(name) is not value:
                    results = yield as_begun(agent, then, plan.send, results)
                    break
            else:
                results = yield plan.send(results)
    except StopIteration as end:
        return end.value
    finally:
        plan.close()


@lru_cache(maxsize=256)
def defaults(constructor: Callable[..., None]) -> dict[str, str]:
    """The repr of each parameter's default."""
    parameters = list(inspect.signature(constructor).parameters.values())[1:]
    return {parameter.name: repr(parameter.default) for parameter in parameters}


def parameters_of(agent: object) -> dict[str, Any]:
    names = defaults(type(agent).__init__)
    return {name: getattr(agent, name) for name in names if hasattr(agent, name)}


def safe_repr(value: object) -> str:
    """Some objects cannot be shown until they have been used."""
    try:
        return repr(value)
    except Exception:
        return f"{type(value).__name__}(...)"


def describe(agent: object) -> str:
    """Like scikit-learn's repr, but never cut short, and fast enough for every run."""
    usual = defaults(type(agent).__init__)
    shown = {name: safe_repr(value) for name, value in parameters_of(agent).items()}
    changed = {name: f"{name}={text}" for name, text in shown.items() if text != usual[name]}
    if abbreviate := hook(agent, "describe_parameters"):
        abbreviate(agent, changed)
    return f"{type(agent).__name__}({', '.join(changed.values())})"
