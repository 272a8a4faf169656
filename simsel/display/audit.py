"""An audit's rows as a table and as a plot."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from simsel.display.plots import COLOURS, GREY, literal, new_figure, tidy
from simsel.display.text import counted, label_text, table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[Mapping[str, Any]]
_COLOURS = {
    "holds": COLOURS[0],
    "in doubt": COLOURS[4],
    "fails outside its assumptions": GREY,
    "fails": COLOURS[1],
}


def _tested_by_agent(rows: Rows) -> Iterator[tuple[str, Rows]]:
    for agent, own in groupby(rows, lambda row: row["agent"]):
        yield agent, [row for row in own if row["verdict"] != "no claim"]


def audit_lines(rows: Rows, seed: int) -> Iterator[str]:
    for agent, tested in _tested_by_agent(rows):
        if not tested:
            yield from (f"{label_text(agent)}: its reports stated no guarantee.", "")
            continue
        kinds = ", ".join(dict.fromkeys(row["kind"].replace("_", " ") for row in tested))
        claim = f"{kinds} at {100 * tested[0]['level']:.10g}%"
        yield f"{label_text(agent)}: {claim}"
        header = "means outputs systems runs held low high warned observations"
        table = table_lines([header.split(), *map(_cells, tested)], left=2)
        verdicts = ["", *(row["verdict"] for row in tested)]
        yield from (f"{a}  {b}".rstrip() for a, b in zip(table, verdicts, strict=True))
        yield ""
    yield from _failure_lines(rows)
    verdicts = [row["verdict"] for row in rows]
    tally = (f"{verdicts.count(v):,} {v}" for v in (*_COLOURS, "no claim") if v in verdicts)
    yield f"{counted(len(rows), 'case')}: {', '.join(tally)}."
    yield f"Low and high are the ends of a 95% interval. Seed {seed}."


def _failure_lines(rows: Rows) -> Iterator[str]:
    """For each kind of output that breaks a guarantee: whose, and whose it does not."""
    for outputs in dict.fromkeys(row["outputs"] for row in rows):
        tested = [row for row in rows if row["outputs"] == outputs and row["verdict"] != "no claim"]
        names = dict.fromkeys(label_text(row["agent"]) for row in tested)
        failed = {label_text(row["agent"]) for row in tested if row["verdict"].startswith("fails")}
        if failed:
            line = f"Failed on {outputs}: {'; '.join(name for name in names if name in failed)}."
            others = "; ".join(name for name in names if name not in failed)
            yield line + f" Did not fail: {others}." * bool(others)


def _cells(row: Mapping[str, Any]) -> list[str]:
    return [
        row["means"],
        row["outputs"],
        f"{row['n_systems']:,}" if row["n_systems"] else "-",
        f"{row['runs']:,}",
        *(f"{row[name]:.3f}" for name in ("held", "low", "high")),
        f"{row['warned']:.0%}",
        f"{row['observations']:,.0f}",
    ]


def plot_audit(rows: Rows) -> "Figure":
    """A line for each agent, with a point for each case."""
    groups = list(_tested_by_agent(rows))
    figure = new_figure(9, 1.6 + 0.45 * len(groups), True)
    axes, named = figure.subplots(), set()
    for place, (_, tested) in enumerate(groups):
        for offset, row in zip(np.linspace(-0.35, 0.35, len(tested)), tested, strict=True):
            verdict = row["verdict"]
            label = None if verdict in named else verdict
            axes.plot(row["held"], place + offset, ".", color=_COLOURS[verdict], label=label)
            named.add(verdict)
        if tested:
            label = "" if "level" in named else "stated level"
            axes.vlines(tested[0]["level"], place - 0.45, place + 0.45, color="black", label=label)
            named.add("level")
    axes.set_yticks(range(len(groups)), [literal(agent, 40) for agent, _ in groups])
    axes.set(ylim=(len(groups) - 0.5, -0.5), xlabel="share of runs in which the guarantee held")
    tidy(axes, "x")
    if named:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
