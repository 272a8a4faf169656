"""Fresh replications of a search's finalists, and what they alone say to its question."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from simsel.agents.questions._rounds import MOST_FOR_A_QUANTILE, round_to_settle
from simsel.core.assessment.assess import Assessment, assess
from simsel.core.assessment.question import question_from
from simsel.core.method.reporting import Answer
from simsel.core.method.request import Request, Steps
from simsel.core.method.run_view import RunView
from simsel.core.report.guarantee import Guarantee
from simsel.stats.samples import Sample

FIRST_STAGE = 10  # With a delta, as in `AutoDecide`.
_GROWTH = 0.25
_BUDGET_LOOKS = 2
# What the report shows for the points that were no finalists.
_UNASSESSED = {"limits": "in doubt", "nearest": False, "low": -np.inf, "high": np.inf}


class Confirmation:
    """The finalists as listed systems, of which `assess` sees only the runs from `since` on.

    Args:
        points: The finalists. The baseline is added to them.
        is_paired: Whether the finalists can be given the same random numbers.
        may_be_baseline: False if the baseline breaks a limit on the settings.
    """

    def __init__(
        self,
        run: RunView,
        points: Sequence[Any] | np.ndarray,
        delta: Any,
        is_paired: bool,
        may_be_baseline: bool = True,
        since: int | None = None,
    ) -> None:
        self._run = run
        self._delta = delta
        self._is_paired = is_paired
        self._since = run.observations if since is None else since
        self._until: int | None = None
        self._first = run.fresh_replication()
        self._chosen = list(dict.fromkeys(map(run.row, points)))
        baseline = run.problem.baseline
        self.rows = list(self._chosen)
        if baseline is not None and baseline not in self.rows:
            self.rows.append(baseline)
        self._baseline = None if baseline is None else self.rows.index(baseline)
        self._excluded = [] if may_be_baseline or self._baseline is None else [self._baseline]
        self._asked = np.zeros(len(self.rows), dtype=int)

    def sample(self, name: str | None) -> Sample:
        span = slice(self._since, self._until)
        return self._run.sample_of(self.rows, name, span, self._is_paired)

    def spend(self, size: int, is_last: bool) -> Steps[None]:
        """Try all finalists, and give the rest of `size` observations to the answer among them."""
        end = self._run.observations + size
        is_frontier = bool(self._run.problem.objectives)
        share = size if is_frontier else size // 2
        yield from self._ask(np.full(len(self.rows), max(share // len(self.rows), 2)))
        left = end - self._run.observations
        if left > 0 or is_last:
            favoured = np.isin(np.arange(len(self.rows)), self._favoured())
            # The last request outlasts the budget, which is then the reason for stopping.
            yield from self._ask(favoured * max(left // favoured.sum(), 1), in_turns=True)
            while is_last:
                yield from self._ask(favoured.astype(int))
        self._until = self._run.observations

    def settle(self) -> Steps[Guarantee | None]:
        """Go on until the answer among the finalists is guaranteed."""
        more = np.full(len(self.rows), FIRST_STAGE)
        while more.any() and self._asked.max() < MOST_FOR_A_QUANTILE * 10:
            yield from self._ask(more, in_turns=True)
            assessment = self._assess()
            if guarantee := assessment.guarantee:
                return dataclasses.replace(guarantee, among=len(self.rows))
            more = round_to_settle(assessment.claims, self._asked, _GROWTH)
        return None

    def is_ready(self, run: RunView) -> bool:
        return bool(self.sample(None).counts[0] >= 2)

    def conclude(self, run: RunView, answer: Answer) -> None:
        assessment = self._assess()
        assert assessment.choice
        rows = np.array(self.rows)
        answer.row = None if assessment.best is None else self.rows[assessment.best]
        answer.tolerances = assessment.feasibility.tolerances
        answer.warnings += assessment.warnings()
        if self._delta is not None:
            answer.candidates = rows[assessment.choice.candidates]
        if assessment.frontier is not None:
            answer.frontier = rows[self._frontier(assessment)]

        goal, *others = assessment.question.figures
        means, lows, highs = assessment.intervals(goal)
        columns = {"mean": means, "low": lows, "high": highs} | assessment.columns()
        usual = _UNASSESSED | {"mean": run.problem.output(run.rewards.means[: len(run.actions)])}
        for name, values in columns.items():
            blank = "" if values.dtype.kind == "U" else np.nan
            answer.columns[name] = self._among_all(values, usual.get(name, blank))

        figures = {each.name: assessment.intervals(each) for each in others if each.name}
        figures |= assessment.named_figures(run.problem.objective)
        answer.figures = {
            name: (
                self._among_all(values, run.output(name)[0] if name in run.outputs else np.nan),
                self._among_all(lows, -np.inf),
                self._among_all(highs, np.inf),
            )
            for name, (values, lows, highs) in figures.items()
        }

    def _ask(self, sizes: np.ndarray, in_turns: bool = False) -> Steps[None]:
        """`in_turns` keeps the finalists level, should the budget or the time end the request."""
        places = np.repeat(np.arange(len(sizes)), sizes)
        turns = np.concatenate([np.arange(size) for size in sizes])
        order = turns.argsort(kind="stable") if in_turns else np.arange(len(places))
        first = self._first + self._asked[places] + turns
        self._asked += sizes
        points = [self._run.actions[self.rows[place]] for place in places[order]]
        yield Request(points, 1, first[order] if self._is_paired else None)

    def _assess(self) -> Assessment:
        run = self._run
        looks = _BUDGET_LOOKS if self._delta is None else None
        order = np.arange(len(self.rows))
        question = question_from(run.problem, self._delta, run.alpha, order, looks, run.outputs)
        has_no_runs = np.flatnonzero(self.sample(None).counts == 0).tolist()
        given_up = [place for place, row in enumerate(self.rows) if row in run.dropped]
        question = dataclasses.replace(
            question,
            baseline=self._baseline,
            given_up=frozenset(given_up),
            excluded=frozenset([*self._excluded, *given_up, *has_no_runs]),
        )
        if self._delta is None:
            prices = [each.output for each in question.figures if self._is_a_price(each.output)]
            question = dataclasses.replace(question, normal_outputs=frozenset(prices))
        return assess(self, question)

    def _is_a_price(self, output: str | None) -> bool:
        """Whether it differs from point to point, and in the whole search never at one point."""
        sample = self._run.sample(output)
        means = sample.means[sample.counts > 0]
        return len(set(means)) > len(means) / 4 > 1 and not (sample.variances > 0).any()

    def _favoured(self) -> list[int]:
        """The answer so far, or the nearest to the limits if there is none, and the baseline."""
        assessment = self._assess()
        if assessment.frontier is not None:
            places = self._frontier(assessment).tolist()
        else:
            places = [] if assessment.best is None else [assessment.best]
        places = places or [
            int(np.nan_to_num(assessment.feasibility.excesses, nan=np.inf).argmin())
        ]
        return places if self._baseline is None else [*places, self._baseline]

    def _frontier(self, assessment: Assessment) -> np.ndarray:
        """On a budget the search's choice stands, since a few noisy runs would drop good points."""
        assert assessment.frontier is not None
        if self._delta is not None:
            return assessment.frontier
        return np.flatnonzero(assessment.feasibility.seems_feasible[: len(self._chosen)])

    def _among_all(self, values: np.ndarray, others: Any) -> np.ndarray:
        """A column for all the run's points, from one for the finalists."""
        places = np.full(len(self._run.actions), -1)
        places[self.rows] = np.arange(len(self.rows))
        return np.where(places >= 0, values[places], others)
