"""The contract that every environment keeps."""

import random
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from gymnasium.utils import env_checker

from simsel import _checks as checks
from simsel.agents.search._region import Region
from simsel.core.problem.spaces import point_key, space_kind, space_of
from simsel.core.simulation.env import SimulationEnv, simulation_of
from simsel.core.simulation.outputs import finite_number
from simsel.core.simulation.stray_randomness import STRAY_WARNING, StrayRandomnessWatch
from simsel.core.simulation.wrappers import bare_env, keeps_truth, problem_of, truth_holder
from simsel.harness.entries import read_envs
from simsel.testing._changing import course, require_truth_of_each_step
from simsel.testing._tools import (
    Fault,
    blaming,
    mended_by,
    pickler_for,
    require,
    require_refusal,
    rewards_of,
)


def check_env(env: Any, *, replications: int = 2000) -> None:
    """Check that an environment keeps the contract, or raise `AssertionError` with what to mend.

    A seed must repeat a run, without global random state; Gymnasium's own checker must pass; and a
    declared truth must agree with the sample means. Means that change must be those of the coming
    step, and not depend on the actions. A `SimulationEnv` must also pickle, refuse a bad action,
    and give the same replications in whatever order they are asked for.

    Args:
        env: An id, an instance, or a function of no arguments that makes one. It is reset and
            stepped.
        replications: The sample behind each mean that is checked. The other checks take about as
            many steps together. Lower it for a slow simulator.

    >>> import numpy as np
    >>> from simsel.envs import FunctionEnv
    >>> from simsel.testing import check_env
    >>> check_env(FunctionEnv(lambda x, rng: x + rng.normal(), [1, 2]))
    >>> check_env(FunctionEnv(lambda x, rng: x + np.random.normal(), [1, 2]))
    Traceback (most recent call last):
    AssertionError: FunctionEnv breaks a rule: A seed repeats a run.
    It uses global random state (np.random or random). ...
    """
    replications = checks.whole("replications", replications, least=50)
    (arena,) = read_envs([env])
    env = arena.make()
    is_ours = isinstance(env.unwrapped, SimulationEnv)
    for check, only_ours in _CHECKS.items():
        if is_ours or not only_ours:
            with blaming(arena.name, check):
                check(env, replications)


def some_actions(env: Any, n: int, seed: int = 0) -> list[Any]:
    """Random actions that keep to the linear constraints, as an agent's would."""
    space = env.action_space
    problem = problem_of(env)
    space.seed(seed)
    actions = [space.sample() for _ in range(n)]
    if problem.linear_constraints is None:
        return actions
    region = Region(space, problem)
    points = space_of(space)

    def allowed(point: np.ndarray) -> np.ndarray:
        if not region.is_lattice:
            return region.nearest(point)
        while not region.contains(point):
            point = region.start + np.trunc(0.8 * (point - region.start))
        return point

    return [points.point(allowed(points.coordinates_of(x))) for x in actions]


def _steps(env: Any, actions: Sequence[Any]) -> Iterator[Any]:
    for action in actions:
        step = env.step(action)
        yield step
        if step[2] or step[3]:
            env.reset()


def outputs_of(env: Any, action: Any, n: int, seed: int) -> dict[str | None, np.ndarray]:
    """The objective (named None) and then the other outputs, in the user's units."""
    env.reset(seed=seed)
    inner = bare_env(env)
    parts: list[tuple[Any, Any]] = []
    if inner is not None and simulation_of(inner).vectorised:
        parts = [(block.rewards, block.info) for block in simulation_of(inner).draw(action, 0, n)]
    else:
        parts = [(step[1], step[4]) for step in _steps(env, [action] * n)]
    names = parts[0][1].get("outputs", ()) if isinstance(env.unwrapped, SimulationEnv) else ()
    outputs = {name: np.hstack([info["outputs"][name] for _, info in parts]) for name in names}
    return {None: problem_of(env).output(np.hstack([rewards for rewards, _ in parts])), **outputs}


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002


def has_a_known_space(env: Any, n: int) -> None:
    """The actions are systems, or the points of a space that simsel knows."""
    require(
        space_kind(env.action_space),
        f"No agent can use {env.action_space}. Use simsel.space, Discrete, MultiBinary, "
        "MultiDiscrete or Box of one dimension, or a Dict or Tuple of those.",
    )


