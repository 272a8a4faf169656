"""The Python that repeats a study, for its page."""

import ast
import re
from collections.abc import Mapping
from typing import Any

from simsel.core.method.hooks import Hooked
from simsel.core.method.needs import methods_below
from simsel.core.method.run import Run
from simsel.core.problem.problem import Problem
from simsel.display.text import label_text
from simsel.io.plain import plain


def call_of(run: Run) -> str:
    question = question_text(run.problem)
    spending = f"budget={run.budget}, seed={run.seed}"
    agent = _with_modules(run.description)
    if not run.problem.keeps_replications:
        fit = f"{agent}.fit(env, {spending}).report()"
        return f"# env: the same model and systems, with {question}\n{fit}"
    return (
        f"simsel.select(\n    simulate, systems, {question},\n"
        f"    agent={agent}, alpha={run.alpha}, {spending},\n)"
    )


def question_text(problem: Problem) -> str:
    """The keywords that ask it, as Python."""
    several = problem.objectives
    keywords: dict[str, Any] = {
        "minimize": [each.minimize for each in several] or problem.minimize,
        "crn": problem.crn,
        "objective": [each.output for each in several] or problem.objective,
    }
    return keywords_text(keywords | further_keywords(problem))


def further_keywords(problem: Problem) -> dict[str, Any]:
    """Those that were given, beside the objective, its direction and `crn`."""
    keywords = {
        "constraints": _limits(problem) or None,
        "baseline": _baseline(problem),
        "start": None if problem.start is None else plain(problem.start),
        "quantile": None if problem.objectives else problem.quantile,
        "output_range": dict(problem.output_ranges) or problem.output_range,
        "on_error": None if problem.on_error == "raise" else problem.on_error,
        "time_limit": problem.time_limit,
    }
    return {name: value for name, value in keywords.items() if value is not None}


def keywords_text(keywords: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items())


def _limits(problem: Problem) -> list[object]:
    limits: list[object] = [limit.text for limit in problem.setting_limits if not limit.lone_name]
    lone = [limit for limit in problem.setting_limits if limit.lone_name]
    tolerances = problem.tolerances or [None] * len(problem.constraints)
    for constraint, tolerance in zip(problem.constraints, tolerances, strict=True):
        if lone and lone[0].lone_name == constraint.output:  # Only its text tells < from <=.
            text = lone.pop(0).text
            limits.append(f"{text} +- {tolerance}" if tolerance else text)
        else:
            limits.append((*constraint, tolerance) if tolerance else tuple(constraint))
    return limits


def _baseline(problem: Problem) -> object:
    """Its label, or its text if the label cannot be written as a literal."""
    if problem.baseline is None:
        return None
    if problem.baseline_point is not None:
        return plain(problem.baseline_point)
    label = (problem.labels or ())[problem.baseline]
    try:
        ast.literal_eval(repr(label))
    except (ValueError, SyntaxError):
        return label_text(label)
    return label


def _with_modules(description: str) -> str:
    """Turn `KN(delta=1)` into `simsel.agents.KN(delta=1)`."""
    methods = methods_below(Hooked)
    ours = {each.__name__ for each in methods if each.__module__.startswith("simsel.agents.")}

    def qualified(match: re.Match[str]) -> str:
        return f"simsel.agents.{match[0]}" if match[0] in ours else match[0]

    return re.sub(r"\b\w+(?=\()", qualified, description)
