"""`analyze` over tasks: what the report says of them, and the answer on each by itself."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from simsel.core.report.report import Report
from simsel.io.tables.found import Replications, Tasks
from simsel.studies.evidence import Read

Ask = Callable[[Read, bool], Report]  # Answers the user's question, from paired values or not.

_QUANTILE = re.compile(r"\b[pP]\d+(\.\d+)?\(")


def refuse_quantiles(quantile: float | None, *named: object) -> None:
    """`named` are the objectives and limits, any of which may name a quantile as p95(wait)."""
    if quantile is not None or _QUANTILE.search(str(named)):
        raise ValueError(
            "Over tasks, each system has one mean for each task, so a quantile of its runs has no "
            "meaning. Analyse one task at a time, or give replication='none' with system to pool "
            "the runs."
        )


def answer_with_tasks(ask: Ask, read: Read, paired: bool) -> Report:
    """Return the answer. If the table has tasks, the report can also give it for each of them."""
    outputs: dict[Any, Replications] = {}

    def read_and_keep(output: Any) -> Replications:
        if output not in outputs:
            outputs[output] = read(output)
        return outputs[output]

    report = ask(read_and_keep, paired)
    by_output = {name: found.tasks for name, found in outputs.items() if found.tasks}
    if not by_output:
        return report
    if len(by_output) < len(outputs):
        raise ValueError("Only some of the outputs were read by task. Name the column with task.")
    if not paired:  # Only reading the table shows that it has tasks, which pair the systems.
        report = ask(read_and_keep, True)
    tasks = next(iter(by_output.values()))
    about = {"column": tasks.title, "shared": tasks.n_shared, "runs": len(tasks.runs.values)}
    return replace(
        report,
        details={**report.details, "tasks": about},
        # Each task takes an analysis of its own, so they wait until they are asked for.
        _by_task=cache(lambda: _answers_by_task(ask, by_output, paired)),
    )


def _answers_by_task(ask: Ask, by_output: dict[Any, Tasks], paired: bool) -> dict[str, list[Any]]:
    first = next(iter(by_output.values()))
    runs_by_task = {name: _places_by_task(tasks) for name, tasks in by_output.items()}
    names = "task", "best", "estimate", "candidates", "systems", "observations"
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for task, label in enumerate(first.labels):
        runs = {
            name: _part(tasks.runs, runs_by_task[name][task]) for name, tasks in by_output.items()
        }
        own = next(iter(runs.values()))
        n_systems = len(np.unique(own.systems))
        row = {"task": label, "systems": n_systems, "observations": len(own.values)}
        if all(len(each.values) for each in runs.values()):
            report = ask(runs.__getitem__, paired)
            candidates = [own.labels[place] for place in report.candidates or ()]
            row |= {"best": report.system, "estimate": report.estimate, "candidates": candidates}
        for name, column in columns.items():
            column.append(row.get(name))
    return columns


def _places_by_task(tasks: Tasks) -> list[np.ndarray]:
    ends = np.bincount(tasks.places, minlength=len(tasks.labels)).cumsum()
    return np.split(np.argsort(tasks.places, kind="stable"), ends[:-1])


def _part(runs: Replications, places: np.ndarray) -> Replications:
    """Every system stays, since one that has no run on a task cannot be ruled out on it."""
    return replace(
        runs,
        systems=runs.systems[places],
        values=runs.values[places],
        pairs=runs.pairs[places],
        notes=[],
        warnings=[],
        others={},
    )