def repeats(env: Any, n: int) -> None:
    """A seed repeats a run."""
    actions = some_actions(env, n // 10)
    inner = env.unwrapped
    source = "the rng that simulate is given"
    if isinstance(inner, SimulationEnv):
        simulation_of(inner).watch = StrayRandomnessWatch()  # It warns only once.
    else:
        source = "self.np_random, after super().reset(seed=seed) in reset"

    def rollout(global_seed: int, meddle: bool = False) -> list[Any]:
        with _global_seed(global_seed):
            env.reset(seed=5)
            steps = []
            for step in _steps(env, actions):
                steps.append((finite_number(step[1], "the reward"), *step[::2], step[3]))
                if meddle:  # As an agent or a second environment might.
                    random.random(), np.random.random()  # noqa: NPY002
            return steps

    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", re.escape(STRAY_WARNING))
        first = rollout(1)
        uses_global = not env_checker.data_equivalence(first, rollout(2, True), exact=True)
        require(
            not uses_global or env_checker.data_equivalence(first, rollout(1), exact=True),
            f"Two runs with one seed differ. Draw only from {source}, not from a generator of "
            "your own or the clock, and keep no state that reset does not clear.",
        )
    require(
        not uses_global and not any(STRAY_WARNING in str(each.message) for each in caught),
        f"It uses global random state (np.random or random). Draw only from {source}."
        if uses_global
        else f"It uses global random state, or a generator of its own. Draw only from {source}.",
    )


def differs_by_seed(env: Any, n: int) -> None:
    """Different seeds give different noise."""
    (action,), size = some_actions(env, 1), max(n // 20, 20)
    first, second = (outputs_of(env, action, size, seed)[None] for seed in (1, 2))
    require(
        # Outputs that take few values may agree by chance.
        len(set(first)) < max(size // 2, 20) or (first != second).any(),
        "Seeds 1 and 2 give the same rewards. Seed no generator with a constant.",
    )


def passes_gymnasiums_checker(env: Any, n: int) -> None:
    """gymnasium.utils.env_checker.check_env passes."""
    inner = env.unwrapped
    if problem_of(inner).linear_constraints is not None:  # Gymnasium knows nothing of them.
        (allowed,) = some_actions(inner, 1)
        inner.action_space.sample = allowed.copy
    try:
        with warnings.catch_warnings():
            # An action is the point itself, and an environment need not be registered.
            for remark in "symmetric and normalized", "value is -?infinity", "not having a spec":
                warnings.filterwarnings("ignore", f".*{remark}")
            env_checker.check_env(inner, skip_render_check=not isinstance(inner, SimulationEnv))
    finally:
        vars(inner.action_space).pop("sample", None)


def tells_the_truth(env: Any, n: int) -> None:
    """A declared true mean is the mean of the outputs."""
    env.reset(seed=1)
    holder = truth_holder(env)
    if holder is not None and not isinstance(holder, SimulationEnv):
        means, _ = course(env, some_actions(env, n), seed=1)
        if (
            holder is not env.unwrapped
            or (means != means[0]).any()
            or not problem_of(env).stationary
        ):
            require_truth_of_each_step(env, n)
            return
    if not keeps_truth(env):
        return
    env.reset(seed=1)
    inner = env.unwrapped
    problem = problem_of(env)
    actions = some_actions(env, 5)
    if getattr(inner, "true_means", None) is not None:
        space = env.action_space
        size = len(checks.array("true_means", inner.true_means))
        require(size == getattr(space, "n", 0), f"true_means has {size} values for {space}.")
        is_fast = isinstance(inner, SimulationEnv) and simulation_of(inner).vectorised
        most = 50 if is_fast else 5 if problem.continuing else 10
        actions = (space.start + np.random.default_rng(0).permutation(size)[:most]).tolist()
    elif not hasattr(inner, "true_mean"):
        return
    n = max(n * 3 // 20, 50) if problem.continuing else n
    for action in actions:
        # A rare event or a long tail can mislead, so a second, larger sample must agree.
        if _miss(env, action, n, 1, n) and (fault := _miss(env, action, 5 * n, 2, 25)):
            raise Fault(
                f"{fault} Declare the truth in the simulator's own units and sign, in the order "
                "of the systems, and for these arguments."
            )


def _miss(env: Any, action: Any, n: int, seed: int, batches: int) -> str | None:
    """Which declared mean is over four standard errors from a sample's, if any."""
    inner = env.unwrapped
    for name, values in outputs_of(env, action, n, seed).items():
        if name is not None:
            truth = inner.true_outputs(action).get(name) if hasattr(inner, "true_outputs") else None
        elif getattr(inner, "true_means", None) is None:
            truth = inner.true_mean(action)
        else:
            truth = np.asarray(inner.true_means)[action - env.action_space.start]
        means = values[: n - n % batches].reshape(batches, -1).mean(axis=1)
        mean = values.mean()
        error = means.std(ddof=1) / batches**0.5
        # A sample with no spread may have missed an event as rare as 1 in 1,000.
        unseen = 1e-3 * (abs(mean) or 1) * (values.std() < 1e-9)
        if truth is not None and not abs(mean - truth) <= max(4 * error, unseen):
            return (
                f"At action {action}, {name or 'the objective'} is declared to have mean "
                f"{truth:.6g}, but {n:,} replications give {mean:.6g} ± {2 * error:.2g}."
            )
    return None


def nothing_beats_the_optimum(env: Any, n: int) -> None:
    """No action is better than optimal_value."""
    inner = env.unwrapped
    problem = problem_of(env)
    optimum = getattr(inner, "optimal_value", None)
    if optimum is None or problem.constraints or not hasattr(inner, "true_mean"):
        return
    for action in some_actions(inner, 300):
        mean = inner.true_mean(action)
        require(
            problem.reward(mean - optimum) <= 1e-9 * abs(optimum),
            f"true_mean({action}) is {mean:.6g}, which beats optimal_value={optimum:.6g}. Correct "
            "that, or the direction (minimize).",
        )


def pickles(env: Any, n: int) -> None:
    """A copy goes on as the original does, so that workers can share the runs."""
    actions = some_actions(env, n // 10)
    pickler = pickler_for(env)
    env.reset(seed=np.int64(5) if env is env.unwrapped else 5)
    list(_steps(env, actions))
    with mended_by("It cannot be pickled. Open files and connections in simulate, and keep none."):
        twin = pickler.loads(pickler.dumps(env))
    first = list(_steps(env, actions))
    second = list(_steps(twin, actions))
    require(
        env_checker.data_equivalence(first, second, exact=True),
        "A pickled copy gives other results. Keep all state in attributes that pickle.",
    )


def ignores_order(env: Any, n: int) -> None:
    """A replication depends only on the seed, the system and its number."""
    require_same_replications(env, np.random.default_rng(0).integers(3, size=n // 20).tolist(), 1)


def require_same_replications(env: Any, order: list[int], seed: int) -> None:
    """Three systems give the same rewards in this order as each does alone."""
    actions = some_actions(env, 3, seed)
    space = space_of(env.action_space)
    keys = [point_key(space.point(actions[place])) for place in order]
    env = env.unwrapped
    env.reset(seed=seed)
    rewards = np.array([env.step(actions[place])[1] for place in order])
    for action in actions:
        own = np.equal(keys, point_key(space.point(action)))
        if not space.recurs and space.kind != "resource":  # There the run's steps are counted.
            alone = rewards_of(env, action, len(order), seed)[own]
        else:
            alone = rewards_of(env, action, own.sum(), seed)
        require(
            (rewards[own] == alone).all(),
            f"The rewards of action {action} depend on what else was simulated. Draw from rng, not "
            "self.np_random, and keep nothing between calls. For a process that keeps running, "
            "use SteadyStateEnv.",
        )


def refuses_bad_actions(env: Any, n: int) -> None:
    """An action outside the space is refused."""
    inner = env.unwrapped
    inner.reset(seed=1)
    # Any one number may be a point of a line.
    is_line = inner.action_space.shape == (1,)
    for action in [None] + [-1, 1.5, 10**7] * (not is_line):
        fault = f"step took action={action!r}. Leave step to SimulationEnv, and write simulate."
        require_refusal(partial(inner.step, action), "action=", fault)


# Each check, and whether it is for a SimulationEnv only. A fault that an early one finds would
# show in the later ones under a wrong name.
_CHECKS: dict[Callable[[Any, int], None], bool] = {
    has_a_known_space: False,
    repeats: False,
    differs_by_seed: False,
    ignores_order: True,
    pickles: True,
    refuses_bad_actions: True,
    passes_gymnasiums_checker: False,
    tells_the_truth: False,
    nothing_beats_the_optimum: False,
}
