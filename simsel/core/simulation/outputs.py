"""Checks what a simulator returned, and splits it into the reward and `info`."""

import reprlib
from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simsel.core.problem.names import known_names_text
from simsel.core.problem.problem import Problem
from simsel.core.problem.systems import flattened, named_parts
from simsel.display.quantile_names import joined_name, split_name

LARGEST = 1e150  # The variance of anything larger would overflow.
# As `step` gives it: "outputs" and "gradients" by name, "inputs", the cause of a "failure", the
# "values" of an objective that is an array, and the name of an "objective" that was not given.
# "arrays" has the other outputs that are arrays, and "left_out" says why an output was not used.
Info = dict[str, Any]


class BadOutput(ValueError):
    """`offset` is the place of the bad value within a block."""

    def __init__(self, cause: str, offset: int = 0) -> None:
        super().__init__(cause)
        self.offset = offset


class NameClash(BadOutput):
    """The model returns outputs under `names` that the question took for quantiles."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(
            f"the simulator returned an output called {names[0]!r}, but in a question that means "
            f"a quantile of {split_name(names[0])[0]!r}. Give the output another name."
        )
        self.names = names


class MissingValue(BadOutput):
    """The replication failed. Any other bad output is a mistake in the model or the question."""


def finite_number(value: object, what: str) -> float:
    if not isinstance(value, float):
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if not isinstance(value, Real | Decimal):
            kind = MissingValue if value is None or type(value).__name__ == "NAType" else BadOutput
            raise kind(f"{what} is {reprlib.repr(value)}, which is not a number.")
    if value != value or not -LARGEST < value < LARGEST:  # type: ignore[operator]
        raise MissingValue(
            f"{what} is {value!s:.20}; it must be finite, and below {LARGEST:g} in size."
        )
    return float(value)


def _numbers(values: object, what: str, n: int | None) -> Any:
    """One checked number or, given `n`, that many."""
    if n is None:
        return finite_number(values, what)
    block = np.asarray(values, dtype=None if isinstance(values, np.ndarray) else object)
    if block.shape != (n,):
        raise BadOutput(
            f"{what} has shape {block.shape}, but simulate_many was asked for {n} values."
        )
    if block.dtype.kind in "fiub":
        floats = block.astype(float)
        if np.vdot(floats, floats) < LARGEST**2:  # The quickest test that NaN fails too.
            return floats
    for offset, value in enumerate(block):
        try:
            finite_number(value, what)
        except BadOutput as error:
            raise BadOutput(str(error), offset) from None
    return block.astype(float)


def _numbers_within(
    values: object, what: str, n: int | None, ends: tuple[float, float] | None
) -> Any:
    if ends is None:
        return _numbers(values, what, n)
    is_huge = isinstance(values, float | np.floating) and abs(float(values)) >= LARGEST
    numbers = values if is_huge else _numbers(values, what, n)  # Infinity is outside, and no gap.
    if n is not None or not ends[0] <= numbers <= ends[1]:  # type: ignore[operator]
        require_within(np.ravel(numbers), ends, what)  # type: ignore[arg-type]
    return numbers


def require_within(outputs: np.ndarray, ends: tuple[float, float], what: str) -> None:
    outside = (outputs < ends[0]) | (outputs > ends[1])
    if outside.any():
        offset = int(outside.argmax())
        raise BadOutput(
            f"{what} is {outputs.item(offset)!r}, which is outside output_range=({ends[0]:.15g}, "
            f"{ends[1]:.15g}). Give a range that it cannot leave.",
            offset,
        )


def _vectors(
    values: ArrayLike | None, what: str, n: int | None, size: int | None = None
) -> np.ndarray:
    """One checked vector or, given `n`, a row for each of that many."""
    try:
        rows = np.array(values, dtype=float).reshape(n or 1, size or -1)
    except (TypeError, ValueError):
        rows = None
    if rows is None or values is None or (n and np.shape(values)[:1] != (n,)):
        each = f"{size} numbers" if size else "numbers"
        raise BadOutput(f"{what} must be {each} for each replication, not {reprlib.repr(values)}.")
    if not np.isfinite(rows).all():
        raise MissingValue(f"{what} is not finite.", int(np.isfinite(rows).all(axis=1).argmin()))
    return rows if n else rows[0]


def named_outputs(result: Any, problem: Problem) -> Mapping[Any, Any] | None:
    """Return the outputs by name, or None for a bare number or an array of values.

    Nested names are joined by dots, and the items of a plain tuple are named by position.
    """
    parts = named_parts(result)
    if type(result) is tuple and len(result) > 1 and not problem.quantile:
        parts = {str(place): item for place, item in enumerate(result)}
    if parts is None:
        return None
    if "gradients" not in parts:
        return flattened(parts)
    others = {name: value for name, value in parts.items() if name != "gradients"}
    return {**flattened(others), "gradients": parts["gradients"]}


def tidy(result: Any, problem: Problem) -> Any:
    """One replication's result as plain data, without what no answer could use.

    A gap becomes None, and so does text in an output that decides something.
    """
    parts = None if isinstance(result, float) else named_outputs(result, problem)
    if parts is None:
        return _plain_numbers(result)
    needed = {problem.objective, "gradients", "inputs", *problem.deciding_outputs}
    needed |= problem.quantile_outputs
    tidied = {}
    for name, value in parts.items():
        if str(name) in needed or (problem.quantile and problem.objective is None):
            tidied[str(name)] = _plain_numbers(value)
        elif (number := _number_or_gap(value)) is not None:
            tidied[str(name)] = number if number == number else None
    return tidied


def _plain_numbers(value: Any) -> Any:
    if type(value) is float:
        return value
    if isinstance(value, Mapping):
        return {str(name): _plain_numbers(part) for name, part in value.items()}
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return value if isinstance(value, str) else None
    if isinstance(value, str | None):
        return value
    return numbers.item() if numbers.size == 1 else numbers.tolist()


def _number_or_gap(value: object) -> float | None:
    """NaN for a gap, and None for text or anything else that is no number."""
    try:
        return finite_number(value, "")
    except BadOutput as error:
        return np.nan if isinstance(error, MissingValue) else None


def split_result(
    result: object, problem: Problem, n: int | None, dimension: int
) -> tuple[Any, Info]:
    """The reward and `info` of one replication or, given `n`, of a block, with arrays as values."""
    info: Info = {}
    parts = None
    if not isinstance(result, (float, np.ndarray)):
        # From `simulate_many`, a plain tuple is a block of replications.
        is_block = n is not None and type(result) is tuple
        parts = None if is_block else named_outputs(result, problem)
    if parts is None:
        _require_named({}, problem)
        reward = _reward(result, None, n, problem, info)
    else:
        outputs = {str(name): value for name, value in parts.items()}
        if problem.gradients and "gradients" in outputs:
            info["gradients"] = _gradients(outputs.pop("gradients"), problem, n, dimension)
        if problem.sample_model and "inputs" in outputs:
            info["inputs"] = _vectors(outputs.pop("inputs"), '"inputs"', n)
        if problem.quantile_outputs:
            _refuse_quantile_names(outputs, problem)
        name = _objective(outputs, problem, n)
        _require_named(outputs, problem)
        reward = 0.0 if n is None else np.zeros(n)
        if name is not None:
            reward = _reward(outputs.pop(name), name, n, problem, info)
        if name != problem.objective and n is None and problem.keeps_replications:
            info["objective"] = name
        if others := _others(outputs, problem, n, info):
            info["outputs"] = others
    if problem.gradients or problem.sample_model:
        _require_declared(info, problem)
    return reward, info


def _reward(value: Any, name: str | None, n: int | None, problem: Problem, info: Info) -> Any:
    what = "the output" if name is None else f"the output {name!r}"
    ends = problem.range_of(name) or problem.output_range
    if n is None and problem.objective in problem.quantile_outputs and _is_array(value):
        info["values"], mean = _array_and_mean(value, what, ends)
        return problem.reward(mean)
    return problem.reward(_numbers_within(value, what, n, ends))


def _others(outputs: Info, problem: Problem, n: int | None, info: Info) -> Info:
    """Return the outputs beside the objective. Arrays, and what is left out, go into `info`."""
    others = {}
    for name, value in outputs.items():
        what = f"the output {name!r}"
        ends = problem.range_of(name)
        may_be_array = name in problem.quantile_outputs or (problem.estimates and problem.quantile)
        if n is None and may_be_array and _is_array(value):
            values, others[name] = _array_and_mean(value, what, ends)
            info.setdefault("arrays", {})[name] = values
        elif name in problem.deciding_outputs or (ends and not isinstance(value, str)):
            others[name] = _numbers_within(value, what, n, ends)
        elif (numbers := _numbers_with_gaps(value, n)) is not None:
            others[name] = numbers
            if (n is not None or numbers != numbers) and _has_infinity(value):
                info.setdefault("left_out", {})[name] = "infinite"
        elif _is_array(value):
            info.setdefault("left_out", {})[name] = "array"
    return others


def _numbers_with_gaps(value: Any, n: int | None) -> Any:
    """One number or, given `n`, that many, with NaN for a gap. None for anything else."""
    if n is None:
        return _number_or_gap(value)
    block = np.asarray(value)
    if block.shape == (n,) and block.dtype.kind in "fiub":
        return np.where(abs(block * 1.0) < LARGEST, block, np.nan)
    return None


def _has_infinity(value: Any) -> bool:
    try:
        return bool((abs(np.asarray(value, dtype=float)) >= LARGEST).any())
    except OverflowError:
        return True
    except (TypeError, ValueError):
        return False


def _is_array(value: Any) -> bool:
    if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__len__"):
        return False
    try:
        values = np.asarray(value)
    except (TypeError, ValueError):  # Ragged.
        return False
    return values.ndim > 0 and values.dtype.kind not in "US"


def _array_and_mean(
    value: Any, what: str, ends: tuple[float, float] | None
) -> tuple[np.ndarray, float]:
    if len(value) == 0:
        return np.empty(0), 0.0
    values = _vectors(value, what, None)
    if ends:
        try:
            require_within(values, ends, f"a value of {what}")
        except BadOutput as error:
            raise BadOutput(str(error)) from None  # Its offset is not that of a replication.
    return values, values.mean().item()


def _objective(outputs: Info, problem: Problem, n: int | None) -> str | None:
    """None if all outputs are only to be estimated."""
    if problem.objective is None:
        limited = *problem.deciding_outputs, *problem.optional_outputs
        free = [name for name in outputs if name not in limited]
        if len(free) > 1 and n is None:  # Text cannot be meant.
            is_usable = (lambda v: not isinstance(v, str)) if problem.quantile else _is_number
            free = [name for name in free if is_usable(outputs[name])]
        if problem.estimates:
            return None
        if len(free) > 1:  # Beside one plain output, nested ones are details.
            free = [name for name in free if "." not in name]
        if len(free) == 1:
            return free[0]
    if problem.objective not in outputs:
        _require_named(outputs, problem)
        raise BadOutput(
            f"the simulator returned the outputs {list(outputs)}, and "
            f"objective={problem.objective!r}. Set objective to the one to optimise."
            f"{_help_with(problem.objective, outputs, problem)}"
        )
    return problem.objective


def _is_number(value: object) -> bool:
    return _number_or_gap(value) is not None


def _gradients(given: Any, problem: Problem, n: int | None, size: int) -> dict[str, np.ndarray]:
    if not isinstance(given, Mapping):
        given = {problem.gradients[0]: given}
    return {
        name: problem.reward(_vectors(given.get(name), f"the gradient {name!r}", n, size))
        for name in problem.gradients
    }


def _refuse_quantile_names(outputs: Info, problem: Problem) -> None:
    """In a question "p95(wait)" is a quantile, unless it is marked as the name of an output."""
    asked = [each.output for each in problem.constraints] + [o.output for o in problem.objectives]
    asked.append(joined_name(problem.objective or "", problem.quantile))
    if clashes := [name for name in asked if name in outputs and split_name(name)[1]]:
        raise NameClash(clashes)


def _require_named(outputs: Info, problem: Problem) -> None:
    for name in *problem.deciding_outputs, *dict(problem.output_ranges):
        if name not in outputs and name != problem.objective:
            raise BadOutput(
                f"the problem declares {name!r}, but the simulator did not return it."
                f"{_help_with(name, outputs, problem)}"
            )


def _help_with(name: str | None, outputs: Info, problem: Problem) -> str:
    if name is None:
        return ""
    text = known_names_text(name, outputs, problem.settings[0] if problem.settings else ())
    return f" {text}" if text else ""


def _require_declared(info: Info, problem: Problem) -> None:
    declared = {"gradients": problem.gradients, "inputs": problem.sample_model}
    missing = [key for key, needed in declared.items() if needed and key not in info]
    if missing:
        raise BadOutput(
            f"the problem declares {missing[0]!r}, but the simulator did not return it."
        )


def known_info(info: Mapping[str, Any], problem: Problem) -> Info:
    """The parts that a method may use. A third party's `info` may hold anything."""
    outputs = info.get("outputs")
    items = outputs.items() if isinstance(outputs, Mapping) else ()
    known: Info = {"outputs": {k: v for k, v in items if isinstance(v, int | float | np.number)}}
    declared: Info = {"gradients": problem.gradients, "inputs": problem.sample_model}
    declared |= dict.fromkeys(("failure", "objective", "values", "arrays"), problem.repeatable)
    return known | {key: info[key] for key, needed in declared.items() if needed and key in info}


def map_info(function: Callable[[np.ndarray], object], info: Mapping[str, Any]) -> Info:
    """Apply a function to each array of an `info`."""
    return {
        key: map_info(function, part) if isinstance(part, dict) else function(part)
        for key, part in info.items()
    }


def info_at(block_info: Mapping[str, object], place: int) -> Info:
    """The `info` of one replication of a block."""
    return map_info(lambda a: a.item(place) if a.ndim == 1 else a[place].copy(), block_info)
