"""Until "p95(wait)" meant a quantile, a model could call an output that, and be asked about it."""

from collections.abc import Sequence
from typing import Any

from simsel.core.problem.limit_text import read_limit
from simsel.display.quantile_names import OutputName


def as_outputs(names: Sequence[str], objective: Any, constraints: Any) -> dict[str, Any]:
    """The question's keywords, with these names marked as those of outputs."""

    def marked(name: Any) -> Any:
        return OutputName(name) if name in names else name

    def with_marked_name(given: Any) -> Any:
        if not any(name in str(given) for name in names):
            return given
        limit = read_limit(given, None)
        assert limit.constraint
        output, side, threshold = limit.constraint
        return marked(output), side, threshold, *([limit.tolerance] if limit.tolerance else [])

    is_list = isinstance(objective, list | tuple)
    limits = constraints or ()
    if isinstance(limits, str) or (limits and isinstance(limits[-1], int | float)):
        limits = [limits]
    return {
        "objective": [marked(each) for each in objective] if is_list else marked(objective),
        "constraints": [with_marked_name(each) for each in limits] or None,
    }
