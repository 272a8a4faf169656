"""Tries the options that a refusal proposes, so that only those that work are offered."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simsel.display.text import counted, label_text
from simsel.io.tables.found import Replications
from simsel.io.tables.table import Offer, TableError, listed

Attempt = Callable[[dict[str, Any]], Replications]  # Reads the table with further options.

_MOST_OFFERS = 5
_MOST_STEPS = 4  # A format, the systems, the tasks and the result may each need an option.


class Adviser:
    """Follows each proposal, and the proposals that follow from it, to a reading."""

    def __init__(self, attempt: Attempt, max_attempts: int) -> None:
        self._attempt = attempt
        self._attempts_left = max_attempts
        self._tried: list[dict[str, Any]] = []
        self._dead_ends: list[str] = []

    def with_tried_offers(self, refusal: TableError) -> TableError:
        """Return the refusal with one offer for each different reading that its proposals give."""
        offers: dict[str, Offer] = {}
        causes = [refusal.cause]
        for proposal in refusal.offers:
            if len(offers) == _MOST_OFFERS:
                break
            if reading := self._follow(proposal.options, _MOST_STEPS):
                options, purpose, later_causes = reading
                if purpose in offers and proposal.purpose:
                    purpose = f"{proposal.purpose}, {purpose}"
                offers.setdefault(purpose, Offer(options, purpose))
                # Only one result is tried for each reading, so the others must be mentioned.
                causes += [each for each in later_causes if each.endswith("could be the result.")]
        if not offers:
            return TableError(" ".join(dict.fromkeys([refusal.cause, *self._dead_ends[:1]])))
        return TableError(" ".join(dict.fromkeys(causes[:2])), *offers.values())

    def _follow(
        self, options: dict[str, Any], steps: int
    ) -> tuple[dict[str, Any], str, list[str]] | None:
        """Return the full options, what they compare, and the refusals that were met on the way."""
        if not steps or not self._attempts_left or options in self._tried:
            return None
        self._attempts_left -= 1
        self._tried.append(options)
        try:
            found = self._attempt(options)
        except TableError as refusal:
            cause = refusal.cause
            proposals = refusal.offers
        else:
            return (options, _purpose(found), []) if len(found.values) else None
        if not proposals:
            self._dead_ends.append(cause)
        for proposal in proposals:
            if reading := self._follow(options | proposal.options, steps - 1):
                return reading[0], reading[1], [cause, *reading[2]]
        return None


def _purpose(found: Replications) -> str:
    names = listed([label_text(label, 40) for label in found.labels[:2]])
    if len(found.labels) > 2:
        names += ", ..."
    verb = "compare" if len(found.labels) > 1 else "read"
    purpose = f"to {verb} {counted(len(found.labels), 'system')} ({names})"
    if found.response:
        purpose += f" by {label_text(found.response, 60)}"
    if found.tasks:
        return f"{purpose} on {counted(found.tasks.n_shared, 'task')}"
    most = int(np.bincount(found.systems).max())
    is_even = most * len(found.labels) == len(found.values)
    return f"{purpose} with {'' if is_even else 'up to '}{counted(most, 'replication')} each"
