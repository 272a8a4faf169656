"""Notices the environments that `compare` cannot score as they stand, and says why."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from simsel.display.text import counted, label_text
from simsel.harness.entries import AnyEnv
from simsel.harness.truth import declares

_PROBES = 12
_ONLY_REWARDS = (
    "No true_means are declared, so it has a total reward and no regret. A wrapper can declare "
    "those of the coming step."
)
_TEXTS = {
    "truncated": (
        "truncated {runs} early, and they are scored as they stood then. If that is an episode "
        "limit, remove it, as with gymnasium.make(id).unwrapped."
    ),
    "state": (
        "changed its observations in {runs}, so it seems to have a state. An action then has no "
        "one true mean, and the scores may mean nothing. To compare policies, use simsel.episodes."
    ),
    "contexts": (
        "changed its observations in {runs}, so it seems to have a state or a context. "
        + _ONLY_REWARDS
    ),
    "drift": "gave rewards that depend on the time, so its means seem to drift. " + _ONLY_REWARDS,
    "hidden truth": "has means that change, under a wrapper that may alter them. " + _ONLY_REWARDS,
    "redrawn": (
        "ends its episodes, and its reset draws random numbers. If it draws a new instance, no run "
        "faced one problem, and the scores are against the average of all instances. Draw the "
        "instance only when reset is given a seed, or do not end episodes."
    ),
    "unseeded": (
        "does not repeat its rewards from a seed. If its reset draws an instance, the true means "
        "were estimated on another one than the agents faced, and the scores are wrong. Draw from "
        "self.np_random, or declare true_means."
    ),
    "unbounded": (
        "has {runs} from a journal that did not keep the error of the estimated true means, so "
        "the intervals are too narrow. Name a new journal to allow for it."
    ),
}


def doubt_texts(doubts: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """A warning for each environment and kind of doubt, given one such pair for each run."""
    return tuple(
        f"{label_text(env)} {_TEXTS[kind].format(runs=counted(runs, 'run'))}"
        for (env, kind), runs in Counter(doubts).items()
    )


def check_unchanged(name: str, env: AnyEnv, means: np.ndarray) -> None:
    """Refuse a run that ended on other true means than it began with."""
    if not declares(env, means):
        raise ValueError(
            f"The true_means of {name} changed during a run, so there is no one instance to score "
            "against. A SimulationEnv must keep them. For means that change, write a plain "
            "gymnasium.Env whose true_means are those of the coming step."
        )


def instance_doubts(twins: Iterator[AnyEnv], seed: int, ends_episodes: bool) -> tuple[str, ...]:
    """Without declared means, only the rewards can tell whether a seed fixes the instance."""
    usual = _first_rewards(next(twins), seed, False)
    if usual != _first_rewards(next(twins), seed, False):
        return ("unseeded",)
    return ("redrawn",) * (ends_episodes and usual != _first_rewards(next(twins), seed, True))


def _first_rewards(env: AnyEnv, seed: int, reset_again: bool) -> list[Any]:
    space: Any = env.action_space
    rewards = []
    for probe in range(_PROBES):
        env.reset(seed=seed + probe)
        if reset_again:
            env.reset()
        rewards.append(env.step(int(space.start + (seed + probe) % space.n))[1])
    return rewards
