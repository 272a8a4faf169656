"""A report's contents in words."""

import numpy as np

from simsel.display.question_text import (
    baseline_lines,
    estimate_line,
    frontier_line,
    has_limits,
    limit_lines,
    precision_line,
)
from simsel.display.systems import (
    Contents,
    is_estimate,
    is_from_a_file,
    names_text,
    other_outputs,
    pick_figure_text,
    pick_text,
    ranking,
    value_name,
    values_of,
)
from simsel.display.text import counted, label_text, number_text
from simsel.display.trust_text import caution_line, shortfall_line

_NAMED_IN_A_PLAN = 6
_FROM_A_FILE = "No guarantee yet: that takes delta, and the replications that it then asks for."
_WITHOUT_GUARANTEE = {
    "budget": "No guarantee: this is the apparent best when the budget ran out.",
    "time": "No guarantee: this is the apparent best when the time ran out.",
    "env": "No guarantee: the environment ended the run.",
    "interrupted": "No guarantee: the run was interrupted.",
    "rule": "No guarantee: this method states none.",
    None: "No guarantee yet: the run has not ended.",
}
_ENDINGS = {
    "budget": "The budget ran out.",
    "time": "The time ran out.",
    "env": "The environment ended the run.",
    "interrupted": "The run was interrupted.",
    None: "The run has not ended.",
}
_POLICY = "The best arm depends on the context. The agent's predict gives the policy it learned."


def report_lines(report: Contents) -> list[str]:
    """The answer, the promise and any caution. Then come further findings, and the cost."""
    lines = [answer_line(report), promise_line(report), caution_line(report)]
    lines += [*finding_lines(report), *note_lines(report), cost_line(report)]
    return [line for line in lines if line]


def answer_line(report: Contents) -> str:
    if not report["observations"]:
        return "Nothing is observed yet."
    if report["kind"] == "policy":
        return _POLICY
    if is_estimate(report):
        return estimate_line(report)
    if report["frontier"]:
        return frontier_line(report)
    if report["best"] is None:
        if report["kind"] == "resource":
            return "No level is feasible."
        if has_limits(report):
            return "No feasible system was found."
        return "No system can be recommended."
    if report["estimate"] is None:
        return f"Best: {pick_text(report)}   not simulated yet"
    figure = f"{value_name(report)} {pick_figure_text(report)}"
    return f"Best: {pick_text(report)}   {figure}{_context(report)}"


def _context(report: Contents) -> str:
    """What the pick is the best of."""
    systems = report["systems"]
    size = len(systems["system"])
    if report["kind"] == "resource":
        return f", for a limit of {report['details']['limit']['threshold']:g}"
    if size == 1:
        return ""
    seen = ranking(report)
    values = values_of(report)[0][seen]
    rank = "chosen from"
    if report["minimize"] and np.nanmin(values) == report["estimate"]:
        rank = "lowest of"
    if not report["minimize"] and np.nanmax(values) == report["estimate"]:
        rank = "highest of"
    if not isinstance(systems["action"], range):
        return f", {rank} {counted(len(seen), 'point')} simulated"
    if len(seen) < size:
        return f", {rank} {counted(len(seen), 'system')} simulated, out of {size:,}"
    return f", {rank} {counted(size, 'system')}"


def promise_line(report: Contents) -> str | None:
    if report["guarantee"]:
        return label_text(report["guarantee"]["sentence"])
    if is_estimate(report):
        return precision_line(report)
    if shown := shortfall_line(report):
        ending = None if is_from_a_file(report) else _ENDINGS.get(report["stopped"])
        return f"{ending} {shown}" if ending else shown
    has_answer = report["best"] is not None or report["frontier"]
    if not (has_answer or "constraints" in report["question"]):
        return None
    if is_from_a_file(report):
        return _FROM_A_FILE
    if not has_answer and report["stopped"] in ("budget", "time"):
        return f"No guarantee: the {report['stopped']} ran out."
    return _WITHOUT_GUARANTEE[report["stopped"]]


def finding_lines(report: Contents) -> list[str]:
    lines = [*limit_lines(report), *baseline_lines(report)]
    limited = [limit["output"] for limit in report["question"].get("constraints", ())]
    others = [name for name in other_outputs(report) if name not in limited]
    means = [
        f"{label_text(name)} {number_text(report['outputs'][name])}"
        for name in others
        if name in report["outputs"]
    ]
    if means and not is_estimate(report):
        lines.append(f"Its other means: {', '.join(means)}")
    figures = [
        f"{name.replace('_', ' ')} {number_text(value)}"
        for name, value in report["details"].items()
        if isinstance(value, int | float)
    ]
    if figures:
        lines.append(f"Also: {', '.join(figures)}")
    if len(report["candidates"] or ()) > len(report["frontier"] or [0]):
        lines.append(_candidates_line(report))
    return lines


def note_lines(report: Contents) -> list[str]:
    """What to run next, and where the runs came from."""
    lines = [label_text(note) for note in report.get("reading", ())]
    if tasks := report["details"].get("tasks"):
        lines.insert(
            0,
            f"Each of {counted(tasks['shared'], 'task')} ({label_text(tasks['column'])}) counts as "
            "one paired replication, so the answer is about further tasks of their kind.",
        )
    if is_from_a_file(report) and "plan" in report["details"]:
        lines.insert(0, _plan_line(report))
    return lines


def cost_line(report: Contents) -> str:
    spent = counted(report["observations"], "step" if report["kind"] == "policy" else "replication")
    return spent if is_from_a_file(report) else f"{spent}, seed {report['seed']}"


def _plan_line(report: Contents) -> str:
    plan = report["details"]["plan"]
    systems = report["systems"]
    if report["stopped"] == "rule":
        return "No more replications are needed."
    if report["stopped"] == "budget":
        unmet = f" before delta={label_text(plan['delta'])} was met" if plan["delta"] else ""
        return (
            f"The budget of {plan['budget']:,}, which counts the replications already made, was "
            f"spent{unmet}. This is only the apparent best."
        )
    rows = np.argsort(-systems["more"], kind="stable")[: np.count_nonzero(systems["more"])]
    asks = [
        f"{systems['more'][row]:,} for system {label_text(systems['system'][row], 40)}"
        for row in rows[:_NAMED_IN_A_PLAN]
    ]
    if len(rows) > len(asks):
        asks.append(f"and the rest for {counted(len(rows) - len(asks), 'other')}")
    return (
        f"Next: add {counted(plan['more'], 'replication')} ({'; '.join(asks)}), and analyze again."
    )


def _candidates_line(report: Contents) -> str:
    systems = report["systems"]
    order = np.append(ranking(report), np.flatnonzero(systems["observations"] == 0))
    rows = order[systems["candidate"][order]]
    return f"{len(rows):,} candidates: {names_text(report, rows)}"
