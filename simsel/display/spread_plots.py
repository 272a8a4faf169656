"""How outputs vary: from run to run, and with each setting."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from simsel.display.plots import COLOURS, GREY, literal, new_figure, tidy
from simsel.display.systems import Contents, output_title, short_names, unit_of
from simsel.display.text import number_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS = 200
_MOST_SETTINGS = 12


def plot_spread(report: Contents, output: str | None, runs: Mapping[int, np.ndarray]) -> "Figure":
    """Draw the runs of some systems, given by row, as dots over a box of their middle half."""
    names = [textwrap.fill(literal(name, 120), 28) for name in short_names(report, list(runs))]
    lines = max(name.count("\n") + 1 for name in names)
    figure = new_figure(5.6, 1.0 + (0.25 + 0.17 * lines) * max(len(runs), 2), on_screen=False)
    axes = figure.subplots()
    chosen = report["systems"].get("frontier", report["systems"]["best"])
    for place, (row, values) in enumerate(runs.items()):
        colour = COLOURS[1] if chosen[row] else COLOURS[0]
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
        axes.fill_between([low, high], place - 0.35, place + 0.35, color=colour, alpha=0.2)
        axes.vlines(median, place - 0.35, place + 0.35, color="black", linewidth=1.2, zorder=3)
        # Evenly spaced ranks keep the shape and both extremes, however many runs there are.
        ranks = np.linspace(0, len(values) - 1, min(len(values), _MOST_DOTS)).astype(int)
        offsets = np.random.default_rng(0).uniform(-0.25, 0.25, len(ranks))
        dots = np.sort(values)[ranks]
        axes.plot(dots, place + offsets, ".", color=colour, markersize=3.5, alpha=0.5)
    axes.set_yticks(range(len(runs)), names)
    axes.set_ylim(len(runs) - 0.4, -0.6)
    axes.set_xlabel(textwrap.fill(literal(output_title(report, output), 100), 34))
    axes.tick_params(left=False)
    tidy(axes, "x")
    return figure


def plot_effects(report: Contents, output: str | None, effects: Mapping[str, Any]) -> "Figure":
    """Draw a bar for each setting. An effect has a `share` and a `spread`."""
    shown = dict(list(effects.items())[:_MOST_SETTINGS])
    figure = new_figure(5.6, 1.0 + 0.35 * max(len(shown), 2), on_screen=False)
    axes = figure.subplots()
    shares = [100 * effect.share for effect in shown.values()]
    axes.barh(range(len(shown)), shares, 0.6, color=COLOURS[0])
    unit = literal(unit_of(report, output), 12)
    for place, effect in enumerate(shown.values()):
        text = f"moves it by {number_text(effect.spread, effect.spread)} {unit}".strip()
        if not effect.share:
            axes.text(2, place, "no effect was seen", va="center", color=GREY)
        elif effect.share > 0.5:
            axes.text(2, place, text, va="center", color="white")
        else:
            axes.text(100 * effect.share + 2, place, text, va="center")
    axes.set_yticks(range(len(shown)), [literal(name, 28) for name in shown])
    axes.set(xlim=(0, 100), ylim=(len(shown) - 0.4, -0.6))
    axes.set_xlabel("% of the differences between systems")
    axes.tick_params(left=False)
    tidy(axes, "x")
    return figure
