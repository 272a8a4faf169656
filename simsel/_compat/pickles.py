"""Pickles of release 0.2.0, which hold the attributes of that release's own classes.

The core is imported inside each function, since the core imports this module.
"""

from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from simsel._compat.modules import Relic
from simsel._compat.searches import OldEnding
from simsel.io.result_records import table_data
from simsel.results.table import ResultTable

State = dict[str, Any]
_NO_TIES_COUNTED = SimpleNamespace(is_empty=True, departures=None)


def run_state(state: State) -> State:
    """The state of a `Run`, of whichever release."""
    if "arguments" in state:
        return state
    space, log, trail = state["space"], state["log"], state["trail"]
    spent = state["rewards"].counts.copy()
    spent[list(state["dropped"])] = 0
    for row, count in state["failures"].items():
        if row is not None and state["problem"].on_error == "skip":
            spent[row] += count
    return state | {
        "arguments": (space.actions, state["problem"], state["budget"], state["seed"]),
        "selects": False,
        "learns_policy": False,
        "actions_are_pairs": state["naming"],
        "points": None if space.listed else state["actions"],
        "spent": spent,
        "rewards": state["rewards"].arrays,
        "outputs": {name: moments.arrays for name, moments in state["outputs"].items()},
        "failures": {
            "counts": state["failures"],
            "streaks": state["streaks"],
            "first_cause": state["first_failure"],
            "worst_reward": state["worst"],
            "dropped": state["dropped"],
        },
        "state_watch": (state["has_state"], state["_observations_seen"]),
        "history": trail and (trail.marks, trail.due, vars(trail)["_stride"]),
        "recorder": log and _recorder_state(log, state["seed"], state["objective"]),
        "rule": state["task"] and _rule_state(state["task"].__dict__),
    }


def _recorder_state(log: Any, seed: int, objective: str | None) -> State:
    problem = vars(log)["_problem"]
    table = ResultTable(seed, problem.crn)
    table.rows = log.rows
    table.replications = log.numbers
    table.outputs = log.outputs
    table.failures = log.failures
    table.other_outputs = {place: {None: values} for place, values in log.arrays.items()}
    return {
        "table": table_data(table),
        "limit": vars(log)["_limit"],
        "is_whole": log.is_whole,
        "objective": objective,
        "passing_points": log.points,
        "values": problem.settings or problem.labels or (),
    }


def _rule_state(task: State) -> State:
    following = vars(task["task"]) if "task" in task else task
    state = {
        "rule": tuple(following["rule"]),
        "memory": following["_arrays"][3:],
        "position": (following["_head"], following["_tail"]),
    }
    if "task" in task:  # Failures are skipped. What the round had been told is asked for again.
        state["retries"] = None, task["_answers"], task["_wave"], task["_head"]
    return state


def mend_agent(agent: Any) -> None:
    """An agent's `run_` used to be the run itself, and the defaults kept other state."""
    from simsel.core.method.run import Run
    from simsel.core.method.run_view import RunView

    if isinstance(vars(agent).get("run_"), Run):
        agent.run_ = RunView(agent.run_)
        if isinstance(vars(agent).get("_judge"), Relic):
            del vars(agent)["_judge"]
        if {"_pick", "_earlier", "_explorer"} <= vars(agent).keys():  # An AutoSearch.
            vars(agent).update(_endings=[OldEnding(vars(agent))], _finder=None)
        if {"_front", "_history"} <= vars(agent).keys():  # An AutoSelect.
            vars(agent).setdefault("_ties", _NO_TIES_COUNTED)


def mend_system_table(table: Any) -> None:
    """A report's table held calls of that release's functions, with their arguments."""
    from simsel.core.method.recorder import Recorder
    from simsel.core.method.search_history import history_columns
    from simsel.core.method.system_table import differences
    from simsel.io.result_records import table_from

    fields = vars(table)
    raw, trail = fields.pop("raw"), fields.pop("trail")
    fields["history"] = trail and partial(history_columns, *trail.args)
    fields["results"] = recorder = None
    if raw is not None:
        log = raw.func.__self__
        length, space, actions, seed, objective = raw.args
        state = _recorder_state(log, seed, objective)
        recorder = Recorder(vars(log)["_problem"], seed, (), is_needed=False)
        vars(recorder).update(state, table=table_from(state["table"]))
        fields["results"] = partial(recorder.finished, length, space, actions, None)
    old = fields["differences"]
    if old is not None and len(old.args) == 3:
        fields["differences"] = partial(_differences_of_limits, *old.args)
    elif old is not None:
        summary, whole_log, *rest = old.args
        fields["differences"] = partial(differences, summary, whole_log and recorder, *rest)


def _differences_of_limits(
    means: np.ndarray, lows: np.ndarray, highs: np.ndarray, row: int
) -> tuple[np.ndarray, ...]:
    """Those of a report with an `output_range`."""
    is_other = np.arange(len(means)) != row
    ends = means - means[row], lows - highs[row], highs - lows[row]
    return tuple(np.where(is_other, each, 0.0) for each in ends)
