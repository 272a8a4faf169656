"""Measures stated guarantees against their levels."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import clone

from simsel import _checks as checks
from simsel import agents
from simsel.agents.questions.precision import Estimate
from simsel.core.method.agent import Agent
from simsel.core.method.hooks import Hooked
from simsel.core.method.needs import needs_of
from simsel.core.method.runner import Runner, equipped
from simsel.core.report.guarantee import NO_RARE_EXTREMES
from simsel.core.report.report import Report
from simsel.core.simulation.streams import Purpose, child_seed, resolve_seed
from simsel.core.simulation.wrappers import problem_of
from simsel.display.audit import audit_lines, plot_audit
from simsel.harness.entries import NamedAgent, read_agents
from simsel.harness.parallel import each_run
from simsel.harness.truth import declared_truth, table_of
from simsel.io.plain import plain
from simsel.parallel.workers import check_jobs
from simsel.stats.intervals import share_interval
from simsel.studies import audit_simulators as simulators
from simsel.studies.audit_cases import SIZES, USUAL_DELTA, Case, Constrained, all_cases
from simsel.studies.audit_mixes import mixed_cases
from simsel.studies.audit_questions import LARGEST, QuestionEnv, estimate_cases, question_cases

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_BUDGET_PER_SYSTEM = 50
_FALSE_ALARM = 0.001  # For each case, since there are dozens.


class _Intervals(NamedTuple):
    """What a report's limits state, in the form of a guarantee."""

    kind: str
    level: float
    assumptions: tuple[str, ...] = (NO_RARE_EXTREMES,)


@dataclass(frozen=True, repr=False)
class Audit:
    """A row per agent and case. `print`, `to_frame`, `to_dict` and `plot` show them."""

    seed: int
    _rows: list[dict[str, Any]]

    @property
    def passed(self) -> bool:
        """Whether no guarantee failed in a case that meets its assumptions."""
        return all(row["verdict"] != "fails" for row in self._rows)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows)

    def to_dict(self) -> dict[str, Any]:
        header = {"format": "simsel.audit", "version": FORMAT_VERSION}
        return plain(header | {"seed": self.seed, "passed": self.passed, "cases": self._rows})

    def plot(self) -> "Figure":
        return plot_audit(self._rows)

    def __repr__(self) -> str:
        return "\n".join(audit_lines(self._rows, self.seed))


def audit(
    agent: Any = None,
    *,
    n_systems: Sequence[int] = SIZES,
    runs: int | None = None,
    budget: int | None = None,
    seed: int | None = 0,
    n_jobs: int | None = 1,
) -> Audit:
    """Measure how often the guarantee in an agent's reports holds, over a suite of problems.

    A row's `held` is the share of runs in which no false guarantee was stated. Its `verdict` is
    "fails" if that is too far below the level for chance (one case in 1,000), "fails outside
    its assumptions" if the case breaks one, "in doubt" if only its 95% interval is below the
    level, "no claim" if none applied, and otherwise "holds". Its `longest` is the most
    observations of any run, as a multiple of their median.

    Args:
        agent: One agent, a list, or a mapping from name to agent. Each faces the cases that it
            can run on, scaled to its `delta`. By default, all that state a guarantee.
        n_systems: The sizes of the cases. Those of up to 4 also come from small simulators.
        runs: The runs of each case, or a tenth of that above 100 systems. By default 400 up to
            10 systems, 40 up to 100 and 4 beyond, which shows only gross failures there.
        budget: The most observations in a run. By default none for an agent that stops by
            itself, and otherwise 50 for each system.
        seed: The seed of the runs.
        n_jobs: joblib's workers, or -1 for one on each core.

    >>> import simsel
    >>> result = simsel.audit(simsel.agents.SubsetSelection(), n_systems=[2], runs=50)
    >>> result.to_frame().loc[0, ["means", "outputs", "kind", "verdict"]].tolist()
    ['slippage', 'normal, equal', 'subset', 'holds']
    """
    sizes = [checks.whole("n_systems", size, least=2) for size in np.ravel(n_systems).tolist()]
    runs = None if runs is None else checks.whole("runs", runs)
    seed, n_jobs = resolve_seed(seed), check_jobs(n_jobs)
    contestants = read_agents(_built_in() if agent is None else agent, budget)
    contestants = [_for_the_cases(each) for each in contestants]
    work = [(each, *case) for each in contestants for case in _usable_cases(each, sizes)]
    rows: list[dict[str, Any]] = []
    for contestant, case, own_budget in work:
        count = _runs_of(case, runs)
        job = _job(contestant.agent, case, own_budget, seed)
        title = f"{contestant.name}, case {len(rows) + 1} of {len(work)}"
        rows.append(_summary(contestant.name, case, each_run([job], count, n_jobs, title)))
    return Audit(seed, rows)


