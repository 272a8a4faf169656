"""A report's contents in words and as a table."""

from collections.abc import Mapping

import numpy as np

from simsel.display.question_text import (
    baseline_lines,
    estimate_line,
    frontier_line,
    limit_lines,
    limit_text,
    precision_line,
)
from simsel.display.systems import (
    Contents,
    is_estimate,
    level_text,
    names_text,
    ranking,
    value_name,
    values_of,
)
from simsel.display.text import counted, interval_text, label_text, number_text, range_text
from simsel.display.trust_text import rare_event_lines, shortfall_lines

_NAMED_CANDIDATES = 6
_FROM_A_FILE = "No guarantee yet: that takes delta, and the replications that it then asks for."
_WITHOUT_GUARANTEE = {
    "budget": "No guarantee: this is the apparent best when the budget ran out.",
    "time": "No guarantee: this is the apparent best when the time ran out.",
    "env": "No guarantee: the environment ended the run.",
    "interrupted": "No guarantee: the run was interrupted.",
    "rule": "No guarantee: this method states none.",
    None: "No guarantee yet: the run has not ended.",
}


def report_lines(report: Contents) -> list[str]:
    """The answer first, then what is promised, then what it cost."""
    return [answer_line(report), *finding_lines(report), *promise_lines(report), cost_line(report)]


def finding_lines(report: Contents) -> list[str]:
    lines = [*limit_lines(report), *baseline_lines(report)]
    limited = [limit["output"] for limit in report["question"].get("constraints", ())]
    outputs = {name: mean for name, mean in report["outputs"].items() if name not in limited}
    if outputs and not is_estimate(report):
        means = (f"{label_text(name)} {number_text(mean)}" for name, mean in outputs.items())
        lines.append(f"Its other means: {', '.join(means)}")
    figures = {k: v for k, v in report["details"].items() if isinstance(v, int | float)}
    if figures:
        named = (f"{name.replace('_', ' ')} {number_text(v)}" for name, v in figures.items())
        lines.append(f"Also: {', '.join(named)}")
    if len(report["candidates"] or ()) > len(report["frontier"] or [0]):
        lines.append(_candidates_line(report))
    return lines


def promise_lines(report: Contents) -> list[str]:
    lines = []
    if report["guarantee"]:
        lines.append(report["guarantee"]["sentence"])
    elif is_estimate(report):
        lines.append(precision_line(report))
    elif report["best"] is not None or report["frontier"] or report["question"].get("constraints"):
        is_file = report["seed"] is None
        lines.append(_FROM_A_FILE if is_file else _WITHOUT_GUARANTEE[report["stopped"]])
    lines += [*shortfall_lines(report), *rare_event_lines(report)]
    if tasks := report["details"].get("tasks"):
        lines.append(
            f"Each of {counted(tasks['shared'], 'task')} ({label_text(tasks['column'])}) counts as "
            "one paired replication, so the answer is about further tasks of their kind."
        )
    if "plan" in report["details"]:
        lines.append(_plan_line(report))
    lines += [f"Warning: {label_text(warning)}" for warning in report["warnings"]]
    return [*lines, *map(label_text, report.get("reading", ()))]


def cost_line(report: Contents) -> str:
    seed = "" if report["seed"] is None else f", seed {report['seed']}"
    return f"{counted(report['observations'], 'replication')}{seed}"


def _plan_line(report: Contents) -> str:
    plan, systems = report["details"]["plan"], report["systems"]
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
        for row in rows[:_NAMED_CANDIDATES]
    ]
    rest = len(rows) - len(asks)
    asks += [f"and the rest for {counted(rest, 'other')}"] * bool(rest)
    return (
        f"Next: add {counted(plan['more'], 'replication')} ({'; '.join(asks)}), and analyze again."
    )


def answer_sentence(report: Contents) -> str:
    """The answer as a page's heading."""
    if report["estimate"] is None or is_estimate(report) or "belief" in report["details"]:
        return answer_line(report).replace("   ", ", ")
    limits = " and ".join(map(limit_text, report["question"].get("constraints", ())))
    size, pick = len(report["systems"]["system"]), label_text(report["system"])
    claim = "is the best" if report["guarantee"] and report["guarantee"]["delta"] else "looks best"
    among = (
        f" of {counted(size, 'system')}" if isinstance(report["systems"]["action"], range) else ""
    )
    figure = interval_text(report["estimate"], *report["interval"])
    subject = pick if isinstance(report["system"], str | Mapping) else f"System {pick}"
    among += f" with {limits}" * bool(limits)
    return f"{subject} {claim}{among}: its {value_name(report)} is {figure}."


def answer_line(report: Contents) -> str:
    if not report["observations"]:
        return "Nothing is observed yet."
    if is_estimate(report):
        return estimate_line(report)
    if report["frontier"]:
        return frontier_line(report)
    if report["best"] is None and "belief" in report["details"]:
        return "No level is feasible."
    if report["best"] is None:
        is_limited = "constraints" in report["question"]
        return "No feasible system was found." if is_limited else "No system can be recommended."
    if report["estimate"] is None:
        return f"Best: {label_text(report['system'])}   not simulated yet"
    systems = report["systems"]
    seen = ranking(report)
    means = values_of(report)[0][seen]
    extreme, word = (
        (np.nanmin(means), "lowest") if report["minimize"] else (np.nanmax(means), "highest")
    )
    rank = f"{word} of" if extreme == report["estimate"] else "chosen from"
    among = counted(len(systems["system"]), "system")
    if not isinstance(systems["action"], range):
        among = f"{counted(len(seen), 'point')} simulated"
    elif len(seen) < len(systems["system"]):
        among = f"{counted(len(seen), 'system')} simulated, out of {len(systems['system']):,}"
    figure = interval_text(report["estimate"], *report["interval"])
    context = f", {rank} {among}" if len(systems["system"]) > 1 else ""
    if limit := report["details"].get("limit"):
        context = f", for a limit of {limit['threshold']:g}"
    return f"Best: {label_text(report['system'])}   {value_name(report)} {figure}{context}"


def _candidates_line(report: Contents) -> str:
    systems = report["systems"]
    order = np.append(ranking(report), np.flatnonzero(systems["observations"] == 0))
    rows = order[systems["candidate"][order]]
    return f"{len(rows):,} candidates: {names_text(report, rows)}"


def report_assumptions(report: Contents) -> list[str]:
    guarantee = report["guarantee"]
    lines = ["The model is taken as given: the intervals cover its noise, not its errors."]
    lines.insert(0, f"The method is {report['agent']}, with {cost_line(report)}.")
    if shown := shortfall_lines(report):
        lines += shown
    elif not guarantee:
        lines += ["Nothing is guaranteed about the pick: it is the apparent best."] * (
            not is_estimate(report)
        )
    elif guarantee["assumptions"]:
        lines.append(f"The guarantee assumes {' and '.join(guarantee['assumptions'])}.")
    if guarantee and not guarantee["proved"]:
        lines.append("The guarantee's level was measured by simulation, not proved.")
    if ends := report["question"].get("output_range"):
        return [
            *lines,
            f"A system's replications are independent, with {range_text(*ends)}.",
            f"The objective's intervals hold together at {level_text(report)} for any "
            "distribution in that range, whenever the run stops.",
        ]
    return [
        *lines,
        "A system's replications are independent, and their mean is close to normal. Rare events "
        "and strong skew make intervals too narrow.",
        f"The intervals hold together at {level_text(report)}, which allows for the winner's "
        "luck. They treat the numbers of replications as fixed in advance.",
    ]
