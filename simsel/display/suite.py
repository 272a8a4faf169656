"""Scores over a suite of tasks, as text and as a plot."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from simsel.display.plots import COLOURS, GREY, literal, new_figure, tidy
from simsel.display.text import counted, interval_text, label_text, table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {"iqm": "IQM", "mean": "mean", "median": "median"}
_DASHES = "-", "--", ":", "-."


def suite_lines(suite: Mapping[str, Any]) -> list[str]:
    ranked = _best_first(suite)
    rows = [["system", *_TITLES.values()]]
    for row in ranked:
        rows.append(
            [label_text(row["system"], 40), *(interval_text(*_ends(row, n)) for n in _TITLES)]
        )
    way = "lower" if suite["minimize"] else "higher"
    tasks = counted(len(suite["tasks"]), "task")
    lines = [f"{label_text(suite['response'])} over {tasks}; {way} is better.", *table_lines(rows)]
    for pair in _neighbours(suite):
        chance = interval_text(pair["probability"], pair["low"], pair["high"])
        system = label_text(pair["system"])
        other = label_text(pair["other"])
        lines.append(f"A run of {system} beats one of {other} with probability {chance}.")
    shared = " They allow for the tasks' shared seeds." if suite["shares_seeds"] else ""
    level = f"{100 * (1 - suite['alpha']):.10g}%"
    lines.append(
        f"In brackets are {level} intervals, each by itself, for these tasks only.{shared}"
    )
    return lines + [f"Warning: {label_text(warning)}" for warning in suite["warnings"]]


def plot_suite(
    suite: Mapping[str, Any], thresholds: np.ndarray, profiles: Mapping[Any, np.ndarray]
) -> "Figure":
    ranked = _best_first(suite)
    pairs = _neighbours(suite)
    upper_height = 0.9 + 0.3 * len(ranked)
    figure = new_figure(10, upper_height + 3.4)
    upper, lower = np.ravel(figure.subfigures(2, height_ratios=[upper_height, 3.4]))  # type: ignore[arg-type]
    names = [literal(row["system"], 30) for row in ranked]
    colours = [COLOURS[place % len(COLOURS)] for place in range(len(ranked))]
    response = literal(suite["response"])
    for axes, (name, title) in zip(upper.subplots(1, 3, sharey=True), _TITLES.items(), strict=True):
        _draw_intervals(axes, [_ends(row, name) for row in ranked], names, colours)
        axes.set_title(f"{title} of {response}", fontsize=10)

    panels = lower.subplots(1, 2 if pairs else 1, squeeze=False)[0]
    for place, row in enumerate(ranked):
        style = {
            "color": colours[place],
            "linestyle": _DASHES[place // len(COLOURS) % len(_DASHES)],
        }
        panels[0].plot(thresholds, profiles[row["system"]], label=names[place], **style)
    side = "below" if suite["minimize"] else "above"
    panels[0].set(xlabel=response, ylabel=f"share of runs {side} that", ylim=(0, 1.02))
    panels[0].set_title("performance profiles", fontsize=10)
    panels[0].legend(frameon=False, fontsize=9)
    tidy(panels[0])
    if pairs:
        labels = [
            f"{literal(each['system'], 20)} over\n{literal(each['other'], 20)}" for each in pairs
        ]
        chances = [(each["probability"], each["low"], each["high"]) for each in pairs]
        _draw_intervals(panels[1], chances, labels, colours)
        panels[1].axvline(0.5, color=GREY, linestyle="--", linewidth=1)
        panels[1].set_xlim(0, 1)
        panels[1].set_title("probability of improvement", fontsize=10)
    return figure


def _draw_intervals(
    axes: Any, estimates: Sequence[tuple[float, ...]], labels: list[str], colours: list[str]
) -> None:
    for place, (value, low, high) in enumerate(estimates):
        if np.isfinite([low, high]).all():
            axes.plot([low, high], [place, place], color=colours[place], linewidth=2.5)
        axes.plot(value, place, "o", color=colours[place])
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    tidy(axes, "x")


def _ends(row: Mapping[str, Any], name: str) -> tuple[float, float, float]:
    return row[name], row[f"{name}_low"], row[f"{name}_high"]


def _best_first(suite: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return sorted(suite["systems"], key=lambda row: row["iqm"], reverse=not suite["minimize"])


def _neighbours(suite: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Each system against the next best by IQM."""
    pairs = {(each["system"], each["other"]): each for each in suite["improvement"]}
    ranked = [row["system"] for row in _best_first(suite)]
    return [pairs[system, other] for system, other in pairwise(ranked)]
