"""Subclasses of a method that were written before its hooks existed."""

import inspect
from collections.abc import Callable
from typing import Any


def only_shares_name(attribute: object, hook: Callable[..., Any]) -> bool:
    """Whether a subclass uses a hook's name for something else: it cannot be called as the hook."""
    if getattr(hook, "__isabstractmethod__", False) or not inspect.isfunction(hook):
        return False
    function = inspect.unwrap(attribute) if inspect.isfunction(attribute) else None
    if not inspect.isfunction(function):
        return True
    if inspect.isgeneratorfunction(function) != inspect.isgeneratorfunction(inspect.unwrap(hook)):
        return True
    parameters = inspect.signature(hook).parameters.values()
    required = [
        each
        for each in parameters
        if each.kind <= each.POSITIONAL_OR_KEYWORD and each.default is each.empty
    ]
    try:
        inspect.signature(function).bind(*required)
    except TypeError:
        return True
    return False
