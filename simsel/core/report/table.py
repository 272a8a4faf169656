"""What was seen of each system, as columns in the user's units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from simsel.core.problem.spaces import Point, point_key
from simsel.results.table import ResultTable
from simsel.stats.intervals import half_width

Columns = dict[str, Any]
Summary = tuple[np.ndarray, np.ndarray, np.ndarray]  # Counts, means and variances.
_RESERVED = "candidate", "frontier", "failures"


class Findings(Protocol):
    """The fields of a report that its columns depend on."""

    @property
    def best(self) -> Any: ...
    @property
    def estimate(self) -> float | None: ...
    @property
    def interval(self) -> tuple[float, float] | None: ...
    @property
    def candidates(self) -> Sequence[Any] | None: ...
    @property
    def frontier(self) -> Sequence[Any] | None: ...
    @property
    def alpha(self) -> float: ...


@dataclass(frozen=True, eq=False)
class StoredTable:
    """The table of a report that was loaded or unpickled: its columns, as they were shown."""

    columns: Columns
    titles: dict[str, Any]
    drawn: dict[str, Any]
    stored_runs: ResultTable | None

    def shown(self, report: Findings, to_draw: bool) -> dict[str, Any]:
        drawn = self.drawn if to_draw else {}
        return {**drawn, "systems": dict(self.columns), "titles": self.titles}

    def runs(self) -> ResultTable | None:
        return self.stored_runs


@dataclass(frozen=True, eq=False)
class SystemTable:
    """The callables are for what is slow, and seldom asked for.

    Attributes:
        counts: The replications behind each mean; `skipped` ones are not among them.
        more_columns: The method's own, which may replace the usual ones.
        objective: The name of the objective's own columns, if it has one.
        of_optimum: Whether the report's interval is for the best mean, and not for the pick's.
        differences: Gives each system less the one in a row, with its limits.
        results: Gives the raw replications, if they were kept.
        history: Gives an even sample of a search's replications, to draw.
        figures: By name, estimates with their lows and highs, beside or in place of the outputs'.
    """

    actions: Sequence[Point]
    labels: Sequence[object]
    counts: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    outputs: Mapping[str, Summary]
    more_columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    of_optimum: bool = False
    objective: str | None = None
    skipped: np.ndarray | int = 0
    settings: Sequence[Mapping[str, object]] | None = None
    differences: Callable[[int], Summary] | None = None
    results: Callable[[], ResultTable] | None = None
    history: Callable[[Any], dict[str, Any]] | None = None
    figures: Mapping[str, Summary] | None = None

    def shown(self, report: Findings, to_draw: bool) -> dict[str, Any]:
        """The columns as `systems`, their `titles`, and what only a plot needs."""
        columns = self._objective_columns(report.alpha)
        best = columns["best"] = self._mask_of([] if report.best is None else [report.best])
        for name, actions in ("candidate", report.candidates), ("frontier", report.frontier):
            if actions is not None:
                columns[name] = self._mask_of(actions)
        if report.interval is not None:  # A method may know a better interval for its own pick.
            columns["low"][best], columns["high"][best] = report.interval
            columns["mean"] = np.where(best, report.estimate or 0.0, self.means)
        columns |= self.more_columns
        titles = {"outputs": self._add_outputs(columns, report.alpha), "objective": self.objective}
        titles["settings"] = self._add_settings(columns)

        drawn: dict[str, Any] = {}
        if to_draw and self.differences and best.any() and len(self.counts) > 1:
            drawn["vs_pick"] = self.differences(int(best.argmax()))
        if to_draw and self.history:
            drawn["trail"] = self.history(report.best)
        return {**drawn, "systems": columns, "titles": titles}

    def runs(self) -> ResultTable | None:
        return None if self.results is None else self.results()

    def outputs_at(self, row: int) -> dict[str, float]:
        """One system's estimate of each output but the objective, and of each further figure."""
        values = {name: means.item(row) for name, (_, means, _) in self.outputs.items()}
        return values | {name: each[0].item(row) for name, each in (self.figures or {}).items()}

    def rows_of(self, actions: Sequence[Any]) -> list[int]:
        """The rows of those actions that have one."""
        if isinstance(self.actions, range):
            return [int(action) - self.actions.start for action in actions]
        keys = set(map(point_key, actions))
        return [row for row, action in enumerate(self.actions) if point_key(action) in keys]

    def _mask_of(self, actions: Sequence[Point]) -> np.ndarray:
        mask = np.zeros(len(self.counts), dtype=bool)
        mask[self.rows_of(actions)] = True
        return mask

    def _objective_columns(self, alpha: float) -> Columns:
        low, high = self._limits((self.counts, self.means, self.variances), alpha)
        return {
            "action": self.actions,
            "system": list(self.labels),
            "observations": self.counts + self.skipped,
            "mean": self.means,
            "std": np.sqrt(self.variances),
            "low": low,
            "high": high,
        }

    def _add_outputs(self, columns: Columns, alpha: float) -> dict[str, str]:
        """Add each output's mean and limits. Gives the column of each, by the output's name."""
        value = columns.get("quantile", columns["mean"])
        found = {self.objective: (value, columns["low"], columns["high"])} if self.objective else {}
        found |= {
            name: (each[1], *self._limits(each, alpha)) for name, each in self.outputs.items()
        }
        found |= self.figures or {}
        titles = {
            name: f"output {name}" if name in (*columns, *_RESERVED) else name for name in found
        }
        columns |= {titles[name]: found[name][0] for name in self.outputs}
        for name, title in titles.items():
            for suffix, values in zip(("", "_low", "_high"), found[name], strict=True):
                columns.setdefault(title + suffix, values)
        return titles

    def _add_settings(self, columns: Columns) -> dict[str, str]:
        """Add each setting. Gives the column of each, by its name."""
        settings = self.settings or ()
        names = dict.fromkeys(name for each in settings for name in each)
        titles = {
            name: f"setting {name}" if name in (*columns, *_RESERVED) else str(name)
            for name in names
        }
        columns |= {title: [each.get(name) for each in settings] for name, title in titles.items()}
        return titles

    def _limits(self, summary: Summary, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        counts, means, variances = summary
        half = half_width(variances, counts, alpha / max(len(counts), 1))
        return means - half, means + half
