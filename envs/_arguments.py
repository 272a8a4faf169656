"""Turns a system into the arguments of a model that knows nothing of simsel."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from simsel.core.problem.systems import named_parts, own_copy

Arguments = tuple[list[Any], dict[str, Any]]
Parameter = inspect.Parameter

# Names of a parameter that is meant to hold all the settings.
_CONTAINER_NAMES = {"config", "cfg", "params", "parameters", "settings", "scenario", "options"}
_NUMBER_ANNOTATIONS = int, float, "int", "float"


def parameters_of(function: Callable[..., Any]) -> Mapping[str, Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # Some compiled functions do not tell.
        return {}


def _annotated_parameters(function: Callable[..., Any]) -> Mapping[str, Parameter]:
    with suppress(Exception):  # Annotations may be strings, which may name anything.
        return inspect.signature(function, eval_str=True).parameters
    return parameters_of(function)


class ModelSignature:
    """The parameters of a model that are left for a system, once those in `filled` are given."""

    def __init__(self, function: Callable[..., Any], filled: Collection[str]) -> None:
        parameters = _annotated_parameters(function)
        kinds = {parameter.kind for parameter in parameters.values()}
        self._takes_any_keyword = Parameter.VAR_KEYWORD in kinds or not parameters
        self._takes_any_position = Parameter.VAR_POSITIONAL in kinds or not parameters
        self._named = {
            name: parameter
            for name, parameter in parameters.items()
            if name not in filled
            and parameter.kind not in (Parameter.VAR_KEYWORD, Parameter.VAR_POSITIONAL)
        }
        self._positional = [p for p in self._named.values() if p.kind != Parameter.KEYWORD_ONLY]
        self._required = [p for p in self._positional if p.default is Parameter.empty]

    def arguments(self, x: Any) -> Arguments:
        if x is None and not self._required:  # What `estimate` gives when there are no systems.
            return [], {}
        if isinstance(x, Mapping):
            has_names = all(isinstance(name, str) for name in x)
            return self._from_settings(x) if has_names else ([x], {})
        if _is_record(x):
            fields = dict(named_parts(x) or {})
            return ([], fields) if self._takes_fields(fields) else ([x], {})
        if isinstance(x, tuple) and self._takes_items(x):
            return list(x), {}
        return [x], {}

    def _from_settings(self, settings: Mapping[str, Any]) -> Arguments:
        if settings.keys() <= self._named.keys():
            return [], dict(settings)
        keywords: dict[str, Any] = {}
        dotted: dict[str, Any] = {}
        for name, value in settings.items():
            if name not in self._named and name.partition(".")[0] in self._named:
                dotted[name] = value
            else:
                keywords[name] = value
        for name, parts in _nested(dotted).items():
            keywords[name] = _value_for(self._named[name], parts, keywords.get(name))
        if self._takes_whole(keywords):
            return [_value_for(self._positional[0], _nested(settings))], {}
        return [], keywords

    def _takes_whole(self, settings: Mapping[str, Any]) -> bool:
        """Whether the settings are meant for the first parameter together, as `config`."""
        if self._takes_any_keyword or not self._positional or settings.keys() & self._named.keys():
            return False
        first = self._positional[0]
        if first.name in _CONTAINER_NAMES or isinstance(first.default, Mapping):
            return True
        if _is_record(first.default) or _is_record_class(first.annotation):
            return True
        return any("." in name or isinstance(part, Mapping) for name, part in settings.items())

    def _takes_fields(self, fields: Mapping[str, Any]) -> bool:
        """A first parameter that is not among the fields is meant for the whole record."""
        if not (self._takes_any_keyword or fields.keys() <= self._named.keys()):
            return False
        if not self._positional:
            return not self._takes_any_position
        first = self._positional[0]
        if _is_record_class(first.annotation):
            return False
        return first.name in fields or isinstance(first.default, Real | str)

    def _takes_items(self, items: tuple[Any, ...]) -> bool:
        """A first parameter that could take the whole tuple gets it."""
        if len(self._required) > 1:
            return True
        if not self._positional or len(items) > len(self._positional):
            return False
        first = self._positional[0]
        return isinstance(first.default, Real) or first.annotation in _NUMBER_ANNOTATIONS


def _is_record_class(kind: object) -> bool:
    if not isinstance(kind, type):
        return False
    return dataclasses.is_dataclass(kind) or (issubclass(kind, tuple) and hasattr(kind, "_fields"))


def _is_record(value: object) -> bool:
    """Whether it is a dataclass or a named tuple."""
    return _is_record_class(type(value))


class _Branch(dict[str, Any]):
    """The settings whose names begin alike, as opposed to one setting whose value is a dict."""


def _nested(settings: Mapping[str, Any]) -> _Branch:
    """Turn `{"ward.beds": 3}` into `{"ward": {"beds": 3}}`."""
    nested = _Branch()
    branches: dict[str, dict[str, Any]] = {}
    for name, value in settings.items():
        head, dot, rest = name.partition(".")
        if dot:
            branches.setdefault(head, {})[rest] = value
        else:
            nested[name] = value
    for head, parts in branches.items():
        branch = _nested(parts)
        nested[head] = _changed(nested[head], branch) if head in nested else branch
    return nested


def _value_for(parameter: Parameter, parts: _Branch, given: object = None) -> Any:
    """Put the parts into what was given, or the parameter's default, or a new one of its class."""
    base = parameter.default if given is None else given
    if not _is_record(base) and _is_record_class(parameter.annotation):
        return _built(parameter.annotation, parts)
    return _changed(base, parts)


def _built(kind: Any, parts: _Branch) -> Any:
    """Make a dataclass or named tuple, whose fields may be such records too."""
    parameters = _annotated_parameters(kind)
    keywords = dict(parts)
    for name, part in parts.items():
        if isinstance(part, _Branch) and name in parameters:
            keywords[name] = _value_for(parameters[name], part, _fresh_default(kind, name))
    return kind(**keywords)


def _fresh_default(kind: Any, name: str) -> object:
    """Return what a dataclass's `default_factory` gives for the field, if it has one."""
    field = getattr(kind, "__dataclass_fields__", {}).get(name)
    return field.default_factory() if field and callable(field.default_factory) else None


def _changed(base: Any, parts: _Branch) -> Any:
    """Return a copy of a mapping, dataclass or named tuple, with these parts replaced."""
    fields = dict(named_parts(base) or {})
    changes = {
        name: _changed(fields.get(name), part) if isinstance(part, _Branch) else part
        for name, part in parts.items()
    }
    if not _is_record(base):
        return own_copy(fields) | changes  # type: ignore[operator]
    if isinstance(base, tuple):
        return type(base)(**(fields | changes))
    return dataclasses.replace(base, **changes)
