"""Which of the held runs a search learns from, and which of those count against its budget.

A search that learns from held runs goes elsewhere when they change. So the table notes how many it
had when each search began, and the same call later sees just those, and takes the same way again.
"""

from typing import NamedTuple

from simsel.core.problem.spaces import Point
from simsel.core.simulation.held import HeldResults
from simsel.core.simulation.outputs import Info
from simsel.results.table import SearchMark


class HeldRun(NamedTuple):
    """`is_own` says that an earlier search for the same question made it."""

    point: Point
    replication: int
    reward: float
    info: Info
    is_own: bool


def runs_for_search(held: HeldResults, question: str, plan: str) -> list[HeldRun]:
    """Return the sound runs in the search's space that were held when this plan first began.

    Args:
        question: A digest of what is searched for.
        plan: A digest of that and of all else which decides the search's way, such as its budget.
    """
    table = held.table
    sound = [place for place in range(len(table)) if place not in table.failures]
    if plan not in table.searches:
        table.searches[plan] = SearchMark(question, len(sound))
        if held.journal is not None:
            held.journal.remark(searches={plan: table.searches[plan]})

    starts = {mark.n_held: mark.question for mark in table.searches.values()}
    runs = []
    is_own = False
    for number, place in enumerate(sound[: table.searches[plan].n_held]):
        if number in starts:
            is_own = starts[number] in (question, None)
        row, replication = address = table.address_at(place)
        located = held.slots.locate(row)
        result = located and held.recall(address, 0)
        if located and result and result.error is None:
            is_searched = table.systems[row].is_point and place not in table.foreign_seeds
            point = held.simulation.space.point(located[1])
            runs.append(
                HeldRun(point, replication, result.reward, result.info, is_own and is_searched)
            )
    return runs
