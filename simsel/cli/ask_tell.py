"""`simsel ask` and `simsel tell`."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from simsel.cli import question, running, runs_file
from simsel.cli.files import Decimal, Encoding, Header, Separator, Sheet, say_how_read
from simsel.cli.output import Html, Json, Plot, Seed, check_outputs
from simsel.cli.space import Space, systems_or_space
from simsel.display.text import counted
from simsel.io.tables.table import Format

StudyPath = Annotated[Path, Argument(metavar="STUDY", help="The file that holds the study.")]
OnError = Annotated[
    str | None,
    Option(
        metavar="WHAT", help="What a failed run counts as from now on: raise, skip or a number."
    ),
]


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Every result stays in use, so looking for garbage among them only wastes time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def ask(
    study: StudyPath,
    systems: question.Systems = None,
    grid: question.Grid = None,
    space: Space = None,
    delta: question.Delta = None,
    alpha: question.Alpha = None,
    budget: question.Budget = None,
    maximize: Annotated[
        bool | None, Option("--maximize/--minimize", help="Which is better.", show_default=False)
    ] = None,
    crn: question.Crn = False,
    objective: question.Objective = None,
    constraints: question.Constraints = None,
    baseline: question.Baseline = None,
    quantile: question.Quantile = None,
    output_range: question.OutputRange = None,
    start: question.Start = None,
    on_error: OnError = None,
    seed: Seed = None,
    start_from: running.StartFrom = None,
    output: Annotated[
        Path | None, Option("--output", "--csv", "-o", metavar="FILE", help="Default: print them.")
    ] = None,
) -> None:
    """Write the next runs to make as CSV, for a simulator that simsel cannot call.

    The first call begins the study, and takes its systems and question. Later ones need only STUDY.
    To change the study, give the options that differ, or all of them with the new systems.
    """
    from simsel.studies.study_file import StudyFile

    check_outputs([study, *(systems or ()), *(start_from or ())], None, output=output)
    given = question.question_of(
        objective, bool(maximize), constraints, baseline, quantile, output_range
    )
    if maximize is None and not objective:
        del given["minimize"]
    given |= {"delta": question.numbers_of("--delta", delta), "alpha": alpha, "budget": budget}
    given |= {"crn": crn or None, "systems": systems_or_space(systems, grid, space)}
    given["start"] = question.system_of(start)
    changes = {name: value for name, value in given.items() if value is not None}

    file = StudyFile(study, changes | _on_error(on_error), seed, start_from)
    if file.was_changed:
        say_how_read([f"{study} now has this setup, and keeps all its results."])
    runs_file.protect_what_was_typed(output, file, study)
    rows = file.next_runs()
    runs_file.write_runs(rows, output)
    if file.study.run.stopped:
        say_how_read([f"The study is complete. For its report: simsel tell {study}"])
    else:
        runs = counted(len(rows) - 1, "run")
        say_how_read([f"{runs} to make. Then: simsel tell {study} {output or 'FILE'}"])


@_without_garbage_collection()
def tell(
    context: Context,
    study: StudyPath,
    files: Annotated[
        list[Path] | None,
        Argument(metavar="[FILE]...", help="Rows of what ask wrote, with their results filled in."),
    ] = None,
    on_error: OnError = None,
    as_json: Json = False,
    plot: Plot = None,
    html: Html = None,
    csv: running.Csv = None,
    replications: running.Replications = None,
    save: running.Save = None,
    header: Header = None,
    separator: Separator = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Read the results of runs, in any order and in parts, and print the report so far."""
    from simsel._compat.studies import unplaced_warning
    from simsel.io.tables.table_file import read_table
    from simsel.studies.runs_sheet import RunsSheet, remarks_on
    from simsel.studies.study_file import StudyFile

    outputs = {"html": html, "csv": csv, "replications": replications, "save": save}
    check_outputs([study, *(files or ())], plot, **outputs)
    form = Format(header, separator, decimal, encoding, sheet)
    file = StudyFile(study, _on_error(on_error))
    for path in files or ():
        contents = RunsSheet(file, read_table(path, form)).contents()
        mends_a_failure = any(file.study.held.was_used(address) for address in contents.results)
        file.study.take(contents.results)
        if contents.unplaced:
            file.study.keep_unplaced(contents.unplaced)
            say_how_read([f"warning: {unplaced_warning(min(contents.unplaced))}"])
        say_how_read([f"{path}: {' '.join(remarks_on(contents))}"])
        if mends_a_failure:  # The method has seen the old result, so it must start again.
            file = StudyFile(study)
    for destination in filter(runs_file.is_file_of_runs, outputs.values()):
        runs_file.protect_what_was_typed(destination, file, study)

    if file.study.run.stopped:
        say_how_read(["The study is complete."])
    else:
        say_how_read([f"{counted(len(file.study.wanted), 'run')} to make: simsel ask {study}"])
    running.reporter(context, as_json, plot, **outputs)(file.study.report())


def _on_error(text: str | None) -> dict[str, Any]:
    return {} if text is None else {"on_error": question.on_error_of(text)}
