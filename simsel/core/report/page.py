"""What a report's page shows beyond the report's own contents."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simsel.core.problem.names import known_names_text
from simsel.core.report.effects import effects_of
from simsel.display.systems import deciding_figures, figure_behind, ranking, varied_settings
from simsel.results.table import ResultTable

_LEADERS = 6  # The systems whose runs are drawn.
_MOST_OUTPUTS = 4


def page_contents(
    report: Mapping[str, Any], runs: ResultTable | None, units: Mapping[str, str] | None
) -> dict[str, Any]:
    """Add the `units`, and by output the leaders' runs (`spreads`) and the settings' `effects`."""
    contents = {**report, "units": _checked_units(report, units), "spreads": {}, "effects": {}}
    if not report["observations"] or report["kind"] not in ("selection", "estimate"):
        return contents
    has_settings = len(varied_settings(report)) > 1
    for figure in deciding_figures(report)[:_MOST_OUTPUTS]:
        output, _ = figure_behind(report, figure)
        if runs is not None and (spreads := _runs_of_leaders(report, runs, output)):
            contents["spreads"][output] = spreads
        effects = effects_of(report, runs, figure) if has_settings else {}
        if any(effect.share for effect in effects.values()):
            contents["effects"][figure] = effects
    return contents


def _checked_units(report: Mapping[str, Any], units: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(units, Mapping | None):
        raise TypeError(f'units={units!r} must map an output to its unit, as {{"wait": "min"}}.')
    outputs = list(report["titles"]["outputs"]) or ["output"]
    settings = list(report["titles"]["settings"])
    for name in units or ():
        if name not in outputs + settings:
            raise ValueError(f"units names {name!r}. {known_names_text(name, outputs, settings)}")
    return {name: str(unit) for name, unit in (units or {}).items()}


def _runs_of_leaders(
    report: Mapping[str, Any], runs: ResultTable, output: str | None
) -> dict[int, np.ndarray]:
    """Return each leader's values, and the baseline's. Nothing, if none of them varies."""
    sample = runs.sample(output, length=len(runs) - runs.n_unneeded)
    rows = ranking(report)[:_LEADERS].tolist()
    if "baseline" in report["question"]:
        rows.append(report["question"]["baseline"])
    found = {}
    for row in rows:
        places = np.flatnonzero(sample.rows == row)
        values = sample.values[places]
        if sample.parts is not None and len(places):
            values = np.concatenate([sample.parts[place] for place in places.tolist()])
        if len(values) > 1:
            found[row] = values
    return found if any(np.ptp(values) > 0 for values in found.values()) else {}
