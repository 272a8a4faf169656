"""A report's systems as a table of text."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simsel.display.question_text import change_text, limit_states
from simsel.display.report_text import report_lines
from simsel.display.systems import (
    Contents,
    figure_text,
    is_analysis,
    is_estimate,
    level_text,
    ranking,
    short_names,
    shown_rows,
    value_name,
)
from simsel.display.text import label_text, number_text, table_lines

_BESIDE_ANALYSIS = 3  # Other outputs. The report's frame has them all.
Table = tuple[list[list[str]], str]  # A header and rows, and a caption.


def needs_table(report: Contents) -> bool:
    """Whether the table is the answer, and not only its background."""
    several = len(report["systems"]["system"]) > 1
    return is_analysis(report) or (several and (is_estimate(report) or bool(report["frontier"])))


def report_with_table(report: Contents, limit: int = 20) -> str:
    rows, caption = report_table(report, limit)
    return "\n".join([*report_lines(report), "", *table_lines(rows, left=2), caption])


def report_table(report: Contents, limit: int) -> Table:
    """The best `limit` systems, with every output and its limits."""
    if is_analysis(report) and not report["question"]:
        return _analysis_table(report, limit)
    systems, rows, titles = report["systems"], shown_rows(report, limit), report["titles"]
    columns = {
        "system": [label_text(name, 120) for name in short_names(report, rows)],
        "": ["" if is_estimate(report) else _standing(systems, row) for row in rows],
    }
    if "constraints" in report["question"] and "belief" not in report["details"]:
        columns["limits"] = limit_states(report)[rows].tolist()
    if not (is_estimate(report) and titles["outputs"]):
        columns[value_name(report)] = [figure_text(report, row) for row in rows]
    if "vs_baseline" in systems:
        verdicts = systems["vs_baseline_verdict"]
        columns["change from the baseline"] = [
            "" if verdicts[row] == "baseline" else change_text(report, row) for row in rows
        ]
        columns["verdict"] = verdicts[rows].tolist()
    for name in titles["outputs"]:
        if name != titles["objective"] or is_estimate(report):
            columns[f"mean {label_text(name)}"] = [figure_text(report, row, name) for row in rows]
    counts = {"replications": "observations", "failures": "failures", "more": "more"}
    columns |= {
        title: [f"{systems[name][row]:,}" for row in rows]
        for title, name in counts.items()
        if name in systems
    }
    if len(systems["system"]) == 1 and systems["system"][0] is None:  # An estimate without systems.
        del columns["system"]
    total = len(ranking(report))
    shown = f"The best {limit:,} of {total:,} systems. " if total > limit else ""
    caption = (
        f"{shown}In brackets are {level_text(report)} limits, which hold for all systems together."
    )
    return [list(columns), *map(list, zip(*columns.values(), strict=True))], caption


def _standing(systems: Mapping[str, Any], row: int) -> str:
    if "frontier" in systems and systems["frontier"][row]:
        return "frontier"
    is_candidate = "candidate" in systems and systems["candidate"][row]
    return "best" if systems["best"][row] else "candidate" if is_candidate else ""


def _analysis_table(report: Contents, limit: int) -> Table:
    systems = report["systems"]
    order = np.append(ranking(report), np.flatnonzero(systems["observations"] == 0))
    plan = ["more"] * ("more" in systems)
    titles = report["titles"]
    others = [name for name in titles["outputs"] if name != titles["objective"]][:_BESIDE_ANALYSIS]
    rows = [
        ["system", "", "replications", value_name(report), "std", "vs best", "from", "to", *plan]
    ]
    rows[0] += [f"mean {name}" for name in others]
    for row in order[:limit]:
        versus = [systems[name][row] for name in ("vs_best", "vs_best_low", "vs_best_high")]
        half = (systems["high"][row] - systems["low"][row]) / 2
        reach = min(versus[0] - versus[1], versus[2] - versus[0])
        rows.append(
            [
                label_text(systems["system"][row], 80),
                _standing(systems, row),
                f"{systems['observations'][row]:,}",
                number_text(systems["mean"][row], half),
                number_text(systems["std"][row]),
                *(number_text(value, reach) for value in versus),
                *(f"{systems[name][row]:,}" for name in plan),
                *(figure_text(report, row, name) for name in others),
            ]
        )
    shown = f"The best {limit:,} of {len(order):,} systems. " if len(order) > limit else ""
    return rows, (
        f"{shown}The vs best column shows how far each mean is from the best other system, with "
        f"{level_text(report)} limits for all systems together."
    )
