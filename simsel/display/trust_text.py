"""How far a pick can be trusted: what the data show, and what they cannot."""

import math

import numpy as np

from simsel.display.systems import Contents, level_text
from simsel.display.text import counted, label_text, number_text, range_text

# A pick this much steadier than a rival may not have met the events that the rival has.
_STEADIER = 5.0
_MANY_RUNS = 300  # After these, an event of 1 run in 100 has shown with a chance of 95%.


def shortfall_line(report: Contents) -> str | None:
    """What a run that has no guarantee shows all the same."""
    found = report["details"].get("shortfall")
    if not isinstance(found, dict) or report["best"] is None or report["guarantee"]:
        return None
    if not math.isfinite(found.get("at_most", math.inf)):
        return None
    claim = "this is the best"
    if found["at_most"] > 0:
        amount = number_text(found["at_most"])
        claim = f"the best is a candidate, and this falls short of it by at most {amount}"
    caveat = "the level is measured, not proved"
    if found.get("proved") and "output_range" in report["question"]:
        caveat = f"{range_text(*report['question']['output_range'])} assumed"
    return f"The data show that {claim}, with {level_text(report)} confidence ({caveat})."


def caution_line(report: Contents) -> str | None:
    """The report's warnings or, if it has none, a doubt about rare events where that applies."""
    if report["warnings"]:
        return f"Warning: {' '.join(map(label_text, report['warnings']))}"
    if not (_assumes_no_rare_events(report) and _is_suspiciously_steady(report)):
        return None
    # An event with a chance of p is missed in n runs with a chance of (1 - p)^n, here alpha.
    runs = int(report["systems"]["observations"][report["systems"]["best"]][0])
    chance = -math.expm1(math.log(report["alpha"]) / runs)
    often = f"1 run in {1 / chance:,.0f}" if chance < 0.4 else f"{chance:.0%} of runs"
    remedy = "BoundedSelect" if "output_range" in report["question"] else "output_range"
    return (
        f"A rare event ({often}) could have gone unseen in this system's {counted(runs, 'run')}, "
        f"which varied far less than another's; {remedy} removes that doubt."
    )


def _assumes_no_rare_events(report: Contents) -> bool:
    question = report["question"]
    if {"constraints", "objectives", "quantile"} & set(question):
        return False
    if report["guarantee"]:
        ends = question.get("output_range")
        return not ends or range_text(*ends) not in report["guarantee"]["assumptions"]
    return bool(shortfall_line(report)) and not report["details"]["shortfall"].get("proved")


def _is_suspiciously_steady(report: Contents) -> bool:
    systems = report["systems"]
    if not isinstance(systems["action"], range) or report["estimate"] is None:
        return False
    pick = systems["best"].argmax()
    wildest = np.nan_to_num(systems["std"]).max()
    is_steady = _STEADIER * systems["std"][pick] < wildest
    return bool(is_steady and systems["observations"][pick] < _MANY_RUNS)
