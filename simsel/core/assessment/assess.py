"""`assess`: the one place that says what results mean for a question."""

from dataclasses import dataclass, field

import numpy as np

from simsel.core.assessment.baseline import against_baseline
from simsel.core.assessment.choice import Choice, choose
from simsel.core.assessment.claims import Claims, joined, strongest, system_margins
from simsel.core.assessment.doubts import doubt_about
from simsel.core.assessment.evidence import Evidence, Table
from simsel.core.assessment.intervals import Intervals, intervals_of
from simsel.core.assessment.limits import Feasibility, feasibility_of
from simsel.core.assessment.precision import Closeness, closeness_of
from simsel.core.assessment.question import Figure, Question
from simsel.core.report.guarantee import NO_RARE_EXTREMES, Guarantee
from simsel.display.quantile_names import joined_name
from simsel.display.text import range_text
from simsel.stats.bounds.quantile import QuantileBounds


@dataclass(frozen=True)
class Assessment:
    """What a table says to a question. Systems are named by their rows.

    Attributes:
        claims: All that must be settled before the answer is guaranteed.
        choice: What is chosen, if the question has goals.
        baseline_columns: For each goal, the report's columns of differences from the baseline.
        closeness: For each precision, how near each system is to it.
    """

    question: Question
    evidence: Evidence
    claims: Claims
    feasibility: Feasibility
    choice: Choice | None
    baseline_columns: list[dict[str, np.ndarray]] = field(default_factory=list)
    closeness: list[Closeness] = field(default_factory=list)

    @property
    def is_settled(self) -> bool:
        return bool((self.claims.margins >= 1).all())

    @property
    def margins(self) -> np.ndarray:
        """Each system's least margin, among the claims that its further runs would help."""
        return system_margins(self.claims, len(self.question.order))

    @property
    def best(self) -> int | None:
        """The system to recommend, if there is one goal and some system seems feasible."""
        if self.choice is None or len(self.question.goals) > 1 or len(self.choice.kept) == 0:
            return None
        return int(self.choice.kept[0])

    @property
    def frontier(self) -> np.ndarray | None:
        if self.choice is None or len(self.question.goals) == 1:
            return None
        return self.choice.kept

    @property
    def guarantee(self) -> Guarantee | None:
        """What holds of the choice, if all is settled and every goal has a delta."""
        question = self.question
        deltas = tuple(float(goal.delta or 0) for goal in question.goals)
        if self.choice is None or not (self.is_settled and all(deltas)):
            return None
        assumptions = tuple(dict.fromkeys(self._assumptions()))
        proved = all(figure.output_range and not figure.quantile for figure in question.figures)
        level = 1 - question.alpha
        if len(self.choice.kept) == 0:
            return Guarantee("none_feasible", level, None, assumptions, proved)
        if len(deltas) > 1:
            kind = "pareto_feasible" if question.limits else "pareto"
            return Guarantee(kind, level, deltas, assumptions, proved)
        kind = "good_feasible" if question.limits else "good_selection"
        return Guarantee(kind, level, deltas[0], assumptions, proved)

    def intervals(self, figure: Figure) -> Intervals:
        """Return a figure's intervals, which hold for all systems together."""
        return intervals_of(self.evidence.bounds(figure), self.question.alpha)

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns that a choice adds to a report's table, in the user's units."""
        columns = {}
        if self.question.limits or self.question.excluded:
            columns["limits"] = self.feasibility.states
            excesses = self.feasibility.excesses
            if not (self.feasibility.seems_feasible.any() or np.isnan(excesses).all()):
                columns["nearest"] = np.arange(len(excesses)) == np.nanargmin(excesses)
        for goal, compared in zip(self.question.goals, self.baseline_columns, strict=False):
            columns |= with_prefix(goal.figure.name, compared)
        first = self.question.goals[0]
        bounds = self.evidence.bounds(first.figure, first.minimize)
        if isinstance(bounds, QuantileBounds):
            quantiles, lows, highs = intervals_of(bounds, self.question.alpha)
            columns |= {"mean": bounds.pooled_means, "quantile": quantiles}
            columns |= {"low": lows, "high": highs}
        elif first.figure.output_range:
            _, columns["low"], columns["high"] = self.intervals(first.figure)
        return columns

    def named_figures(self, objective: str | None) -> dict[str, Intervals]:
        """Return, by name, the figures that an output's mean and Student's interval do not give."""
        first, *others = self.question.figures
        found = {}
        if objective is not None and first.quantile:
            found[joined_name(objective, first.quantile)] = self.intervals(first)
        for figure in others:
            # The objective's own columns hold its quantile, if one was asked for.
            is_displaced = figure.output == objective and first.quantile
            if figure.name and (figure.quantile or figure.output_range or is_displaced):
                found[figure.name] = self.intervals(figure)
        return found

    def warnings(self) -> list[str]:
        """Return what in the data casts doubt on the bounds of the means."""
        found = []
        for figure in self.question.figures:
            if figure.quantile or figure.output_range:
                continue
            sample = self.evidence.samples[figure.output]
            series = [sample.shapes]
            is_goal = any(goal.figure == figure for goal in self.question.goals)
            if sample.pairs is not None and is_goal:
                series.append(sample.paired_shapes(int(sample.counts.argmax())))
            found.append(doubt_about(figure.output, series))
        return [doubt for doubt in dict.fromkeys(found) if doubt]

    def _assumptions(self) -> list[str]:
        assumptions = []
        for figure in self.question.figures:
            if figure.quantile:
                if self.evidence.samples[figure.output].pairs is not None:
                    assumptions.append("no negative correlation")
            elif figure.output_range:
                assumptions.append(range_text(*figure.output_range, figure.output))
            elif figure.output in self.question.normal_outputs:
                assumptions.append("normal outputs")
            else:
                assumptions.append(NO_RARE_EXTREMES)
        return assumptions


def with_prefix(name: str | None, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return columns under the names that they have for an output. None is the objective."""
    if name is None:
        return columns
    return {f"{name}_{title}": values for title, values in columns.items()}


