"""The result of `compare`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from simsel._checks import one_of
from simsel.display import comparison_plot, html
from simsel.display.comparison_text import comparison_lines
from simsel.display.text import label_text
from simsel.harness.aggregation import Aggregate, aggregate
from simsel.harness.lai_robbins import read_noise, regret_rate
from simsel.harness.scoring import OF_A_STEP, Scores
from simsel.harness.tables import paired_difference, with_interval
from simsel.io.plain import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_SUMMARISED = (
    "pcs",
    "pgs",
    "opportunity_cost",
    "regret",
    "observations",
    "coverage",
    "stopped_by_rule",
    "seconds",
    "total_reward",
    "policy_shortfall",
)
_FLAGS = "truth_estimated", "against_best_found"
# For `aggregate`: whether lower is better.
_IS_A_LOSS = {"pcs": False, "pgs": False, "coverage": False, "total_reward": False} | dict.fromkeys(
    ("opportunity_cost", "regret", "observations", "seconds", "policy_shortfall"), True
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The scores of agents on environments. Each `_low` and `_high` column ends a 95% interval.

    | Score | For one run |
    |---|---|
    | `pcs` | 1 if the pick is a best system; ties all count |
    | `pgs` | 1 if it is a best one, or less than `delta` short |
    | `opportunity_cost` | how far its true mean falls short |
    | `regret` | that shortfall, summed over every observation taken |
    | `total_reward` | the sum of all rewards; higher is better |
    | `policy_shortfall` | the mean regret of a contextual agent's last policy on fresh contexts |
    | `coverage` | 1 if the report's interval holds the true mean |
    | `value`, `feasible` | the pick's true mean or resource, and 1 if it meets the constraints |
    | `candidates`, `best_in_candidates` | the size of the subset, and 1 if it holds a best system |
    | `seconds` | the time of the run, without compiling or scoring |
    | `reward` | in `curves`: that of the observation taken at that step; higher is better |
    | `optimal_action` | in `curves`: 1 if that observation went to a best system |

    Where the means change with a context or the time, `stationary` is false. Regret is then against
    each step's best arm, and the scores of a pick are NaN.

    Attributes:
        runs: A row per run. `agent.fit(env, budget, seed=row.seed)` repeats one.
        curves: A row per pair and `budget`: the mean scores when that much was allowed.
        delta, seed: What `compare` used.
        interrupted: Whether Ctrl-C ended it before all the runs.
        warnings: What may make an environment's scores wrong.

    >>> import simsel
    >>> from simsel.agents import OCBA, UCB
    >>> result = simsel.compare("simsel/Slippage-v0", [OCBA(), UCB()], budget=200, runs=30, seed=0)
    >>> len(result.runs), len(result.summary()), len(result.differences())
    (60, 2, 1)
    """

    runs: pd.DataFrame
    curves: pd.DataFrame
    delta: float
    seed: int
    interrupted: bool = False
    warnings: tuple[str, ...] = ()
    _mean_rewards: Mapping[str, list[float] | None] = field(default_factory=dict)

    def summary(self) -> pd.DataFrame:
        """A row per environment and agent, with the scores at the end of a run."""
        rows = []
        for (env, agent), runs in self.runs.groupby(["env", "agent"], sort=False):
            row = {"env": env, "agent": agent, "runs": len(runs)}
            for name in _SUMMARISED:
                row |= with_interval(name, runs)
            row |= {name: bool(runs[name].any()) for name in _FLAGS}
            rows.append(row | {"stationary": bool(runs["stationary"].all())})
        frame = pd.DataFrame(rows)
        first = ["env", "agent", "runs", *_SUMMARISED]
        return frame[first + [name for name in frame if name not in first]]

    def differences(self, baseline: str | None = None) -> pd.DataFrame:
        """Each score of `agent` minus that of `baseline`, for all pairs unless one is named.

        Agents get the same seeds run by run, so these paired intervals are the ones to test by.
        """
        agents = list(self.runs["agent"].unique())
        pairs = [(later, earlier) for earlier, later in combinations(agents, 2)]
        if baseline is not None:
            one_of("baseline", baseline, agents)
            pairs = [(agent, baseline) for agent in agents if agent != baseline]
        rows = []
        for env, runs in self.runs.groupby("env", sort=False):
            of = dict(iter(runs.groupby("agent")))
            for agent, other in pairs:
                row = {"env": env, "agent": agent, "baseline": other}
                for name in _SUMMARISED:
                    row |= paired_difference(name, of[agent], of[other])
                rows.append(row)
        return pd.DataFrame(rows)

    def aggregate(self, score: str) -> Aggregate:
        """A score over all the environments as a suite of tasks, as `simsel.aggregate` gives it.

        Run j has one seed in every environment, which the intervals allow for. The score is taken
        as it is, so an environment with large values counts for more.

        >>> import simsel
        >>> suite = [simsel.envs.NormalEnv([0, gap]) for gap in (0.5, 1, 2)]
        >>> result = simsel.compare(suite, simsel.agents.UCB(), budget=100, runs=5, seed=0)
        >>> result.aggregate("regret").to_frame().shape
        (1, 9)
        """
        one_of("score", score, _IS_A_LOSS)
        runs = self.runs[["agent", "env", "seed", score]].dropna()
        if runs.empty:
            raise ValueError(f"No run of this comparison has the score {score!r}.")
        return aggregate(
            runs, system="agent", task="env", response=score, minimize=_IS_A_LOSS[score]
        )

    def plot(
        self,
        scores: str | Sequence[str] | None = None,
        axis: str = "log",
        lai_robbins: str | float | Sequence[float] | None = None,
    ) -> "Figure":
        """Draw scores against the budget, with a row of panels for each environment.

        Args:
            scores: Columns of `curves`. By default PCS, PGS, opportunity cost and regret; or
                where the means change, the regret and the total reward.
            axis: `"log"` or `"linear"`, for the observations.
            lai_robbins: Adds Lai and Robbins' asymptotic lower bound to the regret, where the true
                means are declared and the same in every run. Give `"bernoulli"` for 0/1 rewards,
                or the standard deviation of normal ones: one for all systems, or one for each.

        >>> import simsel
        >>> result = simsel.compare(
        ...     "simsel/Bernoulli-v0", simsel.agents.UCB(), budget=200, runs=20, checkpoints="all"
        ... )
        >>> figure = result.plot(["reward", "regret"], axis="linear", lai_robbins="bernoulli")
        """
        names, rates = comparison_plot.read_scores(scores, axis), {}
        if lai_robbins is not None:
            stds = read_noise(lai_robbins)
            known = {env: means for env, means in self._mean_rewards.items() if means}
            if not known:
                raise ValueError(
                    "The Lai-Robbins bound needs declared true_means that are the same in every "
                    "run, and this comparison holds none."
                )
            rates = {env: regret_rate(means, stds) for env, means in known.items()}
        contents = self._contents()
        return comparison_plot.plot_comparison(contents, scores=names, axis=axis, rates=rates)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with a format version: the summary, differences, curves and runs."""
        more = {
            "curves": self.curves.to_dict("records"),
            "mean_rewards": self._mean_rewards,
            "differences": self.differences().to_dict("records"),
            "runs": self.runs.to_dict("records"),
        }
        header = {"format": "simsel.comparison", "version": FORMAT_VERSION}
        return plain(header | self._contents() | more)

    def to_html(self) -> str:
        """One self-contained page: the answer, plots, scores, assumptions and how to repeat it."""
        return self._page()

    def save(self, path: str | PathLike[str]) -> None:
        """Write `to_dict()` as JSON, which `Comparison.load` reads."""
        Path(path).write_text(json.dumps(self.to_dict(), allow_nan=False), encoding="utf-8")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read what `save` or `simsel compare --json` wrote."""
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format"] != "simsel.comparison":
                raise ValueError(f"it holds a {stored['format']}")
            if stored["version"] > FORMAT_VERSION:
                raise ValueError(f"format version {stored['version']} needs a newer simsel")
            runs, curves = (_frame(stored[name]) for name in ("runs", "curves"))
            _add_newer_columns(runs, curves)
            added = tuple(stored.get("warnings", ())), stored.get("mean_rewards", {})
            loaded = cls(
                runs, curves, stored["delta"], stored["seed"], stored["interrupted"], *added
            )
            loaded.summary()
        except (ValueError, KeyError, TypeError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} cannot be read as a comparison: {cause}.") from None
        return loaded

    def _page(self, command: str | None = None) -> str:
        differences = self.differences().to_dict("records")
        return html.comparison_page(
            self._contents() | {"differences": differences}, command or self._call()
        )

    def _call(self) -> str:
        first = self.runs.drop_duplicates("agent")
        agents = ", ".join(f"{row.agent!r}: {row.method}" for row in first.itertuples())
        budgets = {row.agent: int(row.budget) for row in first.itertuples() if row.budget > 0}
        return (
            f"# envs: {', '.join(map(label_text, self.runs['env'].unique()))}\n"
            f"simsel.compare(\n    envs,\n    {{{agents}}},\n    budget={budgets},\n"
            f"    runs={self.runs['run'].max() + 1}, delta={self.delta}, seed={self.seed},\n)"
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        _add_newer_columns(self.runs, self.curves)

    def _repr_html_(self) -> str:
        return html.comparison_fragment(self._contents())

    def __repr__(self) -> str:
        return "\n".join(comparison_lines(self._contents()))

    def _contents(self) -> dict[str, Any]:
        return {
            "delta": self.delta,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "warnings": self.warnings,
            "summary": self.summary().to_dict("records"),
            "curves": self.curves,
        }


def _add_newer_columns(runs: pd.DataFrame, curves: pd.DataFrame) -> None:
    """Those that an earlier release did not write, in today's order."""
    for score in Scores._fields:
        if score not in OF_A_STEP and score not in runs:
            runs.insert(runs.columns.get_loc("stopped"), score, float("nan"))
        for name in score, f"{score}_low", f"{score}_high":
            curves[name] = curves.get(name, float("nan"))
    if "stationary" not in runs:
        runs.insert(runs.columns.get_loc("against_best_found") + 1, "stationary", True)


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A score that no run has is null throughout, and must come back as numbers."""
    frame = pd.DataFrame(rows)
    empty = frame.columns[frame.isna().all()].drop("best", errors="ignore")
    return frame.astype(dict.fromkeys(empty, float))
