"""Policies as systems."""

import random
import threading
from types import SimpleNamespace

import gymnasium as gym
import joblib
import numpy as np
import pytest
from gymnasium.utils import EzPickle

import simsel
from simsel.agents import EqualAllocation
from simsel.core.simulation.fingerprint import fingerprint
from simsel.core.simulation.streams import integer_seed
from support.walk import Walk

QUESTION = {"objective": "return", "minimize": False, "agent": EqualAllocation(), "seed": 1}


def spin(observation):
    return int(observation[3] > 0)


def play(simulate, policy, seed=0):
    return simulate(policy, np.random.default_rng(seed))


@pytest.mark.parametrize(
    "env", ["CartPole-v1", gym.make("CartPole-v1"), lambda: gym.make("CartPole-v1")]
)
def test_an_episode_is_that_of_a_plain_loop(env):
    twin, length, is_over = gym.make("CartPole-v1"), 0, False
    observation, _ = twin.reset(seed=integer_seed(np.random.default_rng(0)))
    while not is_over:
        observation, _, terminated, truncated, _ = twin.step(spin(observation))
        length, is_over = length + 1, terminated or truncated
    simulate = simsel.episodes(env)
    assert play(simulate, spin) == {"return": length, "length": length}
    assert (simulate.objective, simulate.higher_is_better) == ("return", True)


def test_common_random_numbers_give_all_policies_the_same_episodes():
    def means(crn):
        simulate, twins = simsel.episodes("CartPole-v1"), {"a": spin, "b": spin}
        return simsel.select(simulate, twins, crn=crn, budget=6, **QUESTION).to_frame()["mean"]

    assert (means(True).nunique(), means(False).nunique()) == (1, 2)


def test_a_wrapper_carries_nothing_from_one_episode_to_the_next():
    with pytest.warns(UserWarning, match="normalises its rewards"):
        simulate = simsel.episodes(gym.wrappers.NormalizeReward(Walk()))
    assert play(simulate, lambda seen: 1) == play(simulate, lambda seen: 1)


def random_policies():
    env, own = Walk(), np.random.default_rng()
    return {
        "python": lambda seen: random.randrange(9),
        "numpy": lambda seen: np.random.randint(9),  # noqa: NPY002
        "space": lambda seen: env.action_space.sample(),
        "own": lambda seen: own.integers(9),
    }


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_random_policies_repeat_and_vary_wherever_they_run(backend):
    def report(n_jobs):
        simulate = simsel.episodes(Walk)
        return simsel.select(simulate, random_policies(), budget=40, n_jobs=n_jobs, **QUESTION)

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    alone = report(1).to_frame()
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    assert (alone["high"] > alone["low"]).all()
    with joblib.parallel_config(backend):
        assert report(2).to_frame().equals(alone)


class Recurrent:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert episode_start.tolist() == [observation == 0] == [state is None]
        return np.array((state or 0) if deterministic else 8), (state or 0) + 1


class Plain:
    def predict(self, observation):
        return 2


class Paired:
    def predict(self, observation, deterministic=False):
        return np.array([3 * deterministic]), None


class Masked:
    def predict(self, observation, action_masks=None):
        return action_masks.argmax(), None


def test_each_form_of_predict_is_called_as_it_expects():
    simulate, models = simsel.episodes(Walk(5)), [Recurrent(), Plain(), Paired(), Masked()]
    assert [play(simulate, model)["return"] for model in models * 2] == [10, 10, 15, 20] * 2
    assert play(simsel.episodes(Walk(5), deterministic=False), Recurrent())["return"] == 40


def test_an_endless_episode_is_cut_or_refused(monkeypatch):
    monkeypatch.setattr("simsel.envs.episodes._ENDLESS", 50)
    with pytest.raises(RuntimeError, match="max_steps"):
        play(simsel.episodes(Walk(None)), lambda seen: 1)
    assert play(simsel.episodes(Walk(None), max_steps=70), lambda seen: 1)["length"] == 70
    limited = gym.wrappers.TimeLimit(Walk(None), 60)
    assert play(simsel.episodes(limited), lambda seen: 1)["length"] == 60


