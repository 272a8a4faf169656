"""What a method promises, as data that an audit can test."""

from dataclasses import dataclass
from typing import Any

from simsel._checks import number, one_of, positive
from simsel._pickling import reduced

NO_RARE_EXTREMES = "no rare extremes"  # What a method assumes that learns the spread from the data.
_CLAIMS = {
    "correct_selection": "If the best leads by {delta} or more, this is it",
    "good_selection": "This is the best or falls short of it by less than {delta}",
    "subset": "The best is among the candidates",
    "feasibility": "The candidates include all that are clearly feasible and none clearly not",
    "best_feasible": (
        "If a clearly feasible system leads by {delta} or more all that are not clearly "
        "infeasible, this is it"
    ),
    "good_feasible": (
        "This meets the limits to within their tolerances, and no system that clearly meets them "
        "is better by {delta} or more"
    ),
    "none_feasible": "No system clearly meets the limits",
    "pareto": (
        "Each system left out is matched to within {delta} by one on the frontier, and none on "
        "it is beaten by that much in every objective"
    ),
    "pareto_feasible": (
        "The frontier meets the limits to within their tolerances, matches to within {delta} each "
        "system that clearly meets them, and has no member that such a system beats by that much "
        "in every objective"
    ),
}
_FRONTIERS = "pareto", "pareto_feasible"


@dataclass(frozen=True)
class Guarantee:
    """A statement that holds with probability `level` or more, under `assumptions`.

    | `kind` | The statement |
    |---|---|
    | `"correct_selection"` | If the best leads by `delta` or more, it is the one selected. |
    | `"good_selection"` | The selected system is less than `delta` short of the best. |
    | `"subset"` | The best (any given one, if several tie) is among the candidates. |
    | `"feasibility"` | The candidates hold every desirable system and no unacceptable one. |
    | `"best_feasible"` | A desirable system `delta` ahead of all not unacceptable is picked. |
    | `"good_feasible"` | The pick is not unacceptable, and no desirable system is `delta` better. |
    | `"none_feasible"` | No system is desirable. |
    | `"pareto"` | One kept matches each left out to within `delta`; none kept is beaten by it. |
    | `"pareto_feasible"` | The same against the desirable systems, and none kept is unacceptable. |

    A system is desirable if it meets every constraint by its tolerance, and unacceptable if it
    misses one by more. For the last two, `delta` has a number for each objective.
    `among` limits the statement to that many systems that a search visited.
    If `proved` is false, the level is an approximation that has been checked by simulation.

    >>> from simsel import Guarantee
    >>> print(Guarantee("subset", level=0.95, assumptions=("normal outputs",)))
    The best is among the candidates, with 95% confidence (normal outputs assumed).
    """

    kind: str
    level: float
    delta: Any = None
    assumptions: tuple[str, ...] = ()
    proved: bool = True
    among: int | None = None

    def __post_init__(self) -> None:
        one_of("kind", self.kind, _CLAIMS)
        number("level", self.level, 0, 1)
        if "{delta" in _CLAIMS[self.kind]:
            for each in self.delta if self.kind in _FRONTIERS else [self.delta]:
                positive("delta", each)

    def __reduce__(self) -> Any:
        return reduced(self, vars(self))

    def __str__(self) -> str:
        deltas = self.delta if self.kind in _FRONTIERS else [self.delta or 0]
        claim = _CLAIMS[self.kind].format(delta=" and ".join(f"{each:g}" for each in deltas))
        if self.among is not None:
            scope = f"Among {self.among:,} system{'s' * (self.among != 1)} that the search visited"
            claim = f"{scope}: {claim[0].lower()}{claim[1:]}"
        remarks = [f"{' and '.join(self.assumptions)} assumed"] if self.assumptions else []
        if not self.proved:
            remarks.append("the level is measured, not proved")
        caveat = f" ({'; '.join(remarks)})" if remarks else ""
        return f"{claim}, with {100 * self.level:.10g}% confidence{caveat}."
