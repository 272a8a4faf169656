"""Checks what an environment declares, and makes its `Problem`."""

from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.core.problem.problem import Problem
from simsel.core.problem.question import QUESTION, question
from simsel.core.problem.spaces import Space, kinds_with


def declare(space: Space, **given: Any) -> Problem:
    for name, value in given.items():
        if value is not None and (kinds := kinds_with(name)) and space.kind not in kinds:
            raise ValueError(
                f"{name} needs a {' or '.join(kinds)} space, but this one is {space.kind}."
            )
    if not (given["sample_model"] is None or callable(given["sample_model"])):
        raise ValueError("sample_model must be a function sample_model(x, inputs).")
    gradients = given["gradients"] or ()
    fields: dict[str, Any] = given | {
        "crn": checks.flag("crn", given["crn"]),
        "gradients": (gradients,) if isinstance(gradients, str) else tuple(gradients),
    }
    fields |= question(space, **{name: given[name] for name in QUESTION})
    if given["linear_constraints"] is not None:
        rows, limits = _linear(given["linear_constraints"], space.dimension)
        if any(not each.lone_name for each in fields["setting_limits"]):  # They are rows too.
            more_rows, more_limits = fields["linear_constraints"]
            rows = np.vstack([rows, more_rows])
            limits = np.append(limits, more_limits)
        fields["linear_constraints"] = rows, limits
    if given["start"] is not None:
        fields["start"] = space.point(given["start"], "start", rounded=False)
    if "resource" in space.declarations:
        fields |= _resource_fields(fields)
    known = {name: getattr(space, name) for name in ("labels", "coordinates", "settings")}
    return Problem(repeatable=True, **known, **fields)


def _linear(given: Any, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    if hasattr(given, "lb"):  # SciPy's LinearConstraint.
        rows, limits = np.vstack([given.A, -given.A]), np.append(given.ub, -given.lb)
        given = rows[limits < np.inf], limits[limits < np.inf]
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise ValueError("linear_constraints must be (A, b) for A @ x <= b, or a LinearConstraint.")
    rows = checks.array("linear_constraints' A", np.atleast_2d(given[0]), 2)
    limits = checks.array("linear_constraints' b", np.atleast_1d(given[1]))
    if rows.shape != (len(limits), dimension):
        raise ValueError(
            f"linear_constraints' A has shape {rows.shape}, but needs a row for each of the "
            f"{len(limits)} limits and a column for each of the {dimension} coordinates."
        )
    return rows, limits


def _resource_fields(fields: dict[str, Any]) -> dict[str, object]:
    """The risk is the output that the control optimises, towards the right side of its limit."""
    if len(fields["constraints"]) != 1:
        raise ValueError(
            'A resource problem needs one limit, as constraints=[("risk", "<=", 0.05)].'
        )
    (limit,) = fields["constraints"]
    if fields["objective"] not in (None, limit.output):
        raise ValueError(f"In a resource problem the objective is {limit.output!r}. Leave it out.")
    sought = checks.one_of("resource", fields["resource"] or "least", ("least", "greatest"))
    return {"objective": limit.output, "minimize": limit.side == "<=", "resource": sought}
