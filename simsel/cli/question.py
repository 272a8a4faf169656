"""The options that state the systems and the question, which several commands share."""

import re
from typing import Annotated, Any

from typer import BadParameter, Option

import simsel
from simsel.cli.systems import number_or_word, parse_systems

Systems = Annotated[
    list[str] | None,
    Option(
        metavar="SYSTEMS",
        help="1,2,3 or 1..5 or fifo,lifo; a CSV or .xlsx file; JSON; or model.py:SYSTEMS.",
    ),
]
Grid = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUES", help="A setting to vary, as nurses=3..8. Repeat it for a grid."),
]
Delta = Annotated[
    str | None,
    Option(
        metavar="D[,D]", help="The smallest difference that matters; or one for each objective."
    ),
]
Alpha = Annotated[float | None, Option(metavar="ALPHA", help="The chance of error. Default: 0.05.")]
Budget = Annotated[float | None, Option(metavar="N", help="The most replications.")]
Crn = Annotated[bool, Option("--crn", help="Use common random numbers.")]
Objective = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="The output to optimise. Repeat it for trade-offs; NAME:max sets its own direction.",
    ),
]
Constraints = Annotated[
    list[str] | None,
    Option(
        "--constraint",
        "--constraints",
        metavar="LIMIT",
        help="A limit, as 'wait <= 5 +- 0.2', 'p95(wait) <= 9' or '2*nurses + clerks <= 18'.",
    ),
]
Baseline = Annotated[
    str | None,
    Option(metavar="SYSTEM", help="The status quo to compare with, as 4 or nurses=4,rule=fifo."),
]
Start = Annotated[
    str | None,
    Option(metavar="POINT", help="Where a search of --space begins, as nurses=4,rule=fifo."),
]
Quantile = Annotated[
    float | None, Option(metavar="Q", help="Compare this quantile, as 0.95, and not the mean.")
]
OutputRange = Annotated[
    list[str] | None,
    Option(
        metavar="[NAME=]LOW,HIGH",
        help="What the objective, or a named output, cannot leave. For a proved guarantee.",
    ),
]
OnError = Annotated[
    str,
    Option(metavar="WHAT", help="What a failed replication counts as: raise, skip, or a number."),
]
Precision = Annotated[
    float | None,
    Option(metavar="SHARE", help="The half width wanted, as a share of each mean: 0.05 is 5%."),
]
AbsolutePrecision = Annotated[
    list[str] | None,
    Option(metavar="[NAME=]WIDTH", help="A half width that is enough, in the output's own units."),
]


def systems_of(systems: list[str] | None, grid: list[str] | None) -> Any:
    """None if neither is given."""
    if systems and grid:
        raise BadParameter("give --systems or --grid, not both.")
    if not grid:
        return parse_systems(systems) if systems else None
    settings = {}
    for text in grid:
        name, has_values, values = text.partition("=")
        if not (name.strip() and has_values) or name.strip() in settings:
            raise BadParameter(f"--grid {text} must be a new NAME=VALUES, as nurses=3..8.")
        settings[name.strip()] = parse_systems([values], "--grid", files=False)
    return simsel.grid(**settings)


def question_of(
    objective: list[str] | None,
    maximize: bool,
    constraints: list[str] | None,
    baseline: str | None,
    quantile: float | None,
    output_range: list[str] | None,
) -> dict[str, Any]:
    """The keywords that Python takes."""
    names, minimize = [], []
    for text in (part.strip() for each in objective or () for part in re.split(",(?! )", each)):
        name, _, way = text.rpartition(":")
        names.append(name if way in ("min", "max") else text)
        minimize.append(way == "min" if way in ("min", "max") else not maximize)
    return {
        "objective": names if len(names) > 1 else names[0] if names else None,
        "minimize": minimize if len(names) > 1 else minimize[0] if names else not maximize,
        "constraints": constraints or None,
        "baseline": system_of(baseline),
        "quantile": quantile,
        "output_range": _ranges(output_range),
    }


def _ranges(texts: list[str] | None) -> Any:
    pairs = [text.rpartition("=") for text in texts or ()]
    ranges = {name.strip(): _range(ends) for name, _, ends in pairs}
    if "" in ranges and len(ranges) > 1:
        raise BadParameter("give --output-range one LOW,HIGH, or NAME=LOW,HIGH for each output.")
    return ranges.get("", ranges or None)


def _range(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(","))
    except ValueError:
        raise BadParameter(f"--output-range {text} must be LOW,HIGH, as 0,1.") from None
    return low, high


def system_of(text: str | None) -> Any:
    if text is None:
        return None
    pairs = [part.partition("=") for part in text.split(",")]
    if all(sign for _, sign, _ in pairs):
        return {name.strip(): number_or_word(value.strip()) for name, _, value in pairs}
    return parse_systems([text]) if text.startswith(("[", "{", "(")) else number_or_word(text)


def numbers_of(option: str, text: str | None) -> Any:
    """One number, or a list of them."""
    try:
        numbers = [float(part) for part in text.split(",")] if text is not None else [None]
    except ValueError:
        raise BadParameter(f"{option} {text} must be a number.") from None
    return numbers if len(numbers) > 1 else numbers[0]


def on_error_of(text: str) -> Any:
    return text if text in ("raise", "skip") else number_or_word(text)


def absolute_of(texts: list[str] | None) -> Any:
    pairs = [text.rpartition("=") for text in texts or ()]
    widths = {name: numbers_of("--absolute-precision", width) for name, _, width in pairs}
    if "" in widths and len(widths) > 1:
        raise BadParameter("give --absolute-precision one number for all, or NAME=WIDTH for each.")
    return widths.get("", widths or None)
