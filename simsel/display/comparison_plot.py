"""The plot of a comparison."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simsel._checks import one_of
from simsel.display.comparison_text import env_title
from simsel.display.plots import COLOURS, GREY, literal, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DASHES = ("-", "--", ":", "-.")
_TITLES = {
    "pcs": "probability of correct selection",
    "pgs": "probability of good selection (within {delta:g})",
    "opportunity_cost": "opportunity cost of the pick",
    "regret": "cumulative regret",
    "total_reward": "total reward",
    "reward": "mean reward at that step",
    "optimal_action": "share of optimal actions",
    "observations": "observations taken",
    "coverage": "coverage of the interval",
    "value": "true value of the pick",
    "feasible": "share of feasible picks",
    "candidates": "number of candidates",
    "best_in_candidates": "share of subsets with a best system",
}
_SHARES = "pcs", "pgs", "optimal_action", "coverage", "feasible", "best_in_candidates"
_SIGNED = "reward", "total_reward", "value"


def read_scores(scores: str | Sequence[str] | None, axis: str) -> list[str] | None:
    """Check what a plot is asked for."""
    one_of("axis", axis, ("log", "linear"))
    if scores is None:
        return None
    names = [scores] if isinstance(scores, str) else list(scores)
    if not names:
        raise ValueError("scores is empty. Name at least one, such as 'reward'.")
    return [one_of("a score", name, tuple(_TITLES)) for name in names]


def plot_comparison(
    comparison: Mapping[str, Any],
    on_screen: bool = True,
    scores: Sequence[str] | None = None,
    axis: str = "log",
    rates: Mapping[str, float] | None = None,
) -> "Figure":
    """`rates` gives, for some environments, the factor of log(t) in a bound on the regret."""
    curves, rates = comparison["curves"], rates or {}
    envs, agents = list(curves["env"].unique()), list(curves["agent"].unique())
    if lacking := [score for score in scores or () if curves[score].isna().all()]:
        raise ValueError(f"No run of this comparison has the score {lacking[0]!r}.")
    shown = {env: _scores_to_draw(comparison, env, scores, bool(rates)) for env in envs}
    envs = [env for env in envs if shown[env]]
    n_panels = max(map(len, shown.values()))
    titles = {row["env"]: env_title(row) for row in comparison["summary"]}
    figure = new_figure(max(3.7 * n_panels, 5.5), 0.7 + 3.3 * len(envs), on_screen)
    lines = {}
    for env, band in zip(envs, figure.subfigures(len(envs), squeeze=False)[:, 0], strict=True):
        band.suptitle(literal(titles[env]))
        own = curves[curves["env"] == env]
        row = band.subplots(1, len(shown[env]), squeeze=False)[0]
        for axes, score in zip(row, shown[env], strict=True):
            for place, agent in enumerate(agents):
                points = own[own["agent"] == agent]
                lines[literal(agent, 60)] = _draw_curve(axes, points, score, place)
            if score == "regret" and env in rates:
                steps = np.geomspace(max(own["budget"].min(), 2), max(own["budget"].max(), 2), 200)
                (bound,) = axes.plot(steps, rates[env] * np.log(steps), "--", color=GREY)
                lines["Lai-Robbins bound (asymptotic)"] = bound
            axes.set(xscale=axis, xlabel="observations allowed")
            axes.set_title(_TITLES[score].format(delta=comparison["delta"]), fontsize=10)
            if score in _SHARES:
                axes.set_ylim(0, 1.02)
            elif score not in _SIGNED:
                # Against a linear axis, or the bound, the shape of the growth is what is read.
                is_wide = 0 < 30 * own[score].min() < own[score].max()
                if is_wide and axis == "log" and not (score == "regret" and env in rates):
                    axes.set_yscale("log")
                else:
                    axes.set_ylim(0, None)
            tidy(axes)
    columns = max(1, min(len(lines), 32 * n_panels // (max(map(len, lines)) + 4)))
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _scores_to_draw(
    comparison: Mapping[str, Any], env: str, asked: Sequence[str] | None, with_bound: bool
) -> list[str]:
    """Those that were asked for, or else the usual ones, as far as this environment has them."""
    scores = ["regret", "total_reward"]
    if asked is not None:
        scores = [*asked, "regret"] if with_bound else list(asked)
    elif all(row["stationary"] for row in comparison["summary"] if row["env"] == env):
        scores = ["pcs", "pgs"] if comparison["delta"] > 0 else ["pcs"]
        scores += ["opportunity_cost", "regret"]
    own = comparison["curves"][comparison["curves"]["env"] == env]
    return [score for score in dict.fromkeys(scores) if own[score].notna().any()]


def _draw_curve(axes: Any, points: Any, score: str, place: int) -> Any:
    names = "budget", score, f"{score}_low", f"{score}_high"
    budget, mean, low, high = points[list(names)].to_numpy(float).T
    cycle, colour = divmod(place, len(COLOURS))
    axes.fill_between(budget, low, high, color=COLOURS[colour], alpha=0.15, linewidth=0)
    style = {"color": COLOURS[colour], "linestyle": _DASHES[cycle % len(_DASHES)]}
    width, last = 1.5 if len(budget) < 200 else 0.8, np.flatnonzero(~np.isnan(mean))[-1:].tolist()
    return axes.plot(
        budget, mean, linewidth=width, marker="o", markersize=4, markevery=last, **style
    )[0]
