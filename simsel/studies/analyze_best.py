"""`analyze` for the plain question: which mean is best, and which systems may still be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.core.assessment.assess import assess
from simsel.core.assessment.evidence import bounds_of
from simsel.core.assessment.intervals import intervals_of
from simsel.core.assessment.question import Figure, Goal, Question
from simsel.core.report.guarantee import NO_RARE_EXTREMES, Guarantee
from simsel.core.report.report import Report
from simsel.display.text import label_text
from simsel.io.tables.replications import Replications
from simsel.io.tables.table import listed
from simsel.stats.against_best import AgainstBest, against_best
from simsel.stats.bounds.base import Bounds
from simsel.stats.normality import looks_normal
from simsel.stats.samples import Sample
from simsel.studies.analyze_report import report_of
from simsel.studies.evidence import read_samples, tie_order
from simsel.studies.next_runs import LOOKS, NextRuns, runs_to_settle, spend_on_the_best

MAX_SYSTEMS = 100_000
MAX_PAIRED_SYSTEMS = 5000  # Every pair is compared.


def best_of(
    found: Replications,
    minimize: bool,
    paired: bool,
    alpha: float,
    delta: float | None,
    budget: int | None,
) -> Report:
    size = checks.system_count(len(found.labels), MAX_SYSTEMS, "analyze")
    if paired and size > MAX_PAIRED_SYSTEMS:
        raise ValueError(
            f"{size:,} systems are too many to pair: the limit is {MAX_PAIRED_SYSTEMS:,}. Analyse "
            "them unpaired first, and pair the candidates."
        )
    table = read_samples(lambda _: found, [None], paired)
    sample = table.sample(None)
    # A table in which nothing varies is taken at its word, with a warning.
    is_normal = found.is_summary or not sample.shapes.departures.any() or looks_normal(sample)
    bounds = bounds_of(sample, Figure(), minimize, looks=1, is_normal=is_normal)
    compared = against_best(bounds, alpha)
    leaders = _leaders(bounds, compared)
    pick = leaders[tie_order([found.labels[row] for row in leaders])[0]]
    guarantee: Guarantee | None = _subset_guarantee(alpha, is_normal, paired)

    question = Question(
        order=tie_order(found.labels),
        alpha=alpha,
        goals=(Goal(Figure(), minimize, delta),),
        looks=LOOKS,
        normal_outputs=frozenset([None] if found.is_summary else []),
        pick=pick,
    )
    assessment = assess(table, question)
    plan = None
    if delta is not None:
        plan = NextRuns(runs_to_settle(assessment, sample.counts), None)
        if assessment.is_settled:
            guarantee = assessment.guarantee
            plan = plan._replace(stopped="rule")
        elif budget is not None and sample.counts.sum() + plan.more.sum(dtype=float) > budget:
            plan = spend_on_the_best(sample, bounds.reward_of_one, plan.more > 0, budget)
    elif budget is not None:
        plan = spend_on_the_best(sample, bounds.reward_of_one, compared.candidates, budget)

    columns = _columns(compared, bounds.reward_of_one)
    if not is_normal:
        _, columns["low"], columns["high"] = intervals_of(bounds, alpha)
    if plan:
        columns["more"] = plan.more
    report = report_of(table, pick, alpha, columns)
    doubts = [*_doubts(sample, found.labels, pick, leaders), *assessment.warnings()]
    return replace(
        report,
        candidates=tuple(np.flatnonzero(compared.candidates).tolist()),
        guarantee=guarantee,
        stopped=plan.stopped if plan else "rule",
        minimize=minimize,
        warnings=(*report.warnings, *doubts),
        details=plan.details(delta, budget) if plan else {},
        _call=(
            "# table: the same replications, read in the same way\n"
            f"simsel.analyze(table, {minimize=}, {paired=}, {alpha=}, {delta=}, {budget=})"
        ),
    )


def _subset_guarantee(alpha: float, is_normal: bool, paired: bool) -> Guarantee:
    if not is_normal:
        return Guarantee("subset", 1 - alpha, assumptions=(NO_RARE_EXTREMES,), proved=False)
    assumption = "normal outputs" if paired else "independent normal outputs"
    return Guarantee("subset", 1 - alpha, assumptions=(assumption,))


def _columns(compared: AgainstBest, reward_of_one: float) -> dict[str, np.ndarray]:
    # Adding 0 turns -0.0 into 0.0.
    ends = reward_of_one * compared.lows + 0.0, reward_of_one * compared.highs + 0.0
    return {
        "vs_best": reward_of_one * compared.differences + 0.0,
        "vs_best_low": np.minimum(*ends),
        "vs_best_high": np.maximum(*ends),
    }


def _leaders(bounds: Bounds, compared: AgainstBest) -> list[int]:
    """Those with the best mean. Paired systems with unequal counts are judged pair by pair."""
    seen = bounds.sample.counts > 0
    known = compared.candidates & seen & ~np.isnan(compared.differences)
    scores = np.where(known, compared.differences, -np.inf)
    if not known.any():
        scores = np.where(seen, bounds.centres, -np.inf)
    return np.flatnonzero(scores == scores.max()).tolist()


def _doubts(sample: Sample, labels: Sequence[Any], pick: int, leaders: list[int]) -> Iterator[str]:
    def names(rows: Any) -> str:
        return listed([label_text(labels[row], 40) for row in rows])

    if len(labels) == 1:
        yield (
            "The table holds only one system, so nothing is compared. To see how many "
            "replications it needs, give precision."
        )
    if len(leaders) > 1:
        yield f"{len(leaders):,} systems tie for the best mean: {names(leaders)}."
    if len(labels) > 1 and (few := np.flatnonzero(sample.counts < 2)).size:
        yield f"With fewer than two replications, these cannot be ruled out: {names(few)}."
    if sample.variances[pick] == 0 and not sample.shapes.departures.any():
        yield (
            f"All {sample.counts[pick]:,} replications of the best were equal. Unless it is "
            "deterministic, the intervals are too narrow: a rare event may not have shown yet."
        )
