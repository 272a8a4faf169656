"""`simsel estimate`."""

from typing import cast

from typer import Context

from simsel.cli import question, running
from simsel.cli.cluster import workers
from simsel.cli.output import (
    ClusterJobs,
    Html,
    Journal,
    Json,
    Plot,
    Scheduler,
    Seed,
    check_outputs,
    stdout_kept_clean,
)


def estimate(
    context: Context,
    words: running.Words = None,
    systems: question.Systems = None,
    grid: question.Grid = None,
    command: running.Command = None,
    seed_arg: running.SeedArg = None,
    precision: question.Precision = 0.05,
    absolute_precision: question.AbsolutePrecision = None,
    alpha: question.Alpha = None,
    budget: question.Budget = None,
    time_limit: running.TimeLimit = None,
    crn: question.Crn = False,
    baseline: question.Baseline = None,
    quantile: question.Quantile = None,
    output_range: question.OutputRange = None,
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
    """Simulate one system or several until the mean of every output is known well enough."""
    outputs = {"html": html, "csv": csv, "replications": replications, "save": save}
    check_outputs([journal, *(systems or ()), *(start_from or ())], plot, **outputs)
    model, systems = running.model_and_systems(words, command, systems)
    aims = precision, question.absolute_of(absolute_precision), 0.05 if alpha is None else alpha
    show_report = running.reporter(context, as_json, plot, **outputs)
    with (
        running.keeping_what_was_learned(show_report),
        stdout_kept_clean(),
        workers(scheduler, n_jobs) as n_workers,
    ):
        from simsel.studies.estimate import estimate_on

        listed = question.systems_of(systems, grid)
        env = running.make_env(
            model,
            command,
            seed_arg,
            [None] if listed is None else listed,
            **question.question_of(None, True, None, baseline, quantile, output_range),
            crn=crn,
            n_jobs=n_workers,
            journal=journal,
            on_error=question.on_error_of(on_error),
            timeout=timeout,
            time_limit=time_limit,
        )
        report = estimate_on(env, *aims, cast(int, budget), seed, start_from)
    show_report(report)
