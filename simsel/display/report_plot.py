"""The plots of a report."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simsel.display.panels import plot_panels
from simsel.display.plots import COLOURS, GREY, literal, new_figure, tidy
from simsel.display.question_plots import plot_frontier, plot_heat_map
from simsel.display.question_text import compared_outputs
from simsel.display.report_text import answer_line
from simsel.display.resource_plot import resource_panels
from simsel.display.search_plot import SEARCH_CAPTION, plot_search
from simsel.display.systems import (
    Contents,
    figure_name,
    figure_title,
    is_estimate,
    is_search,
    level_text,
    ranking,
    says_nothing,
    short_names,
    shown_rows,
    unit_of,
    value_name,
    values_of,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_SYSTEMS = 25
_MOST_OUTPUTS = 4


class Intervals(NamedTuple):
    """A value with an interval for each system, beside a line at `mark` and a shaded `band`."""

    title: str
    values: Sequence[np.ndarray]
    mark: float | None = None
    band: tuple[float, float] | None = None


def plot_report(report: Contents, on_screen: bool = True) -> "Figure":
    if report["kind"] == "resource":
        figure = plot_panels(resource_panels(report), on_screen)
    elif report["frontier"]:
        figure = plot_frontier(report, on_screen)
    elif "trail" in report and is_search(report):
        figure = plot_search(report, on_screen)
    else:
        means = [] if is_estimate(report) else [_means(report)]
        figure = _plot_systems(report, [*means, *_deciding(report)], on_screen, with_effort=True)
    width = int(10 * figure.get_figwidth())
    figure.suptitle(textwrap.fill(literal(answer_line(report), 300), width), fontsize=11)
    return figure


def page_figures(report: Contents) -> Iterator[tuple[str, "Figure"]]:
    """Each with its caption. They are narrow, so that they can be read on a phone."""
    if report["kind"] == "resource":
        yield "The levels and controls that were tested.", plot_report(report, on_screen=False)
    elif report["frontier"]:
        yield (
            "No other system that may be chosen beats one on the frontier in every objective.",
            plot_frontier(report, False),
        )
        yield from _captioned(report, list(_deciding(report)))
    elif "trail" in report and is_search(report):
        yield SEARCH_CAPTION, plot_search(report, on_screen=False)
        return
    else:
        yield from _captioned(report, list(_deciding(report)) or [_means(report)])
    if heat_map := plot_heat_map(report):
        yield f"The {value_name(report)} for each pair of settings.", heat_map


def _captioned(report: Contents, panels: list[Intervals]) -> Iterator[tuple[str, "Figure"]]:
    for panel in panels:
        caption = f"{panel.title}, with {level_text(report)} intervals."
        if panel.band:
            caption += " The shaded band is too small a difference to matter."
        yield caption[0].upper() + caption[1:], _plot_systems(report, [panel], on_screen=False)


def _means(report: Contents) -> Intervals:
    return Intervals(figure_title(report, None), values_of(report))


def _deciding(report: Contents) -> Iterator[Intervals]:
    """The comparisons that the answer rests on."""
    systems, question = report["systems"], report["question"]
    name = figure_title(report, None)
    if is_estimate(report):
        for output in list(report["titles"]["outputs"])[:_MOST_OUTPUTS] or [None]:
            yield Intervals(figure_title(report, output), values_of(report, output))
        yield from islice(_changes(report), _MOST_OUTPUTS)
        return
    for limit in question.get("constraints", ()):
        mark, tolerance = limit["threshold"], limit["tolerance"]
        title = f"{figure_title(report, limit['output'])} against its limit of {mark:.10g}"
        band = tolerance and (mark - tolerance, mark + tolerance)
        yield Intervals(title, values_of(report, limit["output"]), mark, band)
    yield from _changes(report)
    if "vs_best" in systems:
        values = [systems[f"vs_best{end}"] for end in ("", "_low", "_high")]
        yield Intervals(f"{name} less the best of the others", values, 0.0)
    elif "vs_pick" in report and isinstance(systems["action"], range) and systems["std"].any():
        gaps, low, high = (np.where(systems["best"], 0.0, each) for each in report["vs_pick"])
        delta = report["guarantee"] and report["guarantee"]["delta"]
        if delta and report["guarantee"]["kind"] == "good_selection":  # It rules out the rest.
            low = np.minimum(np.maximum(low, -delta), gaps) if report["minimize"] else low
            high = high if report["minimize"] else np.maximum(np.minimum(high, delta), gaps)
        title = f"{name} less that of the recommended system"
        yield Intervals(title, (gaps, low, high), 0.0, (-delta, delta) if delta else None)


def _changes(report: Contents) -> Iterator[Intervals]:
    for output, column in compared_outputs(report).items():
        values = [report["systems"][column + end] for end in ("", "_low", "_high")]
        title = f"{figure_name(report, output)} less that of the baseline"
        yield Intervals(with_unit(title, unit_of(report, output)), values, 0.0)


def _plot_systems(
    report: Contents, panels: list[Intervals], on_screen: bool, with_effort: bool = False
) -> "Figure":
    systems, rows = report["systems"], shown_rows(report, _SHOWN_SYSTEMS)
    names = [
        textwrap.fill(literal(name, 200), 42 if with_effort else 28)
        for name in short_names(report, rows)
    ]
    lines = max((name.count("\n") + 1 for name in names), default=1)
    widths = [2] * len(panels) + [1] * with_effort
    size = 3.4 + 1.5 * sum(widths) if with_effort else 5.6
    figure = new_figure(
        size, 1.2 + 0.7 * with_effort + (0.08 + 0.17 * lines) * max(len(rows), 3), on_screen
    )
    all_axes = figure.subplots(1, len(widths), sharey=True, width_ratios=widths, squeeze=False)[0]
    chosen = systems.get("frontier", systems["best"])[rows]
    best = chosen & (not is_estimate(report))
    candidate = systems.get("candidate", systems["best"])[rows] & ~chosen
    colours = np.select([best, candidate | is_estimate(report)], [COLOURS[1], COLOURS[0]], GREY)
    for axes, panel in zip(all_axes, panels, strict=False):
        _draw_intervals(axes, _without_empty_intervals(report, panel), rows, colours)
    if with_effort:
        _draw_effort(all_axes[-1], systems, rows, colours)
    all_axes[0].set_yticks(range(len(rows)), names)
    all_axes[0].set_ylim(max(len(rows), 1) - 0.4, -0.6)
    if len(rows) < (total := len(ranking(report))):
        all_axes[0].set_title(f"the best {len(rows)} of {total:,}", fontsize=9, loc="left")
    for axes in all_axes:
        tidy(axes, "x")
        axes.tick_params(left=False)
    if candidate.any():
        for label, colour in (
            ("recommended", COLOURS[1]),
            ("candidate", COLOURS[0]),
            ("other", GREY),
        ):
            all_axes[0].plot([], [], "o", color=colour, label=label)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _without_empty_intervals(report: Contents, panel: Intervals) -> Intervals:
    """One that says nothing would squeeze all the others into a dot."""
    estimates, lows, highs = panel.values
    is_empty = says_nothing(report, panel.values)
    ends = np.where(is_empty, -np.inf, lows), np.where(is_empty, np.inf, highs)
    return panel._replace(values=(estimates, *ends))


def _draw_intervals(axes: Any, panel: Intervals, rows: np.ndarray, colours: np.ndarray) -> None:
    values, low, high = (np.asarray(each)[rows] for each in panel.values)
    places, is_finite = np.arange(len(rows)), np.isfinite(low) & np.isfinite(high)
    axes.hlines(
        places[is_finite], low[is_finite], high[is_finite], colors=colours[is_finite].tolist()
    )
    axes.scatter(values, places, c=colours.tolist() or None, s=28, zorder=3)
    if panel.mark is not None:
        axes.axvline(panel.mark, color="black", linewidth=0.8)
    if panel.band:
        axes.axvspan(*panel.band, color="#f0e6c8", zorder=0)
    endless, edges = ~is_finite & np.isfinite(values), axes.set_xlim(axes.get_xlim())
    ends = low[endless].clip(*edges), high[endless].clip(*edges)
    axes.hlines(places[endless], *ends, color=GREY, linestyles="dotted")
    note = "\n(dotted: too few runs to say)" * bool(endless.any())
    axes.set_xlabel(textwrap.fill(literal(panel.title), 34) + note)


def _draw_effort(axes: Any, systems: Contents, rows: np.ndarray, colours: np.ndarray) -> None:
    made, places = systems["observations"][rows], range(len(rows))
    axes.barh(places, made, color=colours.tolist() or None, height=0.6)
    axes.set_xlabel("replications")
    if np.any(systems.get("more", 0)):
        axes.barh(places, systems["more"][rows], 0.6, made, color="#dddddd")
        axes.set_xlabel("replications\n(pale: to add)")
