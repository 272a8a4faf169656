"""The part of `analyze`'s report that all questions share."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from simsel.core.problem.systems import settings_of
from simsel.core.report.report import Report
from simsel.core.report.table import Summary, SystemTable
from simsel.io.tables.as_results import results_of
from simsel.io.tables.replications import Replications
from simsel.stats.intervals import half_width
from simsel.studies.evidence import ReadSamples, other_samples


def settings_in(found: Replications) -> list[Mapping[str, object]] | None:
    """Return each system's settings, if the table gives them."""
    if found.tasks is not None:
        found = found.tasks.runs
    if found.long is not None and len(found.long.layout.system) == 1:
        # The labels of a single column are its bare values. Words are names, and no settings.
        name = found.long.layout.system[0].name
        if name != "system" and all(isinstance(label, int | float) for label in found.labels):
            return [{name: label} for label in found.labels]
    return settings_of(found.labels)


def report_of(
    table: ReadSamples,
    row: int | None,
    alpha: float,
    columns: dict[str, np.ndarray],
    figures: Mapping[str, Summary] | None = None,
) -> Report:
    """Return a report that recommends the system in `row`, and promises nothing yet."""
    found = table.found
    main = table.sample(None)
    paired = main.pairs is not None
    outputs = {name: other.like_with_like() for name, other in other_samples(found, paired).items()}
    for name, sample in table.samples.items():
        if name != table.objective:
            outputs[name] = sample.counts, sample.means, sample.variances

    pick: dict[str, Any] = dict.fromkeys(("best", "system", "estimate", "interval"))
    if row is not None:
        half = half_width(main.variances, main.counts, alpha / len(found.labels))
        lows = columns.get("low", main.means - half)
        highs = columns.get("high", main.means + half)
        pick = {
            "best": row,
            "system": found.labels[row],
            "estimate": columns.get("quantile", main.means).item(row),
            "interval": (lows.item(row), highs.item(row)),
            "outputs": {name: means.item(row) for name, (_, means, _) in outputs.items()},
        }
        pick["outputs"] |= {name: each[0].item(row) for name, each in (figures or {}).items()}
    return Report(
        **pick,
        candidates=None,
        guarantee=None,
        stopped="rule",
        observations=len(main.values),
        seed=None,
        agent=f"analyze(paired={paired})",
        alpha=alpha,
        minimize=True,
        objective=found.response,
        warnings=tuple(found.warnings),
        reading=tuple(found.notes),
        _table=SystemTable(
            range(len(found.labels)),
            found.labels,
            main.counts,
            main.means,
            main.variances,
            outputs,
            columns,
            objective=found.response,
            settings=settings_in(found),
            figures=figures,
            results=None if found.is_summary else partial(results_of, found),
        ),
    )
