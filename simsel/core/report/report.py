"""The answer that an agent gives."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import simsel.core.report.saving as saving
from simsel._compat import pickles as old_pickles
from simsel._compat.reports import kind_of_old_report
from simsel._pickling import reduced
from simsel.core.report.effects import effects_of
from simsel.core.report.guarantee import Guarantee
from simsel.core.report.page import page_contents
from simsel.core.report.runs import runs_frame
from simsel.core.report.table import Columns, StoredTable, SystemTable
from simsel.display import html, report_plot
from simsel.display.report_table import needs_table, report_with_table
from simsel.display.report_text import report_lines
from simsel.io.files import replace_file
from simsel.io.plain import plain
from simsel.results.table import ResultTable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """An agent's recommendation, in the user's own units and direction.

    Attributes:
        best: The recommended action; None before any data, when nothing is feasible, and for
            several objectives.
        system: Its label or x.
        estimate: Its mean, or its quantile; None if it has not been simulated.
        interval: `(low, high)` for that mean at 1 - `alpha`, widened for its having been picked
            as the best of many. Infinite until the system has two observations.
        candidates: The actions that cannot be ruled out, or None if the method does not say.
        guarantee: What the method promises, or None, as when the budget ran out first.
        stopped: `"rule"`, `"budget"`, `"time"`, `"env"` (truncated or failed), `"interrupted"`, or
            None while running.
        observations: What was spent, failures included.
        failures: The replications that failed, under `on_error`.
        frontier: For several objectives, the actions of the estimated Pareto set.
        question: The `constraints` with their tolerances, the `objectives`, the `baseline` (its
            action), the `quantile` and the `output_range`, as far as they were given.
        kind: What the report answers, which decides how it is shown: `"selection"`, `"estimate"`,
            `"resource"` (a resource search) or `"policy"` (a contextual agent).
        seed: The seed that repeats the run; None for an analysis of existing results.
        agent: The agent and its parameters.
        alpha, minimize, objective: The level, direction and name that the figures refer to.
        outputs: The means of the recommended system's other named outputs.
        details: Figures that only this method gives; its docstring names them.
        warnings: What in the data casts doubt on the answer.
        reading: How `analyze` understood its table, or how many held runs a study reused, did not
            need and left out, and which outputs could not be used. It is no part of `to_dict()`, so
            that the same results give the same report, wherever they were kept.

    >>> import simsel
    >>> def simulate(x, rng):
    ...     return (x - 3) ** 2 + rng.normal()
    >>> report = simsel.select(simulate, [1, 2, 3, 4], delta=0.5, seed=1)
    >>> report.best, report.system, report.stopped
    (2, 3, 'rule')
    >>> report.to_frame().shape[0]
    4
    """

    best: Any
    system: Any
    estimate: float | None
    interval: tuple[float, float] | None
    candidates: tuple[Any, ...] | None
    guarantee: Guarantee | None
    stopped: str | None
    observations: int
    seed: int | None
    agent: str
    alpha: float
    minimize: bool
    objective: str | None
    outputs: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    reading: tuple[str, ...] = ()
    frontier: tuple[Any, ...] | None = None
    failures: int = 0
    question: Mapping[str, Any] = field(default_factory=dict)
    kind: str = "selection"
    _table: SystemTable | StoredTable
    _call: str = ""  # The Python that repeats it.
    _by_task: Columns | Callable[[], Columns] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with a format version. Infinite and missing numbers become None."""
        contents = self._contents()
        del contents["reading"], contents["titles"]
        return plain({"format": saving.FORMAT, "version": saving.FORMAT_VERSION, **contents})

    def save(self, path: str | PathLike[str]) -> None:
        """Write the report, with its raw runs, as a JSON file that `Report.load` reopens.

        >>> import simsel, tempfile
        >>> report = simsel.select(lambda x, rng: rng.normal(x), [1, 5], delta=1, seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     report.save(f"{folder}/report.json")
        ...     simsel.Report.load(f"{folder}/report.json") == report
        True
        """
        text = saving.file_text(self.to_dict(), self._state(), self._table.runs())
        replace_file(Path(path), text.encode())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Reopen a file that `save` wrote, or one with what `to_dict()` or `--json` gave.

        It runs no code from the file. A system that was an object comes back as its text.
        """
        try:
            fields = saving.read_fields(Path(path))
            names = {each.name for each in dataclasses.fields(cls)}
            report = cls(**{name: value for name, value in fields.items() if name in names})
            str(report)  # So that what is damaged shows now, with the file's name.
        except ValueError as error:
            raise ValueError(f"{path} cannot be read as a report: {error}.") from None
        except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
            cause = f"{type(error).__name__}: {error}"
            raise ValueError(
                f"{path} cannot be read as a report: it is damaged ({cause})."
            ) from None
        return report

    def to_frame(self) -> "pd.DataFrame":
        """A row per listed system (by action) or visited point, with its outputs and settings.

        Each output `name` has its interval in `name_low` and `name_high`, and the objective in
        `low` and `high` too. An output's intervals hold for all systems together.
        """
        import pandas as pd

        columns = self._columns()
        actions = columns.pop("action")
        listed = isinstance(actions, range)
        return pd.DataFrame(columns, index=pd.Index(actions, name="action") if listed else None)

    def replications(self) -> "pd.DataFrame":
        """The raw runs in the order of asking: system, settings, replication, seed and outputs.

        `select`, `Study` and `estimate` keep the first 1,000,000. `fit` keeps none.
        """
        runs = runs_of(self)
        if (kept := len(runs) - runs.n_unneeded) < self.observations:
            warnings.warn(f"Only the first {kept:,} replications were kept.", stacklevel=2)
        return runs_frame(runs, with_failures="failures" in self._columns())

    def by_task(self) -> "pd.DataFrame":
        """A row for each task of `analyze`, with its `best` system and its `candidates`.

        It also has the best's `estimate`, and how many `systems` and `observations` the task has.
        Each row is the answer from that task's runs alone, at the level `alpha` by itself.

        >>> import pandas as pd, simsel
        >>> runs = pd.DataFrame({"game": ["go", "chess"], "a": [1.5, 7.5], "b": [2.5, 6.0]})
        >>> simsel.analyze(runs, task="game").by_task()["best"].to_dict()
        {'go': 'a', 'chess': 'b'}
        """
        import pandas as pd

        if self._by_task is None:
            raise ValueError("This report has no tasks. Give task to analyze.")
        columns = self._by_task() if callable(self._by_task) else self._by_task
        return pd.DataFrame(columns).set_index("task")

    def plot(self) -> "Figure":
        """Draw the best systems' means, the differences that decide, and the effort spent.

        For several objectives it draws the frontier, and for a resource search the levels tested.
        For a search of a space it draws the progress, and the output against each variable.
        """
        return report_plot.plot_report(self._contents(to_draw=True))

    def effects(self, output: str | None = None) -> "pd.DataFrame":
        """Which settings matter most to an output, or to the objective. The largest comes first.

        `share` is the part of the variation among the systems' true means that a setting explains
        alone, and `spread` is how far it moves the output. The noise is taken out of both.

        >>> import simsel
        >>> plans = simsel.grid(staff=[1, 2, 3], colour=["red", "blue"])
        >>> report = simsel.select(lambda x, rng: rng.normal(9 * x.staff), plans, delta=1, seed=1)
        >>> report.effects()["share"].round(1).to_dict()
        {'staff': 1.0, 'colour': 0.0}
        """
        import pandas as pd

        effects = effects_of(self._contents(), self._table.runs(), output)
        return pd.DataFrame(list(effects.values()), index=pd.Index(list(effects), name="setting"))

    def to_html(self, title: str | None = None, units: Mapping[str, str] | None = None) -> str:
        """One self-contained page: the answer, table, plots, assumptions and how to repeat it.

        Args:
            title: The page's heading. By default it is the question that was asked.
            units: The unit of each output, as `{"wait": "min"}`. A bare number is "output".
        """
        return self._page(None, title, units)

    def _page(
        self,
        command: str | None = None,
        title: str | None = None,
        units: Mapping[str, str] | None = None,
    ) -> str:
        contents = page_contents(self._contents(to_draw=True), self._table.runs(), units)
        return html.report_page(contents, command or self._call, title)

    def _repr_html_(self) -> str:
        return html.report_fragment(self._contents())

    def __repr__(self) -> str:
        contents = self._contents()
        if needs_table(contents):
            return report_with_table(contents)
        return "\n".join(report_lines(contents))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Report) and self.to_dict() == other.to_dict()

    def __reduce__(self) -> Any:
        return reduced(self, saving.pickled(self._state(), self._table.runs()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" in state:
            vars(self).update(saving.unpickled(state))
        else:
            old_pickles.mend_system_table(state["_table"])
            vars(self).update(state, kind=state.get("kind") or kind_of_old_report(state))

    def _columns(self) -> Columns:
        return self._table.shown(self, to_draw=False)["systems"]

    def _state(self) -> dict[str, Any]:
        state = saving.state_of(self._contents(to_draw=True), self._call)
        if self._by_task is not None:
            state["_by_task"] = self._by_task() if callable(self._by_task) else self._by_task
        return state

    def _contents(self, to_draw: bool = False) -> dict[str, Any]:
        """Everything, as the plain data that `simsel.display` shows."""
        names = (field.name for field in dataclasses.fields(self) if field.name[0] != "_")
        contents = {name: getattr(self, name) for name in names}
        if self.guarantee:
            sentence = str(self.guarantee)
            contents["guarantee"] = {**dataclasses.asdict(self.guarantee), "sentence": sentence}
        return contents | self._table.shown(self, to_draw)


def runs_of(report: Report) -> ResultTable:
    """The raw runs behind a report."""
    runs = vars(report)["_table"].runs()
    if not isinstance(runs, ResultTable):
        raise ValueError(
            "This report has no raw replications. select, Study, estimate and analyze keep them, "
            "and save writes them."
        )
    return runs
