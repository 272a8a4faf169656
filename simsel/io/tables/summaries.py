"""A table that gives each system's count, mean and standard deviation, and no replications."""

import re

import numpy as np

from simsel.io.tables import column_names as called
from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import numbers
from simsel.io.tables.layout import Choices, given_columns
from simsel.io.tables.limits import check_size
from simsel.io.tables.table import Column, Offer, Table, TableError, titles

_RUNS = "runs|reps|replications|repeats|repetitions|samples|obs|observations|trials|seeds|rounds"
_STATISTICS = {
    "error": r"se|sem|std ?err(?:or)?|standard error",
    "n": rf"sample size|(?:n |num |no of |number of )?(?:{_RUNS}|folds|episodes)|count|cnt|n",
    "mean": r"mean|average|avg",
    "sd": r"st ?d? ?dev(?:iation)?|standard deviation|sd|std",
    "variance": r"var|variance",
    "limit": r"min|max|median|iqr|q[13]|ci ?\d*(?: (?:low|high|lower|upper))?|half ?width",
}
_EVERYTHING = re.compile(f"{called.SUMMARY.pattern}|all|overall")
_SPREADS = "sd", "variance", "error"


def is_statistic(column: Column) -> bool:
    """Whether its name makes it a mean, spread or limit. A count may as well be a setting."""
    return is_mean(column) or is_spread_or_limit(column)


def is_mean(column: Column) -> bool:
    return _kind(column) == "mean"


def is_spread_or_limit(column: Column) -> bool:
    """Whether it says how far a result varies. A `max_wait` is a result of its own."""
    found = _statistic(column.name)
    return found is not None and (found[0] in _SPREADS or found == ("limit", ""))


def _kind(column: Column) -> str | None:
    found = _statistic(column.name)
    return found[0] if found else None


def refuse_statistics(columns: list[Column]) -> None:
    """A mean and its spread are neither rival systems nor replications of one."""
    for own in _by_output(columns).values():
        if "mean" in own and own.keys() & _SPREADS:
            raise TableError(
                f"{titles(list(own.values()))} are statistics of one result. To compare by them, "
                "add a column n of replications.",
                Offer({"system": columns[0].key, "response": own["mean"].key}),
            )


def _by_output(columns: list[Column]) -> dict[str, dict[str, Column]]:
    """Return the statistics by output, and then by kind. `wait` is the mean beside `wait_sd`."""
    statistics: dict[str, dict[str, Column]] = {}
    for column in columns[:200]:
        found = _statistic(column.name)
        if found and found[0] != "limit" and roles.is_numeric(column):
            own = statistics.setdefault(found[1], {})
            # Beside a column of runs, a bare n is the size of the problem.
            if found[0] not in own or _words(own[found[0]].name) == "n":
                own[found[0]] = column
    for column in columns[:200]:
        own = statistics.get(_words(column.name), {})
        if column.name != "" and own.keys() & _SPREADS:
            own.setdefault("mean", column)
    return statistics


def expanded(table: Table, given: Choices) -> Table | None:
    """A tidy table of made-up values with just those counts, means and deviations.

    An unpaired comparison of means depends on nothing else. None for any other table.
    """
    table = _upright(table)
    response = given.response
    statistics = _by_output(table.columns)
    outputs = {
        name: statistics.get("", {}) | own
        for name, own in statistics.items()
        if "mean" in own and own.keys() & _SPREADS and response in (None, name, own["mean"].name)
    }
    if not outputs or given.task is not None:  # Over tasks, each row's mean is all that counts.
        return None
    used = [column for own in statistics.values() if "mean" in own for column in own.values()]
    used = list(dict.fromkeys([*used, *statistics.get("", {}).values()]))
    labels = _labels(table, given_columns(table, "system", given.system), used)
    if labels is None:
        if response is None and "" in outputs and not table.usual_response:
            raise TableError(
                f"{titles(used)} are statistics, but no column gives each row a system of its own.",
                ("response", outputs[""]["mean"].key, "if each row is one replication"),
            )
        return None
    if given.system is None and table.usual_response and len(labels) > 1:
        return None  # A benchmark's parameters may be settings or tasks.
    tasks = [each for each in labels if called.is_called(called.TASK, each.name)]
    if given.system is None and 0 < len(tasks) < len(labels) and roles.n_distinct(*tasks) > 1:
        return None
    (name, own), *more = outputs.items()
    if "n" not in own:
        if response is not None or name:
            return None
        raise TableError("The table has means and their spreads. Add a column n of replications.")
    if more:
        means = [each["mean"] for each in outputs.values()]
        offers = [Offer({"response": column.key}) for column in means[:3]]
        raise TableError(f"Any of {titles(means)} could be the result.", *offers)
    _leave_out_total(table, labels, own["n"])
    sizes, values = _values(table, own)
    columns = [Column(each.name, 0, each.cells.repeat(sizes), "setting") for each in labels]
    title = own["mean"].name if "." in str(own["mean"].name) else name or own["mean"].name
    columns.append(Column(response or title, 0, values, "output"))
    table.notes.append(f"Each row sums up a system's replications, in {titles([*own.values()])}.")
    table.is_summary = True
    return table.remade(columns, table.rows.repeat(sizes))


