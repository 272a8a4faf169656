"""The parts of an answer that only some questions have."""

from collections.abc import Iterator, Mapping

import numpy as np

from simsel.display.quantile_names import split_name
from simsel.display.systems import (
    Contents,
    badness,
    figure_name,
    figure_text,
    is_estimate,
    is_search,
    names_text,
    ranking,
    system_text,
    value_name,
    values_of,
)
from simsel.display.text import counted, interval_text, label_text

_LISTED_ON_A_FRONTIER = 4  # The table below the sentence has them all.


def has_limits(report: Contents) -> bool:
    """A resource search has a limit too, but speaks of it in its own way."""
    is_limited = "constraints" in report["question"] or "setting_limits" in report["question"]
    return is_limited and report["kind"] != "resource"


def limit_text(limit: Contents) -> str:
    return f"{label_text(limit['output'])} {limit['side']} {limit['threshold']:.10g}"


def limit_lines(report: Contents) -> Iterator[str]:
    """Each limit with the pick's value against it, and what became of those that look better."""
    if not has_limits(report):
        return
    systems = report["systems"]
    limits = report["question"].get("constraints", ())
    pick = int(systems["best"].argmax()) if systems["best"].any() else None
    shown = pick
    has_nearest = "nearest" in systems or ("limits" not in systems and len(ranking(report)))
    if report["best"] is None and not report["frontier"] and limits and has_nearest:
        shown = _nearest(report)
        yield f"The nearest is {system_text(report, shown)}."
    for limit in limits:
        line = f"Limit {limit_text(limit)}"
        if limit["tolerance"]:
            line += f" (tolerance {limit['tolerance']:g})"
        if shown is not None and limit["output"] in report["titles"]["outputs"]:
            figure = "mean" if split_name(limit["output"])[1] is None else "value"
            line += f": its {figure} is {figure_text(report, shown, limit['output'])}"
        yield f"{line}."
    for limit in report["question"].get("setting_limits", ()):
        effect = f"it rules out {counted(limit['broken_by'], 'system')}"
        if not isinstance(systems["action"], range):
            effect = "the search kept to it"
        yield f"Limit {label_text(limit['text'])}: {effect}."
    if pick is not None:
        yield from _doubt_about_the_pick(report, pick)
    if pick is not None and not is_search(report):  # Most of its points were seen only once.
        yield from _fate_of_rivals(report, pick)


def _doubt_about_the_pick(report: Contents, pick: int) -> Iterator[str]:
    if report["guarantee"] and report["guarantee"]["kind"] != "subset":
        return
    if seems_to_miss(report, pick):
        yield "Its estimate misses a limit, so whether it meets them is in doubt."
    elif "limits" in report["systems"] and report["systems"]["limits"][pick] != "met":
        yield "Whether it meets the limits is still in doubt."


def _fate_of_rivals(report: Contents, pick: int) -> Iterator[str]:
    states = limit_states(report)
    costs = badness(report)
    order = np.argsort(-costs, kind="stable")
    rivals = order[costs[order] < costs[pick]]
    word = "Lower" if report["minimize"] else "Higher"
    for state, fate in ("missed", "ruled out by a limit"), ("in doubt", "still in doubt"):
        rows = rivals[states[rivals] == state]
        if len(rows):
            which = f"{word} {value_name(report)}, but {fate} ({len(rows):,})"
            yield f"{which}: {names_text(report, rows)}."


def limit_states(report: Contents) -> np.ndarray:
    """As the method found them, or else by the outputs' intervals."""
    systems = report["systems"]
    if "limits" in systems:
        return systems["limits"]
    is_met = np.ones(len(systems["best"]), dtype=bool)
    is_missed = ~is_met
    for limit in report["question"].get("constraints", ()):
        _, lows, highs = values_of(report, limit["output"])
        if limit["side"] == "<=":
            is_met &= highs <= limit["threshold"]
            is_missed |= lows > limit["threshold"]
        else:
            is_met &= lows >= limit["threshold"]
            is_missed |= highs < limit["threshold"]
    if report["stopped"] == "rule" and "candidate" in systems:
        is_missed |= ~systems["candidate"]
    return np.select([is_met, is_missed], ["met", "missed"], "in doubt")


def _excesses(report: Contents) -> np.ndarray:
    """By what share of its threshold each system's estimates miss the worst of the limits."""
    worst = np.full(len(report["systems"]["best"]), -np.inf)
    for limit in report["question"].get("constraints", ()):
        over = values_of(report, limit["output"])[0] - limit["threshold"]
        excess = over if limit["side"] == "<=" else -over
        worst = np.maximum(worst, excess / (abs(limit["threshold"]) or 1))
    return worst


def seems_to_miss(report: Contents, row: int) -> bool:
    return bool(_excesses(report)[row] > 0)


def _nearest(report: Contents) -> int:
    if "nearest" in report["systems"]:
        return int(report["systems"]["nearest"].argmax())
    return int(np.nan_to_num(_excesses(report), nan=np.inf).argmin())


