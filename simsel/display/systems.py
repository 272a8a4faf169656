"""What every view of a report needs: its kind, the order of its systems, and their names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simsel.display.quantile_names import joined_name, split_name
from simsel.display.text import interval_text, label_text, number_text

Contents = Mapping[str, Any]
_NAMED = 6
# With up to four runs, Student's factor for intervals that hold together can be in the thousands.
_VERY_FEW_RUNS = 4
_FEW_RUNS = 10
_FAR_BEYOND = 10  # An interval of so many times the size of every estimate says nothing.


def is_from_a_file(report: Contents) -> bool:
    return report["seed"] is None


def is_analysis(report: Contents) -> bool:
    return is_from_a_file(report) and "vs_best" in report["systems"]


def is_estimate(report: Contents) -> bool:
    return report["kind"] == "estimate"


def is_search(report: Contents) -> bool:
    """A method that guarantees its answer for a whole lattice has treated it as a list."""
    covers_all = report["guarantee"] and report["guarantee"]["among"] is None
    return not (isinstance(report["systems"]["action"], range) or covers_all)


def level_text(report: Contents) -> str:
    return f"{100 * (1 - report['alpha']):.10g}%"


def figure_behind(report: Contents, name: str | None) -> tuple[str | None, float | None]:
    """The output and the quantile (None for the mean) in a column. None is the objective's."""
    objective = report["titles"]["objective"]
    quantile = report["question"].get("quantile")
    if name is None:
        return objective, quantile
    if quantile and (is_estimate(report) or (name == objective and name not in _named(report))):
        return name, quantile
    return split_name(name) if name in _named(report) else (name, None)


def _named(report: Contents) -> list[str]:
    """The figures that the objectives and the limits name, such as "cost" and "p95(wait)"."""
    question = report["question"]
    parts = [*question.get("objectives", ()), *question.get("constraints", ())]
    names = [part["output"] for part in parts]
    if question.get("quantile") and report["titles"]["objective"]:
        names.append(joined_name(report["titles"]["objective"], question["quantile"]))
    return names


def other_outputs(report: Contents) -> list[str]:
    """The outputs and figures that are not the objective's."""
    own = figure_behind(report, None)
    return [name for name in report["titles"]["outputs"] if figure_behind(report, name) != own]


def deciding_figures(report: Contents) -> list[str | None]:
    """Those that the answer rests on. None is the objective."""
    if is_estimate(report):
        return list(report["titles"]["outputs"]) or [None]
    others = other_outputs(report)
    return [None, *(name for name in dict.fromkeys(_named(report)) if name in others)]


def figure_name(report: Contents, name: str | None) -> str:
    """Such as "mean wait", or "95% quantile of wait"."""
    output, quantile = figure_behind(report, name)
    if quantile is None:
        return f"mean {label_text(output)}" if output else "mean"
    share = f"{100 * quantile:.10g}% quantile"
    return f"{share} of {label_text(output)}" if output else share


def value_name(report: Contents) -> str:
    return figure_name(report, None)


def unit_of(report: Contents, name: str | None) -> str:
    """A figure's unit, which only a page has."""
    units = report.get("units", {})
    return label_text(units.get(name) or units.get(figure_behind(report, name)[0] or "output", ""))


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def figure_title(report: Contents, name: str | None) -> str:
    """Such as "mean wait (min)", for a column or an axis."""
    return with_unit(figure_name(report, name), unit_of(report, name))


def output_title(report: Contents, output: str | None) -> str:
    return with_unit(label_text(output or "output"), unit_of(report, output))


def values_of(report: Contents, output: str | None = None) -> tuple[np.ndarray, ...]:
    """The estimates, lows and highs of an output, or of the objective."""
    systems = report["systems"]
    if output not in report["titles"]["outputs"]:
        return systems.get("quantile", systems["mean"]), systems["low"], systems["high"]
    return tuple(
        systems[report["titles"]["outputs"][output] + end] for end in ("", "_low", "_high")
    )


def says_nothing(report: Contents, values: Sequence[np.ndarray]) -> np.ndarray:
    """Which of some estimates' intervals are far too wide to show, for want of runs."""
    estimates, lows, highs = (np.asarray(each, dtype=float) for each in values)
    counts = np.asarray(report["systems"]["observations"])
    with np.errstate(invalid="ignore"):
        widths = np.where(np.isfinite(highs - lows), highs - lows, 0.0)
    sizes = np.nan_to_num(abs(estimates))
    dwarfs_all = (counts < _FEW_RUNS) & (widths > _FAR_BEYOND * sizes.max(initial=0.0))
    usual = np.median(sizes) if len(sizes) else 0.0
    dwarfs_its_own = widths > _FAR_BEYOND / 2 * np.maximum(sizes, usual)
    return dwarfs_all | ((counts <= _VERY_FEW_RUNS) & dwarfs_its_own)


