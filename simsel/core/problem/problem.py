"""What an agent may know about a problem, beyond its spaces."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from simsel._pickling import reduced
from simsel.display.quantile_names import split_name

Numbers = TypeVar("Numbers", float, np.ndarray)


class Objective(NamedTuple):
    output: str
    minimize: bool


class Constraint(NamedTuple):
    """The mean of `output` must be on this `side` ("<=" or ">=") of `threshold`.

    An `output` such as "p95(wait)" stands for that quantile, here and in an `Objective`.
    """

    output: str
    side: str
    threshold: float

    def slack(self, values: Numbers) -> Numbers:
        """How far values are on the right side; negative on the wrong one."""
        return self.threshold - values if self.side == "<=" else values - self.threshold


class SettingLimit(NamedTuple):
    """A limit on settings.

    Attributes:
        breaks: The rows of the listed systems that break it.
        lone_name: The setting, if the limit names nothing else. It is then among the constraints
            too, since an output of that name takes its place.
        weights, most: In a space, the limit is `weights @ coordinates <= most`.
    """

    text: str
    breaks: tuple[int, ...]
    lone_name: str | None
    weights: tuple[float, ...] = ()
    most: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """The frozen description that an environment offers as its `problem` attribute.

    Attributes:
        minimize: Whether lower is better in the user's units. If so, reward is the negated output.
        crn: Whether replication j of every system uses the same random numbers.
        objective: The name of the output that is optimised, if it has one.
        labels: What to call each system of a finite problem.
        coordinates: One row per system, when the systems are numbers or vectors of numbers.
        continuing: Whether a step is the next batch of a process, not a new replication.
        constraints: Limits on the means of outputs, each with `output`, `side` and `threshold`.
        linear_constraints: `(A, b)`, if a point must have `A @ x <= b`.
        start: A point to begin a search from.
        gradients: The estimators in `info["gradients"]`, such as `"ipa"`.
        sample_model: `sample_model(x, inputs)` is the mean output as a cvxpy expression, given
            a cvxpy variable and a row of `info["inputs"]` for each replication.
        resource: In a resource problem, `"least"` or `"greatest"`: the feasible level sought.
        tolerances: For each constraint, by how much it may be missed or met unnoticed, if given.
        objectives: If there are several, each one's `output` and `minimize`. The first is also
            `objective`.
        baseline: The row of the status quo. In a space it is 0.
        baseline_point: In a space, the status quo itself.
        quantile: The quantile of the objective that is compared, in place of its mean.
        output_range: `(low, high)`, which the objective cannot leave.
        output_ranges: The same for named outputs, as pairs of a name and a range.
        setting_limits: The limits that name only settings.
        optional_outputs: The names in constraints that stand for a setting, unless the model
            returns them.
        estimates: Whether every output is to be estimated, so that none need be the objective.
        settings: For each listed system, its named parts, if it has any.
        on_error: `"raise"`, `"skip"`, or the output that a failed replication counts as.
        time_limit: The seconds after which nothing more is started.
        keeps_replications: Whether a report is to offer `replications()`.
        repeatable: Whether a replication can be asked for by its number, as in a `SimulationEnv`.
        stationary: False if an action's mean depends on a context or on the time.
        alpha: The chance of error that `select` was given, for a method with none of its own.

    >>> from simsel.envs import FunctionEnv
    >>> problem = FunctionEnv(lambda x, rng: x + rng.normal(), {"small": 2, "large": 8}).problem
    >>> problem.minimize, problem.labels, problem.coordinates.tolist()
    (True, ('small', 'large'), [[2.0], [8.0]])
    """

    minimize: bool = False
    crn: bool = False
    objective: str | None = None
    labels: Sequence[object] | None = field(default=None, repr=False)
    coordinates: np.ndarray | None = field(default=None, repr=False)
    continuing: bool = False
    constraints: tuple[Constraint, ...] = ()
    linear_constraints: tuple[np.ndarray, np.ndarray] | None = None
    start: np.ndarray | None = None
    gradients: tuple[str, ...] = ()
    sample_model: Callable[..., object] | None = field(default=None, repr=False)
    resource: str | None = None
    tolerances: tuple[float | None, ...] = ()
    objectives: tuple[Objective, ...] = ()
    baseline: int | None = None
    baseline_point: Any = None
    quantile: float | None = None
    output_range: tuple[float, float] | None = None
    output_ranges: tuple[tuple[str, tuple[float, float]], ...] = ()
    setting_limits: tuple[SettingLimit, ...] = field(default=(), repr=False)
    optional_outputs: tuple[str, ...] = ()
    estimates: bool = False
    settings: Sequence[Mapping[str, object]] | None = field(default=None, repr=False)
    on_error: str | float = "raise"
    time_limit: float | None = None
    keeps_replications: bool = False
    repeatable: bool = False
    stationary: bool = True
    alpha: float | None = None

    @property
    def sign(self) -> float:
        """Multiplies an output to give a reward, and a reward to give an output."""
        return -1.0 if self.minimize else 1.0

    @property
    def asks_more(self) -> bool:
        """Whether the question is other than which mean is best."""
        return self.is_compound or self.baseline is not None

    @property
    def is_compound(self) -> bool:
        """Whether the choice rests on more than the objective's mean."""
        return bool(self.constraints or self.setting_limits or self.objectives or self.quantile)

    @cached_property
    def deciding_outputs(self) -> list[str]:
        """The outputs besides the reward that the answer rests on. They may have no gaps."""
        names = [each.output for each in self.constraints]
        names += [each.output for each in self.objectives[1:]]
        return [split_name(name)[0] for name in names if name not in self.optional_outputs]

    @cached_property
    def quantile_outputs(self) -> set[str | None]:
        """The outputs of which a quantile is asked, so that they may be arrays."""
        names = [each.output for each in self.constraints] + [o.output for o in self.objectives]
        outputs: set[str | None] = {out for out, quantile in map(split_name, names) if quantile}
        if self.quantile:
            outputs.add(self.objective)
        return outputs

    def range_of(self, output: str | None) -> tuple[float, float] | None:
        """What an output cannot leave, if that was given. None is the objective."""
        ranges = dict(self.output_ranges)
        if output in ranges:
            return ranges[output]
        if output in (None, self.objective) or self.estimates:
            return self.output_range
        return None

    def reward(self, output: Numbers) -> Numbers:
        """From the user's units to those of the methods, in which higher is better."""
        return -output if self.minimize else output

    def output(self, reward: Numbers) -> Numbers:
        """From a reward back to the user's units."""
        return 0.0 - reward if self.minimize else reward + 0.0  # Never -0.0.

    def reward_range(self, output_range: tuple[float, float]) -> tuple[float, float]:
        """The least and the greatest reward of outputs in a range."""
        low, high = sorted(map(self.reward, output_range))
        return low, high

    def __reduce__(self) -> Any:
        # A finished agent keeps its problem and must pickle, whatever function the model is.
        import cloudpickle

        state = {each.name: getattr(self, each.name) for each in fields(self)}
        state["sample_model"] = cloudpickle.dumps(self.sample_model)
        for name in "constraints", "objectives", "setting_limits":
            state[name] = [tuple(each) for each in state[name]]
        return reduced(self, state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            state,
            sample_model=pickle.loads(state["sample_model"]),
            constraints=tuple(Constraint(*each) for each in state["constraints"]),
            objectives=tuple(Objective(*each) for each in state["objectives"]),
            setting_limits=tuple(SettingLimit(*each) for each in state.get("setting_limits", ())),
        )
