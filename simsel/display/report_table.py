"""A report's systems as a table of text."""

import numpy as np

from simsel.display.page_text import pairing_note
from simsel.display.question_text import compared_outputs, has_limits, limit_states
from simsel.display.report_text import report_lines
from simsel.display.systems import (
    Contents,
    deciding_figures,
    figure_name,
    figure_title,
    interval_texts,
    is_analysis,
    is_estimate,
    is_its_settings,
    level_text,
    other_outputs,
    ranking,
    says_nothing,
    short_names,
    shown_rows,
    unit_of,
    value_name,
    values_of,
    varied_settings,
    with_unit,
)
from simsel.display.text import label_text, number_text, table_lines

_BESIDE_ANALYSIS = 3  # Other outputs. The report's frame has them all.
_FIGURES_IN_A_TABLE = 4  # On a page, so that the widest table fits on paper.
_COUNTS = {"replications": "observations", "failures": "failures", "more": "more"}
Rows = list[list[str]]  # A header, and then a row for each system.
Column = list[str]  # A title, and then a cell for each system.
Table = tuple[Rows, str]  # With its caption.


def needs_table(report: Contents) -> bool:
    """Whether the table is the answer, and not only its background."""
    several = len(report["systems"]["system"]) > 1
    return is_analysis(report) or (several and (is_estimate(report) or bool(report["frontier"])))


def report_with_table(report: Contents, limit: int = 20) -> str:
    rows, caption = report_table(report, limit)
    return "\n".join([*report_lines(report), "", *table_lines(rows, left=2), caption])


def report_table(report: Contents, limit: int) -> Table:
    """The best `limit` systems, with every output and its interval."""
    if is_analysis(report) and not report["question"]:
        return _analysis_table(report, limit)
    rows = shown_rows(report, limit)
    columns = [*_names(report, rows), *_findings(report, rows, deciding_figures(report))]
    columns += [_figure(report, rows, name) for name in _further_figures(report)]
    columns += _counts(report, rows)
    caption = _caption(report, limit)
    if pairing := pairing_note(report):
        caption += f"\n{pairing}"
    return _transposed(columns), caption


def page_tables(report: Contents, limit: int) -> tuple[list[Rows], str]:
    """The table of what decides, with a column for each setting, and those of other outputs."""
    rows = shown_rows(report, limit)
    figures = [*deciding_figures(report), *_further_figures(report)]
    n_first = _FIGURES_IN_A_TABLE
    if compared_outputs(report):  # Each may come with a column of changes.
        n_first //= 2
    if not is_estimate(report):
        n_first = max(n_first, len(deciding_figures(report)))
    names = _settings(report, rows)
    findings = _findings(report, rows, figures[:n_first])
    if "vs_best" in report["systems"]:
        title = with_unit("vs best other system", unit_of(report, None))
        values = [report["systems"][f"vs_best{end}"] for end in ("", "_low", "_high")]
        findings.append([title, *interval_texts(report, values, rows)])
    tables = [_transposed([*names, *findings, *_counts(report, rows)])]
    for start in range(n_first, len(figures), n_first):
        columns = _figures(report, rows, figures[start : start + n_first])
        tables.append(_transposed([*names, *columns]))
    return tables, _caption(report, limit)


def _transposed(columns: list[Column]) -> Rows:
    return [list(row) for row in zip(*columns, strict=True)]


def _caption(report: Contents, limit: int) -> str:
    total = len(ranking(report))
    shown = f"The best {limit:,} of {total:,} systems. " if total > limit else ""
    level = level_text(report)
    return f"{shown}In brackets are {level} intervals, which hold for all systems together."


def _further_figures(report: Contents) -> list[str]:
    deciding = deciding_figures(report)
    return [name for name in other_outputs(report) if name not in deciding]


def _names(report: Contents, rows: np.ndarray) -> list[Column]:
    labels = report["systems"]["system"]
    if len(labels) == 1 and labels[0] is None:  # An estimate without systems.
        return []
    return [["system", *(label_text(name, 120) for name in short_names(report, rows))]]


