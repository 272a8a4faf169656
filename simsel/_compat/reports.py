"""Reports that were written as `to_dict()` or `--json` gives them, without what `save` adds."""

from typing import Any

import numpy as np

from simsel.core.problem.row import Row

_NOT_OUTPUTS = "vs_best", "vs_baseline"  # These columns have limits too.
_NOT_FIELDS = "format", "version", "runs"


def state_of_plain_report(data: dict[str, Any]) -> dict[str, Any]:
    """Work out the types that JSON lost, and which columns are outputs and settings."""
    state: dict[str, Any] = {"outputs": {}, "warnings": [], "details": {}}
    state |= {"frontier": None, "failures": 0, "question": {}}  # Release 0.1.0 had none of these.
    state |= {name: value for name, value in data.items() if name not in _NOT_FIELDS}
    given = data["systems"]
    is_listed = all(type(action) is int for action in given["action"])

    def system(value: Any) -> Any:
        if isinstance(value, dict):
            return Row({name: system(part) for name, part in value.items()})
        if isinstance(value, list):
            is_vector = not is_listed and all(type(part) in (int, float) for part in value)
            return np.array(value) if is_vector else tuple(map(system, value))
        return value

    state["best"] = system(state["best"])
    state["system"] = system(state["system"])
    for name in "candidates", "frontier":
        state[name] = None if state[name] is None else tuple(map(system, state[name]))
    if state["interval"] is not None:
        low, high = state["interval"]
        state["interval"] = -np.inf if low is None else low, np.inf if high is None else high
    state["outputs"] = {name: _number(mean) for name, mean in state["outputs"].items()}
    state["warnings"] = tuple(state["warnings"])
    if state["guarantee"] is not None:
        state["guarantee"] = _guarantee(state["guarantee"])

    state["titles"] = titles = _titles(state, given)
    as_they_are = {"action", "system", *titles["settings"].values()}
    columns: dict[str, Any] = {
        name: list(map(system, values)) if name in as_they_are else _column(name, values, given)
        for name, values in given.items()
    }
    if is_listed and given["action"]:
        columns["action"] = range(given["action"][0], given["action"][0] + len(given["action"]))
    return state | {"systems": columns}


def kind_of_old_report(state: dict[str, Any]) -> str:
    """Reports used to have no `kind`, and were told apart by their `details`."""
    details = state.get("details", {})
    if isinstance(details.get("belief"), dict) and "limit" in details:
        return "resource"
    if isinstance(details.get("precision"), dict) and "reached" in details["precision"]:
        return "estimate"
    return "selection"


def _number(value: float | None) -> float:
    return np.nan if value is None else value


def _guarantee(given: dict[str, Any]) -> dict[str, Any]:
    fields = {name: value for name, value in given.items() if name != "sentence"}
    return {name: tuple(each) if isinstance(each, list) else each for name, each in fields.items()}


def _column(name: str, values: list[Any], columns: dict[str, list[Any]]) -> np.ndarray:
    if None not in values and any(isinstance(value, str) for value in values):
        if name in ("observations", "mean", "std", "low", "high"):
            raise ValueError(f"the column {name!r} holds text")
        return np.array(values)
    if None not in values:
        return np.array(values)
    # A limit that is missing beside a mean that is not was infinite.
    column = np.array(values, dtype=float)
    stem, _, end = name.rpartition("_")
    if end in ("low", "high"):
        has_mean = [value is not None for value in columns.get(stem, columns["mean"])]
        column[np.isnan(column) & has_mean] = -np.inf if end == "low" else np.inf
    return column


def _titles(state: dict[str, Any], columns: dict[str, list[Any]]) -> dict[str, Any]:
    names = list(columns)
    with_limits = [
        name for name in names if f"{name}_high" in columns and not name.endswith(_NOT_OUTPUTS)
    ]
    outputs = {title.removeprefix("output "): title for title in with_limits}
    objective = state["objective"]
    if objective is None:  # A model's only output may still have had a name.
        same = [name for name, title in outputs.items() if columns[title] == columns["mean"]]
        objective = same[0] if same and any(columns["mean"]) else None

    labels = [label for label in columns["system"] if isinstance(label, dict)]
    settings = {name: f"setting {name}" for label in labels for name in label}
    settings = {name: title if title in columns else name for name, title in settings.items()}
    if with_limits:  # The settings come last.
        last = max(names.index(f"{title}_high") for title in with_limits)
        settings |= {title.removeprefix("setting "): title for title in names[last + 1 :]}
    settings = {name: title for name, title in settings.items() if title in columns}
    return {"outputs": outputs, "objective": objective, "settings": settings}