def _runs_of(case: Case, runs: int | None) -> int:
    size = case.n_systems or 100
    if size > 100:
        return max(runs // 10, 1) if runs else 4
    if size > 10:
        return runs or 40
    return runs or 400


def _built_in() -> list[Agent]:
    names = (
        "AutoSelect AutoDecide BoundedSelect KN KNPlusPlus Rinott ScreenAndSelect Knockout GSP LUCB"
    )
    return [
        *(getattr(agents, name)(delta=USUAL_DELTA) for name in names.split()),
        agents.TrackAndStop(max_observations=1_000_000),  # Near ties would take far longer.
        agents.SubsetSelection(),
        agents.ConfidenceSetDesign(batch=50),
        agents.ConvexSelection(),
        agents.CleanUp(agents.OCBA(n0=2), search_budget=200, delta=USUAL_DELTA),
        agents.FeasibilityCheck(tolerance=USUAL_DELTA),
        agents.BestFeasible(delta=USUAL_DELTA, tolerance=USUAL_DELTA),
        agents.SampleAverageApproximation(),
        Estimate(),
    ]


def _for_the_cases(contestant: NamedAgent) -> NamedAgent:
    """Each bounded case states its own range, which an agent's would contradict."""
    if not isinstance(contestant.agent, agents.BoundedSelect):
        return contestant
    return replace(contestant, agent=clone(contestant.agent).set_params(output_range=None))


def _cases_for(agent: Agent, sizes: list[int], delta: float, tolerance: float) -> Iterator[Case]:
    small = [size for size in sizes if size <= LARGEST]
    few = [size for size in sizes if size <= simulators.PLANS]
    if isinstance(agent, Estimate):
        for size in small or [LARGEST]:
            yield from estimate_cases(size, delta)
        for size in few:
            yield from simulators.estimate_cases(size, delta)
        return
    yield from all_cases(sizes, delta, tolerance)
    for size in few:
        yield from simulators.selection_cases(size, delta)
    if isinstance(agent, Hooked) and agent.questions:
        for size in small:
            yield from question_cases(size, delta)
        for size in few:
            yield from simulators.question_cases(size, delta)
            yield from mixed_cases(size, delta)


def _usable_cases(contestant: NamedAgent, sizes: list[int]) -> list[tuple[Case, int | None]]:
    agent, usable, refusals = contestant.agent, [], []
    scales = [getattr(agent, name, None) for name in ("delta", "tolerance")]
    delta, tolerance = (
        float(s) if isinstance(s, int | float) and s > 0 else USUAL_DELTA for s in scales
    )
    for case in _cases_for(agent, sizes, delta, tolerance):
        env, usual = case.make(), _BUDGET_PER_SYSTEM * max(case.n_systems or 0, 10)
        try:
            stops = needs_of(agent, env.action_space, problem_of(env)).stops_by_itself
            budget = contestant.budget or (None if stops else usual)
            clone(agent).reset(equipped(env, agent), budget, 0)
        except ValueError as error:
            refusals.append(str(error))
            continue
        if isinstance(agent, Hooked) or not isinstance(env, Constrained):
            usable.append((case, budget))
    if not usable:
        raise ValueError(f"{contestant.name} can run on none of the cases. {refusals[0]}")
    return usable


def _job(template: Agent, case: Case, budget: int | None, seed: int) -> Callable[[int], Any]:
    env, agent = case.make(), clone(template)

    def play(run: int) -> tuple[Any, ...]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The report repeats those that matter.
            Runner(agent, env, budget, child_seed(seed, Purpose.RUN, run)).advance()
        report = agent.report()
        if isinstance(env, QuestionEnv) and env.intervals:
            stated = _Intervals(env.intervals, 1 - report.alpha)
            return env.holds(report), stated, bool(report.warnings), report.observations
        holds = _holds(report, env.unwrapped) if report.guarantee else None
        return holds, report.guarantee, bool(report.warnings), report.observations

    return play


def _holds(report: Report, env: Any) -> bool | None:
    """Whether the report's guarantee is true, or None if it says nothing about this instance."""
    stated: Any = report.guarantee
    if isinstance(env, QuestionEnv):
        return env.holds(report)
    if isinstance(env, Constrained):
        if stated.kind != "feasibility":
            return bool(report.best == env.best)
        return report.candidates == tuple(np.flatnonzero(env.desirable))
    truth = declared_truth(env)
    if truth is None:
        gap = env.true_mean(report.best) - env.optimal_value
        return bool(gap < stated.delta) if stated.kind == "good_selection" else None
    gaps = truth.gaps
    if stated.among is not None:
        visited = table_of(report).counts > 0
        gaps = np.where(visited, gaps - gaps[visited].min(), math.inf)
    if stated.kind == "subset":
        return int(gaps.argmin()) in (report.candidates or ())
    good = truth.is_good(gaps, stated.delta)
    if stated.kind == "correct_selection" and good.sum() > 1:
        return None
    return report.best is not None and bool(good[report.best])


def _summary(name: str, case: Case, results: list[tuple[Any, ...]]) -> dict[str, Any]:
    holds, guarantees, warned, observations = zip(*results, strict=True)
    stated = next((guarantee for guarantee in guarantees if guarantee), None)
    # A run in which the statement says nothing is no test of it, but one that withholds it is.
    tests = np.array(
        [h is not False for h, g in zip(holds, guarantees, strict=True) if h is not None or not g]
    )
    held = low = high = math.nan
    verdict = "no claim"
    if stated and any(h is not None for h in holds):
        held, low, high = share_interval(tests)
        verdict = "holds" if high >= stated.level else "in doubt"
        if special.bdtr(tests.sum(), len(tests), stated.level) < _FALSE_ALARM:
            excused = set(stated.assumptions) & set(case.breaks)
            verdict = "fails outside its assumptions" if excused else "fails"
    return {
        "agent": name,
        "n_systems": case.n_systems,
        "means": case.means,
        "outputs": case.outputs,
        "kind": stated and stated.kind,
        "level": stated.level if stated else math.nan,
        "runs": len(tests) if verdict != "no claim" else len(results),
        "held": held,
        "low": low,
        "high": high,
        "warned": np.mean(warned),
        "observations": np.mean(observations),
        "longest": np.max(observations) / np.median(observations),
        "verdict": verdict,
    }
