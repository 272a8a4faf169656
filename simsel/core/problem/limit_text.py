"""Reads one limit. Its text is parsed, and never evaluated."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from simsel import _checks as checks
from simsel.core.problem.names import known_names_text
from simsel.core.problem.problem import Constraint, SettingLimit
from simsel.core.problem.variables import Variable
from simsel.display.quantile_names import joined_name, split_name

EXAMPLE = (
    'as ["wait <= 5 +- 0.2", "p95(wait) <= 9", "2*nurses + clerks <= 18"] or '
    '[("service", ">=", 0.92)]'
)
Settings = Sequence[Mapping[str, object]]

_LONGEST = 1000  # In characters, which keeps the patterns below quick on any text.
_ON_AN_OUTPUT = re.compile(r"(.*?\S)\s*(<=?|>=?)\s*(\S+?)\s*(?:(?:\+-|\+/-|±)\s*(\S+))?")
_SIDE = re.compile(r"(<=?|>=?)")
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME = r"[^\W\d][\w.]*(?: [^\W\d][\w.]*)*"
_TERM = re.compile(
    rf" ?(?P<sign>[+-])? ?(?:(?:(?P<before>{_NUMBER}) ?\* ?)?(?P<name>{_NAME})"
    rf"(?: ?\* ?(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER})) ?"
)
_ROUNDING = 1e-12  # As a share of the terms' sizes, so that 0.1 + 0.2 <= 0.3 is met.


class ReadLimit(NamedTuple):
    """A limit on an output, or on settings. One that names a single setting may be either."""

    constraint: Constraint | None
    tolerance: float | None
    on_settings: SettingLimit | None


class LinearRow(NamedTuple):
    """A limit on the variables of a space: `factors @ x <= most`."""

    text: str
    factors: list[float]
    most: float


class _Sum(NamedTuple):
    """Each setting's weight, and under None a constant. Their sum must be on this side of 0."""

    text: str
    weights: dict[str | None, float]
    side: str


def read_limit(given: Any, settings: Settings | None) -> ReadLimit:
    """Return the limit that a text or a tuple states, given each listed system's settings."""
    settings = settings or ()
    parts: Any = _parts_of(given) if isinstance(given, str) else given
    is_sound = isinstance(parts, list | tuple) and len(parts) in (3, 4)
    is_sound = is_sound and isinstance(parts[0], str) and not re.search("[<>]=?$| [<>]", parts[0])
    if not is_sound:
        on_settings = _linear_limit(given, settings) if isinstance(given, str) else None
        if on_settings is None:
            raise ValueError(
                f"The constraint {given!r:.200} cannot be read. constraints must each be an "
                f"output, a side and a threshold, with an optional tolerance, {EXAMPLE}."
            )
        return ReadLimit(None, None, on_settings)

    name, written_side = parts[:2]
    side = written_side
    if isinstance(given, str) and side in ("<", ">"):
        side += "="  # For a mean, the two cannot be told apart.
    side = checks.one_of("a constraint's side", side, ("<=", ">="))
    tolerance = checks.positive("a constraint's tolerance", parts[3]) if len(parts) == 4 else None
    threshold = checks.number("its threshold", parts[2])
    constraint = Constraint(checked_name(name), side, threshold)
    text = f"{name} {written_side} {threshold:.15g}"
    if settings and all(isinstance(each.get(name), Real) for each in settings):
        breaks = _breaks({name: 1.0, None: -threshold}, written_side, settings)
        return ReadLimit(constraint, tolerance, SettingLimit(text, breaks, name))
    on_settings = _linear_limit(text, settings) if re.search("[-+*]", name) else None
    if on_settings is None:
        return ReadLimit(constraint, tolerance, None)
    if tolerance is not None:
        raise ValueError(f"The constraint {given!r} is on settings, which need no tolerance.")
    return ReadLimit(None, None, on_settings)


def checked_name(name: str) -> str:
    """Return the name of an output as it is, and that of a quantile in its usual spelling."""
    output, quantile = split_name(name)
    if quantile is not None and not 0 < quantile < 1:
        raise ValueError(f"In {name!r}, the percentage must be above 0 and below 100.")
    return joined_name(output, quantile)


def _with_plain_sides(text: str) -> str:
    return text.strip().replace("≤", "<=").replace("≥", ">=")


