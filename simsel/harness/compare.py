"""Many agents, many problems, many runs."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from os import PathLike
from typing import Any, Literal

import numpy as np
from sklearn.base import clone

from simsel import _checks as checks
from simsel.core.method.runner import equipped
from simsel.core.simulation.env import SimulationEnv, simulation_of
from simsel.core.simulation.streams import Purpose, child_seed, resolve_seed
from simsel.core.simulation.wrappers import problem_of
from simsel.harness.checkpoints import Checkpoints, read_checkpoints
from simsel.harness.comparison import Comparison
from simsel.harness.drift import seems_to_drift
from simsel.harness.entries import NamedAgent, NamedEnv, read_agents, read_envs
from simsel.harness.paired_runs import PairedRuns, RunScores
from simsel.harness.parallel import finished_runs
from simsel.harness.resume import Progress
from simsel.harness.scoring import score_against_best_found
from simsel.harness.tables import Tables
from simsel.harness.truth import (
    Truth,
    declared_truth,
    estimated_truth,
    fixed_mean_rewards,
    is_plain_list,
    same_for_every_seed,
)
from simsel.io.journal import journal_path
from simsel.parallel.workers import check_jobs


def compare(
    envs: Any,
    agents: Any,
    *,
    budget: int | Mapping[str, int | None] | None = None,
    runs: int = 100,
    delta: float = 0.0,
    seed: int | None = None,
    n_jobs: int | None = 1,
    journal: str | PathLike[str] | None = None,
    checkpoints: Iterable[int] | Literal["all"] | None = None,
) -> Comparison:
    """Run every agent on every environment, with the same seeds, and score them against the truth.

    Where the means change with a context or the time, regret is against each step's best arm.
    Ctrl-C ends it with a warning, and the result then holds the runs that had finished.

    Args:
        envs: One environment, a list, or a mapping from name to environment. Each is an id, an
            instance, or a function of no arguments that makes one.
        agents: One agent, a list, or a mapping from name to agent. Copies of them run.
        budget: The most observations in a run: one number, or a mapping by agent name, in which
            None or no entry lets an agent run to its own end.
        runs: How often to repeat each pair. More runs begin with the same ones as fewer.
        delta: A pick less than this short of the best counts as good.
        seed: Repeats the comparison. Without one, the result gives the seed that was drawn.
        n_jobs: joblib's workers, or -1 for one on each core. The result does not depend on it.
        journal: A file that keeps each finished run. The same call then resumes, with the file's
            seed, and so does one with more runs or agents.
        checkpoints: The numbers of observations at which `curves` scores the runs, or `"all"` for
            every step. The default is ten to a decade. The end of a run is always scored.

    >>> import simsel
    >>> from simsel.agents import KN, UCB
    >>> result = simsel.compare(
    ...     "simsel/Monotone-v0", [KN(delta=0.5), UCB()], budget={"UCB": 500}, runs=20, seed=0
    ... )
    >>> result.summary()[["agent", "pcs", "stopped_by_rule"]].values.tolist()
    [['KN', 1.0, 1.0], ['UCB', 1.0, 0.0]]
    """
    runs, delta = checks.whole("runs", runs), checks.number("delta", delta, 0)
    n_jobs, path = check_jobs(n_jobs), journal_path(journal)
    seed = None if seed is None else resolve_seed(seed)
    chosen = read_checkpoints(checkpoints)
    named_envs, named_agents = read_envs(envs), read_agents(agents, budget)
    for named_env in named_envs:
        _check_pairs(named_env, named_agents, seed or 0)

    tables = Tables([named_env.name for named_env in named_envs])
    held: dict[str, list[list[RunScores]]] = defaultdict(list)

    def gather(env: str, past_gaps: bool = False) -> None:
        for run in progress.take(env, runs, past_gaps):
            # The best pick found is known only when all runs are in.
            (held[env].append if run[0].against_best_found else tables.add)(run)

    with closing(Progress(path, named_envs, named_agents, delta, seed, chosen)) as progress:
        means = {named_env.name: fixed_mean_rewards(named_env.make()) for named_env in named_envs}
        interrupted = False
        try:
            work = [
                _work(named_env, named_agents, delta, runs, chosen, progress)
                for named_env in named_envs
            ]
            with closing(finished_runs(work, n_jobs, "runs", singly=bool(path))) as finished:
                for _, played in finished:
                    progress.add(played)
                    gather(played[0].env)
        except KeyboardInterrupt:
            interrupted = True
    for named_env in named_envs:
        gather(named_env.name, past_gaps=True)
        for run in _scored_by_best_found(held[named_env.name], named_env, delta):
            tables.add(run)
    means = {env: rewards if tables.is_stationary(env) else None for env, rewards in means.items()}
    if interrupted:
        if not tables:
            raise KeyboardInterrupt
        warnings.warn(f"Interrupted after {len(tables):,} runs.", stacklevel=2)
    for warning in (doubts := tables.warnings()):
        warnings.warn(warning, stacklevel=2)
    return Comparison(
        tables.runs(), tables.curves(), delta, progress.seed, interrupted, doubts, means
    )


def _work(
    named_env: NamedEnv,
    named_agents: list[NamedAgent],
    delta: float,
    runs: int,
    checkpoints: Checkpoints,
    progress: Progress,
) -> tuple[Any, list[int]]:
    """A function that plays a run for those that lack it, and the runs that any lacks."""
    lacking = {
        run: places for run in range(runs) if (places := progress.missing(named_env.name, run))
    }
    estimate = partial(_shared_truth, named_env, named_agents, progress.seed)
    truth = progress.truth(named_env.name, estimate) if lacking else None
    some = {run: places for run, places in lacking.items() if len(places) < len(named_agents)}
    drifts = bool(lacking) and _drifts_unseen(named_env, named_agents, progress.seed)
    how = delta, progress.seed, checkpoints, truth, some, drifts
    paired = PairedRuns(named_env, named_agents, *how)
    return paired.scores_of, list(lacking)


def _scored_by_best_found(
    runs: list[list[RunScores]], named_env: NamedEnv, delta: float
) -> list[list[RunScores]]:
    if not runs:
        return []
    env, instances = named_env.make(), defaultdict(list)
    for run in runs:
        for place, outcome in enumerate(run):
            extremes = () if outcome.extremes is None else outcome.extremes
            scores = np.array([outcome.scores, *extremes])
            run[place] = outcome._replace(
                scores=scores[0], extremes=scores[1:] if len(extremes) else None
            )
            instances[0 if same_for_every_seed(env) else outcome.run].append(scores)
    for instance in instances.values():
        score_against_best_found(instance, problem_of(env), delta)
    return runs


def _check_pairs(named_env: NamedEnv, named_agents: list[NamedAgent], seed: int) -> None:
    """Refuse now what would fail later, after other pairs had spent their time."""
    env = named_env.make()
    if isinstance(env.unwrapped, SimulationEnv) and getattr(simulation_of(env), "path", None):
        raise ValueError(
            f"{named_env.name} has a journal, which serves one run. Give it to compare."
        )
    if problem_of(env).objectives or problem_of(env).quantile:
        raise ValueError(
            f"{named_env.name}: compare scores one mean, not a quantile or a frontier."
        )
    for named_agent in named_agents:
        try:
            clone(named_agent.agent).reset(
                equipped(env, named_agent.agent), named_agent.budget, seed
            )
        except ValueError as error:
            raise ValueError(f"{named_agent.name} on {named_env.name}: {error}") from None
    if is_plain_list(env) and isinstance(env.unwrapped, SimulationEnv):
        declared_truth(env)  # Any other has its means only after a reset.


def _drifts_unseen(named_env: NamedEnv, named_agents: list[NamedAgent], seed: int) -> bool:
    """Whether someone else's environment has means that change, and does not declare them."""
    env: Any = named_env.make()
    is_known = isinstance(env.unwrapped, SimulationEnv) or not problem_of(env).stationary
    if is_known or not is_plain_list(env):
        return False
    env.reset(seed=seed)
    if declared_truth(env) is not None:
        return False
    return seems_to_drift(named_env.twins(), _longest_run(env, named_agents), seed)


def _longest_run(env: Any, named_agents: list[NamedAgent]) -> int:
    """A guess, for an agent without a budget."""
    return max(named_agent.budget or 100 * int(env.action_space.n) for named_agent in named_agents)


def _shared_truth(named_env: NamedEnv, named_agents: list[NamedAgent], seed: int) -> Truth | None:
    env: Any = named_env.make()
    if not is_plain_list(env) or declared_truth(env) or not same_for_every_seed(env):
        return None
    longest = _longest_run(env, named_agents)
    return estimated_truth(env, child_seed(seed, Purpose.SCORING, 0), 10 * longest, [])
