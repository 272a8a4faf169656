"""Tries the options that a refusal proposes, so that only those that work are offered."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simsel.display.text import counted, label_text
from simsel.io.tables.found import Replications
from simsel.io.tables.table import Offer, TableError, listed

Attempt = Callable[[dict[str, Any]], Replications]  # Reads the table with further options.

_MOST_OFFERS = 5
_MOST_STEPS = 4  # A format, the systems, the tasks and the result may each need an option.


class Reading(NamedTuple):
    """Where a proposal led: all the options that it took, and the refusals on the way."""

    offer: Offer
    causes: list[str]
    is_doubtful: bool


class Adviser:
    """Follows each proposal, and the proposals that follow from it, to a reading."""

    def __init__(self, attempt: Attempt, max_attempts: int) -> None:
        self._attempt = attempt
        self._attempts_left = max_attempts
        self._tried: list[dict[str, Any]] = []
        self._dead_ends: list[str] = []

    def with_tried_offers(self, refusal: TableError) -> TableError:
        """Return the refusal with one offer for each different reading that its proposals give."""
        readings: dict[str, Reading] = {}
        for proposal in refusal.offers:
            reading = self._follow(proposal.options, _MOST_STEPS)
            if reading is None:
                continue
            purpose = reading.offer.purpose
            # Two ways to read the cells can compare the same systems, and still differ.
            if proposal.purpose and not proposal.purpose.startswith("or "):
                purpose = f"{proposal.purpose}, {purpose}"
            offer = Offer(reading.offer.options, purpose)
            readings.setdefault(purpose, reading._replace(offer=offer))
        if not readings:
            return TableError(" ".join(dict.fromkeys([refusal.cause, *self._dead_ends[:1]])))

        sound = [each for each in readings.values() if not each.is_doubtful]
        offered = (sound or list(readings.values()))[:_MOST_OFFERS]
        # Only one result is tried for each reading, so the others must be mentioned.
        results = [each for each in offered[0].causes if each.endswith("could be the result.")]
        cause = " ".join(dict.fromkeys([refusal.cause, *results[:1]]))
        return TableError(cause, *(each.offer for each in offered))

    def _follow(self, options: dict[str, Any], steps: int) -> Reading | None:
        in_any_order = {
            name: set(value) if isinstance(value, list) else {value}
            for name, value in options.items()
        }
        if not steps or not self._attempts_left or in_any_order in self._tried:
            return None
        self._attempts_left -= 1
        self._tried.append(in_any_order)
        try:
            found = self._attempt(options)
        except TableError as refusal:
            cause = refusal.cause
            proposals = refusal.offers
        else:
            if len(found.values) == 0:
                return None
            return Reading(Offer(options, _purpose(found)), [], _is_doubtful(found))
        if not proposals:
            self._dead_ends.append(cause)
        for proposal in proposals:
            if reading := self._follow(options | proposal.options, steps - 1):
                return reading._replace(causes=[cause, *reading.causes])
        return None


def _is_doubtful(found: Replications) -> bool:
    """Whether it should be offered only for want of a better reading."""
    if found.tasks:
        return found.tasks.n_shared < 2 or len(found.labels) < 2 or found.tasks.runs.has_copies
    return found.has_copies


def _purpose(found: Replications) -> str:
    first = found.labels[0]
    if isinstance(first, dict):
        names = f"such as {label_text(first, 80)}"
    else:
        names = listed([label_text(label, 40) for label in found.labels], 2)
    verb = "compare" if len(found.labels) > 1 else "read"
    purpose = f"to {verb} {counted(len(found.labels), 'system')} ({names})"
    if found.response:
        purpose += f" by {label_text(found.response, 60)}"
    if found.tasks:
        return f"{purpose} on {counted(found.tasks.n_shared, 'task')}"
    most = int(np.bincount(found.systems).max())
    is_even = most * len(found.labels) == len(found.values)
    return f"{purpose} with {'' if is_even else 'up to '}{counted(most, 'replication')} each"
