"""From runs on several tasks to one paired value for each system and task."""

from typing import Any

import numpy as np

from simsel.display.text import counted, label_text
from simsel.io.tables.found import Replications, Tasks
from simsel.io.tables.table import TableError, listed


def task_means(
    runs: Replications, title: str, labels: list[Any], places: np.ndarray
) -> Replications:
    """Return the means on the tasks that all systems share. `places` has the task of each run."""
    n_tasks = len(labels)
    cells, cell_of_run = np.unique(runs.systems * n_tasks + places, return_inverse=True)
    systems, tasks = np.divmod(cells, n_tasks)
    # A system with no result at all has its own warning, and must not empty the comparison.
    present = np.unique(systems)
    is_shared = np.bincount(tasks, minlength=n_tasks) == len(present)
    if not is_shared.any():
        raise TableError(f"No value of {title} has results of every system, so no task is shared.")
    is_kept = is_shared[tasks]

    def means(values: np.ndarray) -> np.ndarray:
        is_known = ~np.isnan(values)
        counts = np.bincount(cell_of_run, is_known)
        totals = np.bincount(cell_of_run, np.where(is_known, values, 0))
        return (totals / np.where(counts > 0, counts, np.nan))[is_kept]

    warnings = list(runs.warnings)
    if not is_shared.all():
        lacking = np.flatnonzero(~is_shared)
        gaps = []
        for task in lacking[:6]:
            absent = np.setdiff1d(present, systems[tasks == task])
            names = listed([label_text(runs.labels[row], 40) for row in absent], 3)
            gaps.append(f"{label_text(labels[task], 40)} (no result of {names})")
        more = f" and {len(lacking) - len(gaps):,} more" if len(lacking) > len(gaps) else ""
        warnings.append(
            f"Left out {counted(len(lacking), 'task')} of {n_tasks:,}, which some system lacks: "
            f"{'; '.join(gaps)}{more}."
        )
    return Replications(
        runs.labels,
        systems[is_kept],
        means(runs.values),
        tasks[is_kept],
        runs.response,
        runs.notes,
        warnings,
        {name: means(values) for name, values in runs.others.items()},
        is_higher_better=runs.is_higher_better,
        tasks=Tasks(title, labels, places, runs, int(is_shared.sum())),
    )