def _parts_of(text: str) -> tuple[Any, ...] | None:
    """Return the name, side, threshold and any tolerance, if the text has that form."""
    if len(text) > _LONGEST:
        return None
    match = _ON_AN_OUTPUT.fullmatch(_with_plain_sides(text))
    if match is None:
        return None
    try:
        return match[1], match[2], *(float(number) for number in match.groups()[2:] if number)
    except ValueError:
        return None


def linear_row(given: object, variables: Sequence[Variable]) -> LinearRow | None:
    """Return a limit that joins several variables of a space, or None for any other."""
    names = [variable.name for variable in variables]
    has_sum = isinstance(given, str) and re.search(r"[-+*<>=≤≥] *[^\W\d]|\* *[0-9.]", given)
    found = _read_sum(str(given), names) if has_sum else None
    if found is None:
        return None
    for variable in variables:
        if variable.is_category and variable.name in found.weights:
            raise ValueError(
                f"The constraint {given!r} names {variable.name!r}, which is a choice."
            )
    if not found.side.endswith("="):
        raise ValueError(f"In a space, write the constraint {given!r} with <= or >=.")
    sign = 1.0 if found.side == "<=" else -1.0
    factors = []
    most = -sign * found.weights.get(None, 0.0)
    for variable in variables:
        first, step = variable.first_and_step
        weight = sign * found.weights.get(variable.name, 0.0)
        factors.append(weight * step)
        most -= weight * first
    return LinearRow(found.text, factors, most)


def _linear_limit(text: str, settings: Settings) -> SettingLimit | None:
    found = _read_sum(text, list(dict.fromkeys(name for each in settings for name in each)))
    if found is None:
        return None
    for name in filter(None, found.weights):
        if not all(isinstance(each.get(name), Real) for each in settings):
            raise ValueError(f"The constraint {text!r} needs {name!r} to be a number everywhere.")
    return SettingLimit(found.text, _breaks(found.weights, found.side, settings), None)


def _read_sum(text: str, known: Sequence[str]) -> _Sum | None:
    """Return None unless both sides are sums of numbers and multiples of `known` settings."""
    text = " ".join(_with_plain_sides(text).split())
    pieces = _SIDE.split(text)
    if len(pieces) != 3 or len(text) > _LONGEST:
        return None
    left = _weights_in(pieces[0])
    right = _weights_in(pieces[2])
    if left is None or right is None:
        return None
    weights = {name: left.get(name, 0.0) - right.get(name, 0.0) for name in left | right}
    names = [name for name in weights if name is not None]
    unknown = [name for name in names if name not in known]
    # "wait-time" may well be an output, but no sum with a setting in it is.
    is_a_sum = re.search(r"\*| \+ | - ", text) and len(unknown) < len(names)
    if unknown and is_a_sum:
        raise ValueError(
            f"The constraint {text!r} may name only settings, and {unknown[0]!r} is not one. "
            f"{known_names_text(unknown[0], (), known)} To limit a sum with outputs in it, let "
            "the model return that sum."
        )
    if unknown or not names:
        return None
    if not all(map(math.isfinite, weights.values())):
        raise ValueError(f"The numbers in the constraint {text!r} must be finite.")
    return _Sum(text, weights, pieces[1])


def _weights_in(text: str) -> dict[str | None, float] | None:
    """Return each name's factor in a sum, and under None its constant. None if it is no sum."""
    weights: dict[str | None, float] = {}
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None or (position and not term["sign"]):
            return None
        factors = [float(term[part]) for part in ("before", "after", "constant") if term[part]]
        sign = -1.0 if term["sign"] == "-" else 1.0
        weights[term["name"]] = weights.get(term["name"], 0.0) + sign * math.prod(factors)
        position = term.end()
    return weights or None


def _breaks(weights: Mapping[str | None, float], side: str, settings: Settings) -> tuple[int, ...]:
    """Return the rows of the systems whose weighted sum is not on this side of 0."""
    rows = []
    for row, own in enumerate(settings):
        values: dict[str | None, Any] = {None: 1.0, **own}  # type: ignore[dict-item]
        terms = [weight * float(values[name]) for name, weight in weights.items()]
        excess = sum(terms) if side.startswith("<") else -sum(terms)
        rounding = _ROUNDING * sum(abs(term) for term in terms if math.isfinite(term))
        is_met = excess <= rounding if side.endswith("=") else excess < -rounding
        if not is_met:
            rows.append(row)
    return tuple(rows)
