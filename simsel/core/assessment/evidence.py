"""Picks the kind of bounds that suits a figure. Nothing else in `assess` knows the kinds."""

from typing import Protocol

from simsel.core.assessment.question import Figure, Question
from simsel.core.problem.problem import Problem
from simsel.stats.bounds.base import Bounds
from simsel.stats.bounds.mean import MeanBounds, PairedBounds
from simsel.stats.bounds.quantile import QuantileBounds
from simsel.stats.bounds.ranged import RangeBounds
from simsel.stats.samples import Sample


class Table(Protocol):
    """All that `assess` needs of a table of results."""

    def sample(self, name: str | None) -> Sample:
        """Return one output of all systems. None is the objective."""


def bounds_of(
    sample: Sample,
    figure: Figure,
    minimize: bool,
    looks: int | None,
    is_normal: bool = False,
    price_error: float | None = None,
) -> Bounds:
    """Return a figure's bounds, turned so that higher is better."""
    reward_of_one = Problem(minimize=minimize).reward(1.0)
    if figure.quantile is not None:
        return QuantileBounds(sample, reward_of_one, looks, figure.quantile)
    if figure.output_range is not None:
        return RangeBounds(sample, reward_of_one, figure.output_range)
    kind = MeanBounds if sample.pairs is None else PairedBounds
    return kind(sample, reward_of_one, looks, is_normal, price_error)


class Evidence:
    """A table's samples and bounds for one question, each made once."""

    def __init__(self, table: Table, question: Question) -> None:
        self._question = question
        outputs = dict.fromkeys(figure.output for figure in question.figures)
        self.samples = {output: table.sample(output) for output in outputs}
        self._known: dict[tuple[Figure, bool], Bounds] = {}

    def bounds(self, figure: Figure, minimize: bool = False) -> Bounds:
        question = self._question
        if (figure, minimize) not in self._known:
            # An output can pass for a price only in a choice, and where another supplies the noise.
            may_be_price = bool(question.goals) and any(
                sample.shapes.departures.any() for sample in self.samples.values()
            )
            self._known[figure, minimize] = bounds_of(
                self.samples[figure.output],
                figure,
                minimize,
                question.looks,
                is_normal=figure.output in question.normal_outputs,
                price_error=question.alpha if may_be_price else None,
            )
        return self._known[figure, minimize]
