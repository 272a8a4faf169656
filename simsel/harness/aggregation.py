"""Scores over a fixed suite of tasks, from a table with a row for each run."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simsel import _checks as checks
from simsel.display import suite as suite_display
from simsel.display.text import counted, label_text
from simsel.io.plain import plain
from simsel.io.tables import column_names as called
from simsel.io.tables.cells import numbers, typed
from simsel.io.tables.sources import source_table
from simsel.io.tables.table import Column, Format, Table, TableError, listed, rows_text
from simsel.stats import suite

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_STATISTICS = {"iqm": suite.iqm, "mean": suite.mean, "median": suite.median}
_PROFILE_POINTS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Aggregate:
    """Each system's scores over a suite. Each interval holds by itself, at the level 1 - `alpha`.

    Attributes:
        scores: By system, an array of runs for each of `tasks`.
        shares_seeds: Whether the j-th runs of all tasks had the same seed.
    """

    scores: Mapping[Any, list[np.ndarray]]
    tasks: list[Any]
    response: str
    minimize: bool
    alpha: float
    shares_seeds: bool
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """By system: the `iqm`, `mean` and `median`, each with its `_low` and `_high`."""
        return self._summary.copy()

    def improvement(self) -> pd.DataFrame:
        """For each `system` and `other`, the `probability` that a run of the first is the better on
        a task drawn from the suite, with its `low` and `high`. A tie counts a half."""
        return self._improvement.copy()

    def plot(self) -> "Figure":
        """Draw the three scores, the probabilities of improvement, and the performance profiles."""
        values = np.concatenate([runs for scores in self.scores.values() for runs in scores])
        # Quantiles, so that a few huge scores do not take up the whole axis.
        low, high = np.quantile(values, [0.02, 0.9])
        thresholds = np.linspace(low, high, _PROFILE_POINTS)
        sign = -1 if self.minimize else 1
        profiles = {
            system: suite.profile([sign * runs for runs in scores], sign * thresholds)
            for system, scores in self.scores.items()
        }
        return suite_display.plot_suite(self._contents(), thresholds, profiles)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with a format version."""
        return plain({"format": "simsel.aggregate", "version": FORMAT_VERSION, **self._contents()})

    def __repr__(self) -> str:
        return "\n".join(suite_display.suite_lines(self._contents()))

    @cached_property
    def _summary(self) -> pd.DataFrame:
        rows = []
        for scores in self.scores.values():
            row: dict[str, float] = {}
            for name, statistic in _STATISTICS.items():
                estimate = statistic(scores, self.alpha, self.shares_seeds)
                row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
            rows.append(row)
        return pd.DataFrame(rows, pd.Index(list(self.scores), name="system"))

    @cached_property
    def _improvement(self) -> pd.DataFrame:
        rows = []
        for system, other in permutations(self.scores, 2):
            higher, lower = (other, system) if self.minimize else (system, other)
            pair = self.scores[higher], self.scores[lower]
            rows.append((system, other, *suite.improvement(*pair, self.alpha, self.shares_seeds)))
        return pd.DataFrame(rows, columns=["system", "other", "probability", "low", "high"])

    def _contents(self) -> dict[str, Any]:
        names = "tasks", "response", "minimize", "alpha", "shares_seeds", "warnings"
        return {name: getattr(self, name) for name in names} | {
            "systems": self._summary.reset_index().to_dict("records"),
            "improvement": self._improvement.to_dict("records"),
        }


