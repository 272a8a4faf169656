"""What every registered simulation must do."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simsel.testing import _envs as checks
from simsel.testing import check_env
from simsel.testing.strategies import seeds
from support.roster import CHANGING_IDS, OTHER_ARGUMENTS

pytestmark = pytest.mark.parametrize(
    "env_id",
    [each for each in gym.registry if each.startswith("simsel/") and each not in CHANGING_IDS],
)


def test_it_passes_the_public_checker_without_a_warning(env_id):
    check_env(env_id)
    pickle.dumps(gym.make(env_id).unwrapped)  # The checker would settle for cloudpickle.


@pytest.mark.parametrize("check", [checks.passes_gymnasiums_checker, checks.tells_the_truth])
def test_other_arguments_work_too(env_id, check):
    check(gym.make(env_id, **OTHER_ARGUMENTS[env_id]), 2000)


@given(order=st.lists(st.integers(0, 2), max_size=150), seed=seeds())
def test_the_order_of_requests_changes_nothing(env_id, order, seed):
    checks.require_same_replications(gym.make(env_id), order, seed)


def test_seeds_share_no_draws(env_id):
    env = gym.make(env_id)

    def last_output(action, n, seed):
        return [*checks.outputs_of(env, action, n, seed).values()][-1]

    action = max(checks.some_actions(env, 4), key=lambda a: len(set(last_output(a, 20, 0))))
    first, second = (last_output(action, 300, seed) for seed in (1, 2))
    for lag in range(5):
        assert abs(np.corrcoef(first[lag:], second[: 300 - lag])[0, 1]) < 0.25
    assert len(set(first)) < 250 or not set(first) & set(second)


def test_it_declares_a_truth_whose_best_is_not_always_at_an_end(env_id):
    env, places = gym.make(env_id).unwrapped, set()
    if env.true_means is None:
        assert "Shuttle" in env_id or (hasattr(env, "true_mean") and hasattr(env, "optimal_value"))
        return
    for seed in range(5):
        env.reset(seed=seed)
        places.add(int((env.problem.sign * env.true_means).argmax()))
    assert places - {0, env.action_space.n - 1}


def test_the_docstring_has_the_usual_headings(env_id):
    for heading in "Description", "Actions", "Reward", "Arguments":
        assert f"## {heading}" in gym.make(env_id).unwrapped.__doc__
