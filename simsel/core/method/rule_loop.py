"""The one compiled loop that follows any compiled rule."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numba import njit, typed, types
from numba.core.errors import NumbaError

from simsel._jit import compiled, part
from simsel.core.simulation.blocks import END, ORIGIN
from simsel.rules import State
from simsel.stats.moments import record

_INTS, _FLOATS = types.int64[::1], types.float64[::1]
_RNG = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
_ARRAYS = _INTS, *[_FLOATS] * 4, _INTS, types.float64[:, ::1]
_STATE = types.NamedTuple([*_ARRAYS, types.int64, types.float64], State)
_RULE = types.int64(_STATE, _RNG)
Arrays = tuple[np.ndarray, ...]
Bound = list[tuple[np.random.Generator, Callable[..., int]]]


@cache
def binder(rule: Any) -> Callable[[np.random.Generator], Bound]:
    """Packs a rule with a generator, which are both slow to pass from Python, once for a run.

    The rule is typed as a function pointer, so one cached loop serves all rules.
    """
    try:
        rule.compile(_RULE)
    except NumbaError:
        rule = _compiled_with_arrays(rule.py_func)
    pointer = types.CompileResultWAP(rule.overloads[_RULE.args])
    return partial(_bind.dispatcher.compile((types.FunctionType(_RULE), _RNG)), pointer)


def _compiled_with_arrays(function: Callable[..., int]) -> Any:
    """A kernel cannot make arrays, which even `means.max()` does. Plain `njit` can."""
    rule = njit(error_model="numpy")(function)
    try:
        rule.compile(_RULE)
    except NumbaError as error:
        raise TypeError(
            f"The rule {function.__name__} cannot be compiled, even with numba.njit. Remove its "
            f"decorator to run it as plain Python, or mend what numba found:\n{error}"
        ) from None
    return rule


@cache
def entry() -> Callable[..., tuple[int, int, int]]:
    """The loop, without the check of its arguments' types that each block would pay for."""
    bound = types.ListType(types.Tuple([_RNG, types.FunctionType(_RULE)]))
    supply = types.Tuple([_FLOATS, types.int64[:, ::1], _INTS, _FLOATS, _INTS, _FLOATS])
    return _run.dispatcher.compile((bound, types.Tuple(_ARRAYS), supply, *[types.int64] * 3))


@compiled
def _bind(rule: Callable[..., int], rng: np.random.Generator) -> Bound:
    bound = typed.List()
    bound.append((rng, rule))  # With the function first, numba warns of an experimental feature.
    return bound


@compiled
def decide(
    bound: Bound,
    counts: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    settings: np.ndarray,
    scores: np.ndarray,
    queue: np.ndarray,
    tournament: np.ndarray,
    row: int,
    reward: float,
) -> int:
    rng, rule = bound[0]
    state = State(counts, means, variances, settings, scores, queue, tournament, row, reward)
    return rule(state, rng)


@part
def _loop(
    rule: Callable[..., int],
    rng: np.random.Generator,
    arrays: Arrays,
    supply: tuple[np.ndarray, ...],
    head: int,
    tail: int,
    steps: int,
) -> tuple[int, int, int]:
    """Take `steps` observations, or fewer if a block runs out or the rule stops or errs."""
    counts, means, variances, settings, scores, queue, tree = arrays
    values, windows, spent, cubes, traced_rows, traced_rewards = supply
    taken = 0
    while taken < steps and 0 < tail <= len(queue):
        row = queue[head]
        if not 0 <= row < len(counts) or spent[row] >= windows[row, END]:
            break
        reward = values[windows[row, ORIGIN] + spent[row]]
        record(counts, means, variances, cubes, row, reward)
        spent[row] += 1
        if taken < len(traced_rows):
            traced_rows[taken], traced_rewards[taken] = row, reward
        head, taken = head + 1, taken + 1
        if head == tail:
            state = State(counts, means, variances, settings, scores, queue, tree, row, reward)
            head, tail = 0, rule(state, rng)
    return head, tail, taken


@compiled
def _run(
    bound: Bound, arrays: Arrays, supply: tuple[np.ndarray, ...], head: int, tail: int, steps: int
) -> tuple[int, int, int]:
    rng, rule = bound[0]
    return _loop(rule, rng, arrays, supply, head, tail, steps)