def interval_texts(
    report: Contents, values: Sequence[np.ndarray], rows: Sequence[int] | np.ndarray
) -> list[str]:
    """Some rows' estimates, each with its interval if that says anything."""
    is_empty = says_nothing(report, values)
    texts = []
    for row in rows:
        estimate, low, high = (float(each[row]) for each in values)
        if is_empty[row]:
            texts.append(f"{number_text(estimate)} (no interval yet)")
        else:
            texts.append(interval_text(estimate, low, high))
    return texts


def figure_text(report: Contents, row: int, output: str | None = None) -> str:
    """An estimate in a sentence, with its unit and its interval."""
    (text,) = interval_texts(report, values_of(report, output), [row])
    return _with_unit_inside(text, unit_of(report, output))


def pick_figure_text(report: Contents) -> str:
    best = report["systems"]["best"]
    if best.any() and says_nothing(report, values_of(report))[best.argmax()]:
        return figure_text(report, int(best.argmax()))
    text = interval_text(report["estimate"], *report["interval"])
    return _with_unit_inside(text, unit_of(report, None))


def _with_unit_inside(text: str, unit: str) -> str:
    number, bracket, interval = text.partition(" (")
    return f"{number} {unit}{bracket}{interval}" if unit else text


def system_text(report: Contents, row: int) -> str:
    """A system's label. One that is just the value of its only setting gets that setting's name."""
    label = report["systems"]["system"][row]
    settings = report["titles"]["settings"]
    if len(settings) == 1 and isinstance(label, int | float):
        ((name, title),) = settings.items()
        if label_text(report["systems"][title][row]) == label_text(label):
            return label_text({name: label})
    return label_text(label)


def pick_text(report: Contents) -> str:
    best = report["systems"]["best"]
    return system_text(report, int(best.argmax())) if best.any() else label_text(report["system"])


def badness(report: Contents) -> np.ndarray:
    return values_of(report)[0] * (1 if report["minimize"] else -1)


def ranking(report: Contents) -> np.ndarray:
    """The rows that have data: the recommended ones, the candidates, the rest; best first."""
    systems = report["systems"]
    chosen = systems.get("frontier", systems["best"])
    # Of the many points that a search tried once, the best-looking are merely the luckiest.
    is_glimpse = is_search(report) & (np.asarray(systems["observations"]) < 2)
    order = np.lexsort((badness(report), is_glimpse, ~systems.get("candidate", chosen), ~chosen))
    if is_estimate(report):
        order = np.arange(len(order))
    return order[np.asarray(systems["observations"])[order] > 0]


def shown_rows(report: Contents, limit: int) -> np.ndarray:
    """The first of the ranking, with the baseline in the last place if it would be left out."""
    order = ranking(report)
    rows = order[:limit].copy()
    baseline = report["question"].get("baseline")
    if baseline is not None and limit > 1 and baseline in order[limit:]:
        rows[-1] = baseline
    return rows


def varied_settings(report: Contents) -> dict[str, list[Any]]:
    columns = {
        name: report["systems"][title] for name, title in report["titles"]["settings"].items()
    }
    return {name: each for name, each in columns.items() if len(set(map(label_text, each))) > 1}


def is_its_settings(label: object) -> bool:
    return (
        isinstance(label, Mapping)
        or hasattr(label, "_fields")
        or hasattr(label, "__dataclass_fields__")
    )


def short_names(report: Contents, rows: Sequence[int] | np.ndarray) -> list[str]:
    """Each system's label or, where that is its settings, only those that vary."""
    labels = report["systems"]["system"]
    varied = varied_settings(report)
    names = []
    for row in rows:
        if varied and is_its_settings(labels[row]):
            settings = {name: values[row] for name, values in varied.items()}
            names.append(label_text(_rounded(settings) if is_search(report) else settings))
        else:
            names.append(system_text(report, row))
    return names


def _rounded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The reals of a searched point have far more digits than a short name has room for."""
    return {
        name: float(f"{value:.4g}") if isinstance(value, float) else value
        for name, value in settings.items()
    }


def names_text(report: Contents, rows: Sequence[int] | np.ndarray) -> str:
    names = [label_text(name, 80) for name in short_names(report, rows[:_NAMED])]
    if len(rows) > _NAMED:
        names.append(f"and {len(rows) - _NAMED:,} more")
    return "; ".join(names)
