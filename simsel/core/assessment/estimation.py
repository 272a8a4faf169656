"""How many replications a precision calls for, in `estimate` and in `analyze`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simsel import _checks as checks
from simsel.core.assessment.assess import Assessment, assess
from simsel.core.assessment.evidence import Table
from simsel.core.assessment.question import Figure, Precision, Question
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
        for figure in self.assessment.question.figures:
            _, lows, highs = self.assessment.intervals(figure)
            prefix = "" if figure.output is None else f"{figure.output}_"
            columns |= {f"{prefix}low": lows, f"{prefix}high": highs}
        return columns

    def warnings(self) -> list[str]:
        warnings = self.assessment.warnings()
        if not self.near_zero:
            return warnings
        advice = (
            f"The mean of {' and of '.join(self.near_zero)} cannot be told from 0, so no share of "
            "it can be reached. Give absolute_precision (--absolute-precision), in the output's "
            "own units."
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
        outputs: By its title, the name of each output in the table.
        runs: Each system's replications so far. An output with gaps has fewer values.
        patience: The runs after which a share of a mean that may be 0 is given up.
    """
    if isinstance(absolute, Mapping) and (unknown := set(absolute) - set(outputs)):
        raise ValueError(
            f"absolute_precision names {min(unknown)!r}, but the outputs are {list(outputs)}."
        )
    precisions = []
    for title, name in outputs.items():
        own = absolute.get(title) if isinstance(absolute, Mapping) else absolute
        precisions.append(Precision(Figure(name), relative, own))
    # Stopping by an interval's width does not ask where it lies, so it counts as one look.
    question = Question(
        order=np.arange(len(runs)),
        alpha=alpha,
        precisions=tuple(precisions),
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
        is_hopeless = is_short & closeness.may_be_zero & (runs >= patience)
        if is_hopeless.any():
            near_zero.append(title)
        with np.errstate(all="ignore"):
            needed = np.ceil(runs / claims.margins**2).clip(max=_MOST_ASKED)
        to_show = np.where(counts > 1, runs_to_show(alpha / (2 * len(runs))), 2)
        needed = np.where(np.isinf(claims.arms), np.ceil(runs * to_show / counts.clip(1)), needed)
        sizes = np.where(is_short & ~is_hopeless, np.fmax(sizes, np.fmax(needed, runs + 1)), sizes)
    return Estimation(assessment, sizes.astype(np.int64), near_zero)
