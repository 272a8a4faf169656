"""Labels, numbers and tables as text."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

Naming = Callable[[object], str]


def by_settings(thing: object) -> str:
    """An address tells a reader nothing, where an object's settings may tell all."""
    text, settings = str(thing), getattr(thing, "__dict__", None)
    is_told = settings and all(isinstance(each, int | float | str) for each in settings.values())
    is_address = text == object.__repr__(thing)
    return f"{type(thing).__name__}({label_text(settings)})" if is_told and is_address else text


def unaddressed(thing: object) -> str:
    """Its text, without the addresses that differ between processes."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(thing))


def label_text(label: Any, limit: int | None = None, naming: Naming = by_settings) -> str:
    """A system's name on one line, with no character that a terminal would obey.

    Journals know their systems by this spelling, so only the default `naming` may change.
    """
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in _spell(label, naming))
    if limit and len(text) > limit:  # Long labels tend to differ at their ends.
        return f"{text[: limit // 2 - 1]}...{text[2 - limit // 2 :]}"
    return text


def _spell(label: Any, naming: Naming) -> str:
    if isinstance(label, np.ndarray) and label.ndim == 1 and label.dtype.kind == "f":
        coordinates = ", ".join(f"{value:.6g}" for value in label)  # A point that a search found.
        return coordinates if len(label) == 1 else f"({coordinates})"
    if isinstance(label, np.ndarray | np.generic):
        label = label.tolist()
    if isinstance(label, Mapping):
        return ", ".join(f"{name}={_spell(value, naming)}" for name, value in label.items())
    if isinstance(label, list | tuple) and not hasattr(label, "_fields"):
        return f"({', '.join(_spell(part, naming) for part in label)})"
    if isinstance(label, float):
        return f"{label:.10g}"
    return str(label.__name__) if callable(label) and hasattr(label, "__name__") else naming(label)


def number_text(value: float | None, error: float | None = None) -> str:
    """A number to the second digit of its error, or to four digits if it has none."""
    if value is None or math.isnan(value):
        return "-"
    if not (error and 1e-14 * abs(value) < error < math.inf):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"
    last_place = math.floor(math.log10(error)) - 1
    if last_place >= -8 and abs(value) < 1e15:
        return f"{value:z,.{max(-last_place, 0)}f}"
    digits = math.floor(math.log10(abs(value) or error)) - last_place
    return f"{value:.{min(max(digits, 0), 15)}e}"


def interval_text(value: float, low: float, high: float) -> str:
    half = (high - low) / 2
    if math.isnan(value) or half <= 1e-14 * abs(value):
        return number_text(value) if math.isnan(value) else f"{value:z,.10g}"
    if math.isfinite(low) != math.isfinite(high):
        end, way = (low, "more") if math.isfinite(low) else (high, "less")
        return f"{number_text(value)} ({number_text(end)} or {way})"
    if not math.isfinite(half):
        return f"{number_text(value)} (no interval yet)"
    return f"{number_text(value, half)} ({number_text(low, half)} to {number_text(high, half)})"


def plus_minus_text(value: float, low: float, high: float) -> str:
    """The value and the longer arm of its interval."""
    arm = max(value - low, high - value)
    if not arm > 1e-12 * abs(value):
        return number_text(value)
    return f"{number_text(value, arm)} ±{number_text(arm, arm)}"


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def table_lines(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Columns lined up: the first `left` to the left, and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def range_text(low: float, high: float, output: str | None = None) -> str:
    """How a guarantee names the assumption of an `output_range`."""
    return f"{output or 'outputs'} from {low:.15g} to {high:.15g}"
