"""Reads the question: what is to be best, within which limits, and against what."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.core.problem.limit_text import EXAMPLE, checked_name, linear_row, read_limit
from simsel.core.problem.problem import Objective, SettingLimit
from simsel.core.problem.spaces import Mixed, Space
from simsel.core.problem.systems import named_parts
from simsel.core.problem.variables import variables_of
from simsel.display.quantile_names import joined_name, split_name
from simsel.display.text import label_text

QUESTION = "objective", "minimize", "constraints", "baseline", "quantile", "output_range"


def question(space: Space, **given: Any) -> dict[str, Any]:
    """The checked fields of a `Problem`, from the keywords in `QUESTION`."""
    fields = _objectives(given["objective"], given["minimize"], given["quantile"])
    if isinstance(space, Mixed):
        fields |= _limits_of_a_search(_listed(given["constraints"]), space)
    else:
        fields |= _limits(_listed(given["constraints"]), space)
    if space.kind == "resource":
        _refuse_more_of_a_resource(given, fields)
    if given["baseline"] is not None and space.listed:
        fields["baseline"] = _row_of(given["baseline"], space)
    elif given["baseline"] is not None:
        fields["baseline"] = 0
        fields["baseline_point"] = space.point(given["baseline"], "baseline")
    if given["output_range"] is not None:
        fields |= _ranges(given["output_range"], fields["objective"], fields["objectives"])
    return fields


def _refuse_more_of_a_resource(given: dict[str, Any], fields: dict[str, Any]) -> None:
    names = [name for name in ("baseline", "quantile", "output_range") if given[name] is not None]
    if fields["objectives"] or fields["quantile"]:
        names.append("objective")
    if any(split_name(limit.output)[1] for limit in fields["constraints"]):
        names.append("constraints")
    if names:
        raise ValueError(f"A resource problem cannot take {names[0]}={given[names[0]]!r}.")


def _limits_of_a_search(given: Sequence[object], space: Space) -> dict[str, Any]:
    """Those that join settings become `linear_constraints`, which every search keeps to."""
    variables = variables_of(space.actions)
    rows = [linear_row(each, variables) for each in given]
    fields = _limits([each for each, row in zip(given, rows, strict=True) if not row], space)
    if linear := [row for row in rows if row]:
        fields["setting_limits"] = tuple(SettingLimit(row.text, (), None) for row in linear)
        factors = np.array([row.factors for row in linear])
        fields["linear_constraints"] = factors, np.array([row.most for row in linear])
    # A limit on one variable is on an output instead, if the model turns out to return that name.
    for limit in fields["constraints"]:
        if limit.output in [each.name for each in variables if each.is_number]:
            text = f"{limit.output} {limit.side} {limit.threshold:.15g}"
            row = linear_row(f"1*{text}", variables)
            assert row
            lone = SettingLimit(text, (), limit.output, tuple(row.factors), row.most)
            fields["setting_limits"] += (lone,)
    return fields


def _limits(given: Sequence[object], space: Space) -> dict[str, Any]:
    limits = [read_limit(each, space.settings if space.listed else None) for each in given]
    on_outputs = [limit for limit in limits if limit.constraint]
    on_settings = tuple(limit.on_settings for limit in limits if limit.on_settings)
    certain = [limit for limit in on_settings if limit.lone_name is None]
    if certain and len({row for limit in certain for row in limit.breaks}) == len(space.values):
        texts = " and ".join(limit.text for limit in certain)
        raise ValueError(f"No system has {texts}, so there is nothing to simulate.")
    return {
        "constraints": tuple(limit.constraint for limit in on_outputs),
        "tolerances": tuple(limit.tolerance for limit in on_outputs),
        "setting_limits": on_settings,
    }


def _ranges(given: Any, objective: str | None, several: Sequence[Objective]) -> dict[str, Any]:
    """One range holds for every objective, and a mapping has a range for each name."""
    if not isinstance(given, Mapping):
        ends = read_range(given)
        ranges = {split_name(each.output)[0]: ends for each in several}
        return {"output_range": ends, "output_ranges": tuple(ranges.items())}
    for name in given:
        if not isinstance(name, str) or split_name(name)[1] is not None:
            raise ValueError(f"output_range names {name!r}, which must be the name of an output.")
    ranges = {name: read_range(ends) for name, ends in given.items()}
    return {"output_range": ranges.get(objective or ""), "output_ranges": tuple(ranges.items())}


def read_range(given: Any, on_error: str | float = "raise") -> tuple[float, float]:
    """The checked ends of an `output_range`, which must hold what a failure counts as."""
    if not (
        isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given) == 2
    ):
        raise ValueError(f"output_range={given!r} must be (low, high), as (0, 1).")
    low, high = (checks.number("an end of output_range", end, -1e149, 1e149) for end in given)
    if low >= high:
        raise ValueError(f"output_range={given!r} must be (low, high), with low below high.")
    if not (isinstance(on_error, str) or low <= on_error <= high):
        raise ValueError(f"on_error={on_error:g} is outside output_range=({low:g}, {high:g}).")
    return low, high


def _objectives(objective: object, minimize: Any, quantile: Any) -> dict[str, Any]:
    """Like `minimize`, a `quantile` holds for every objective."""
    names: Any = objective if isinstance(objective, list | tuple) else [objective]
    are_names = all(isinstance(name, str) for name in names)
    if are_names:
        names = list(map(checked_name, names))
    if objective is not None and not (are_names and 0 < len(names) == len(set(names))):
        raise ValueError(
            f"objective={objective!r} must be the name of an output, or a list of different ones."
        )
    ways = [checks.flag("minimize", each) for each in one_for_each("minimize", minimize, names)]
    if quantile is not None:
        quantile = checks.number("quantile", quantile, 0, 1)
        if quantile in (0, 1):
            raise ValueError(f"quantile={quantile:g} must be above 0 and below 1.")
    if objective is None:
        return {"objective": None, "minimize": ways[0], "objectives": (), "quantile": quantile}

    if quantile is not None:
        if any(split_name(name)[1] for name in names):
            raise ValueError(f"objective={objective!r} names its quantile, so leave quantile out.")
        names = [joined_name(name, quantile) for name in names]
    output, own_quantile = split_name(names[0])
    return {
        "objective": output,
        "minimize": ways[0],
        "objectives": tuple(map(Objective, names, ways)) if len(names) > 1 else (),
        "quantile": quantile or own_quantile,
    }


def one_for_each(name: str, value: Any, objectives: Sequence[object]) -> list[Any]:
    """From one value for all objectives, or a list with one for each."""
    if not isinstance(value, list | tuple | np.ndarray):
        return [value] * len(objectives)
    if len(value) != len(objectives):
        raise ValueError(
            f"{name}={value!r} has {len(value)} values for {len(objectives)} objective(s). Give "
            "one, or one for each."
        )
    return list(value)


def _listed(given: object) -> Sequence[object]:
    if not isinstance(given, list | tuple | str | None):
        raise ValueError(f"constraints={given!r} must be a list, {EXAMPLE}.")
    is_one = isinstance(given, str) or (given and isinstance(given[-1], int | float | np.number))
    return [given] if is_one else given or ()


def _row_of(baseline: object, space: Any) -> int:
    """By its label, then by its x, and last by the text that a report shows for it."""
    texts = (label_text(label).replace(" ", "") for label in space.labels)
    as_text = label_text(baseline).replace(" ", "")
    for wanted, systems in (baseline, space.labels), (baseline, space.values), (as_text, texts):
        rows = [row for row, system in enumerate(systems) if _is_same(system, wanted)]
        if len(rows) > 1:
            raise ValueError(
                f"baseline={baseline!r} matches {len(rows)} systems. Give them labels."
            )
        if rows:
            return rows[0]
    first = "; ".join(label_text(label, 60) for label in space.labels[:3])
    raise ValueError(
        f"baseline={baseline!r} is not among the systems. Give its label or its x, and not its "
        f"position. The systems begin: {first}."
    )


def _is_same(system: Any, wanted: Any) -> bool:
    if isinstance(wanted, Mapping) and (parts := named_parts(system)) is not None:
        return set(parts) == set(wanted) and all(_is_same(parts[k], wanted[k]) for k in wanted)
    if isinstance(system, float) and isinstance(wanted, float):
        return bool(np.isclose(system, wanted, rtol=1e-12, atol=0))  # As linspace leaves them.
    try:
        return system is wanted or bool(np.array_equal(system, wanted))
    except (TypeError, ValueError):
        return False