def test_a_journal_resumes_and_notices_another_environment(tmp_path):
    def run(bonus, **retrained):
        simulate, journal = simsel.episodes(lambda: Walk(bonus=bonus)), tmp_path / "runs.jsonl"
        policies = random_policies() | retrained
        return simsel.select(simulate, policies, budget=12, journal=journal, **QUESTION)

    first, steps = run(0), Walk.steps_taken
    # One episode of each of the four policies is played again, to see that it has not changed.
    assert (run(0), Walk.steps_taken) == (first, steps + 4 * 20)
    with pytest.raises(ValueError, match="simulator has changed"):
        run(1)
    with pytest.raises(ValueError, match="other results: own"):
        run(0, own=lambda seen: 0)
    ids = "CartPole-v1", "CartPole-v1", "Acrobot-v1"
    assert len({fingerprint(simsel.episodes(each)) for each in ids}) == 2


def test_bad_input_is_named():
    locked = Walk()
    locked.lock = threading.Lock()
    for env in 3, lambda: 3, gym.make_vec("CartPole-v1", 2), locked:
        with pytest.raises(TypeError, match="env"):
            simsel.episodes(env)
    with pytest.raises(ValueError, match="max_steps"):
        simsel.episodes(Walk, max_steps=0)
    with pytest.raises(TypeError, match="not a policy"):
        play(simsel.episodes(Walk), "checkpoint.zip")
    for action in -1, 1.5, None, np.zeros(2):
        with pytest.raises(ValueError, match="not an action"):
            play(simsel.episodes(Walk), lambda seen, action=action: action)


def test_an_instance_whose_copies_forget_its_changes_is_warned_of():
    class Rebuilt(Walk, EzPickle):
        def __init__(self):
            Walk.__init__(self)
            EzPickle.__init__(self)

    with pytest.warns(UserWarning, match="lose any later change"):
        simsel.episodes(Rebuilt())


def trained(**attributes):
    """A model with the attributes that Stable-Baselines3 leaves."""
    return SimpleNamespace(predict=lambda observation: 0, **attributes)


RAW = np.full((1, 4), 0.1)
UNBOUNDED = gym.spaces.Box(-np.inf, np.inf, (4,))


@pytest.mark.parametrize(
    "model",
    [
        trained(_vec_normalize_env=SimpleNamespace(norm_obs=True)),
        trained(_last_obs=2 * RAW, _last_original_obs=RAW),
        trained(_last_obs=20 * RAW, _last_original_obs=RAW, replay_buffer=None),
        trained(observation_space=UNBOUNDED),
    ],
    ids=["live", "saved on-policy", "saved off-policy", "Gymnasium's wrapper"],
)
def test_a_model_that_lacks_its_normaliser_is_warned_of_before_any_episode(model):
    with pytest.warns(UserWarning, match="trained on normalised observations"):
        simsel.envs.FunctionEnv(simsel.episodes("CartPole-v1"), [model], n_jobs=2)
    normalising = simsel.episodes(
        lambda: gym.wrappers.NormalizeObservation(gym.make("CartPole-v1"))
    )
    play(normalising, model)
    play(simsel.episodes("CartPole-v1"), lambda seen: model.predict(seen))


@pytest.mark.parametrize(
    "model",
    [
        trained(_vec_normalize_env=SimpleNamespace(norm_obs=False)),
        trained(_last_obs=RAW, _last_original_obs=None),
        trained(_last_obs=2 * RAW, _last_original_obs=RAW, replay_buffer=None),
    ],
)
def test_a_model_that_was_trained_on_raw_observations_is_not_warned_of(model):
    assert play(simsel.episodes("CartPole-v1"), model)["length"] > 0