def _labels(table: Table, given: list[Column], statistics: list[Column]) -> list[Column] | None:
    """What names each row's system. None if the statistics are those of each run."""
    rest = [each for each in table.columns if each not in statistics]
    if any(map(roles.numbers_runs, rest)):
        return None
    # What stands in the same part of a record as the statistics is one of them.
    parts = tuple(f"{str(each.name).rpartition('.')[0]}." for each in statistics)
    rest = [each for each in rest if not str(each.name).startswith(parts)]
    rest = [each for each in rest if not is_spread_or_limit(each)]
    leading = [each for each in rest if each.place < min(column.place for column in statistics)]
    named = [each for each in leading if each.name != ""]
    labels = given or named or leading or [each for each in rest if not roles.is_numeric(each)]
    if not given and table.usual_response:  # A tool also writes what all its rows share.
        labels = [each for each in labels if roles.n_distinct(each) > 1] or labels[:1]
    if not given and {"name", "fullname"} <= {each.name for each in labels}:
        name = table.named["name"]  # A test runner repeats the name in several more columns.
        labels = [table.named["fullname"] if roles.restarts(name) else name]
    return labels if (roles.n_distinct(*labels) if labels else 1) == len(table.rows) else None


def _leave_out_total(table: Table, labels: list[Column], count: Column) -> None:
    """A system may be called All, so the last row's count must be the sum of the others too."""
    counts = numbers(table, count)
    is_named = any(called.is_called(_EVERYTHING, each.cells[-1]) for each in labels)
    if is_named and len(counts) > 2 and counts[-1] == counts[:-1].sum():
        table.leave_out(np.arange(len(counts)) == len(counts) - 1, "a summary of other rows")


def _words(name: object) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _statistic(name: object) -> tuple[str, str] | None:
    """Which it is, and of what output: `wait_sd` gives ("sd", "wait")."""
    words = _words(name)
    if words == "s":
        return "sd", ""
    # The outer word decides: mean_wait_sd is the deviation of the mean waits.
    for form in "()(?:{})()", "(.+) (?:{})()", "()(?:{}) (.+)", "(.+) (?:{}) (.+)":
        for kind, pattern in _STATISTICS.items():
            if found := re.fullmatch(form.format(pattern), words):
                output = f"{found[1]} {found[2]}".strip()
                if kind not in ("n", "limit") or not re.search(r"\b(mean|avg|sd|std)\b", output):
                    return kind, output
    return None


def _upright(table: Table) -> Table:
    """pandas' `describe` has a row for each statistic, and a column for each system."""
    first, *others = table.columns
    kinds = [_statistic(cell) for cell in first.cells] if len(first.cells) < 20 else []
    if not others or not {("n", ""), ("mean", "")} <= set(kinds):
        return table
    labels = Column("system", 0, np.array([each.title for each in others], dtype=object))
    rows = np.array([numbers(table, each) for each in others]).T
    columns = [Column(name, 0, row) for name, row in zip(first.cells, rows, strict=True)]
    return table.remade([labels, *columns], np.full(len(others), table.rows[0]))


def _values(table: Table, own: dict[str, Column]) -> tuple[np.ndarray, np.ndarray]:
    kind = next(each for each in ("sd", "variance", "error") if each in own)
    n, means, spreads = (numbers(table, own[each]) for each in ("n", "mean", kind))
    spreads = np.where(n == 1, 0, spreads)
    is_sound = (
        (n >= 1) & (n == np.floor(n)) & (spreads >= 0) & (np.fmax(abs(means), spreads) < 1e140)
    )
    if not (is_sound := is_sound & (means == means)).all():
        raise TableError(
            f"Row {table.rows[is_sound.argmin()]} needs a whole {own['n'].title}, a "
            f"{own['mean'].title}, and a {own[kind].title} of 0 or more."
        )
    check_size(int(min(n.sum(), 1e18)), 1)
    stds = {"sd": spreads, "variance": np.sqrt(spreads), "error": spreads * np.sqrt(n)}[kind]
    sizes = n.astype(int)
    # 1, 2, ..., n have the mean (n + 1) / 2 and the variance n (n + 1) / 12.
    scores = np.concatenate([np.arange(1, size + 1) - (size + 1) / 2 for size in sizes])
    return sizes, means.repeat(sizes) + scores * (stds / np.sqrt(n * (n + 1) / 12)).repeat(sizes)
