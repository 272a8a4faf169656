"""Short names for agents, such as those of a parameter grid."""

from functools import partial
from typing import Any

import numpy as np

from simsel.core.method.agent import Agent
from simsel.core.method.hooks import describe, parameters_of, safe_repr

_LONGEST = 60


def agent_names(agents: list[Agent]) -> list[str]:
    """Each agent's class, with just the parameters that differ among the agents of that class."""
    names = [type(agent).__name__ for agent in agents]
    for kind in set(map(type, agents)):
        places = [place for place, agent in enumerate(agents) if type(agent) is kind]
        settings = [parameters_of(agents[place]) for place in places]
        columns = {name: _texts([each[name] for each in settings]) for name in settings[0]}
        varied = {name: texts for name, texts in columns.items() if len(set(texts)) > 1}
        for row, place in enumerate(places if varied else ()):
            shown = ", ".join(f"{name}={texts[row]}" for name, texts in varied.items())
            # Beside a single variant, it says more that this one is the default.
            is_baseline = len(places) == 2 and describe(agents[place]).endswith("()")
            names[place] += "()" if is_baseline else f"({shown})"
    return names


def _texts(values: list[Any]) -> list[str]:
    if all(isinstance(value, Agent) for value in values):
        return agent_names(values)
    return [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        value = float(f"{value:.10g}")  # Without the rounding error that linspace leaves.
    if isinstance(value, partial):
        arguments = [
            *map(_text, value.args),
            *(f"{k}={_text(v)}" for k, v in value.keywords.items()),
        ]
        text = f"{_text(value.func)}({', '.join(arguments)})"
        return text if len(text) <= _LONGEST else _text(value.func)
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__)
    text = safe_repr(value)
    is_readable = len(text) <= _LONGEST and "\n" not in text and " at 0x" not in text
    return text if is_readable else type(value).__name__