def assess(table: Table, question: Question) -> Assessment:
    """Return what the table's results say to the question. Neither is changed."""
    evidence = Evidence(table, question)
    # With limits, a choice can be wrong in three ways: by passing, by failing and by comparing.
    alpha = question.alpha / 3 if question.limits else question.alpha
    feasibility = feasibility_of(evidence, question, alpha)
    choice = choose(evidence, question, feasibility, alpha) if question.goals else None
    claims = list(choice.claims) if choice else []

    is_of_interest = ~feasibility.is_ruled_out
    baseline_columns = []
    if question.baseline is not None:
        is_of_interest[question.baseline] = False
        for goal in question.goals:
            bounds = evidence.bounds(goal.figure, goal.minimize)
            share = question.alpha / len(question.goals)
            compared = against_baseline(bounds, question.baseline, share, float(goal.delta or 0))
            baseline_columns.append(compared.columns)
            claims.append(_unless_missed(compared.claims, feasibility).only(is_of_interest))

    closeness = []
    for precision in question.precisions:
        closeness.append(closeness_of(evidence.bounds(precision.figure), precision, question))
        claims.append(closeness[-1].claims.only(is_of_interest))

    needed = joined(claims)
    if question.given_up:
        given_up = list(question.given_up)
        needed = needed.only(~np.isin(needed.rows, given_up) & ~np.isin(needed.others, given_up))
    return Assessment(question, evidence, needed, feasibility, choice, baseline_columns, closeness)


def _unless_missed(claims: Claims, feasibility: Feasibility) -> Claims:
    """A system that misses a limit needs no comparison, so whichever is nearer will do."""
    return claims.replaced(~feasibility.seems_feasible, strongest([claims, feasibility.misses]))
