"""How many replications a precision calls for, in `estimate` and in `analyze`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simsel import _checks as checks
from simsel.core.assessment.assess import Assessment, assess, with_prefix
from simsel.core.assessment.baseline import against_baseline
from simsel.core.assessment.evidence import Table
from simsel.core.assessment.intervals import Intervals
from simsel.core.assessment.question import Figure, Precision, Question
from simsel.core.problem.names import nearest_text
from simsel.core.problem.problem import Problem
from simsel.stats.allowances import runs_to_show

Absolute = float | Mapping[str, float] | None
_MOST_ASKED = 1e15  # It fits an integer.


class Estimation(NamedTuple):
    """An assessment of precisions, and what follows from it.

    Attributes:
        sizes: The replications that each system needs in all.
        near_zero: The titles of the outputs that were given up, since their mean may be 0.
    """

    assessment: Assessment
    sizes: np.ndarray
    near_zero: list[str]

    def columns(self) -> dict[str, np.ndarray]:
        """Return the ends of each output's intervals, under the names that a report gives them."""
        columns: dict[str, np.ndarray] = {}
        question = self.assessment.question
        for figure in question.figures:
            estimates, lows, highs = self.assessment.intervals(figure)
            columns |= with_prefix(figure.output, {"low": lows, "high": highs})
            if figure.quantile and figure.output is None:
                columns["quantile"] = estimates
            if question.baseline is not None:
                differences = self._differences(figure, question.baseline)
                columns |= with_prefix(figure.output, differences)
                if len(question.figures) == 1:
                    columns |= differences
        return columns

    def named_figures(self) -> dict[str, Intervals]:
        """Return the quantiles of the named outputs, which take the place of their means."""
        return {
            figure.output: self.assessment.intervals(figure)
            for figure in self.assessment.question.figures
            if figure.quantile and figure.output is not None
        }

    def _differences(self, figure: Figure, baseline: int) -> dict[str, np.ndarray]:
        bounds = self.assessment.evidence.bounds(figure)
        columns = against_baseline(bounds, baseline, self.assessment.question.alpha).columns
        verdicts = columns["vs_baseline_verdict"]
        # An estimate has no direction, so nothing is better or worse.
        words = np.select(
            [verdicts == "better", verdicts == "worse"], ["higher", "lower"], verdicts
        )
        return columns | {"vs_baseline_verdict": words}

    def warnings(self) -> list[str]:
        warnings = self.assessment.warnings()
        if not self.near_zero:
            return warnings
        question = self.assessment.question
        subject = "quantile" if question.figures[0].quantile else "mean"
        if question.baseline is not None:
            subject = "change"
        advice = (
            f"The {subject} of {' and of '.join(self.near_zero)} cannot be told from 0, so no "
            "share of it can be reached. Give absolute_precision (--absolute-precision), in the "
            "output's own units."
        )
        return [advice, *warnings]


def check_precision(precision: float | None, absolute: Absolute) -> None:
    is_needed = precision is not None or absolute is None
    if is_needed and checks.positive("precision", precision) >= 1:
        raise ValueError(
            f"precision={precision} is a share of the mean, such as 0.05 for 5%. For a half "
            "width in the output's own units, give absolute_precision."
        )
    for width in absolute.values() if isinstance(absolute, Mapping) else [absolute]:
        if width is not None:
            checks.positive("absolute_precision", width)


def estimation_of(
    table: Table,
    problem: Problem,
    outputs: Mapping[str, str | None],
    runs: np.ndarray,
    relative: float | None,
    absolute: Absolute,
    alpha: float,
    patience: int,
    normal_outputs: frozenset[str | None] = frozenset(),
) -> Estimation:
    """Assess the precision of some outputs, and work out the counts that would give it.

    Args:
        problem: It gives the baseline, the quantile and the ranges.
        outputs: By its title, the name of each output in the table.
        runs: Each system's replications so far. An output with gaps has fewer values.
        patience: The runs after which a share of a mean that may be 0 is given up.
    """
    if isinstance(absolute, Mapping) and (unknown := set(absolute) - set(outputs)):
        raise ValueError(
            f"absolute_precision names {min(unknown)!r}, but the outputs are {list(outputs)}. "
            f"{nearest_text(min(unknown), outputs)}".strip()
        )
    precisions = []
    for title, name in outputs.items():
        own = absolute.get(title) if isinstance(absolute, Mapping) else absolute
        figure = Figure(name, problem.quantile, problem.range_of(title))
        precisions.append(Precision(figure, relative, own))
    # Stopping by an interval's width does not ask where it lies, so it counts as one look.
    question = Question(
        order=np.arange(len(runs)),
        alpha=alpha,
        precisions=tuple(precisions),
        baseline=problem.baseline,
        looks=1,
        normal_outputs=normal_outputs,
    )
    assessment = assess(table, question)

    sizes = runs.astype(float)
    near_zero = []
    for title, precision, closeness in zip(outputs, precisions, assessment.closeness, strict=True):
        if not (precision.relative or precision.absolute):
            continue
        counts = assessment.evidence.samples[precision.figure.output].counts
        claims = closeness.claims
        is_short = (claims.margins < 1) & (counts > 0) & ((counts > 1) | (runs < patience))
        if problem.baseline is not None:
            is_short[problem.baseline] = False
        is_hopeless = is_short & closeness.may_be_zero & (runs >= patience)
        if is_hopeless.any():
            near_zero.append(title)
        with np.errstate(all="ignore"):
            needed = np.ceil(runs / claims.margins**2).clip(max=_MOST_ASKED)
        to_show = np.where(counts > 1, runs_to_show(alpha / (2 * len(runs))), 2)
        if problem.quantile:  # Its interval has no end until enough runs have reached the tail.
            to_show = np.maximum(to_show, 2 * counts)
        needed = np.where(np.isinf(claims.arms), np.ceil(runs * to_show / counts.clip(1)), needed)
        sizes = np.where(is_short & ~is_hopeless, np.fmax(sizes, np.fmax(needed, runs + 1)), sizes)
    if problem.baseline is not None and (sizes > runs).any():  # Every difference leans on it.
        sizes[problem.baseline] = max(runs[problem.baseline], sizes[sizes > runs].max())
    return Estimation(assessment, sizes.astype(np.int64), near_zero)