def aggregate(
    table: Any, *, system: Any, task: Any, response: Any, minimize: bool = True, alpha: float = 0.05
) -> Aggregate:
    """Sum up each system's scores over this fixed suite of tasks, with confidence intervals.

    It gives the interquartile mean (IQM), the mean and the median of Agarwal and others (2021), and
    each pair's probability of improvement. The scores should be on one scale, such as that of a
    person's score. Every task has the same weight. The intervals allow for the luck of the runs,
    and say nothing of other tasks; for that, use `analyze` with `task`.

    If a column of seeds shows that the runs of different tasks shared them, the intervals allow for
    the tasks being correlated. A task that some system lacks is left out, with a warning.

    Args:
        table: A DataFrame, or the path of a file or folder, with a row for each run.
        system, task: The column or columns that name each.
        response: The column of scores.
        minimize: Whether lower is better.
        alpha: The chance that an interval misses.

    >>> import pandas as pd
    >>> import simsel
    >>> runs = pd.DataFrame({"game": ["pong", "pong", "maze", "maze"] * 2})
    >>> runs["agent"] = ["old"] * 4 + ["new"] * 4
    >>> runs["score"] = [0.1, 0.3, 0.4, 0.6, 0.5, 0.7, 0.8, 0.9]
    >>> columns = {"system": "agent", "task": "game", "response": "score"}
    >>> result = simsel.aggregate(runs, **columns, minimize=False)
    >>> result.to_frame()["iqm"].round(2).to_dict()
    {'old': 0.35, 'new': 0.75}
    """
    minimize = checks.flag("minimize", minimize)
    alpha = checks.error_rate("alpha", alpha)
    runs, name, doubts = _read_runs(table, system, task, response)

    n_systems = runs["system"].nunique()
    is_complete = (
        runs.dropna(subset="score").groupby("task", sort=False)["system"].nunique() == n_systems
    )
    tasks = sorted(is_complete.index[is_complete], key=label_text)
    if not tasks:
        raise ValueError("No task has a score of every system, so they cannot be compared.")
    if lacking := [label_text(each) for each in runs["task"].unique() if each not in tasks]:
        doubts.append(f"These tasks are left out, since some system lacks them: {listed(lacking)}.")
    runs = runs[runs["task"].isin(tasks)].dropna(subset="score")

    shares_seeds = False
    if "seed" in runs:
        runs = runs.sort_values("seed", kind="stable")
        seeds = runs.groupby(["system", "task"])["seed"].agg(tuple)
        shares_seeds = len(tasks) > 1 and bool((seeds.groupby("system").nunique() == 1).all())
    cells = {key: own.to_numpy() for key, own in runs.groupby(["system", "task"])["score"]}
    systems = runs.sort_index()["system"].unique().tolist()
    scores = {each: [cells[each, name] for name in tasks] for each in systems}
    if min(map(len, cells.values())) < 2:
        doubts.append("A system has only one run of some task, so it has no intervals.")
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return Aggregate(scores, tasks, name, minimize, alpha, shares_seeds, tuple(doubts))


def _read_runs(
    source: Any, system: Any, task: Any, response: Any
) -> tuple[pd.DataFrame, str, list[str]]:
    """The columns system, task, score and perhaps seed; the response's name; and any warnings."""
    table = source_table(source, Format(), True)
    if table is None:
        raise TypeError("table must be a DataFrame or a path, with a row for each run.")
    scores = table.find("response", response)
    systems = _columns(table, "system", system)
    tasks = _columns(table, "task", task)
    if len({*systems, *tasks, scores}) < len(systems) + len(tasks) + 1:
        raise TableError("system, task and response must be different columns.")
    runs = pd.DataFrame({"system": _labels(table, systems), "task": _labels(table, tasks)})
    runs["score"] = numbers(table, scores)
    if np.isinf(runs["score"]).any():
        raise TableError(
            f"{scores.title} is infinite in {rows_text(table.rows[np.isinf(runs['score'])])}."
        )
    doubts = list(table.warnings)
    if (is_missing := runs["score"].isna().to_numpy()).any():
        missing = counted(int(is_missing.sum()), "score")
        doubts.append(
            f"Left out {missing} that had no value, in {rows_text(table.rows[is_missing])}."
        )
    for column in table.columns:
        if called.is_called(called.SEED, column.name) and column not in (*systems, *tasks, scores):
            runs["seed"] = column.cells
            if runs.duplicated(["system", "task", "seed"]).any():
                doubts.append(
                    f"A system has a task twice with the same {column.title}, so these rows may "
                    "not be independent runs. Keep one row for each run, such as its last."
                )
            break
    return runs, scores.title, doubts


def _columns(table: Table, option: str, keys: Any) -> list[Column]:
    return [table.find(option, key) for key in (keys if isinstance(keys, list | tuple) else [keys])]


def _labels(table: Table, columns: list[Column]) -> list[Any]:
    for column in columns:
        if not column.filled.all():
            raise TableError(f"{column.title} is blank in {rows_text(table.rows[~column.filled])}.")
    values = [typed(table, column).tolist() for column in columns]
    if len(columns) == 1:
        return values[0]
    titles = [column.title for column in columns]
    return [label_text(dict(zip(titles, row, strict=True))) for row in zip(*values, strict=True)]
