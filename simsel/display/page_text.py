"""The words of a report's page, for a reader who has never heard of simsel."""

from collections.abc import Mapping

import numpy as np

from simsel.display.question_text import compared_outputs, has_limits, limit_states
from simsel.display.report_text import answer_line, cost_line
from simsel.display.systems import (
    Contents,
    badness,
    figure_name,
    is_estimate,
    level_text,
    names_text,
    pick_figure_text,
    pick_text,
    ranking,
    unit_of,
    value_name,
    values_of,
)
from simsel.display.text import counted, label_text, range_text
from simsel.display.trust_text import shortfall_line

_MOST_NAMED = 4  # The table has them all.


def default_title(report: Contents) -> str:
    """The question that the report answers."""
    if report["kind"] == "policy":
        return "A policy learned from contexts"
    if report["kind"] == "resource":
        return "Which level of the resource meets the limit?"
    if is_estimate(report):
        return "Estimates from simulation"
    within = " within the limits" if has_limits(report) else ""
    if "objectives" in report["question"]:
        return f"What is the trade-off between {_objectives_text(report)}{within}?"
    way = "lowest" if report["minimize"] else "highest"
    return f"Which system has the {way} {value_name(report)}{within}?"


def recommendation(report: Contents) -> str:
    """The answer in one sentence."""
    if report["frontier"]:
        return _frontier_sentence(report)
    if report["estimate"] is None or report["kind"] != "selection":
        return answer_line(report).replace("   ", ", ")
    systems = report["systems"]
    subject = pick_text(report)
    if not isinstance(report["system"], str | Mapping) and "=" not in subject:
        subject = f"System {subject}"
    is_sure = report["guarantee"] and report["guarantee"]["delta"]
    sentence = f"{subject} {'is the best' if is_sure else 'looks best'}"
    if isinstance(systems["action"], range):
        sentence += f" of {counted(len(systems['system']), 'system')}"
    if has_limits(report):
        sentence += f" with {_limits_text(report)}"
    return f"{sentence}: its {value_name(report)} is {pick_figure_text(report)}."


def _frontier_sentence(report: Contents) -> str:
    rows = ranking(report)[: len(report["frontier"])]
    choice = f"the first {len(rows):,} systems in the table below"
    if len(rows) <= _MOST_NAMED:
        choice = f"these: {names_text(report, rows)}"
    goal = f"For the best trade-off between {_objectives_text(report)}"
    if has_limits(report):
        goal += f" with {_limits_text(report)}"
    if len(rows) == 1:
        return f"{goal}, choose {names_text(report, rows)}."
    return f"{goal}, choose among {choice}."


def _objectives_text(report: Contents) -> str:
    objectives = report["question"]["objectives"]
    return " and ".join(figure_name(report, each["output"]) for each in objectives)


def _limits_text(report: Contents) -> str:
    texts = []
    for limit in report["question"].get("constraints", ()):
        side = "at most" if limit["side"] == "<=" else "at least"
        amount = f"{limit['threshold']:.10g} {unit_of(report, limit['output'])}".strip()
        texts.append(f"a {figure_name(report, limit['output'])} of {side} {amount}")
    texts += [label_text(limit["text"]) for limit in report["question"].get("setting_limits", ())]
    return " and ".join(texts)


def table_notes(report: Contents) -> list[str]:
    """How to read the table, and why figures beside each other may seem to disagree."""
    if report["kind"] == "policy":
        return []
    notes = [
        "A system is one of the alternatives that were compared, and a replication is one run of "
        "the simulation. Runs differ by chance, so each figure is an estimate, and its interval "
        "shows where the true value may lie."
    ]
    if "objectives" in report["question"]:
        notes.append("A system is on the frontier if no other beats it in every objective.")
    if np.any(report["systems"].get("candidate", False) & ~_chosen(report)):
        notes.append("A candidate is not recommended, but the runs have not ruled it out.")
    if "constraints" in report["question"] and has_limits(report):
        notes.append(
            "A limit is judged to within its tolerance, so the interval of a system that meets or "
            "misses one may reach across it. A system that cannot win may be left in doubt."
        )
    if _some_look_better(report):
        notes.append(
            "Some systems that are not recommended have a better figure. They rest on other or "
            "fewer replications, and may have been lucky."
        )
    if pairing := pairing_note(report):
        notes.append(pairing)
    return notes


def _some_look_better(report: Contents) -> bool:
    best = report["systems"]["best"]
    if report["kind"] != "selection" or not best.any():
        return False
    looks_better = badness(report) < badness(report)[best.argmax()]
    if has_limits(report):
        looks_better &= limit_states(report) == "met"
    return bool(looks_better.any())


def _chosen(report: Contents) -> np.ndarray:
    return report["systems"].get("frontier", report["systems"]["best"])


def pairing_note(report: Contents) -> str | None:
    """Why a change from the baseline is not the difference of the two means beside it."""
    baseline = report["question"].get("baseline")
    for output, column in compared_outputs(report).items():
        values = values_of(report, output)[0]
        disagreement = abs(values - values[baseline] - report["systems"][column])
        if (disagreement > 1e-9 * abs(values)).any():
            return (
                "A change from the baseline is paired: it rests on the replications that both "
                "systems share. That makes it more exact than the difference of their means, "
                "which rest on unequal numbers of replications."
            )
    return None


def report_assumptions(report: Contents) -> list[str]:
    lines = [
        f"The method is {report['agent']}, with {cost_line(report)}.",
        "The model is taken as given: the intervals cover its noise, not its errors.",
    ]
    if report["kind"] == "policy":
        return [*lines, "Each arm's mean reward is over the contexts in which it was chosen."]
    guarantee = report["guarantee"]
    if guarantee and guarantee["assumptions"]:
        lines.append(f"The guarantee assumes {' and '.join(guarantee['assumptions'])}.")
    if guarantee and not guarantee["proved"]:
        lines.append("The guarantee's level was measured by simulation, not proved.")
    if not (guarantee or is_estimate(report) or shortfall_line(report)):
        lines.append("Nothing is guaranteed about the pick: it is the apparent best.")
    ranges = report["question"].get("output_ranges", {})
    ends = report["question"].get("output_range") or ranges.get(report["titles"]["objective"])
    if ends and "quantile" not in report["question"]:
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
