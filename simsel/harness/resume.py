"""A journal of a comparison's runs: what it holds is not run again."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from simsel.core.method.hooks import describe
from simsel.core.problem.problem import Problem
from simsel.core.simulation.env import SimulationEnv, simulation_of
from simsel.core.simulation.fingerprint import describe_systems
from simsel.core.simulation.streams import resolve_seed
from simsel.core.simulation.wrappers import layers
from simsel.harness.checkpoints import Checkpoints
from simsel.harness.entries import NamedAgent, NamedEnv
from simsel.harness.paired_runs import RunScores
from simsel.harness.scoring import Scores
from simsel.harness.truth import Truth
from simsel.io.journal import Journal, digest
from simsel.io.plain import plain


class Progress:
    """The outcomes so far, each filed under its agent's name, parameters, budget and checkpoints.

    An estimated truth depends on all the agents, so such an outcome serves only the same lineup.
    """

    def __init__(
        self,
        path: Path | None,
        named_envs: list[NamedEnv],
        named_agents: list[NamedAgent],
        delta: float,
        seed: int | None,
        checkpoints: Checkpoints,
    ) -> None:
        self._agents, self._journal = named_agents, None
        self._entries = {c.name: f"{describe(c.agent)} {c.budget}" for c in named_agents}
        self._lineup = digest(self._entries)
        self._chosen = [] if checkpoints is None else [digest(checkpoints)]
        self._taken = Counter[str]()
        self._outcomes: dict[tuple[str, str, int], RunScores] = {}
        self._truths: dict[str, Truth] = {}
        if path is not None:
            study = {
                "envs": {named_env.name: _identity(named_env) for named_env in named_envs},
                "delta": delta,
            }
            self._journal = Journal(path, "runs", study, seed)
            seed = self._journal.seed = resolve_seed(self._journal.seed)
            for record in self._journal.records:
                self._restore(record)
        self.seed = resolve_seed(seed)

    def missing(self, env: str, run: int) -> tuple[int, ...]:
        """The places of the agents that have yet to make this run."""
        places = enumerate(self._agents)
        return tuple(i for i, each in places if (env, each.name, run) not in self._outcomes)

    def add(self, outcomes: list[RunScores]) -> None:
        if self._journal:
            rows = [plain(each._asdict()) | {"entry": self._entry(each)} for each in outcomes]
            self._journal.append({"outcomes": rows})
        self._outcomes |= {(each.env, each.agent, each.run): each for each in outcomes}

    def take(self, env: str, runs: int, past_gaps: bool = False) -> Iterator[list[RunScores]]:
        """Hand over, once and in order, each of the runs that all agents have made."""
        for run in range(self._taken[env], runs):
            if not self.missing(env, run):
                self._taken[env] = run + 1
                yield [self._outcomes.pop((env, each.name, run)) for each in self._agents]
            elif not past_gaps:
                return

    def truth(self, env: str, estimate: Callable[[], Truth | None]) -> Truth | None:
        truth = self._truths.get(env) or estimate()
        if truth and self._journal and env not in self._truths:
            record = {"env": env, "lineup": self._lineup, "truth": truth.to_dict()}
            self._journal.append(plain(record))
        return truth

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def _entry(self, outcome: RunScores) -> str:
        lineup = outcome.truth_estimated and self._lineup
        return digest([self._entries.get(outcome.agent), lineup, *self._chosen])

    def _restore(self, record: dict[str, Any]) -> None:
        if record.get("lineup") == self._lineup:
            means, sign, counts = (record["truth"][name] for name in ("means", "sign", "counts"))
            errors = _floats(record["truth"].get("errors"))
            self._truths[record["env"]] = Truth(
                np.array(means), Problem(minimize=sign < 0), np.array(counts), errors
            )
        for row in record.get("outcomes", ()):
            entry, scores = row.pop("entry"), np.array(row.pop("scores"), dtype=float)
            row["scores"] = _with_every_score(scores)
            row["budgets"], row["doubts"] = np.array(row["budgets"]), tuple(row.get("doubts", ()))
            extremes = row.get("extremes")
            outcome = RunScores(
                **row | {"extremes": extremes and _with_every_score(np.array(extremes, float))}
            )
            if entry == self._entry(outcome):
                self._outcomes[outcome.env, outcome.agent, outcome.run] = outcome


def _with_every_score(scores: np.ndarray) -> np.ndarray:
    """Earlier releases had fewer, which are the first of today's."""
    lacking = np.full((*scores.shape[:-1], len(Scores._fields) - scores.shape[-1]), np.nan)
    return np.concatenate([scores, lacking], axis=-1)


def _floats(stored: object) -> np.ndarray | None:
    return None if stored is None else np.array(stored, dtype=float)


def _identity(named_env: NamedEnv) -> str:
    """What can be told of an environment without simulating it."""
    env = named_env.make()
    inner: Any = env.unwrapped
    parts: list[Any] = [[type(layer).__name__ for layer in (*layers(env), inner)]]
    parts += [str(env.action_space), inner.spec and inner.spec.kwargs]
    if isinstance(inner, SimulationEnv):
        inner._draw_instance(0)  # noqa: SLF001
        problem = inner.problem
        parts += [describe_systems(simulation_of(inner).space), problem.crn, problem.minimize]
        parts += [repr(problem.constraints), problem.linear_constraints, problem.start]
        means: Any = [] if inner.true_means is None else inner.true_means
        # Rounded, since a computed mean's last digits differ between machines.
        parts += [problem.objective, [f"{mean:.9g}" for mean in means], inner._journal_identity()]  # noqa: SLF001
    elif identity := getattr(inner, "_journal_identity", None):
        parts.append(identity())
    return digest(parts)
