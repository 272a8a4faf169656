"""The plot of a search: its progress, and the output against each variable."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simsel.display.plots import COLOURS, GREY, literal, new_figure, tidy
from simsel.display.systems import Contents, output_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEARCH_CAPTION = (
    "The search's progress, and the output against each variable. Darker dots came later, and "
    "orange marks the recommendation."
)
_MOST_VARIABLES, _MOST_TICKS, _STRETCHES = 20, 12, 30


def plot_search(report: Contents, on_screen: bool = True) -> "Figure":
    trail = report["trail"]
    varied = [place for place, each in enumerate(trail["variables"]) if each.low < each.high]
    shown = varied[:_MOST_VARIABLES]
    columns = max(min(len(shown), 2 if len(shown) == 4 or not on_screen else 4), 1)
    rows = -(-len(shown) // columns)
    figure = new_figure(max(2.6 * columns, 7.5 if on_screen else 5.6), 3.2 + 2 * rows, on_screen)
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[1.4] + [1] * rows)
    name = literal(output_title(report, report["titles"]["objective"]), 40)
    progress = figure.add_subplot(grid[0, :], ylabel=name)
    _draw_progress(progress, report)
    for slot, place in enumerate(shown):
        axes = figure.add_subplot(grid[1 + slot // columns, slot % columns], sharey=progress)
        _draw_variable(axes, trail, place)
        axes.set_ylabel("" if slot % columns else name)
        axes.tick_params(labelleft=slot % columns == 0)
    if len(shown) < len(varied):
        figure.supxlabel(f"the first {len(shown)} of {len(varied)} variables", fontsize=9)
    return figure


def _draw_progress(axes: Any, report: Contents) -> None:
    numbers, outputs = report["trail"]["replication"], report["trail"]["output"]
    failed = np.isnan(outputs)
    axes.plot(numbers, outputs, ".", color=GREY, alpha=0.4, markersize=3, label="a replication")
    if len(worked := np.flatnonzero(~failed)):
        parts = np.array_split(worked, min(_STRETCHES, max(len(worked) // 10, 1)))
        means = [(numbers[part].mean(), outputs[part].mean()) for part in parts]
        axes.plot(*np.transpose(means), color=COLOURS[0], label="their running mean")
    if failed.any():
        edge = {"transform": axes.get_xaxis_transform(), "color": "black", "label": "failed"}
        axes.plot(numbers[failed], np.full(failed.sum(), 0.98), "|", markersize=4, **edge)
    if report["estimate"] is not None:
        axes.axhline(report["estimate"], color=COLOURS[1], label="the recommendation's estimate")
        if np.isfinite(report["interval"]).all():
            axes.axhspan(*report["interval"], color=COLOURS[1], alpha=0.2, linewidth=0)
    hidden = _leave_out_the_worst(axes, outputs[worked], report)
    axes.set_xlabel(
        "replications spent" + f" ({hidden:,} poor ones are off the scale)" * bool(hidden)
    )
    axes.legend(
        fontsize=8, framealpha=0.7, loc="upper right" if report["minimize"] else "lower right"
    )
    tidy(axes)


def _leave_out_the_worst(axes: Any, outputs: np.ndarray, report: Contents) -> int:
    """A few very poor points would flatten all the rest. Gives how many are not shown."""
    if not len(outputs):
        return 0
    sign = 1 if report["minimize"] else -1
    costs = sign * np.append(
        outputs, outputs[0] if report["estimate"] is None else report["estimate"]
    )
    least, most = costs.min(), max(np.quantile(costs, 0.9), costs[-1])
    limit = least + 2 * (most - least)
    if not least < limit < costs.max():
        return 0
    axes.set_ylim(sorted([sign * (least - 0.05 * (limit - least)), sign * limit]))
    return int(np.count_nonzero(costs > limit))


def _draw_variable(axes: Any, trail: Contents, place: int) -> None:
    variable, values = trail["variables"][place], trail["coordinates"][:, place]
    order = np.linspace(0, 1, len(values))
    if variable.is_ordered:
        first, step = variable.first_and_step
        axes.xaxis.set_major_formatter(lambda position, _: f"{first + step * position:g}")
        axes.locator_params(axis="x", integer=True, nbins=5)
    elif variable.choices:  # Spread from left to right in the order of time, so as not to overlap.
        values = values + 0.5 * (order - 0.5)
        if len(variable.choices) <= _MOST_TICKS:
            names = [literal(each, 14) for each in variable.choices]
            axes.set_xticks(range(len(names)), names, rotation=45 * (len("".join(names)) > 24))
    elif variable.is_log:
        axes.set_xscale("log")
    elif variable.is_whole:
        axes.locator_params(axis="x", integer=True, nbins=5)
    axes.scatter(values, trail["output"], s=6, c=order, cmap="Blues", vmin=-0.5, linewidths=0)
    if trail["best"] is not None:
        axes.axvline(trail["best"][place], color=COLOURS[1], linewidth=1)
    axes.set_xlabel(literal(variable.name, 30))
    tidy(axes)