def _settings(report: Contents, rows: np.ndarray) -> list[Column]:
    """A column for each setting that varies, after the labels if those say anything more."""
    varied = varied_settings(report)
    units = report.get("units", {})
    columns = [
        [with_unit(label_text(name), units.get(name, "")), *(_setting(each[row]) for row in rows)]
        for name, each in varied.items()
    ]
    labels = report["systems"]["system"]
    if columns and all(is_its_settings(labels[row]) for row in rows):
        return columns
    if len(columns) == 1 and columns[0][1:] == [_setting(labels[row]) for row in rows]:
        return columns
    return [*_names(report, rows), *columns]


def _setting(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else label_text(value, 120)


def _findings(report: Contents, rows: np.ndarray, figures: list[str | None]) -> list[Column]:
    columns = [["", *(_standing(report, row) for row in rows)]]
    if has_limits(report):
        columns.append(["limits", *limit_states(report)[rows].tolist()])
    return columns + _figures(report, rows, figures)


def _figures(report: Contents, rows: np.ndarray, figures: list[str | None]) -> list[Column]:
    compared = compared_outputs(report)
    columns = []
    for name in figures:
        columns.append(_figure(report, rows, name))
        if name in compared:
            subject = f" in {figure_name(report, name)}" if len(compared) > 1 else ""
            title = with_unit(f"change{subject} from the baseline", unit_of(report, name))
            columns.append([title, *_changes(report, rows, compared[name])])
    if list(compared) == [None] and None in figures and not has_limits(report):
        columns.insert(2, ["verdict", *report["systems"]["vs_baseline_verdict"][rows].tolist()])
    return columns


def _figure(report: Contents, rows: np.ndarray, name: str | None) -> Column:
    return [figure_title(report, name), *interval_texts(report, values_of(report, name), rows)]


def _changes(report: Contents, rows: np.ndarray, column: str) -> list[str]:
    systems = report["systems"]
    texts = interval_texts(report, [systems[column + end] for end in ("", "_low", "_high")], rows)
    cells = []
    for row, text in zip(rows, texts, strict=True):
        percent = systems[f"{column}_percent"][row]
        if row == report["question"]["baseline"]:
            cells.append("")
        else:
            cells.append(f"{text}, or {percent:+.1f}%" if np.isfinite(percent) else text)
    return cells


def _counts(report: Contents, rows: np.ndarray) -> list[Column]:
    systems = report["systems"]
    titles = {"steps": "observations"} if report["kind"] == "policy" else _COUNTS
    return [
        [title, *(f"{systems[name][row]:,}" for row in rows)]
        for title, name in titles.items()
        if name in systems
    ]


def _standing(report: Contents, row: int) -> str:
    words = []
    for name in "frontier", "best", "candidate":
        if name in report["systems"] and report["systems"][name][row] and not is_estimate(report):
            words.append(name)
            break
    if row == report["question"].get("baseline"):
        words.append("baseline")
    return ", ".join(words)


def _analysis_table(report: Contents, limit: int) -> Table:
    systems = report["systems"]
    order = np.append(ranking(report), np.flatnonzero(systems["observations"] == 0))
    rows = order[:limit]
    halves = (systems["high"] - systems["low"]) / 2
    halves = np.where(says_nothing(report, values_of(report)), np.nan, halves)
    gaps, lows, highs = (systems[f"vs_best{end}"] for end in ("", "_low", "_high"))
    with np.errstate(invalid="ignore"):
        reaches = np.minimum(gaps - lows, highs - gaps)
    columns = [
        ["system", *(label_text(systems["system"][row], 80) for row in rows)],
        ["", *(_standing(report, row) for row in rows)],
        ["replications", *(f"{systems['observations'][row]:,}" for row in rows)],
        [value_name(report), *(number_text(systems["mean"][row], halves[row]) for row in rows)],
        ["std", *(number_text(systems["std"][row]) for row in rows)],
    ]
    for title, values in {"vs best": gaps, "from": lows, "to": highs}.items():
        columns.append([title, *(number_text(values[row], reaches[row]) for row in rows)])
    if "more" in systems:
        columns.append(["more", *(f"{systems['more'][row]:,}" for row in rows)])
    columns += [_figure(report, rows, name) for name in other_outputs(report)[:_BESIDE_ANALYSIS]]
    shown = f"The best {limit:,} of {len(order):,} systems. " if len(order) > limit else ""
    return _transposed(columns), (
        f"{shown}The vs best column shows how far each mean is from the best other system, with "
        f"{level_text(report)} intervals for all systems together."
    )
