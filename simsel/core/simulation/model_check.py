"""Sees that a journal's runs are still what the model gives, by making a few of them again."""

import math
from typing import Any

import numpy as np

from simsel.core.simulation.evaluator import Evaluator
from simsel.core.simulation.held import HeldResults
from simsel.core.simulation.outputs import tidy
from simsel.display.text import label_text
from simsel.io.plain import plain
from simsel.io.result_journal import ResultJournal

_MOST_POINTS_CHECKED = 20  # A search has too many points to check each.
_MOST_NAMED = 20


def check_model(
    held: HeldResults, journal: ResultJournal, code: str, has_objects: bool, evaluator: Evaluator
) -> None:
    """Refuse the journal if a system that may have changed gives another result than it holds.

    Args:
        code: The digest of the model's code. Any system may have changed with it.
        has_objects: Whether the systems are objects, which may have been swapped unseen.
        evaluator: Makes the runs.
    """
    table = held.table
    is_new_code = code != journal.simulator
    latest = {  # By row, the last run that this model is known to have made.
        row: place
        for place, row in enumerate(table.rows)
        if place not in table.failures and place not in table.foreign_seeds
    }
    in_doubt = [
        row
        for row in latest
        if is_new_code or has_objects or table.systems[row].slot in journal.unchecked
    ]
    to_check = [row for row in in_doubt if _can_run(held, row)]
    sample = to_check
    if not held.simulation.space.listed:
        sample = to_check[:: -math.ceil(len(to_check) / _MOST_POINTS_CHECKED) or 1]
    bare_name = _compare(held, journal, [latest[row] for row in sample], evaluator)

    # A system that is not in this study is checked when it comes back.
    unchecked = {table.systems[row].slot for row in set(in_doubt) - set(to_check)}
    news: dict[str, Any] = {}
    if is_new_code or unchecked != journal.unchecked:
        news["simulator"] = code
    if news and unchecked:
        news["unchecked"] = sorted(unchecked)
    if bare_name is not None:
        news["bare_output"] = bare_name
    if news:
        journal.read(news)
        journal.remark(**news)


def _can_run(held: HeldResults, row: int) -> bool:
    """Whether the study has this system, with the random numbers of this row."""
    located = held.slots.locate(row)
    return located is not None and held.slots.row_of(*located) == row


def _compare(
    held: HeldResults, journal: ResultJournal, places: list[int], evaluator: Evaluator
) -> str | None:
    """Make these runs again. Returns the name that the model now gives to a bare number."""
    simulation = held.simulation
    changed = []
    bare_names: list[str] | None = None
    for place in places:
        call = held.call_at(held.table.address_at(place))
        then = held.table.result_at(place).output
        action = call.key if simulation.space.listed else call.x
        observation = evaluator.evaluate_one(action, call.replication)
        error = observation.error
        if error is not None and observation.returned is None:
            cause = f"{error.args[0]} (while checking it against the journal)"
            raise simulation.error(cause, call) from error.__cause__
        now = plain(tidy(observation.returned, simulation.problem))
        if isinstance(now, dict) and not isinstance(then, dict):
            names = now if bare_names is None else bare_names
            bare_names = [name for name in names if _agree(now.get(name), then)]
            agrees = bool(bare_names)
        else:
            agrees = _agree(now, then)
        if not agrees:
            label = label_text(simulation.space.label(call.key, call.x), 60)
            changed.append((label, f"{now!s:.60} where it gave {then!s:.60}"))
    if changed:
        labels = "; ".join(label for label, _ in changed[:_MOST_NAMED])
        if len(changed) > _MOST_NAMED:
            labels += f" and {len(changed) - _MOST_NAMED:,} more"
        raise journal.file.refusal(
            "holds another study: the simulator has changed, or the systems have. These give "
            f"other results: {labels}. The first gives {changed[0][1]}. Undo the change, or name "
            "a new file."
        )
    if bare_names is not None and len(bare_names) > 1:
        raise journal.file.refusal(
            f"holds bare numbers, which could be any of the outputs {bare_names}. Name a new file."
        )
    return bare_names[0] if bare_names else None


def _agree(now: Any, then: Any) -> bool:
    """Up to the last digits, which may differ between machines. `now` may have further outputs."""
    if isinstance(now, dict) and isinstance(then, dict):
        # An array or a gap is kept only for a question that needs it.
        is_kept = {name: name in now or isinstance(value, float) for name, value in then.items()}
        return all(_agree(now.get(name), then[name]) for name in then if is_kept[name])
    try:
        first, second = np.array(now, dtype=float), np.array(then, dtype=float)
    except (TypeError, ValueError):
        return bool(now == then)
    return first.shape == second.shape and np.allclose(first, second, 1e-12, 0, equal_nan=True)
