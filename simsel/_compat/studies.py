"""Studies that release 0.2.0 left open.

That release knew a pending trial only by its id, which was its place in the order of asking. A
method from the literature asks in the same order today, so its ids can be given out again. The
defaults may have changed, so an old id of theirs says nothing, and is never guessed at.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from simsel._compat.journals import OLD_SEARCH
from simsel.agents import AutoDecide, AutoSearch, AutoSelect, BoundedSelect
from simsel.core.method.agent import Agent
from simsel.core.simulation.env import simulation_of
from simsel.core.simulation.slots import Slots
from simsel.core.simulation.streams import Streams, integer_seed
from simsel.io.result_records import result_from, table_data
from simsel.results.table import RETRY, Address, ResultTable

FIRST_NEW_ID = 10**9  # In such a study. No old id can be this high, so none is handed out anew.
_DEFAULTS = AutoDecide, AutoSearch, AutoSelect, BoundedSelect
_MOST_RETRIES = 20  # Of one replication, before that release gave its system up.


class OldTrials(NamedTuple):
    """What is known of the old ids: those that were told, and those that may be pending."""

    told: Mapping[int, Address] | None
    pending: Container[int]


IN_A_JOURNAL = OldTrials(None, range(FIRST_NEW_ID))


def study_state(state: tuple[Any, ...]) -> dict[str, Any]:
    """The state of today's pickle, from that of a `Study` of release 0.2.0."""
    (agent, env, budget, path), seed, results, handed, deadline = state
    problem, space = env.problem, simulation_of(env).space
    table = ResultTable(seed, problem.crn)
    slots = Slots(space, table)
    for number, (job, entry) in sorted(results.items()):
        table.trials[number] = slots.row_of(job.key, job.x), job.replication
        table.put(table.trials[number], result_from(entry))

    if not space.listed:
        table.searches.update(OLD_SEARCH)

    systems: Any = space.actions
    if space.listed:
        labels = space.labels or space.values
        is_labelled = labels is not space.values and len(set(labels)) == len(labels)
        systems = dict(zip(labels, space.values, strict=True)) if is_labelled else space.values
    several = problem.objectives
    limits = zip(problem.constraints, problem.tolerances, strict=True)
    arguments = {
        "systems": systems,
        "agent": agent,
        "alpha": problem.alpha,
        "budget": budget,
        "minimize": [each.minimize for each in several] or problem.minimize,
        "objective": [each.output for each in several] or problem.objective,
        "constraints": [(*limit, own) if own else tuple(limit) for limit, own in limits] or None,
        "baseline": None if problem.baseline is None else problem.labels[problem.baseline],
    }
    for name in "crn", "quantile", "output_range", "on_error", "time_limit":
        arguments[name] = getattr(problem, name)
    return {
        "arguments": arguments,
        "journal": path,
        "table": table_data(table),
        "own": list(table.trials.values()),
        "deadline": deadline,
        "old_ids": sorted(handed),
        "old_told": dict(table.trials),
    }


def ids_that_still_hold(
    old: OldTrials, agent: Agent, asked: Sequence[Address], replays_all: bool
) -> dict[int, Address]:
    """The old ids whose trials are known, from all that the method has asked for today.

    Args:
        replays_all: Whether the systems are the same, and the method has asked for every held run.
    """
    parts = [agent, *agent.get_params().values()]
    if not replays_all or any(isinstance(part, _DEFAULTS) for part in parts):
        return {}
    told = old.told or {}
    if any(number >= len(asked) or asked[number] != told[number] for number in told):
        return {}
    return {number: address for number, address in enumerate(asked) if number in old.pending}


def unplaced_warning(number: int) -> str:
    return (
        f"Trial {number} was handed out by an earlier release, whose method may have asked in "
        "another order, so its id does not say which run it was. Its result is kept but not used. "
        "To place it, tell it again with its Trial, or in a row with its settings and seed, or as "
        "the result of the trial from ask that has the same x and seed."
    )


class SeedSearch:
    """Finds which replication of a stream has a given seed, for a row of an old file of runs.

    Args:
        reach: More than the highest replication that can have been asked for.
    """

    def __init__(self, streams: Streams, reach: int) -> None:
        self._streams = streams
        self._reach = reach
        self._seen: dict[int, dict[int, int]] = {}
        self._unseen: dict[int, Iterator[int]] = {}

    def replication_with(self, seed: int, stream: int) -> int | None:
        if stream not in self._seen:
            self._seen[stream] = {}
            waves = (range(n * RETRY, n * RETRY + self._reach) for n in range(_MOST_RETRIES))
            self._unseen[stream] = chain.from_iterable(waves)
        seen = self._seen[stream]
        while seed not in seen:
            replication = next(self._unseen[stream], None)
            if replication is None:
                return None
            seen.setdefault(integer_seed(self._streams.at(stream, replication)), replication)
        return seen[seed]
