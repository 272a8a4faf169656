"""Which settings matter most: how much of the variation among the systems each explains."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simsel.core.problem.names import known_names_text
from simsel.display.systems import figure_behind, values_of, varied_settings
from simsel.display.text import label_text
from simsel.results.table import ResultTable
from simsel.stats.effects import Effect, main_effects, without_common_noise

_MOST_BINS = 12  # Enough to follow a curve with a bend or two.
_POINTS_IN_A_BIN = 4


class _Estimates(NamedTuple):
    """For each system: its settings, its estimate, and the variance of that estimate's error."""

    settings: Mapping[str, Sequence[Any]]
    values: np.ndarray
    noises: np.ndarray


def effects_of(
    report: Mapping[str, Any], runs: ResultTable | None, output: str | None
) -> dict[str, Effect]:
    """Return each setting's effect on an output, or on the objective, with the largest first."""
    output = _checked_output(report, output)
    if not report["titles"]["settings"]:
        raise ValueError(
            "effects needs systems with named settings, as from simsel.grid or simsel.space."
        )
    name, quantile = figure_behind(report, output)
    if runs is not None and quantile is None and name in runs.outputs:
        estimates = _from_runs(report, runs, name)
    else:
        estimates = _from_columns(report, output)
    is_known = np.isfinite(estimates.values)
    is_listed = isinstance(report["systems"]["action"], range)
    n_varied = len(varied_settings(report))
    groups = {}
    is_a_sample = not is_listed
    for setting, values in estimates.settings.items():
        known = [value for value, has_data in zip(values, is_known, strict=True) if has_data]
        groups[setting], is_binned = _groups_of(known, is_listed, n_varied)
        is_a_sample |= is_binned
    found = main_effects(
        list(groups.values()), estimates.values[is_known], estimates.noises[is_known], is_a_sample
    )
    effects = dict(zip(groups, found, strict=True))
    return dict(sorted(effects.items(), key=lambda item: -item[1].share))


def _checked_output(report: Mapping[str, Any], output: str | None) -> str | None:
    outputs = list(report["titles"]["outputs"])
    if output is not None and output not in outputs:
        known = known_names_text(output, outputs, report["titles"]["settings"])
        raise ValueError(f"output={output!r} is not among the outputs. {known}")
    if output is None and report["titles"]["objective"] is None and outputs:
        if report["kind"] != "estimate":
            return None
        if len(outputs) > 1:
            raise ValueError(f"Say which output's effects you want: one of {outputs}.")
        return outputs[0]
    return output


def _from_runs(report: Mapping[str, Any], runs: ResultTable, name: str | None) -> _Estimates:
    """The runs also have the points that a search tried once and did not keep."""
    sample = runs.sample(name, length=len(runs) - runs.n_unneeded)
    settings = _settings_in(report)
    if not isinstance(report["systems"]["action"], range):
        settings = {each: [s.settings.get(each) for s in runs.systems] for each in settings}
    size = len(next(iter(settings.values())))
    values, noises = without_common_noise(sample)
    return _Estimates(settings, values[:size], noises[:size])


def _from_columns(report: Mapping[str, Any], output: str | None) -> _Estimates:
    systems = report["systems"]
    values, lows, highs = values_of(report, output)
    name, quantile = figure_behind(report, output)
    counts = np.maximum(systems["observations"], 1)
    if quantile is None and name == report["titles"]["objective"]:
        noises = systems["std"] ** 2 / counts
    else:  # Only the interval tells of the noise. A quantile's may have one end.
        error = report["alpha"] / (2 * len(values))
        critical = special.ndtri(error) if quantile else special.stdtrit(counts - 1, error)
        halves = (highs - lows) / 2
        halves = np.where(np.isfinite(halves), halves, np.fmin(values - lows, highs - values))
        noises = (halves / critical) ** 2
    return _Estimates(_settings_in(report), values, noises)


def _settings_in(report: Mapping[str, Any]) -> dict[str, Sequence[Any]]:
    return {name: report["systems"][title] for name, title in report["titles"]["settings"].items()}


def _groups_of(values: Sequence[Any], is_listed: bool, n_varied: int) -> tuple[np.ndarray, bool]:
    """Return each value's group, and whether neighbouring numbers had to be put together."""
    levels, groups = np.unique([label_text(value) for value in values], return_inverse=True)
    n_bins = int(np.clip(len(values) // _POINTS_IN_A_BIN, 2, _MOST_BINS))
    is_grid = is_listed and (2 * len(levels) <= len(values) or n_varied == 1)
    are_numbers = all(isinstance(value, Real) for value in values)
    if is_grid or len(levels) <= n_bins or not are_numbers:
        return groups, False
    # A search crowds its points near the best. Bins of equal counts would blur the rest of the
    # range, and bins of equal widths a logarithmic scale, so these are halfway between the two.
    numbers = np.array(values, dtype=float)
    ranks = np.searchsorted(np.sort(numbers), numbers) / len(numbers)
    places = (ranks + (numbers - numbers.min()) / np.ptp(numbers)) / 2
    return np.unique((places * n_bins).astype(int), return_inverse=True)[1], True
