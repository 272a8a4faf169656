"""`simsel select`."""

from typing import Annotated, cast

from typer import BadParameter, Context, Option

from simsel.cli import question, running
from simsel.cli.cluster import workers
from simsel.cli.loading import load_agent
from simsel.cli.output import (
    ClusterJobs,
    Html,
    Journal,
    Json,
    Maximize,
    Plot,
    Scheduler,
    Seed,
    check_outputs,
    stdout_kept_clean,
)
from simsel.cli.space import Space, systems_or_space


def select(
    context: Context,
    words: running.Words = None,
    systems: question.Systems = None,
    grid: question.Grid = None,
    space: Space = None,
    command: running.Command = None,
    seed_arg: running.SeedArg = None,
    delta: question.Delta = None,
    alpha: question.Alpha = None,
    budget: question.Budget = None,
    time_limit: running.TimeLimit = None,
    maximize: Maximize = False,
    crn: question.Crn = False,
    objective: question.Objective = None,
    constraints: question.Constraints = None,
    baseline: question.Baseline = None,
    quantile: question.Quantile = None,
    output_range: question.OutputRange = None,
    start: question.Start = None,
    agent: Annotated[
        str | None, Option(metavar="AGENT", help="Another method, as 'OCBA(n0=5)'.")
    ] = None,
    seed: Seed = None,
    on_error: question.OnError = "raise",
    timeout: running.Timeout = None,
    n_jobs: ClusterJobs = None,
    scheduler: Scheduler = None,
    journal: Journal = None,
    start_from: running.StartFrom = None,
    as_json: Json = False,
    plot: Plot = None,
    html: Html = None,
    csv: running.Csv = None,
    replications: running.Replications = None,
    save: running.Save = None,
) -> None:
    """Find the best system of your own simulator. Give --delta, --budget or --time-limit."""
    outputs = {"html": html, "csv": csv, "replications": replications, "save": save}
    check_outputs([journal, *(systems or ()), *(start_from or ())], plot, **outputs)
    model, systems = running.model_and_systems(words, command, systems)
    if not (systems or grid or space):
        raise BadParameter("say what to choose among, with --systems, --grid or --space.")
    asked = question.question_of(objective, maximize, constraints, baseline, quantile, output_range)
    least, spend = question.numbers_of("--delta", delta), cast(int, budget)  # So that 1e6 passes.
    show_report = running.reporter(context, as_json, plot, **outputs)
    with (
        running.keeping_what_was_learned(show_report),
        stdout_kept_clean(),
        workers(scheduler, n_jobs) as n_workers,
    ):
        from simsel.studies.select import prepare

        env = running.make_env(
            model,
            command,
            seed_arg,
            systems_or_space(systems, grid, space),
            **asked,
            start=question.system_of(start),
            crn=crn,
            n_jobs=n_workers,
            journal=journal,
            on_error=question.on_error_of(on_error),
            timeout=timeout,
            time_limit=time_limit,
        )
        given = None if agent is None else load_agent(agent, least)
        method = prepare(env, least, alpha, spend, given, start_from)
        report = method.fit(env, spend, seed=seed).report()
    show_report(report)
