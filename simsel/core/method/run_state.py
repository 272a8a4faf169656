"""A run as plain data, for the pickle of its agent."""

from collections import Counter
from typing import Any

from simsel.core.method.recorder import Recorder
from simsel.core.method.request import Rule
from simsel.core.method.retry_cursor import RetryCursor
from simsel.core.method.rule_cursor import RuleCursor
from simsel.core.problem.spaces import point_key, space_of
from simsel.io.result_records import table_data, table_from
from simsel.stats.moments import Moments

State = dict[str, Any]
_AS_THEY_ARE = (
    "alpha",
    "deadline",
    "rng",
    "order",
    "description",
    "parameters",
    "stepper",
    "selects",
    "learns_policy",
    "may_name",
    "actions_are_pairs",
    "observations",
    "named_until",
    "stopped",
    "guarantee",
    "warnings",
)


def state_of(run: Any) -> State:
    stats, policy = run.stats, run.failure_policy
    state = {name: getattr(run, name) for name in _AS_THEY_ARE}
    state["arguments"] = run.space.actions, run.problem, run.budget, run.seed
    state["points"] = None if run.space.listed else stats.actions
    state["spent"] = stats.spent
    state["rewards"] = stats.rewards.arrays
    state["outputs"] = {name: moments.arrays for name, moments in stats.outputs.items()}
    state["failures"] = {
        "counts": dict(policy.counts),
        "streaks": dict(policy.streaks),
        "first_cause": policy.first_cause,
        "worst_reward": policy.worst_reward,
        "dropped": sorted(policy.dropped),
    }
    state["state_watch"] = run.state_watch.has_state, run.state_watch.first
    state["history"] = run.history and (run.history.marks, run.history.due, run.history.stride)
    state["recorder"] = run.recorder and _recorder_state(run.recorder)
    state["rule"] = run.rule_cursor and _rule_state(run.rule_cursor, run.cursor)
    return state


def _recorder_state(recorder: Recorder) -> State:
    names = "limit", "is_whole", "objective", "passing_points", "values"
    return {name: getattr(recorder, name) for name in names} | {"table": table_data(recorder.table)}


def _rule_state(cursor: RuleCursor, outer: object) -> State:
    """Only a run that has not ended has this, which names the rule's function."""
    state: State = {"rule": tuple(cursor.rule), "memory": cursor.arrays[3:]}
    state["position"] = cursor.head, cursor.tail
    if isinstance(outer, RetryCursor):
        state["retries"] = outer.named, outer.answers, outer.wave, outer.head
    return state


def restore(run: Any, state: State) -> None:
    """Make a blank `Run` what `state_of` described."""
    actions, problem, budget, seed = state["arguments"]
    type(run).__init__(run, space_of(actions), problem, budget, seed)
    for name in _AS_THEY_ARE:
        setattr(run, name, state[name])

    stats = run.stats
    if state["points"] is not None:
        stats.actions = state["points"]
        stats.rows_by_key = {point_key(point): row for row, point in enumerate(stats.actions)}
    stats.spent = state["spent"]
    stats.rewards = Moments.of(state["rewards"])
    stats.outputs = {name: Moments.of(arrays) for name, arrays in state["outputs"].items()}

    policy, failures = run.failure_policy, state["failures"]
    policy.counts = Counter(failures["counts"])
    policy.streaks = Counter(failures["streaks"])
    policy.first_cause = failures["first_cause"]
    policy.worst_reward = failures["worst_reward"]
    policy.dropped = set(failures["dropped"])

    run.state_watch.has_state, run.state_watch.first = state["state_watch"]
    if state["history"]:
        run.history.marks, run.history.due, run.history.stride = state["history"]
    if state["recorder"]:
        run.recorder = Recorder(problem, seed, (), is_needed=False)
        vars(run.recorder).update(state["recorder"], table=table_from(state["recorder"]["table"]))
    if state["rule"]:
        _restore_rule(run, state["rule"])


def _restore_rule(run: Any, state: State) -> None:
    cursor = RuleCursor(Rule(*state["rule"]), run.stats, run.order, run.rng)
    cursor.use_memory(*state["memory"])
    cursor.move_to(*state["position"])
    run.cursor = cursor
    if "retries" in state:
        run.cursor = retrying = run.retrying(cursor)
        retrying.load_round()
        retrying.named, retrying.answers, retrying.wave, retrying.head = state["retries"]
        retrying.find_next()
