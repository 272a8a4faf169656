"""Repeats one agent on one environment, and records whatever an experiment needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from simsel.core.method.agent import Agent
from simsel.core.method.runner import Runner
from simsel.core.simulation.streams import Purpose, child_seed
from simsel.harness.entries import read_envs
from simsel.harness.parallel import each_run


@dataclass(frozen=True)
class Bench:
    """How often and where to repeat an experiment. Its runs have the same seeds as `compare`'s."""

    runs: int
    seed: int
    n_jobs: int | None = 1

    def repeat(self, trial: Callable[[int], Mapping[str, Any]]) -> dict[str, np.ndarray]:
        """What `trial(seed)` returns under each name, with a first axis for the runs."""
        seed = self.seed
        jobs = [lambda run: trial(child_seed(seed, Purpose.RUN, run))]
        return _stacked(each_run(jobs, self.runs, self.n_jobs))

    def measure(
        self,
        env: Any,
        agent: Agent,
        record: Callable[[Any, Any], Mapping[str, Any]],
        at: Sequence[int],
        budget: int | None = None,
    ) -> dict[str, np.ndarray]:
        """`record(agent, env.unwrapped)` after each count in `at`; the axes are runs and counts."""
        (named_env,) = read_envs(env)

        def trial(seed: int) -> dict[str, np.ndarray]:
            run, records = Runner(clone(agent), named_env.make(), budget or max(at), seed), []
            for count in at:
                run.advance(count)
                records.append(record(run.agent, run.env.unwrapped))
            return _stacked(records)

        return self.repeat(trial)


def _stacked(records: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    return {name: np.array([record[name] for record in records]) for name in records[0]}
