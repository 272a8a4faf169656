"""A frontier of trade-offs, and a heat map of a grid."""

from itertools import combinations
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from simsel.display.plots import COLOURS, GREY, literal, new_figure, tidy
from simsel.display.question_text import has_limits, limit_states
from simsel.display.systems import (
    Contents,
    figure_title,
    is_search,
    ranking,
    short_names,
    values_of,
    varied_settings,
)
from simsel.display.text import label_text, number_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED, _MOST_LEVELS, _MOST_NUMBERS = 12, 40, 80


def plot_frontier(report: Contents, on_screen: bool) -> "Figure":
    """A panel for each pair of objectives, up to six."""
    systems = report["systems"]
    pairs = list(combinations(report["question"]["objectives"], 2))[:6]
    figure = new_figure(7.5 if on_screen else 5.6, 0.8 + 3.8 * len(pairs), on_screen)
    kept = systems["frontier"]
    # Names beside close points would overlap, so the points are numbered and a key names them.
    named = ranking(report)[: kept.sum() if kept.sum() <= _MOST_NAMED else 0]
    doubtful = systems.get("candidate", systems["frontier"]) & ~kept
    is_missed = (limit_states(report) == "missed") & has_limits(report)
    rest = "other points" if is_search(report) else "ruled out"
    groups = [
        ("misses a limit", is_missed, GREY, "x"),
        (rest, ~kept & ~doubtful & ~is_missed, GREY, "o"),
        ("not ruled out", doubtful, COLOURS[0], "o"),
        ("frontier", kept, COLOURS[1], "o"),
    ]
    for axes, pair in zip(figure.subplots(len(pairs), squeeze=False)[:, 0], pairs, strict=True):
        (x, *across), (y, *up) = (values_of(report, each["output"]) for each in pair)
        for name, rows, colour, marker in groups:
            style = {"color": colour, "linewidth": 0.8, "alpha": 0.3 if colour == GREY else 0.8}
            axes.hlines(y[rows], across[0][rows], across[1][rows], **style)
            axes.vlines(x[rows], up[0][rows], up[1][rows], **style)
            if rows.any():
                axes.plot(x[rows], y[rows], marker, color=colour, markersize=5, label=name)
        rows = np.flatnonzero(kept)[np.argsort(x[kept])]
        if len(pairs) == 1:
            axes.plot(x[rows], y[rows], color=COLOURS[1], linewidth=1)
        if (baseline := report["question"].get("baseline")) is not None:
            ring = {"markersize": 12, "fillstyle": "none", "color": "black"}
            axes.plot(x[baseline], y[baseline], "o", label="baseline", **ring)
        for number, row in enumerate(named, 1):
            axes.annotate(str(number), (x[row], y[row]), (4, 4), textcoords="offset points")
        for axis, each in zip((axes.xaxis, axes.yaxis), pair, strict=True):
            way = "lower" if each["minimize"] else "higher"
            axis.set_label_text(f"{literal(figure_title(report, each['output']))}, {way} is better")
        tidy(axes)
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=5 if on_screen else 3,
        frameon=False,
    )
    key = [f"{n}: {literal(name, 36)}" for n, name in enumerate(short_names(report, named), 1)]
    corner = (1.02, 1.0)
    if not on_screen:  # A page's figures are narrow, so the key goes below.
        corner = (0.0, -0.17)
        figure.set_figheight(figure.get_figheight() + 0.16 * len(key))
    axes.annotate("\n".join(key), corner, xycoords="axes fraction", va="top", fontsize=9)
    return figure


def plot_heat_map(report: Contents) -> "Figure | None":
    """None unless the systems are a grid of two settings."""
    varied, systems, values = varied_settings(report), report["systems"], values_of(report)[0]
    if len(varied) != 2 or not isinstance(systems["action"], range) or np.isnan(values).all():
        return None
    (across, columns), (up, rows) = (_levels(each) for each in varied.values())
    is_grid = len(set(zip(rows, columns, strict=True))) == len(values) >= len(across) * len(up) / 2
    if not is_grid or max(len(across), len(up)) > _MOST_LEVELS:
        return None
    grid = np.full((len(up), len(across)), np.nan)
    grid[rows, columns] = values
    figure = new_figure(5.6, min(1.5 + 0.5 * len(up), 6), on_screen=False)
    axes = figure.subplots()
    image = axes.imshow(
        grid, origin="lower", aspect="auto", cmap="Blues_r" if report["minimize"] else "Blues"
    )
    figure.colorbar(image, label=literal(figure_title(report, None)))
    axes.set_xticks(range(len(across)), across, rotation=45 * (sum(map(len, across)) > 40))
    axes.set_yticks(range(len(up)), up)
    axes.set(**dict(zip(("xlabel", "ylabel"), map(literal, varied), strict=True)))
    is_limited = has_limits(report)
    missed = limit_states(report) == "missed" if is_limited else np.zeros(len(values), dtype=bool)
    for row, place in enumerate(zip(columns, rows, strict=True)):
        text = (number_text(values[row]) if len(values) <= _MOST_NUMBERS else "") + " x" * bool(
            missed[row]
        )
        is_dark = sum(image.cmap(image.norm(values[row]))[:3]) < 1.6 and values[row] == values[row]
        axes.text(
            *place,
            text,
            ha="center",
            va="center",
            fontsize=8,
            color="white" if is_dark else "black",
        )
        if systems.get("frontier", systems["best"])[row]:
            corners = np.add(place, 0.47 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]))
            axes.plot(*corners.T, color=COLOURS[1], linewidth=2.5)
    axes.set_title("outlined: recommended" + "; x: misses a limit" * bool(missed.any()), fontsize=9)
    return figure


def _levels(values: list[Any]) -> tuple[list[str], list[int]]:
    """The distinct values as text, with numbers in order; and each value's place among them."""
    ordered = sorted(values) if all(isinstance(each, Real) for each in values) else values
    places = {text: place for place, text in enumerate(dict.fromkeys(map(label_text, ordered)))}
    return [literal(text, 20) for text in places], [places[label_text(each)] for each in values]