def compared_outputs(report: Contents) -> dict[str | None, str]:
    """The column of each output's differences from the baseline. None is the objective."""
    systems = report["systems"]
    columns: dict[str | None, str] = {
        name: f"{name}_vs_baseline"
        for name in report["titles"]["outputs"]
        if f"{name}_vs_baseline" in systems
    }
    if "vs_baseline" in systems and not (columns and is_estimate(report)):
        return {None: "vs_baseline", **columns}
    return columns


def baseline_lines(report: Contents) -> Iterator[str]:
    systems = report["systems"]
    baseline = report["question"].get("baseline")
    if baseline is None or not report["observations"]:
        return
    name = system_text(report, baseline)
    if is_estimate(report):
        yield f"The changes are from the baseline, {name}."
        return
    is_missed = np.zeros(len(systems["best"]), dtype=bool)
    if has_limits(report):
        is_missed = limit_states(report) == "missed"
    if is_missed[baseline] or seems_to_miss(report, baseline):
        yield from _against_an_infeasible_baseline(report, baseline, is_missed[baseline])
        return

    compared = compared_outputs(report)
    for output, column in compared.items():
        verdicts = systems[f"{column}_verdict"][~is_missed]
        tally = [
            f"{np.sum(verdicts == each):,} {each}" for each in ("better", "worse", "undecided")
        ]
        if is_missed.any():
            tally.append(f"{is_missed.sum():,} ruled out by a limit")
        subject = f", in {figure_name(report, output)}" if len(compared) > 1 else ""
        yield f"Against the baseline, {name}{subject}: {', '.join(tally)}."
    if len(compared) != 1:
        return
    verdicts = systems["vs_baseline_verdict"]
    pick = int(systems["best"].argmax())
    if systems["best"].any() and pick != baseline:
        yield f"The best differs from it by {change_text(report, pick)}: {verdicts[pick]}."
    order = np.argsort(badness(report), kind="stable")
    better = order[(verdicts[order] == "better") & ~is_missed[order]]
    if len(better) > 1:
        yield f"Better than the baseline: {names_text(report, better)}."


def _against_an_infeasible_baseline(
    report: Contents, baseline: int, is_sure: bool
) -> Iterator[str]:
    """No system is called worse than one that cannot be kept."""
    verb = "misses" if is_sure else "seems to miss"
    yield f"The baseline, {system_text(report, baseline)}, {verb} a limit."
    best = report["systems"]["best"]
    if best.any() and not best[baseline]:
        change = change_text(report, int(best.argmax()))
        yield f"Meeting the limits changes the {value_name(report)} by {change}."


def change_text(report: Contents, row: int, column: str = "vs_baseline") -> str:
    systems = report["systems"]
    text = interval_text(*(systems[column + end][row] for end in ("", "_low", "_high")))
    percent = systems[f"{column}_percent"][row]
    return f"{text}, or {percent:+.1f}%" if np.isfinite(percent) else text


def frontier_line(report: Contents) -> str:
    names = " and ".join(label_text(each["output"]) for each in report["question"]["objectives"])
    rows = ranking(report)[: len(report["frontier"])]
    line = f"The best trade-offs between {names}"
    if has_limits(report):
        line += ", within the limits,"
    line += f" are {len(rows):,} of {counted(len(report['systems']['system']), 'system')}"
    if len(rows) <= _LISTED_ON_A_FRONTIER:
        line += f": {names_text(report, rows)}"
    return f"{line}."


def estimate_line(report: Contents) -> str:
    outputs = list(report["titles"]["outputs"]) or [None]
    size = len(report["systems"]["system"])
    if size > 1:
        return f"Estimates of {counted(len(outputs), 'output')} for {counted(size, 'system')}."
    figures = []
    for output in outputs:
        name = figure_name(report, output)
        if name == "mean":
            name = "mean output"
        figures.append(f"{name} is {figure_text(report, 0, output)}")
    return f"The {'; the '.join(figures)}."


def precision_line(report: Contents) -> str:
    precision = report["details"]["precision"]
    subject = "output"
    whole = "mean"
    if "baseline" in report["question"]:
        subject = "change from the baseline"
        whole = "size"
    elif "quantile" in report["question"]:
        subject = "quantile"
        whole = "size"
    aims = []
    if precision["relative"]:
        aims.append(f"{100 * precision['relative']:.10g}% of its {whole}")
    if isinstance(precision["absolute"], Mapping):
        aims += [
            f"±{width:g} in {label_text(name)}" for name, width in precision["absolute"].items()
        ]
    elif precision["absolute"]:
        aims.append(f"±{label_text(precision['absolute'])}")
    if precision["reached"]:
        return f"Every {subject} is known to within {' or '.join(aims)}."
    return f"Not every {subject} is known yet to within {' or '.join(aims)}."
