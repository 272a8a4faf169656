"""What every method and environment for contexts and drift must do."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone

from simsel.core.method.hooks import describe
from simsel.envs import PiecewiseEnv
from simsel.envs.arm_features import ArmFeaturesEnv
from simsel.envs.linear_contexts import LinearContextsEnv
from simsel.testing import check_agent, check_env, check_fit
from simsel.testing.strategies import budgets, normal_envs, seeds
from support.roster import CHANGING_IDS, CONTEXTUAL_AGENTS, DRIFT_AGENTS, PARAMETERS

every_agent = pytest.mark.parametrize("template", DRIFT_AGENTS + CONTEXTUAL_AGENTS, ids=describe)
every_id = pytest.mark.parametrize("env_id", CHANGING_IDS)

sizes = st.integers(1, 4)
noises = st.sampled_from([0.0, 0.5, 1e6])
two_periods = sizes.flatmap(
    lambda arms: st.lists(
        st.lists(st.sampled_from([0.0, 0.5, 1.0, -3.0]), min_size=arms, max_size=arms),
        min_size=2,
        max_size=2,
    )
)
problems = st.one_of(
    normal_envs(),
    st.builds(PiecewiseEnv, two_periods, st.lists(st.integers(1, 200), min_size=1, max_size=1)),
    st.builds(LinearContextsEnv, sizes, sizes, noises),
    st.builds(ArmFeaturesEnv, sizes, sizes, noises),
)


@every_agent
def test_it_passes_the_public_checker(template):
    check_agent(template, strict=True)


@every_agent
@given(env=problems, budget=budgets(10, 300), seed=seeds())
def test_any_run_is_sound(template, env, budget, seed):
    check_fit(template, env, budget, seed)


@every_agent
def test_every_parameter_matters_and_is_checked(template):
    def counts(**changes):
        agent = clone(template).set_params(**changes)
        return agent.fit(LinearContextsEnv(), 400, seed=1).counts_.tolist()

    for name in template.get_params():
        other, refused = PARAMETERS[name]
        assert counts(**{name: other}) != counts(), name
        for value in refused:
            is_greedy = template in CONTEXTUAL_AGENTS and (name, value) == ("exploration", 0)
            with pytest.raises(ValueError, match=name):
                counts(**{name: -1 if is_greedy else value})


@every_id
def test_the_environment_passes_the_public_checker(env_id):
    check_env(env_id)
    check_env(gym.make(env_id, **CHANGING_IDS[env_id]))


@every_id
@given(seed=seeds(), steps=st.integers(1, 300))
def test_contexts_and_means_do_not_depend_on_the_actions(env_id, seed, steps):
    def last_step(action):
        env = gym.make(env_id, **CHANGING_IDS[env_id]).unwrapped
        env.reset(seed=seed)
        context = [env.step(action)[0] for _ in range(steps)][-1]
        return np.append(context, env.true_means).tolist()

    assert last_step(0) == last_step(1)


@every_id
def test_a_pickled_copy_goes_on_as_the_original_does(env_id):
    env = gym.make(env_id).unwrapped
    env.reset(seed=3)
    env.step(0)
    twin = pickle.loads(pickle.dumps(env))
    assert [env.step(1)[1] for _ in range(600)] == [twin.step(1)[1] for _ in range(600)]


@every_id
def test_the_docstring_has_the_usual_headings(env_id):
    for heading in "Description", "Actions", "Reward", "Arguments":
        assert f"## {heading}" in gym.make(env_id).unwrapped.__doc__
