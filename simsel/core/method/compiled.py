"""The one bypass of ask and tell: compiled loops that book rewards which were drawn ahead."""

import numpy as np

from simsel.core.method.request_cursor import RequestCursor
from simsel.core.method.rule_cursor import RuleCursor
from simsel.core.method.run import Run
from simsel.core.simulation.blocks import BlockTable, feed

_NO_TRACE = np.empty(0, dtype=np.int64), np.empty(0)


def serve_compiled(run: Run, blocks: BlockTable, most: int) -> bool:
    """Book up to `most` observations of listed systems, or return False if that cannot be done.

    It cannot for a request that names its replications, or a rule in plain Python.
    """
    cursor = run.cursor
    if isinstance(cursor, RequestCursor) and cursor.named is None:
        _serve_request(run, cursor, blocks, most)
    elif isinstance(cursor, RuleCursor) and cursor.compiled_rule() is not None:
        _follow_rule(run, cursor, blocks, most)
    else:
        return False
    run.move_on()
    return True


def _serve_request(run: Run, cursor: RequestCursor, blocks: BlockTable, most: int) -> None:
    first = head = cursor.head
    stop = min(len(cursor.order), first + most)
    arrays = blocks.windows, blocks.spent, *run.stats.rewards.arrays, cursor.order, cursor.rewards
    try:
        while True:
            head = feed(blocks.values, *arrays, head, stop)
            if head == stop or not blocks.refill(cursor.order.item(head)):
                break
    finally:
        run.observations += head - first
        if run.trace is not None:
            run.trace.add(cursor.order[first:head], cursor.rewards[first:head])
        cursor.move_to(head)


def _follow_rule(run: Run, cursor: RuleCursor, blocks: BlockTable, most: int) -> None:
    from simsel.core.method.rule_loop import entry  # Loads numba.

    loop, rule, trace = entry(), cursor.compiled_rule(), run.trace
    cubes = run.stats.rewards.cubes
    end = run.observations + most
    while True:
        traced = _NO_TRACE
        if trace is not None:
            traced = trace.rows[trace.length :], trace.rewards[trace.length :]
        supply = blocks.values, blocks.windows, blocks.spent, cubes, *traced
        steps = end - run.observations
        head, tail, taken = loop(rule, cursor.arrays, supply, cursor.head, cursor.tail, steps)
        run.observations += taken
        if trace is not None:
            trace.length += taken
        cursor.move_to(head, tail)
        if cursor.is_over or run.observations == end or not blocks.refill(cursor.row):
            return
        # In a long round, the other systems' blocks tend to run out at the same time.
        for row in cursor.queue[head + 1 : tail].tolist():
            if not (0 <= row < len(blocks.spent) and blocks.is_empty(row) and blocks.refill(row)):
                break
