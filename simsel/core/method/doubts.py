"""What in a run casts doubt on its answer."""

from collections.abc import Iterable, Iterator

import numpy as np

from simsel.core.method.run import Run
from simsel.core.report.guarantee import NO_RARE_EXTREMES, Guarantee
from simsel.core.report.table import SystemTable
from simsel.display.text import counted, label_text, range_text
from simsel.stats.moments import Moments, pooled_skew

_STRONG_SKEW = 1.0  # An exponential output has 2.
_NAMED = 6


def doubts_about(
    run: Run,
    table: SystemTable,
    row: int | None,
    guarantee: Guarantee | None,
    own: Iterable[str],
    ends: tuple[float, float] | None,
) -> Iterator[str]:
    # What is proved for a range allows for skew, and for what has not shown yet.
    has_range = ends and (guarantee is None or range_text(*ends) in guarantee.assumptions)
    # If an estimate's noise is all in an array, the other outputs rightly never vary.
    if not (has_range or (run.problem.estimates and run.left_out)):
        yield from _sameness(run, table, row)
    yield from own
    yield from run.warnings
    if run.failures:
        yield from _failures(run, table)
    if guarantee is None or not run.space.listed or has_range or run.problem.quantile:
        return
    # The defaults allow for skew and ties, and say for themselves what goes beyond that.
    if NO_RARE_EXTREMES not in guarantee.assumptions:
        yield from _normality(run, table)


def _sameness(run: Run, table: SystemTable, row: int | None) -> Iterator[str]:
    problem = run.problem
    deciding = table.outputs if problem.estimates else problem.deciding_outputs
    spreads = [
        table.variances,
        *(table.outputs[name][2] for name in deciding if name in table.outputs),
    ]
    if table.counts.max(initial=0) > 1 and not any((each > 0).any() for each in spreads):
        yield (
            "All observations of each system were equal. If the model is meant to be random, it "
            "may have a fixed seed: draw from rng, or give simsel.simulator its seed_arg. Or a "
            "rare event has not shown yet. Either way the intervals are too narrow."
        )
    # Beside other outputs that decide, the objective is often a cost that is known exactly.
    elif row is not None and table.variances[row] == 0 and not deciding:
        yield (
            f"All {table.counts[row]:,} observations of this system were equal. Unless it is "
            "deterministic, the interval is too narrow: a rare event may not have shown yet, or "
            "the model may have a fixed seed."
        )


def _failures(run: Run, table: SystemTable) -> Iterator[str]:
    failures, rule = table.more_columns["failures"], run.problem.on_error
    worst = np.argsort(-failures, kind="stable")[: np.count_nonzero(failures)]

    def named(rows: np.ndarray) -> str:
        texts = [
            f"{label_text(table.labels[row], 60)} ({failures[row]:,})" for row in rows[:_NAMED]
        ]
        return "; ".join(texts) + f"; and {len(rows) - _NAMED:,} more" * (len(rows) > _NAMED)

    where = f": {named(worst)}" if len(worst) else ""
    meaning = f"Each counts as {rule}."
    if rule == "skip":
        meaning = "They were skipped, so the answer is conditional on a replication's success."
    yield (
        f"{counted(run.failures.total(), 'replication')} failed{where}. {meaning} The first time, "
        f"{run.failure_policy.first_cause}"
    )
    always = worst[failures[worst] == (table.counts + table.skipped)[worst]]
    if len(always):
        fate = "and were dropped" if rule == "skip" else "so their means are only that number"
        yield f"These failed every time, {fate}: {named(always)}."


def _normality(run: Run, table: SystemTable) -> Iterator[str]:
    """What speaks against normal outputs, in each output that decides."""
    deciding: dict[str | None, Moments] = {None: run.stats.rewards}
    for output in run.problem.deciding_outputs:
        if output in run.stats.outputs:
            deciding[output] = run.stats.outputs[output]
    is_seen = table.counts > 0  # A system that was given up has only stand-ins.
    for name, moments in deciding.items():
        counts, _, variances, cubes = moments.arrays
        skew, error = pooled_skew(counts, variances, cubes, is_seen)
        if skew - 2 * error > _STRONG_SKEW:
            subject = "The outputs" if name is None else f"The values of {name}"
            yield (
                f"{subject} are strongly skewed (skewness about {skew:.1f}), so the stated level "
                "may not hold. Make each observation the mean of several replications."
            )
        still = int(np.count_nonzero(is_seen & (variances == 0)))
        if 0 < still < np.count_nonzero(table.counts > 1):
            where = "" if name is None else f" in {name}"
            yield (
                f"{counted(still, 'system')} showed no variance{where}, though others did. If that "
                "is because a rare event has not shown yet, the stated level may not hold."
            )
