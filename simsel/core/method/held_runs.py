"""Begins a search's run with the results that its study already holds."""

from simsel.core.method.calls import question_text
from simsel.core.method.run import Run
from simsel.core.problem.spaces import point_key
from simsel.core.simulation.fingerprint import describe_systems
from simsel.core.simulation.held import HeldResults
from simsel.core.simulation.search_runs import runs_for_search
from simsel.io.journal import digest
from simsel.results.table import RETRY

# Raise it when the default search changes its way. A journal then goes on from its runs, within
# its budget, where it would otherwise try to repeat them.
_SEARCH_VERSION = 1


def take_held_runs(run: Run, held: HeldResults) -> None:
    """Book the runs that count against the budget, and keep later runs off all held numbers."""
    problem = run.problem
    goals = problem.objectives or (problem.objective, problem.minimize, problem.quantile)
    question = digest([describe_systems(run.space), repr(goals), repr(problem.constraints)])
    way = [run.description, run.budget, problem.start, question_text(problem), _SEARCH_VERSION]
    run.held_runs = runs_for_search(held, question, digest([question, way]))

    if problem.baseline_point is not None:
        run.stats.row(problem.baseline_point)  # Its row must be the first.
    own = [each for each in run.held_runs if each.is_own]
    for each in own[-(run.budget or 0) :]:
        run.book_held(each)
    for each in run.held_runs:
        after = each.replication % RETRY + 1
        run.named_until = max(run.named_until, after)
        if run.space.recurs:
            row = run.stats.find(each.point)
            booked = 0 if row is None else int(run.stats.spent[row])
            key = point_key(each.point)
            run.skipped_numbers[key] = max(run.skipped_numbers.get(key, 0), after - booked)
