"""The answer of an `AutoSearch` that release 0.2.0 fitted and pickled."""

from typing import Any

import numpy as np

from simsel.stats.intervals import half_width

_CLEAR_BREACH = 1e-3  # The chance of taking a point that meets a limit for one that does not.
_UNFINISHED = "The search had not yet tested a point of its choice, so this is only its best guess."


class OldEnding:
    """Concludes from that release's attributes, as it did."""

    def __init__(self, attributes: dict[str, Any]) -> None:
        names = "pick", "earlier", "tolerances", "candidates", "nearest", "cube", "explorer"
        self._old = {name: attributes.pop(f"_{name}") for name in names}

    def is_ready(self, run: Any) -> bool:
        return True

    def conclude(self, run: Any, answer: Any) -> None:
        old = self._old
        pick = old["pick"]
        if pick and old["earlier"] and not pick.is_ready(run):
            pick = old["earlier"]
        answer.tolerances = old["tolerances"]
        answer.candidates = old["candidates"] or None
        nearest = pick.row if pick else old["nearest"]
        if pick and (old["candidates"] is not None or not _breaks_a_limit(run, pick.row)):
            answer.row = pick.row
            answer.estimate = pick.estimate(run)
        elif nearest is not None:
            answer.columns["nearest"] = np.arange(len(run.actions)) == nearest
        else:
            answer.point = old["cube"].outward(old["explorer"].clouds[0].centre[None])[0]
            answer.warnings.append(_UNFINISHED)


def _breaks_a_limit(run: Any, row: int) -> bool:
    problem = run.problem
    count = run.rewards.counts.item(row)
    for place, limit in enumerate(problem.constraints):
        mean, variance = (each[row] for each in run.output(limit.output))
        tolerance = (problem.tolerances and problem.tolerances[place]) or 0.0
        if -limit.slack(mean) > tolerance + half_width(variance, count, 2 * _CLEAR_BREACH):
            return True
    return False
